#!/bin/sh
# Make .venv, with DOLFINx and an editable install of this package. Run from the project's root.
# The stamp is written last, so a set-up that was interrupted is simply done again.
set -eu

stamp=.venv/complete
wanted="$(pwd -P) $(cat pyproject.toml constraints.txt | cksum)"

fail() {
    printf '%s\n' "$@" >&2
    exit 1
}

# DOLFINx compiles forms as Python extensions, so an interpreter needs its C headers.
suits() {
    "$1" -c '
import ensurepip, os, sys, sysconfig
headers = os.path.join(sysconfig.get_path("include"), "Python.h")
sys.exit(sys.version_info < (3, 12) or not os.path.exists(headers))' 2>/dev/null
}

find_python() {
    for candidate in python3.12 python3.13 python3 python3.14 python \
        "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.*/bin/python3 \
        "${XDG_DATA_HOME:-$HOME/.local/share}"/uv/python/cpython-3.*/bin/python3 \
        /usr/local/bin/python3 /usr/bin/python3; do
        if suits "$candidate"; then
            echo "$candidate"
            return
        fi
    done
}

if [ "$(cat $stamp 2>/dev/null)" = "$wanted" ] && suits .venv/bin/python; then
    exit 0
fi

[ "$(uname -sm)" = "Linux x86_64" ] ||
    fail "The DOLFINx wheel is for Linux on x86-64. For other systems, see docs/install.md."
command -v "${CC:-gcc}" >/dev/null ||
    fail "DOLFINx needs a C compiler. On Debian or Ubuntu: sudo apt-get install gcc"
python="${PYTHON:-$(find_python)}"
suits "$python" || fail "Found no Python 3.12 or later with venv and its C headers${PYTHON:+ at $PYTHON}." \
    "On Ubuntu 24.04 or Debian 13: sudo apt-get install python3-venv python3-dev" \
    "With pyenv: pyenv install 3.12. Or name one: make env PYTHON=/path/to/python"

# An install that was cut short may have left half a package, which pip would take for whole.
# A finished environment is kept, with whatever the user has added to it.
if [ -e .venv/unfinished ] || ! suits .venv/bin/python || ! grep -qF "$(pwd -P)/.venv" .venv/pyvenv.cfg; then
    [ ! -d .venv ] || [ -e .venv/unfinished ] ||
        fail "The .venv here was made elsewhere, or with a Python that does not suit." \
            "Move or delete it, and run make again."
    echo "Making .venv with $("$python" --version). This takes a minute or two."
    rm -rf .venv
    mkdir .venv
    touch .venv/unfinished
    "$python" -m venv "$(pwd -P)/.venv"
fi

rm -f $stamp
.venv/bin/python -m pip install --quiet --disable-pip-version-check \
    --constraint constraints.txt --editable '.[binary,gmsh,dev]'
.venv/bin/python -c 'import dolfinx_enstrophy'
rm -f .venv/unfinished
echo "$wanted" >$stamp
echo "Ready. To use it in this shell: . .venv/bin/activate"
