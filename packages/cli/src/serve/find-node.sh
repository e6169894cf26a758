# Chooses the Node that runs beside the secrets. The caller's PATH and NODE_OPTIONS are its project's business.

multi_options=${NODE_OPTIONS-}
unset NODE_OPTIONS NODE_PATH NODE_DEBUG NODE_DEBUG_NATIVE NODE_V8_COVERAGE NODE_COMPILE_CACHE NODE_ICU_DATA \
  NODE_PRESERVE_SYMLINKS NODE_PRESERVE_SYMLINKS_MAIN NODE_CHANNEL_FD NODE_UNIQUE_ID

# Where "multi setup" noted its own Node. A relative HOME would let a repository supply that.
case ${HOME-} in
[/]* | ?:*) multi_note=$HOME/.local/share/git-credential-multi/node-path ;;
*) multi_note= ;;
esac

# Leaves the first of its arguments that fits in multi_node. From the root, a shim follows no project's pin.
multi_try() {
  for multi_one; do
    [ -f "$multi_one" ] && [ -x "$multi_one" ] || continue
    multi_node=$(cd / && exec "$multi_one" "$multi_script" --node-path </dev/null 2>/dev/null) &&
      [ -x "$multi_node" ] && return
  done
  return 1
}

# Calls a function with each node on PATH, but none that the current folder could supply.
multi_each_on_path() {
  multi_rest=${PATH-}:
  while [ -n "$multi_rest" ]; do
    multi_one=${multi_rest%%:*}
    multi_rest=${multi_rest#*:}
    case $multi_one in
    *[/]node_modules/.bin) ;;
    [/]*) "$1" "$multi_one/node" && return ;;
    esac
  done
  return 1
}

# A version manager's shim may fail in a folder that pins a missing version, so it is never run on trust.
multi_take() {
  case $1 in *[/]shims/node | *volta/bin/node) return 1 ;; esac
  [ -f "$1" ] && [ -x "$1" ] && multi_node=$1
}

# The other versions beside the noted one, wherever their manager keeps them.
multi_try_siblings() {
  case $multi_noted in *[0-9].[0-9]*"/bin/node") ;; *) return 1 ;; esac
  multi_rest=${multi_noted%/bin/node}
  multi_rest=${multi_rest%/installation}
  for multi_one in "${multi_rest%[/]*}"/*"/bin/node" "${multi_rest%[/]*}"/*"/installation/bin/node"; do
    [ -O "$multi_one" ] && multi_try "$multi_one" && return
  done
  return 1
}

multi_try_usual() {
  [ -n "$multi_note" ] && multi_try \
    "$HOME"/.nvm/versions/node/*"/bin/node" "$HOME"/.config/nvm/versions/node/*"/bin/node" \
    "$HOME"/.local/share/fnm/node-versions/*"/installation/bin/node" \
    "$HOME"/.fnm/node-versions/*"/installation/bin/node" \
    "$HOME/Library/Application Support"/fnm/node-versions/*"/installation/bin/node" \
    "$HOME"/.volta/tools/image/node/*"/bin/node" "$HOME"/.asdf/installs/nodejs/*"/bin/node" \
    "$HOME"/.local/share/mise/installs/node/*"/bin/node" "$HOME"/.nodenv/versions/*"/bin/node" ||
    multi_try /opt/homebrew/bin/node /usr/local/bin/node /usr/bin/node
}

# Each try starts Node, so what is found takes the place of the note. One from PATH may be a project's, and does not.
multi_search() {
  if multi_try_siblings || multi_try_usual; then
    [ ! -f "$multi_note" ] || { printf '%s\n' "$multi_node" >"$multi_note"; } 2>/dev/null || :
  else
    multi_each_on_path multi_try
  fi
}

multi_read_note() {
  multi_noted=
  [ ! -r "$multi_note" ] || IFS= read -r multi_noted <"$multi_note"
}

# A command asks for this when it finds itself on a Node that is too old.
if [ "${1-}" = --find-node ]; then
  multi_read_note
  multi_try "$multi_noted" || multi_search || exit
  printf %s "$multi_node"
  exit
fi

# Node would read these certificates at each start, which takes longer than a request. So they reach it under another
# name, and system/extra-certificates.ts gives them to whatever opens a connection.
multi_defer_certificates() {
  [ -z "${NODE_EXTRA_CA_CERTS-}" ] || export MULTI_EXTRA_CA_CERTS="$NODE_EXTRA_CA_CERTS"
  unset NODE_EXTRA_CA_CERTS
}

# Of NODE_OPTIONS, only what widens trust in TLS servers stays. An older Node refuses the first of these.
multi_set_options() {
  multi_defer_certificates
  case $multi_options in
  *--use[-_]system[-_]ca*)
    export NODE_OPTIONS=--use-system-ca
    "$multi_node" --version >/dev/null 2>&1 || NODE_OPTIONS=--use-openssl-ca
    ;;
  *--use[-_]openssl[-_]ca*) export NODE_OPTIONS=--use-openssl-ca ;;
  esac
}

# An upgrade can take away a library that the noted Node needs. It then fails before it has read the request, and only
# then does this function return.
multi_run_noted() {
  multi_set_options
  "$multi_node" "$multi_script" "$@" && exit
  multi_code=$?
  ! { "$multi_node" --version; } >/dev/null 2>&1 || exit "$multi_code"
  printf 'git-credential-multi: %s no longer starts; to use another Node, run "multi setup"\n' "$multi_node" >&2
}

# The first choice is run on trust, which costs nothing. If it is too old, it looks further by itself.
multi_run() {
  multi_read_note
  ! multi_take "$multi_noted" || multi_run_noted "$@"
  { [ -z "$multi_noted" ] && multi_each_on_path multi_take; } || multi_search || multi_each_on_path multi_take || {
    echo 'git-credential-multi: found no Node 20.19 or later; install one, and run "multi setup"' >&2
    exit 1
  }
  multi_set_options
  exec "$multi_node" "$multi_script" "$@"
}
