"""The paper's example of the median rule: an exponential trend and noise of equal energy.

python examples/paper/cutoff.py [FIGURE]
"""

import sys

import numpy as np
import ssatrend
from matplotlib import pyplot

SIZE, RUNS = 120, 1000

trend = np.exp(0.01 * np.arange(SIZE))
trend /= np.linalg.norm(trend)
noises = np.random.default_rng(0).standard_normal((RUNS, SIZE))
noises /= np.linalg.norm(noises, axis=1, keepdims=True)

cutoffs = [ssatrend.extract(trend + noise, method="classic").cutoff for noise in noises]
for name, values in {
    "median of the noise's periodogram": [np.median(ssatrend.periodogram(noise)[1]) for noise in noises],
    "median of the series' periodogram": [
        np.median(ssatrend.periodogram(trend + noise)[1]) for noise in noises
    ],
    "cutoff": cutoffs,
}.items():
    low, middle, high = np.quantile(np.array(values), [0.05, 0.5, 0.95])
    print(f"{name}: {middle:.4f} (90% of {RUNS} runs: {low:.4f} to {high:.4f})")

shown = int(np.argmax(np.isclose(cutoffs, 0.05)))
frequencies, power = ssatrend.periodogram(trend + noises[shown])
figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
left.semilogy(frequencies, power, ".-", color="gray", label="series")
left.semilogy(*ssatrend.periodogram(trend), label="trend")
left.axhline(float(np.median(power)), color="black", linestyle=":", label="median")
left.axvline(cutoffs[shown], color="red", label="cutoff")
left.set(xlabel="frequency", ylabel="power", title="A run with the paper's cutoff")
left.legend(ncols=2)
right.bar(*np.unique(cutoffs, return_counts=True), width=0.012, color="gray")
right.set(xlabel="cutoff", ylabel="runs", title="All runs")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "cutoff.png", dpi=80)
