#!/bin/sh
# Usage: with-form-cache.sh FOLDER COMMAND...
# Run the command with FOLDER as the cache of compiled forms. An interrupted compilation leaves a
# C file with no ".cached" mark, which the next run would wait for in vain, so those go first.
set -eu

mkdir -p "$1"
XDG_CACHE_HOME="$(cd "$1" && pwd)"
export XDG_CACHE_HOME
shift

for source in "$XDG_CACHE_HOME"/fenics/*.c; do
    [ -e "$source.cached" ] || rm -f "$source"
done
exec "$@"
