"""Installs a package in a clean environment outside the checkout, and runs the README's example.

A wheel gets no Rust, nor anything else, on its PATH.
"""

import argparse
import os
import re
import subprocess
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# No extra names pandas, so pyproject.toml does not hold this floor.
OLDEST_PANDAS = "2.0"

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("package", help="a wheel, an sdist or a git URL")
parser.add_argument("--oldest", action="store_true", help="use the oldest dependencies claimed")
parser.add_argument("--tests", action="store_true", help="run the numerical tests too")
options = parser.parse_args()
address = options.package if "://" in options.package else Path(options.package).resolve().as_uri()
floors = re.findall(r'"([\w-]+)>=([\d.]+)"', (ROOT / "pyproject.toml").read_text("utf-8"))
floors = [*floors, ("pandas", OLDEST_PANDAS)] if options.oldest else []

with tempfile.TemporaryDirectory() as folder:
    venv.create(folder, with_pip=True)
    commands = Path(folder, "Scripts" if os.name == "nt" else "bin")
    environment = {
        name: value for name, value in os.environ.items() if name not in ("PYO3_PYTHON", "PYTHONPATH")
    }
    if address.endswith(".whl"):
        environment["PATH"] = str(commands)

    def run(command: str, *arguments: str, inside: Path | str = folder) -> None:
        subprocess.run([commands / command, *arguments], cwd=inside, env=environment, check=True)

    Path(folder, "floors.txt").write_text("".join(f"{name}=={version}.*\n" for name, version in floors))
    install = ("python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check")
    # pip would keep the wheel that it builds from a source, and not build it the next time.
    run(*install, "--no-cache-dir", "--constraint", "floors.txt", f"ssatrend[cli] @ {address}", "pandas")
    run("ssatrend", "--version")
    run("python", "-I", str(ROOT / "scripts/run_example.py"))
    if options.tests:
        run(*install, "pip>=25.1")
        run(*install, "--group", "numerical", inside=ROOT)
        run("python", "-m", "pytest", "-q", "@scripts/numerical_tests.txt", inside=ROOT)
