"""Time, peak memory and error of ssatrend and its peers, end to end on one thread.

python benches/speed.py [--sizes N ...] [--methods NAME ...] [--plot FILE]
"""

import argparse
import os
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import measure
import numpy as np
import peers
import ssatrend
from cases import Floats, rmse
from threadpoolctl import threadpool_limits

SIZES = (300, 1000, 1009, 10_000, 10_007, 100_000, 100_003, 1_000_000, 1_000_003, 10_000_000)
SECONDS = 0.6
# Each method, and the longest series it is asked for. Past that it takes minutes or gigabytes.
METHODS: dict[str, tuple[Callable[[Floats], Floats], int]] = {
    "default": (partial(ssatrend.trend, workers=1), 10**8),
    "classic": (partial(ssatrend.trend, workers=1, method="classic"), 10**6),
    "hpfilter": (peers.hpfilter, 10**6),
    "banded HP": (peers.banded_hp, 10**6),
    "STL": (partial(peers.stl, period=measure.PERIOD), 10**5),
    "MSTL": (partial(peers.mstl, period=measure.PERIOD), 10**4),
    "stl-rs": (partial(peers.stl_rs, period=measure.PERIOD), 10**6),
    "ssalib": (peers.ssalib, 10**4),
    "pyts": (peers.pyts, 1000),
    "one FFT": (lambda x: np.fft.rfft(x).real, 10**8),
}


class Row(NamedTuple):
    size: int
    kind: str
    method: str
    seconds: float
    peak: float
    error: float


def has_rssa() -> bool:
    command = ["Rscript", "-e", "library(Rssa)"]
    return bool(shutil.which("Rscript")) and subprocess.run(command, capture_output=True).returncode == 0


def rssa(series: Floats) -> tuple[float, float, Floats]:
    """Timed inside R, at L = N/2 with 50 components. It gets the default's cutoff, having no rule."""
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "series"), Path(folder, "trend")
        series.tofile(given)
        arguments = [
            Path(__file__).with_name("rssa.R"),
            given,
            found,
            ssatrend.extract(series).cutoff,
            SECONDS,
        ]
        one_thread = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
        seconds, peak = subprocess.check_output(["Rscript", *map(str, arguments)], env=one_thread).split()
        return float(seconds), float(peak), np.fromfile(found)


def compare(size: int, kind: str, names: list[str]) -> list[Row]:
    series, truth = measure.series(kind, size)
    calls = {
        name: partial(call, series)
        for name, (call, longest) in METHODS.items()
        if name in names and size <= longest
    }
    firsts = [measure.with_peak(call) for call in calls.values()]
    times = measure.side_by_side(list(calls.values()), SECONDS)
    rows = [
        Row(size, kind, name, seconds, peak, rmse(trend, truth) if len(trend) == size else np.nan)
        for name, seconds, (trend, peak) in zip(calls, times, firsts, strict=True)
    ]
    # Rssa transforms at the series' own length, which takes minutes when that is a large prime.
    if "Rssa" in names and size <= (10**6 if size % 10 == 0 else 10**5):
        seconds, most, trend = rssa(series)
        rows.append(Row(size, kind, "Rssa", seconds, most, rmse(trend, truth)))
    return rows


def plot(rows: list[Row], path: str) -> None:
    from matplotlib import pyplot

    figure, panels = pyplot.subplots(1, 3, figsize=(11, 4), sharey=True, layout="constrained")
    for panel, kind in zip(panels, measure.KINDS, strict=True):
        for method in dict.fromkeys(row.method for row in rows):
            chosen = [row for row in rows if (row.kind, row.method) == (kind, method) and row.size % 10 == 0]
            style = "-o" if method in ("default", "classic") else ":" if method == "one FFT" else "--"
            panel.loglog(
                [row.size for row in chosen], [1e3 * row.seconds for row in chosen], style, label=method
            )
        panel.set(title=kind, xlabel="points")
    panels[0].set_ylabel("milliseconds")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES)
    parser.add_argument("--methods", nargs="+", default=[*METHODS, "Rssa"], choices=[*METHODS, "Rssa"])
    parser.add_argument("--plot")
    arguments = parser.parse_args()
    names = [name for name in arguments.methods if name != "Rssa" or has_rssa()]
    warnings.filterwarnings("ignore", "the search for trend components")
    for name in set(names) & set(METHODS):
        METHODS[name][0](measure.series("seasonal", 200)[0])

    print("| points | series | method | ms | peak MB | RMSE |\n|---|---|---|---|---|---|")
    rows = []
    with threadpool_limits(1):
        for size in arguments.sizes:
            for row in (row for kind in measure.KINDS for row in compare(size, kind, names)):
                figures = f"{1e3 * row.seconds:.3f} | {row.peak / 1e6:.0f} | {row.error:.4f}"
                print(f"| {size} | {row.kind} | {row.method} | {figures} |", flush=True)
                rows.append(row)
    if arguments.plot:
        plot(rows, arguments.plot)


if __name__ == "__main__":
    main()
