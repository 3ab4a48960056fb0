# shellcheck shell=bash
# Sourced by the other scripts: moves to the project's root, and defines `use_group NAME`, which
# activates .venv with one of pyproject.toml's dependency groups installed.
cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

use_group() {
    [ -d .venv ] || python3 -m venv .venv
    # shellcheck source=/dev/null
    . .venv/bin/activate
    export PYO3_PYTHON="$VIRTUAL_ENV/bin/python"
    python -m pip install --quiet "pip>=25.1"
    python -m pip install --quiet --group "$1"
}
