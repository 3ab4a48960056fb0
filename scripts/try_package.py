"""Installs a package in a clean environment outside the checkout, and runs the README's example.

    python scripts/try_package.py WHEEL_OR_SDIST

A wheel gets no Rust, nor anything else, on its PATH.
"""

import os
import re
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

package, root = Path(sys.argv[1]).resolve(), Path(__file__).resolve().parents[1]
example = re.findall(r"```python\n(.*?)```", (root / "README.md").read_text("utf-8"), re.DOTALL)[0]

with tempfile.TemporaryDirectory() as folder:
    venv.create(folder, with_pip=True)
    commands = Path(folder, "Scripts" if os.name == "nt" else "bin")
    environment = (
        os.environ | {"MPLBACKEND": "agg"} | ({"PATH": str(commands)} if package.suffix == ".whl" else {})
    )
    for command, *arguments in (
        ["python", "-m", "pip", "install", "--quiet", f"{package}[cli]"],
        ["python", "-I", "-c", example],
        ["ssatrend", str(root / "python/ssatrend/co2.csv"), "--output", "co2.csv", "--plot", "co2.png"],
    ):
        subprocess.run([commands / command, *arguments], cwd=folder, env=environment, check=True)
print(f"{package.name} works on Python {sys.version.split()[0]}")
