"""Accuracy when the level jumps, and how often a break is reported where there is none.

python benches/shocks.py [jumps] [variants] [false_breaks] [peers]
"""

import itertools
from collections.abc import Iterator

import cases
import measure
import numpy as np
import published
import ssatrend
from cases import Floats, geometric_mean

SEED = 0
SIZES = (60, 120, 500, 3000)


def jumps() -> None:
    suite = cases.shocks(SEED)
    results = [ssatrend.extract(case.series) for case in suite]
    trends = {
        "default": [result.trend for result in results],
        "told the places": [ssatrend.trend(case.series, breaks=case.breaks) for case in suite],
        "robust=True": [ssatrend.trend(case.series, robust=True) for case in suite],
    }
    for name, found in trends.items():
        scores = [case.score(trend) for case, trend in zip(suite, found, strict=True)]
        print(f"{name}: {geometric_mean(scores):.2f}, p95 {np.quantile(scores, 0.95):.2f}")
    pairs = [
        (case.breaks, [at.position for at in result.breaks])
        for case, result in zip(suite, results, strict=True)
    ]
    hits = [is_near(at, found, 1) for true, found in pairs for at in true]
    extra = [any(not is_near(at, true, 3) for at in found) for true, found in pairs]
    print(
        f"steps found within one sample: {np.mean(hits):.1%}; series with an extra one: {np.mean(extra):.1%}"
    )


def is_near(place: int, others: list[int], slack: int) -> bool:
    return any(abs(place - other) <= slack for other in others)


def variants() -> None:
    """Steps of 10 noise SDs that are hard to see: the share of series with exactly the right ones."""
    rng = np.random.default_rng(SEED)
    for name in ("near the start", "near the end", "a dozen", "over three samples", "across a gap"):
        right = []
        for size, wave, _ in itertools.product((300, 2000), ("none", "season"), range(25)):
            n, at = np.arange(size), int(rng.uniform(0.2, 0.8) * size)
            near = int(rng.integers(5, 12))
            dozen = (size * (np.arange(1, 13) + rng.uniform(-0.25, 0.25, 12)) / 13).astype(int).tolist()
            places = {"near the start": [near], "near the end": [size - near], "a dozen": dozen}.get(
                name, [at]
            )
            width = 3 if name == "over three samples" else 1
            x = np.sin(3 * n / size) + cases.oscillation(wave, size, rng)[0] + rng.normal(0, 0.1, size)
            x += sum(
                rng.choice([-1, 1]) * np.clip((n - place + 1 + width // 2) / width, 0, 1) for place in places
            )
            if name == "across a gap":
                x[at - size // 50 : at] = np.nan
            found = [shift.position for shift in ssatrend.extract(x).breaks]
            right.append(len(found) == len(places) and all(is_near(place, found, 1) for place in places))
        print(f"{name}: {np.mean(right):.0%}")


def without_breaks(kind: str, rng: np.random.Generator) -> Iterator[Floats]:
    for size, _ in itertools.product(SIZES, range(100)):
        n, noise = np.arange(size), rng.standard_normal(size)
        if kind == "random walks":
            yield noise.cumsum()
        elif kind == "square waves":
            period = rng.integers(6, size // 4)
            yield (
                rng.uniform(3, 50) * ((n + rng.integers(period)) % period < rng.uniform(0.2, 0.8) * period)
                + noise
            )
        elif kind == "spiky series":
            spikes = (rng.random(size) < 0.02) * rng.exponential(20, size)
            yield 5 * np.sin(3 * n / size) + noise + np.convolve(spikes, np.ones(rng.integers(1, 3)), "same")
        elif kind == "steep rises":
            yield (
                rng.uniform(5, 50) * np.tanh((n - rng.uniform(0.2, 0.8) * size) / max(3, size / 100)) + noise
            )
        else:
            yield rng.poisson(np.linspace(rng.uniform(0.05, 3), rng.uniform(0.05, 3), size), size).astype(
                float
            )


def false_breaks() -> None:
    rng = np.random.default_rng(SEED)
    kinds = ("random walks", "square waves", "spiky series", "steep rises", "sparse counts")
    groups = {
        "scorecard": [case.series for case in cases.scorecard(SEED)],
        "validation": [case.series for case in cases.validation(SEED)],
        **{kind: list(without_breaks(kind, rng)) for kind in kinds},
    }
    shares = {
        name: np.mean([bool(ssatrend.extract(x).breaks) for x in group]) for name, group in groups.items()
    }
    print("series with a false break:", ", ".join(f"{name} {share:.1%}" for name, share in shares.items()))


def peers() -> None:
    for make in (published.backtrack, published.syn1):
        suite = [make(seed) for seed in range(10)]
        errors = [np.abs(ssatrend.trend(case.series, robust=True) - case.truth).mean() for case in suite]
        print(
            f"{suite[0].labels['name']}, untold, robust: MAE {np.mean(errors):.4f}, worst {max(errors):.4f}"
        )


if __name__ == "__main__":
    measure.run(jumps, variants, false_breaks, peers)
