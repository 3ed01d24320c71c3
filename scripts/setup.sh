# Sourced by demo and test: makes .venv in the checkout, and installs the project with $extras.
root=$(CDPATH='' cd -- "$(dirname -- "$0")/.." && pwd)
venv=${GRIDROUTE_VENV:-$root/.venv}

# pip compiles nothing ahead, so Python must keep the bytecode of what it does import.
unset PYTHONDONTWRITEBYTECODE
pip_install() { "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-compile "$@"; }

if [ ! -x "$venv/bin/pip" ]; then
    for python in ${PYTHON:-python3 python python3.13 python3.12 python3.11} ""; do
        if [ -z "$python" ]; then
            echo "gridroute needs Python 3.11 or newer; name one in PYTHON" >&2
            exit 2
        fi
        "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && break
    done
    "$python" -m venv "$venv"
fi

# The stamp saves a second run from installing again, until the dependencies change.
stamp="$venv/installed$extras"
if ! cmp -s "$root/pyproject.toml" "$stamp"; then
    echo "Installing gridroute into $venv" >&2
    pip_install --editable "$root$extras"
    cp "$root/pyproject.toml" "$stamp"
fi
