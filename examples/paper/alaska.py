"""Unemployment in Alaska at the paper's five scales.

    python examples/paper/alaska.py DATA [FIGURE]

DATA is a CSV file of months and values: the US Bureau of Labor Statistics' series LASST02000004,
from January 1976 to September 2006.
"""

import sys

import pandas as pd
import ssatrend
from matplotlib import pyplot

WINDOW, CUTOFFS = 180, (0.01, 0.02, 0.05, 0.075, 0.095)

if len(sys.argv) < 2:
    sys.exit(__doc__)
series = pd.read_csv(sys.argv[1], index_col=0, parse_dates=True).iloc[:, 0]

figure, panels = pyplot.subplots(5, figsize=(8, 7), sharex=True, layout="constrained")
for panel, cutoff in zip(panels, CUTOFFS, strict=True):
    found = ssatrend.extract(series, method="classic", window=WINDOW, cutoff=cutoff)
    text = f"cutoff {cutoff}: threshold {found.threshold:.2f}, {len(found.components)} components"
    print(text)
    panel.plot(series, color="gray", linewidth=0.8)
    panel.plot(found.trend, color="red", linewidth=1.2)
    panel.set_title(text, loc="left", fontsize="medium")
print(f"the median rule's cutoff: {ssatrend.extract(series, method='classic', window=WINDOW).cutoff:.3f}")
figure.supylabel("unemployed persons", fontsize="medium")
figure.savefig(sys.argv[2] if len(sys.argv) > 2 else "alaska.png", dpi=75)
