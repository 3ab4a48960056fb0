"""Runs the README's example, a pandas Series and the command on whichever ssatrend is installed.

It writes to the current folder.
"""

import platform
import re
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import ssatrend
from ssatrend._cli.main import main

root = Path(__file__).resolve().parents[1]
assert not Path(ssatrend.__file__).is_relative_to(root / "python"), "this is the checkout, not a package"
matplotlib.use("agg")
exec(re.findall(r"```python\n(.*?)```", (root / "README.md").read_text("utf-8"), re.DOTALL)[0], {})

line = pd.Series(0.1 * np.arange(120), pd.date_range("2000-01-01", periods=120, freq="MS"))
trend = ssatrend.trend(line + np.sin(2 * np.pi * np.arange(120) / 12))
pd.testing.assert_series_equal(trend, line, rtol=0, atol=0.01)
# This call needs LAPACK, which is loaded only on first use.
np.testing.assert_allclose(ssatrend.decompose(line).reconstruct([0, 1]), line, atol=1e-9)

assert main([str(root / "python/ssatrend/co2.csv"), "--output", "co2.csv", "--plot", "co2.png"]) == 0
print(
    f"ssatrend {ssatrend.__version__} works on {platform.machine()} with Python {platform.python_version()},",
    f"NumPy {np.__version__} and pandas {pd.__version__}",
)
