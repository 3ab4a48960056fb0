"""The trend's error on times drawn at random, over that on as many even ones.

python benches/uneven.py [--draws N]
"""

import argparse
import itertools

import numpy as np
import pandas as pd
import ssatrend
from cases import Floats, rmse

# Each takes the time as a share of the whole span.
TRENDS = {
    "line": lambda t: 3 * t,
    "bend": lambda t: 4 * (t - 0.4) ** 2 + t,
    "wave": lambda t: 2 * np.sin(9 * t),
    "rise": lambda t: 3 * np.tanh(10 * (t - 0.5)),
}
NOISE, PERIOD = 0.3, 24


def error(shares: Floats, span: float, trend: str, cycle: float, noise: Floats) -> float:
    hours, truth = span * shares, np.asarray(TRENDS[trend](shares))
    index = pd.Timestamp("2020-01-01") + pd.to_timedelta(hours, unit="h")
    series = pd.Series(truth + cycle * np.sin(2 * np.pi * hours / PERIOD) + noise, index)
    return rmse(ssatrend.trend(series).to_numpy(), truth)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=20)
    draws, rng = parser.parse_args().draws, np.random.default_rng(0)
    print("| Points | Cycle |", " | ".join(TRENDS), "|\n" + "|---" * (2 + len(TRENDS)) + "|")
    for size, cycle in itertools.product((300, 2000, 20_000), (0, 2)):
        ratios = []
        for trend in TRENDS:
            errors = []
            for noise in rng.normal(0, NOISE, (draws, size)):
                # The mean interval varies, so that no one rounding of the grid's step is favoured.
                span, kinds = size * rng.uniform(0.3, 1.5), (rng.uniform(size=size), np.arange(size) / size)
                errors.append([error(shares, span, trend, cycle, noise) for shares in kinds])
            uneven, even = np.mean(errors, axis=0)
            ratios.append(f"{uneven / even:.2f}")
        print(f"| {size} | {'daily' if cycle else 'none'} |", " | ".join(ratios), "|")


if __name__ == "__main__":
    main()
