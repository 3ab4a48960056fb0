#!/usr/bin/env bash
# Builds a manylinux wheel into dist/, and checks its tag and contents.
#
#     scripts/build_wheel.sh [x86_64|aarch64]      this machine's by default
#
# Another machine's needs Rust's standard library for it; see docs/install.md.
set -euo pipefail
. "$(dirname "$0")/environment.sh"
use_group release
machine=${1:-$(uname -m)}
policy=manylinux_2_28

export SSATREND_OPENBLAS="$PWD/target/openblas-$machine"
python -m pip install --quiet --upgrade --no-deps --platform "${policy}_$machine" --target "$SSATREND_OPENBLAS" \
    "$(python -m pip freeze | grep '^scipy.openblas32==')"

python scripts/licences.py
rm -f dist/*"$machine".whl
# zig links for any machine, and against an old glibc whatever this one has.
maturin build --locked --release --zig --target "$machine-unknown-linux-gnu" --compatibility $policy --out dist
python scripts/check_wheel.py dist/*"$machine".whl
