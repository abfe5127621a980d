#!/bin/sh
# The gmsh wheel loads the system's graphics libraries, even with no window. If they are missing,
# install them where that takes no password, and otherwise say what to install.
set -eu

packages="libgl1 libglu1-mesa libopengl0 libgomp1 libfontconfig1 libxcursor1 libxfixes3 libxft2 libxinerama1 libxrender1"

if .venv/bin/python -c 'import gmsh' 2>/dev/null; then
    exit 0
fi
if [ "$(id -u)" != 0 ] || ! command -v apt-get >/dev/null; then
    echo "This needs gmsh, which cannot load its system libraries. On Debian or Ubuntu:" >&2
    echo "sudo apt-get install $packages" >&2
    exit 1
fi
echo "Installing the system libraries that gmsh needs: $packages"
apt-get update -qq
# shellcheck disable=SC2086
DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $packages >/dev/null
.venv/bin/python -c 'import gmsh'
