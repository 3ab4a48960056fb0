"""One run of the command: read, extract, write and report."""

import argparse
import contextlib
import os
import re
import sys
import warnings
from pathlib import Path
from typing import IO, Any

from .. import Result, extract
from .decode import read_text
from .progress import stage
from .series import Found, Reading, read_series
from .table import read_table
from .write import replacing, write_csv

_OPTIONS = ("method", "cutoff", "scale", "period", "window", "threshold", "rank", "missing", "robust", "log")


def run(flags: argparse.Namespace) -> None:
    output = None if flags.output == "-" else flags.output
    paths = [os.path.realpath(path) for path in (flags.file, output, flags.plot) if path and path != "-"]
    if len(set(paths)) < len(paths):
        raise ValueError("FILE, --output and --plot must be different files")

    with contextlib.ExitStack() as files, warnings.catch_warnings(record=True) as raised:
        # Opened first, so that a bad path costs no waiting, and put in place together at the end.
        csv = files.enter_context(replacing(output)) if output else sys.stdout.buffer
        picture = files.enter_context(replacing(flags.plot)) if flags.plot else None
        with stage("reading"):
            table = read_table(read_text(flags.file), flags.decimal, flags.na)
            found = read_series(table, Reading(*(getattr(flags, name) for name in Reading._fields)))
        with stage("extracting the trend"):
            result = _extract(found, flags)
        if picture:
            with stage("plotting"):
                _plot(result, picture, Path(flags.plot).suffix[1:] or "png")
        with stage("writing") if output or not sys.stdout.isatty() else contextlib.nullcontext():
            write_csv(csv, found.series, result.trend, result.residual)
            csv.flush()

    print(
        f"Read {len(found.series)} rows, {found.series.isna().sum()} missing, from {found.source}",
        file=sys.stderr,
    )
    print(result.summary(), file=sys.stderr)
    for note in dict.fromkeys(table.notes + [str(warning.message) for warning in raised]):
        print("warning:", note, file=sys.stderr)


def _extract(found: Found, flags: argparse.Namespace) -> Result[Any]:
    try:
        return extract(found.series, **{name: getattr(flags, name) for name in _OPTIONS})
    except ValueError as error:
        # The library speaks of x, positions and keywords, and the user of a file, lines and flags.
        message = re.sub(r"position (\d+)", lambda at: f"line {found.lines[int(at[1])]}", str(error))
        message = re.sub(r"\b(method|missing)='(\w+)'", r"--\1 \2", message).replace("log=True", "--log")
        message = re.sub(r"\bx\b", "the series", message).replace("the bare values", "--time none")
        raise ValueError(message) from None


def _plot(result: Result[Any], file: IO[bytes], form: str) -> None:
    import matplotlib

    matplotlib.use("agg")
    figure = result.plot()
    figure.savefig(file, format=form, dpi=120)
    matplotlib.pyplot.close(figure)
