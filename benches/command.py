"""The command's CPU time and peak memory on a clean file, beside Polars and `extract` doing the same job.

python benches/command.py [--rows N] [--runs N]
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile

# Made in a process of its own, as a child's peak memory starts from its parent's.
MAKE = """
import sys, numpy as np, polars as pl
n = np.arange(int(sys.argv[1]))
values = 100 + 9 * np.sin(n / 1e5) + np.sin(2 * np.pi * n / 1440) + np.random.default_rng(0).normal(0 * n)
times = np.datetime64("2020-01-01", "us") + n.astype("m8[m]")
pl.DataFrame({"time": times, "value": values.round(3)}).write_csv("in.csv", datetime_format="%F %T")
"""
DIRECT = """
import polars as pl, ssatrend
frame = pl.read_csv("in.csv").with_columns(pl.col("time").str.to_datetime("%F %T"))
result = ssatrend.extract(frame["value"])
frame.with_columns(trend=result.trend, residual=result.residual).write_csv("out.csv")
"""


def cost(folder: str, *arguments: str) -> tuple[float, float]:
    """CPU seconds and peak megabytes, on Linux."""
    process = subprocess.Popen([sys.executable, *arguments], cwd=folder, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{arguments} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", default="1000000")
    parser.add_argument("--runs", type=int, default=9)
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        cost(folder, "-c", MAKE, flags.rows)
        runs = [
            (*cost(folder, "-c", DIRECT), *cost(folder, "-m", "ssatrend", "in.csv", "-o", "out.csv"))
            for _ in range(flags.runs)
        ]
    seconds, peak, own_seconds, own_peak = map(statistics.median, zip(*runs, strict=True))
    print(f"Polars and extract  {seconds:.2f} s  {peak:.0f} MB")
    print(f"the command         {own_seconds:.2f} s  {own_peak:.0f} MB")
    print(f"ratio               {own_seconds / seconds:.2f}    {own_peak / peak:.2f}")


if __name__ == "__main__":
    main()
