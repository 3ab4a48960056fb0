"""Time and peak memory of a call, and the series that speed is measured on. Memory needs glibc Linux."""

import ctypes
import gc
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from cases import Floats

KINDS = ("smooth", "seasonal", "walk")
PERIOD = 24


def series(kind: str, size: int, seed: int = 0) -> tuple[Floats, Floats]:
    """A series and its true trend. For a noisy random walk that is the walk, which no slow trend follows."""
    rng, n = np.random.default_rng(seed), np.arange(size)
    truth = (
        rng.standard_normal(size).cumsum() / size**0.5
        if kind == "walk"
        else np.sin(9 * n / size) + 2 * n / size
    )
    values = truth + (0.3 if kind != "walk" else size**-0.5) * rng.standard_normal(size)
    if kind == "seasonal":
        values += sum(np.sin(2 * np.pi * h * n / PERIOD + h) / h for h in (1, 2, 3))
    return values, truth


def timings(call: Callable[[], object], seconds: float) -> list[float]:
    times: list[float] = []
    stop = time.perf_counter() + seconds
    while not times or time.perf_counter() < stop:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return times


def side_by_side(calls: list[Callable[[], object]], seconds: float, rounds: int = 5) -> Floats:
    """The median time of each call. They take turns, so that a slow spell falls on all alike."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(rounds):
        for call, taken in zip(calls, times, strict=True):
            if sum(taken) < 4 * seconds:
                taken += timings(call, seconds / rounds)
    return np.array([np.median(taken) for taken in times])


def resident(field: str = "VmRSS") -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(field))


def with_peak(call: Callable[[], Floats]) -> tuple[Floats, int]:
    """The call's result, and the most bytes it added to the process."""
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = resident()
    return call(), resident("VmHWM") - before


def run(*studies: Callable[[], None]) -> None:
    """Runs the studies that the command line names, or all."""
    named = {study.__name__: study for study in studies}
    for name in sys.argv[1:] or named:
        named[name]()
