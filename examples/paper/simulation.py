"""Section 5.1: the best threshold for an exponential trend under multiplicative noise.

python examples/paper/simulation.py [FIGURE [RUNS]]
"""

import sys

import numpy as np
import ssatrend
from matplotlib import pyplot

SIZE, WINDOW, CUTOFF = 47, 24, 0.042
RUNS = int(sys.argv[2]) if len(sys.argv) > 2 else 10_000
SIGMAS, THRESHOLDS = np.arange(1, 9) * 0.2, np.arange(101) / 100
FIGURES = (
    "best threshold",
    "root error against the first component",
    "root error against the trend",
    "type I error",
)


def simulate(alpha: float, sigma: float) -> list[float]:
    rng, truth = np.random.default_rng(0), np.exp(alpha * np.arange(SIZE))
    to_first, to_truth, missed = np.zeros((3, len(THRESHOLDS)))
    for _ in range(RUNS):
        x = truth * (1 + sigma * rng.standard_normal(SIZE))
        found = ssatrend.extract(x, method="classic", window=WINDOW, cutoff=CUTOFF, threshold=0)
        parts = ssatrend.decompose(x, WINDOW)
        components = np.array([parts.reconstruct(index) for index in range(WINDOW)])
        is_kept = found.contributions >= THRESHOLDS[:, None]
        trends = is_kept @ components
        to_first += np.mean(((trends - components[0]) / truth) ** 2, axis=1) / RUNS
        to_truth += np.mean((trends / truth - 1) ** 2, axis=1) / RUNS
        missed += ~is_kept[:, 0] / RUNS
    best = np.argmin(to_first)
    return [THRESHOLDS[best], to_first[best] ** 0.5, to_truth.min() ** 0.5, missed[best]]


figure, panels = pyplot.subplots(1, 4, figsize=(12, 3), layout="constrained")
print("alpha", "sigma", *FIGURES, sep=" | ")
for alpha in (0, 0.02):
    rows = np.array([simulate(alpha, sigma) for sigma in SIGMAS])
    for sigma, row in zip(SIGMAS, rows, strict=True):
        print(alpha, f"{sigma:.1f}", *(f"{value:.3f}" for value in row), sep=" | ")
    for panel, name, values in zip(panels, FIGURES, rows.T, strict=True):
        panel.plot(SIGMAS, values, ".-", label=rf"$\alpha$ = {alpha}")
        panel.set_xlabel(r"$\sigma$")
        panel.set_title(name, fontsize="medium")
panels[0].legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "simulation.png", dpi=75)
