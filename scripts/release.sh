#!/usr/bin/env bash
# Builds an sdist and a manylinux wheel into dist/, and tries each as a user would.
#
#     scripts/release.sh [PYTHON...]      the interpreters to try them on; python3 by default
set -euo pipefail
pythons=()
for python in "${@:-python3}"; do
    pythons+=("$("$python" -c 'import sys; print(sys.executable)')")
done
. "$(dirname "$0")/environment.sh"
use_group release

python scripts/licences.py
rm -rf dist
maturin sdist --out dist
# zig links against an old glibc, whatever this machine has.
maturin build --locked --release --zig --compatibility manylinux_2_28 --out dist

# `maturin build` was told not to audit, so the tag is only a claim until auditwheel agrees.
report=$(auditwheel show dist/*.whl | tr '\n' ' ')
glibc=$(sed -nE 's/.*is +consistent +with +the +following +platform +tag: +"manylinux_2_([0-9]+)_.*/\1/p' <<<"$report")
[ "${glibc:-99}" -le 28 ] || { echo "the wheel does not meet manylinux_2_28: $report" >&2; exit 1; }
echo "auditwheel: the wheel meets manylinux_2_$glibc"

unset PYO3_PYTHON
for python in "${pythons[@]}"; do
    "$python" scripts/try_package.py dist/*.whl
    "$python" scripts/try_package.py dist/*.tar.gz
done
