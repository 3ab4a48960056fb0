"""Writes LICENSE-crates.txt, which packages carry: the licences of the crates in the extension.

build.rs adds OpenBLAS's own.
"""

import json
import re
import subprocess
from pathlib import Path


def cargo(*arguments: str) -> str:
    return subprocess.check_output(
        ["cargo", *arguments, "--locked", "--features", "python"], encoding="utf-8"
    )


tree = cargo("tree", "--edges", "normal,no-proc-macro", "--target", "all", "--prefix", "none")
linked = {(name, version[1:]) for name, version, *_ in map(str.split, tree.splitlines())}
listing = []
users: dict[str, list[str]] = {}
for package in json.loads(cargo("metadata", "--format-version", "1"))["packages"]:
    if package["source"] and (package["name"], package["version"]) in linked:
        authors = ", ".join(package["authors"]) or "its contributors"
        listing.append(f"{package['name']} {package['version']}: {package['license']}, by {authors}")
        for path in sorted(Path(package["manifest_path"]).parent.iterdir()):
            if path.is_file() and re.match("licen[sc]e|copying|copyright|notice", path.name, re.IGNORECASE):
                users.setdefault(path.read_text("utf-8").strip(), []).append(package["name"])

texts = [f"{'=' * 80}\n{', '.join(names)}\n{'=' * 80}\n\n{text}" for text, names in users.items()]
Path("LICENSE-crates.txt").write_text("\n\n".join(["\n".join(listing), *texts]) + "\n", "utf-8")
