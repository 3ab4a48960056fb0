"""Accuracy with gaps and outliers, at the newest point, and in forecasts.

python benches/conditions.py [gaps] [outliers] [ends] [forecasts]
"""

from collections.abc import Callable
from functools import partial

import cases
import measure
import numpy as np
import peers
import ssatrend
from cases import Case, Floats, geometric_mean, rmse, with_gaps


def with_spikes(case: Case, rng: np.random.Generator, size: float) -> Floats:
    """Two values in a hundred moved by `size`, the first and the last among them."""
    length, spiked = len(case.series), case.series.copy()
    where = [0, length - 1, *rng.choice(np.arange(1, length - 1), max(length // 50 - 2, 0), replace=False)]
    spiked[where] += size * rng.choice([-1, 1], len(where))
    return spiked


def worsening(suite: list[Case], method: Callable[[Case], Floats]) -> float:
    """The error over the default's on the clean series."""
    return geometric_mean(
        case.score(method(case)) / case.score(ssatrend.trend(case.series)) for case in suite
    )


def gaps() -> None:
    suite = cases.scorecard()
    rng = np.random.default_rng(0)
    for name, runs in (("scattered", 0), ("in three runs", 3), ("in one run", 1)):

        def method(case: Case, runs: int = runs) -> Floats:
            return np.asarray(ssatrend.trend(with_gaps(case.series, runs or len(case.series) // 10, rng)))

        print(f"10% missing, {name}: {worsening(suite, method):.2f} times the clean error")


def outliers() -> None:
    suite = cases.scorecard()
    methods: dict[str, Callable[[Floats, float | None], Floats]] = {
        "robust=True": lambda x, _: ssatrend.trend(x, robust=True),
        "default": lambda x, _: ssatrend.trend(x),
        "robust STL": partial(peers.stl, robust=True),
    }
    for unit in ("noise", "series"):
        rng = np.random.default_rng(0)
        spiked = [
            with_spikes(case, rng, 20 * (case.sigma if unit == "noise" else case.series.std()))
            for case in suite
        ]
        clean = geometric_mean(case.score(ssatrend.trend(case.series)) for case in suite)
        for name, method in methods.items():
            score = geometric_mean(
                case.score(method(x, case.period)) for case, x in zip(suite, spiked, strict=True)
            )
            print(f"2% spikes of 20 SD of the {unit}, {name}: {score / clean:.2f} times our clean error")


def ends() -> None:
    """Over the last ten points: how far one more point moves the trend, and the error at the newest."""
    suite = cases.scorecard()
    methods: dict[str, Callable[[Floats, float | None], Floats]] = {
        "default": lambda x, _: ssatrend.trend(x),
        "HP": lambda x, _: peers.banded_hp(x),
        "STL": peers.stl,
    }
    for name, method in methods.items():
        revisions, errors = [], []
        for case in suite:
            size = len(case.series)
            trends = [method(case.series[:stop], case.period) for stop in range(size - 10, size + 1)]
            revisions += [rmse(trends[i + 1][:-1], trends[i]) / case.yardstick for i in range(10)]
            errors.append(rmse(np.array([trend[-1] for trend in trends]), case.truth[-11:]) / case.yardstick)
        middle, high = np.quantile(revisions, [0.5, 0.99])
        print(f"{name}: revision median {middle:.2f}, p99 {high:.2f}; end error {geometric_mean(errors):.2f}")


def forecasts() -> None:
    suite = cases.scorecard()
    for share in (0.05, 0.2):
        errors: dict[str, list[float]] = {"forecast": [], "last slope": [], "fitted line": []}
        for case in suite:
            steps = int(share * len(case.series))
            result, ahead = ssatrend.extract(case.series[:-steps]), np.arange(1, steps + 1)
            trend = result.trend
            slope = np.polyfit(np.arange(steps), trend[-steps:], 1)[0]
            guesses = (
                result.forecast(steps),
                trend[-1] + ahead * (trend[-1] - trend[-2]),
                trend[-1] + ahead * slope,
            )
            for found, guess in zip(errors.values(), guesses, strict=True):
                found.append(rmse(guess, case.truth[-steps:]))
        print(f"{share:.0%} ahead, RMSE as geometric mean / mean / worst:")
        for name, found in errors.items():
            print(f"  {name}: {geometric_mean(found):.3f} / {np.mean(found):.3f} / {max(found):.1f}")


if __name__ == "__main__":
    measure.run(gaps, outliers, ends, forecasts)
