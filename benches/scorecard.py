"""How close each method gets to a known trend, with no tuning.

A case's score is its RMSE over that of a Hodrick-Prescott filter tuned on the true trend.

    python benches/scorecard.py                 every method
    python benches/scorecard.py default stl     some of them
"""

import sys
import warnings
from collections.abc import Callable

import cases
import numpy as np
import peers
import ssatrend
from cases import Case, Floats, geometric_mean

METHODS: dict[str, Callable[[Case], Floats]] = {
    "default": lambda case: ssatrend.trend(case.series),
    "stl": lambda case: peers.stl(case.series, case.period),
    "lowess": lambda case: peers.lowess(case.series),
    "hp": lambda case: peers.banded_hp(case.series),
    "pyts": lambda case: peers.pyts(case.series),
    "classic": lambda case: ssatrend.trend(case.series, method="classic"),
}
QUICK = ("default", "hp", "lowess")


def report(title: str, suite: list[Case], names: list[str]) -> None:
    scores = {name: np.array([case.score(METHODS[name](case)) for case in suite]) for name in names}
    print(f"\n| {title}, {len(suite)} cases | {' | '.join(names)} |\n|{'---|' * (len(names) + 1)}")

    def row(label: str, statistic: Callable[[Floats], object], chosen: object = slice(None)) -> None:
        figures = [f"{statistic(scores[name][chosen]):.2f}" for name in names]  # type: ignore[call-overload]
        print(f"| {label} | {' | '.join(figures)} |")

    row("geometric mean", geometric_mean)
    row("95th percentile", lambda values: np.quantile(values, 0.95))
    row("worst", np.max)
    if "default" in names:
        row("share where it beats the default", lambda values: np.mean(values < scores["default"]))
    for label in suite[0].labels:
        for value in dict.fromkeys(case.labels[label] for case in suite):
            row(
                f"{label}: {value}", geometric_mean, np.array([case.labels[label] == value for case in suite])
            )


def main() -> None:
    warnings.filterwarnings("ignore", "the search for trend components")
    names = sys.argv[1:] or list(METHODS)
    report("Scorecard", cases.scorecard(), names)
    if quick := [name for name in names if name in QUICK]:
        report("Validation", cases.validation(), quick)
    examples = [cases.paper_polynomial(seed) for seed in range(200)]
    errors = [cases.rmse(ssatrend.trend(series), truth) ** 2 for series, truth in examples]
    print(f"\nThe paper's polynomial example, 200 seeds: the default's median MSE is {np.median(errors):.2f}")


if __name__ == "__main__":
    main()
