"""The paper's polynomial trend under a growing sine and noise, against the ideal low-pass filter.

python examples/paper/polynomial.py [FIGURE]
"""

import sys

import numpy as np
import ssatrend
from matplotlib import pyplot

SEEDS, CUTOFF, PAPERS_ERROR = 200, 0.02, 0.79

n = np.arange(300.0)
truth = 1e-11 * (n - 10) * (n - 70) * (n - 160) ** 2 * (n - 290) ** 2
noise = np.array([np.random.default_rng(seed).standard_normal(len(n)) for seed in range(SEEDS)])
series = truth + np.exp(0.01 * n) * np.sin(2 * np.pi * n / 12) + 5 * noise

trends = {
    "classic, cutoff 0.02": ssatrend.trend(series, method="classic", cutoff=CUTOFF),
    "classic": ssatrend.trend(series, method="classic"),
    "default": ssatrend.trend(series),
    "ideal low-pass": np.fft.irfft(np.fft.rfft(series) * (np.arange(151) <= round(CUTOFF * len(n)))),
}
errors = {name: np.mean((trend - truth) ** 2, axis=1) for name, trend in trends.items()}
for name, error in errors.items():
    print(f"{name}: median MSE {np.median(error):.2f}; {np.mean(error <= PAPERS_ERROR):.0%} match the paper")
results = [ssatrend.extract(x, method="classic") for x in series]
print(f"median cutoff {np.median([found.cutoff for found in results]):.3f}")
print(f"median threshold {np.median([found.threshold for found in results]):.2f}")

figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 3.5), layout="constrained", width_ratios=[3, 2])
typical = np.argsort(errors["classic"])[SEEDS // 2]
left.plot(series[typical], color="lightgray", linewidth=0.8)
left.plot(truth, "k--", label="true trend")
for name, trend in trends.items():
    left.plot(trend[typical], linewidth=1, label=name)
    right.semilogx(np.sort(errors[name]), np.arange(1, SEEDS + 1) / SEEDS)
left.set(title="The run with classic's median error", xlabel="n")
left.legend(ncols=2, fontsize="small")
right.axvline(PAPERS_ERROR, color="black", linestyle=":")
right.set(title="All runs; dotted: the paper's", xlabel="MSE", ylabel="share of runs below")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "polynomial.png", dpi=80)
