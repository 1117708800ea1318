#!/bin/sh
# Installs what is missing, then runs its arguments under the Node 24 of the `node` dependency.
# It ends in `exec`, so signals and the exit code need no passing on.
set -e
root=$(CDPATH='' cd -- "$(dirname -- "$0")/.." && pwd)

# In the background, because a shell handles no signal while it waits for a command in the foreground.
"${npm_node_execpath:-node}" "$root/scripts/install.js" >&2 &
installer=$!
trap 'kill "$installer" 2>/dev/null; wait "$installer" || exit 130' INT TERM HUP
wait "$installer"
trap - INT TERM HUP

PATH="$root/node_modules/.bin:$PATH"
# A dependency of Temporal's bundler uses fs.F_OK, which is nothing for a user to act on.
export NODE_OPTIONS="--disable-warning=DEP0176 ${NODE_OPTIONS:-}"
exec "$@"
