"""Series after the descriptions of two published benchmarks for online decomposition.

BacktrackSTL: Wang and others, KDD 2024. Syn1 and Syn2: He and others (OneShotSTL), VLDB 2023.
"""

import numpy as np
from cases import Case, Floats

SIGMA = 0.03


def _case(name: str, seed: int, trend: Floats, cycles: list[Floats]) -> Case:
    noise = SIGMA * np.random.default_rng(seed).standard_normal(len(trend))
    season = np.concatenate(cycles)
    return Case({"name": name}, trend + season - season.mean() + noise, trend + 0.0, SIGMA, len(cycles[0]))


def backtrack(seed: int) -> Case:
    """Four shifts, a half-wave with a spike on it, two cycles out of step, and an outlier."""
    cycle = np.maximum(0, np.sin(2 * np.pi * (np.arange(200) - 60) / 200))
    cycle[100] += 1
    trend = np.repeat([0.0, 3, 2, 1, 0], np.diff([0, 833, 1059, 1558, 2177, 3000]))
    case = _case("BacktrackSTL", seed, trend, [np.roll(cycle, {6: 5, 13: -5}.get(k, 0)) for k in range(15)])
    case.series[2023] += 10
    return case


def syn1(seed: int) -> Case:
    """Four shifts under a sine that rests for half of each cycle."""
    wave = -np.sin(np.arange(0.1, 2 * np.pi, 0.025))
    trend = np.repeat([0.0, 1, 2, 3, 2], [2880, 1080, 1720, 2200, 2040])
    return _case("Syn1", seed, trend, [np.r_[wave, np.zeros(496 - len(wave))]] * 20)


def syn2(seed: int) -> Case:
    """No trend, and a square wave of which a fifth of the later cycles come ten samples late."""
    cycle, late = (
        np.repeat([5.0, -5], 100),
        np.random.default_rng(seed + 1).choice(np.arange(5, 20), 3, False),
    )
    return _case("Syn2", seed, np.zeros(4000), [np.roll(cycle, 10 * (k in late)) for k in range(20)])
