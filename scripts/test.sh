#!/usr/bin/env bash
# Installs what the checks need into .venv, builds the extension, and runs every check.
set -euo pipefail
. "$(dirname "$0")/environment.sh"
use_group test
{ cargo fmt --version && cargo clippy --version; } >/dev/null 2>&1 || rustup component add rustfmt clippy

set -x
cargo fmt --check
ruff format --check
ruff check
mypy
cargo clippy --locked --all-targets --features python -- -D warnings
cargo test --locked
maturin develop --locked --release
pytest -q --numprocesses 2 --dist loadfile
