"""The error of the seasonal part, beside STL's or MSTL's when told the periods, and false seasons.

python benches/seasons.py [errors] [false_seasons]
"""

import functools
import itertools

import cases
import measure
import numpy as np
import pandas as pd
import ssatrend
from cases import Floats, geometric_mean, rmse

KINDS = ("smooth", "sharp", "growing", "double")


def season(kind: str, period: int, size: int, rng: np.random.Generator) -> Floats:
    n = np.arange(size)
    if kind == "sharp":
        cycle = 2.0 * (np.arange(period) < rng.integers(1, period // 2 + 1))
        return np.asarray((cycle - cycle.mean())[n % period])
    wave = np.sin(2 * np.pi * n / period + rng.uniform(0, 7)) + 0.4 * np.sin(4 * np.pi * n / period)
    if kind == "double":
        return np.asarray(wave + season(rng.choice(KINDS[:2]), 7 * period, size, rng) / 2)
    return np.asarray(wave * np.exp(1.5 * n / size - 0.75) if kind == "growing" else wave)


@functools.cache
def suite(kind: str) -> list[tuple[Floats, Floats, list[int], float]]:
    """Each series, its season, its periods, and the peer's error."""
    from statsmodels.tsa.seasonal import MSTL, STL

    rng, found = np.random.default_rng(0), []
    for period, cycles, sigma, noise in itertools.product(
        (7, 12, 24), (5, 10, 30), (0.1, 0.5), ("white", "ar")
    ):
        periods = [period, 7 * period] if kind == "double" else [period]
        size = periods[-1] * (cycles // 2 + 2 if kind == "double" else cycles)
        trend = rng.choice(list(cases.scorecard_shapes(np.linspace(0, 1, size), rng).values()))
        truth = season(kind, period, size, rng)
        x = trend / trend.std() + truth + sigma * cases.unit_noise(noise, size, rng)
        peer = (
            MSTL(x, periods=periods).fit().seasonal.sum(1)
            if kind == "double"
            else STL(x, period).fit().seasonal
        )
        found.append((x, truth, periods, rmse(peer, truth)))
    return found


def errors() -> None:
    for name in ("untold", "told"):
        ratios = {
            kind: geometric_mean(
                rmse(ssatrend.extract(x, seasons=periods if name == "told" else "auto").seasonal, truth)
                / peer
                for x, truth, periods, peer in suite(kind)
            )
            for kind in KINDS
        }
        print(
            f"{name}, over the peer's error:",
            ", ".join(f"{kind} {ratio:.2f}" for kind, ratio in ratios.items()),
        )


def false_seasons() -> None:
    rng = np.random.default_rng(0)
    for name, shape in (("random walks", np.cumsum), ("white noise", np.asarray)):
        shares = []
        for size, freq in ((30, "MS"), (48, "MS"), (200, "MS"), (1000, "D"), (500, "h")):
            index = pd.date_range("2000", periods=size, freq=freq)
            found = [
                bool(ssatrend.extract(pd.Series(shape(rng.standard_normal(size)), index)).seasons)
                for _ in range(600)
            ]
            shares.append(f"{np.mean(found):.1%} of {size} x {freq}")
        print(f"a season in dated {name}: {', '.join(shares)}")


if __name__ == "__main__":
    measure.run(errors, false_seasons)
