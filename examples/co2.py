"""The trend of Mauna Loa CO2, and why it was chosen.

python examples/co2.py [FIGURE]
"""

import sys

import ssatrend

result = ssatrend.extract(ssatrend.load_co2().rename("CO2, ppm"))
print(result.summary())
result.plot(diagnostics=True).savefig(sys.argv[1] if len(sys.argv) > 1 else "co2.png", dpi=85)
