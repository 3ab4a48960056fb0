"""A stream's accuracy, the calibration of its score, and its cost.

python benches/stream.py [peers] [ewma] [scores] [cost]
"""

import time
from functools import partial

import cases
import measure
import numpy as np
import published
import ssatrend
from cases import Case, geometric_mean, rmse
from scipy.signal import lfilter

HISTORY = 400


def peers() -> None:
    """The trend's MAE after five periods, with a history of eight, over ten seeds."""
    for make in (published.backtrack, published.syn1, published.syn2):
        errors: dict[str, list[float]] = {"told": [], "untold": [], "untold, not robust": []}
        for case in map(make, range(10)):
            period = int(case.period or 0)
            for name, found in errors.items():
                seasons = [period] if name == "told" else []
                trend = ssatrend.Stream(8 * period, seasons=seasons, robust="not" not in name).extend(
                    case.series
                )
                found.append(np.abs(trend - case.truth)[5 * period :].mean())
        figures = (f"{name} {np.mean(found):.4f} (worst {max(found):.4f})" for name, found in errors.items())
        print(f"{case.labels['name']}: {', '.join(figures)}")


def tuned_ewma_error(case: Case) -> float:
    centred, truth = case.series - case.series[0], case.truth[HISTORY:] - case.series[0]
    return min(rmse(lfilter([a], [1, a - 1], centred)[HISTORY:], truth) for a in np.geomspace(0.005, 1, 40))


def long_cases() -> list[Case]:
    return [case for case in cases.scorecard() if len(case.series) == 1000]


def ewma() -> None:
    ratios, sizes = [], []
    for case in long_cases():
        trend = ssatrend.Stream(HISTORY, 25).extend(case.series)
        ratios.append(rmse(trend[HISTORY:], case.truth[HISTORY:]) / tuned_ewma_error(case))
        # A jump at each fit would show at one of 25 phases.
        steps = np.diff(trend[HISTORY - 1 :]).reshape(-1, 25)
        sizes.append(np.mean(steps**2, axis=0) / np.mean(steps**2))
    by_phase = np.sqrt(np.mean(sizes, axis=0))
    print(
        f"{geometric_mean(ratios):.3f} times a tuned EWMA's error; "
        f"the roughest of 25 phases moves {by_phase.max() / np.median(by_phase):.2f} times the median one"
    )


def scores() -> None:
    for noise in ("white", "ar", "heavy"):
        suite = [case for case in long_cases() if case.labels["noise"] == noise]
        readings = [ssatrend.Stream(HISTORY).observe(case.series) for case in suite]
        low, middle, high = np.quantile(
            [np.sqrt(np.mean(one.score[HISTORY:] ** 2)) for one in readings], [0.05, 0.5, 0.95]
        )
        shifts = sum(np.count_nonzero(one.shift[HISTORY:]) for one in readings)
        print(
            f"{noise} noise: RMS of score {middle:.2f} ({low:.2f} to {high:.2f}); "
            f"{shifts} false shifts in {len(suite)} series"
        )


def cost() -> None:
    rng, n = np.random.default_rng(0), np.arange(40_000)
    x, short = 2.0 * (n % 200 < 60) + np.sin(n / 3000) + rng.normal(0, 0.1, len(n)), rng.standard_normal(1000)
    for robust in (False, True):
        stream = ssatrend.Stream(1600, robust=robust)
        stream.extend(x[:4000])
        calls = partial(stream.extend, x[4000:12000]), partial(cases.hodrick_prescott, short, 1600)
        batch, solve = measure.side_by_side(list(calls), 1)
        # Each update's least time over three runs leaves out the machine's own pauses.
        times = np.full(len(x), np.inf)
        for _ in range(3):
            update = ssatrend.Stream(1600, robust=robust).update
            for at, value in enumerate(x.tolist()):
                start = time.perf_counter()
                update(value)
                times[at] = min(times[at], time.perf_counter() - start)
        mean, rare, worst = 1e6 * np.array([times[2000:].mean(), *np.quantile(times[2000:], [0.999, 1])])
        print(
            f"robust={robust}: extend {1e6 * batch / 8000:.2f} µs a value, {batch / 8000 / solve:.1%} of a "
            f"banded HP solve; update mean {mean:.2f} µs, p99.9 {rare:.0f} µs, worst {worst:.0f} µs"
        )


if __name__ == "__main__":
    measure.run(peers, ewma, scores, cost)
