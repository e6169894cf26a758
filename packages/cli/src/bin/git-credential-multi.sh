#!/bin/sh
# Starting Node takes longer than all the rest of a request. So where the agent runs, this asks it through
# `git credential-cache`, a socket client that every git ships. Whatever the agent does not answer goes to Node.
# Each process costs git time, so everything else here is a shell builtin.

# An inherited variable of the same name would carry a secret into the environment. So would bash's SHELLOPTS,
# which can also turn tracing on.
set +ax
unset multi_dir multi_pid multi_watchdog multi_line multi_request multi_reply

case ${XDG_RUNTIME_DIR-} in
[/]*) multi_dir=$XDG_RUNTIME_DIR/git-credential-multi ;;
*) multi_dir=${HOME-}/.cache/git-credential-multi ;;
esac

# Only git sets GIT_EXEC_PATH. Its requests hold no NUL and no endless line, which `read` cannot handle.
# Where printf is a program, as in mksh, the request would show in its arguments.
# The client would wait for ever on an agent that hangs, so the watchdog that ends such an agent must be alive.
if [ -n "${GIT_EXEC_PATH-}" ] && [ -z "${MULTI_TRACE-}${MULTI_NO_AGENT-}" ] &&
  [ -S "$multi_dir/socket" ] && [ -O "$multi_dir/socket" ] && [ -O "$multi_dir" ] && [ ! -L "$multi_dir" ] &&
  { read -r multi_pid multi_watchdog multi_line <"$multi_dir/agent" && kill -0 "$multi_pid" && kill -0 "$multi_watchdog"; } 2>/dev/null &&
  PATH=/dev/null printf '' 2>/dev/null &&
  case " $* " in *' --no-agent '*) false ;; *' get ' | *' store ' | *' erase ') ;; *) false ;; esac; then

  multi_request=
  while IFS= read -r multi_line && [ -n "$multi_line" ]; do
    multi_request="$multi_request$multi_line
"
    if [ "${#multi_request}" -gt 16384 ]; then
      { printf %s "$multi_request" && exec cat; } | node "$0" "$@"
      exit
    fi
  done
  multi_request=$multi_request$multi_line

  # Always as a `get`: on a dead socket, a `store` would start git's own daemon there.
  multi_reply=$(
    exec 2>/dev/null
    { printf '%s\000' "$0" "$PWD" "$#" "$@" "$multi_request" && export -p; } |
      git --no-pager credential-cache --socket "$multi_dir/socket" get
  )
  # The brackets show that the reply is whole, and keep its last line end.
  case $multi_reply in
  '('*')')
    multi_reply=${multi_reply#?}
    printf %s "${multi_reply%?}"
    ;;
  *) printf %s "$multi_request" | node "$0" "$@" ;;
  esac
  exit
fi

exec node "$0" "$@"
