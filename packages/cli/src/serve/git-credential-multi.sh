#!/bin/sh
# Starting Node takes longer than all the rest of a request. So this ends a write that would change nothing, and
# where the agent runs, asks it through `git credential-cache`, a socket client that every git ships. All else goes
# to Node. Each process costs git time, and PATH may lead nowhere, so nearly everything here is a shell builtin.

# An inherited variable of the same name would carry a secret into the environment. So would bash's SHELLOPTS,
# which can also turn tracing on.
set +aefux
unset multi_line multi_request multi_reply

# The launcher that "multi setup" writes reads this file in, and names it.
case ${multi_script:=$0} in [/]* | ?:*) ;; *) multi_script=$PWD/$multi_script ;; esac

. ./find-node.sh

# Only git sets GIT_EXEC_PATH. Its requests hold no NUL and no endless line, which `read` cannot handle.
[ -n "$GIT_EXEC_PATH" ] && [ -z "$MULTI_TRACE$MULTI_DOCTOR" ] || multi_run "$@"

multi_words= multi_operation= multi_ignored= multi_alone=$MULTI_NO_AGENT
for multi_one; do
  multi_words=$multi_words${multi_words:+ }$multi_operation
  multi_operation=$multi_one
  case $multi_one in
  --read-only) multi_ignored=store ;;
  --no-agent) multi_alone=1 ;;
  esac
done
# After these two, the last word is a file's name.
case ${1-} in merge-driver | textconv) multi_operation= ;; esac
case $multi_operation in get | store | erase) ;; *) multi_run "$@" ;; esac
# An erase always goes on: even where it removes no entry, the choice of an account has to hear of it.
[ "$multi_operation" != "$multi_ignored" ] || exit 0

# What follows starts other programs, which must not inherit a key. Where printf is a program, as in mksh, the
# request would show in its arguments.
case $multi_words in *--key-env*) multi_run "$@" ;; esac
PATH=/dev/null printf '' 2>/dev/null || multi_run "$@"

multi_find_agent() {
  case $XDG_RUNTIME_DIR in
  [/]*) [ -O "$XDG_RUNTIME_DIR" ] && multi_dir=$XDG_RUNTIME_DIR ;;
  *) false ;;
  esac || multi_dir=$HOME/.cache
  multi_dir=$multi_dir/git-credential-multi

  # The client would wait for ever on an agent that hangs, so the watchdog that ends such an agent must be alive.
  [ -z "$multi_alone" ] &&
    [ -S "$multi_dir/socket" ] && [ -O "$multi_dir/socket" ] && [ -O "$multi_dir" ] && [ ! -L "$multi_dir" ] &&
    { read -r multi_pid multi_watchdog multi_one <"$multi_dir/agent" && kill -0 "$multi_pid" && kill -0 "$multi_watchdog"; } 2>/dev/null
}
[ "$multi_operation" = store ] || multi_find_agent || multi_run "$@"

multi_request=
while IFS= read -r multi_line && [ -n "$multi_line" ]; do
  # Git hands back the state of a complete answer that a line with these very words gave.
  case $multi_operation$multi_line in
  'storestate[]=multi:'????????????????':complete;'*) [ "${multi_line#* line=}" != "$multi_words" ] || exit 0 ;;
  esac
  multi_request="$multi_request$multi_line
"
  if [ "${#multi_request}" -gt 16384 ]; then
    { printf %s "$multi_request" && PATH=$PATH:/usr/bin:/bin exec cat; } | multi_run "$@"
    exit
  fi
done
multi_request=$multi_request$multi_line

# Always as a `get`: on a dead socket, a `store` would start git's own daemon there.
{ [ "$multi_operation" = store ] && ! multi_find_agent; } || multi_reply=$(
  exec 2>/dev/null
  { printf '%s\000' "$multi_script" "$PWD" "$$" "$#" "$@" "$multi_request" && export -p; } |
    git --no-pager credential-cache --socket "$multi_dir/socket" get
)
# The brackets show that the reply is whole, and keep its last line end.
case $multi_reply in
'('*')')
  multi_reply=${multi_reply#?}
  printf %s "${multi_reply%?}"
  exit
  ;;
esac

# A here-document saves two processes. Some shells keep one in a file, and bash does so with a long one.
if [ "${#multi_request}" -lt 1000 ] && { [ -p /dev/stdin ] <<END; } 2>/dev/null; then
.
END
  multi_run "$@" <<END
$multi_request
END
fi
printf %s "$multi_request" | multi_run "$@"
exit
