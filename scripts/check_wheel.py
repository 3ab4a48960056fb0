"""Checks that a wheel holds what it should, for the machine that its name claims.

python scripts/check_wheel.py WHEEL
"""

import io
import re
import subprocess
import sys
import zipfile
from pathlib import Path

ELF_MACHINES = {"x86_64": "EM_X86_64", "aarch64": "EM_AARCH64"}


def require(holds: object, message: str) -> None:
    if not holds:
        sys.exit(f"{wheel.name}: {message}")


def check_manylinux(binaries: list[bytes], glibc: int, machine: str) -> None:
    from elftools.elf.elffile import ELFFile

    found = {ELFFile(io.BytesIO(binary))["e_machine"] for binary in binaries}
    require(found == {ELF_MACHINES[machine]}, f"its libraries are for {found}")
    # maturin was told not to audit, so the tag is only a claim until auditwheel agrees.
    report = " ".join(subprocess.check_output(["auditwheel", "show", wheel], text=True).split())
    met = re.search(r'consistent with the following platform tag: "manylinux_2_(\d+)_', report)
    require(met and int(met[1]) <= glibc, f"auditwheel does not agree with the tag: {report}")


wheel, source = Path(sys.argv[1]), Path(__file__).resolve().parents[1] / "python"
require("-cp310-abi3-" in wheel.name, "it is not for the stable ABI of Python 3.10")
archive = zipfile.ZipFile(wheel)
names = archive.namelist()
require(any(name.endswith("/LICENSE-crates.txt") for name in names), "it lacks the crates' licences")

sources = (path for pattern in ("*.py", "*.pyi", "*.csv", "py.typed") for path in source.rglob(pattern))
expected = {path.relative_to(source).as_posix() for path in sources} | {"ssatrend/LICENSE-openblas.txt"}
found = {name for name in names if ".dist-info/" not in name}
require(expected <= found, f"it lacks {sorted(expected - found)}")
libraries = sorted(found - expected)
pair = r"ssatrend/_core\.(abi3\.so|pyd) ssatrend/libssatr_openblas\.(so|dylib|dll)"
require(re.fullmatch(pair, " ".join(libraries)), f"it should add only the core and OpenBLAS, not {libraries}")

if tag := re.search(r"manylinux_2_(\d+)_(\w+)", wheel.name):
    check_manylinux([archive.read(name) for name in libraries], int(tag[1]), tag[2])
print(f"{wheel.name}: {len(found)} files, as expected")
