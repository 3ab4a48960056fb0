"""Every flag of the first release still does what it did, with the same columns."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import ssatrend
from numpy.testing import assert_array_equal
from ssatrend._cli.main import main

DAYS = pd.date_range("2021-01-01", periods=120)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--method adaptive --missing fill", {}),
        ("--method classic --rank 9 --missing raise", {"method": "classic", "rank": 9}),
        ("--method classic --rank all --threshold scan", {"method": "classic", "rank": "all"}),
        ("--scale 30 --robust", {"scale": 30, "robust": True}),
        ("--scale 30D --log", {"scale": 30, "log": True}),
        ("--period 12 --window 48", {"period": 12, "window": 48}),
        ("--period 12D --threshold 0.7", {"period": 12, "threshold": 0.7}),
        (
            "--cutoff 0.05 --threshold 0.6:0.9:0.1:0.2",
            {"cutoff": 0.05, "threshold": ssatrend.Scan(0.6, 0.9, 0.1, 0.2)},
        ),
    ],
)
def test_the_flags_of_the_trend(command, y, flags, options):
    x = pd.Series(y + 5, DAYS)
    found, expected = command(x.to_csv(), *flags.split()).table, ssatrend.extract(x, **options)
    assert list(found) == ["time", "value", "trend", "residual"]
    assert_array_equal(found.iloc[:, 1:].T, [x, expected.trend, expected.residual])


@pytest.mark.parametrize("times", [["--time", "Date,Time"], ["--time", "Date", "--time", "2"]])
def test_the_flags_for_reading_and_writing(command, times):
    rows = [f"0{n // 4 + 1}/02/2024;{6 * (n % 4):02}:00;{n};1,{n:03}" for n in range(24)]
    source = "\n".join(["Date;Time;other;Load", *rows]).replace("1,003", "gone").replace("1,004", "-200,0")
    flags = "--column Load --decimal , --date-order dmy --na gone --na -200 --output o.txt --plot o.svg"
    assert command(source, *times, *flags.split()).status == 0
    found = pd.read_csv("o.txt")
    assert found["time"].tolist() == [
        str(time) for time in pd.date_range("2024-02-01", periods=24, freq="6h")
    ]
    assert_array_equal(found["value"], [np.nan if n in (3, 4) else float(f"1.{n:03}") for n in range(24)])
    assert "<svg" in Path("o.svg").read_text()


def test_no_times_and_a_dash_for_standard_output(command, y):
    found = command(pd.Series(y, DAYS).to_csv(), "--time", "none", "--column", "2", "--output", "-").table
    assert list(found) == ["value", "trend", "residual"]
    assert_array_equal(found["trend"], ssatrend.trend(y))


def test_empty_lines_as_gaps(command):
    assert_array_equal(command("1\n2\n\n4\n5\n6\n", "--na", "").table["value"], [1, 2, np.nan, 4, 5, 6])


@pytest.mark.parametrize(
    "times",
    [
        [f"2024-01-0{n} 10:00:00+00:00" for n in range(1, 7)],
        [f"2024-01-01 10:00:0{n}.500" for n in range(6)],
        [f"1{n}:30:00" for n in range(6)],
        [f"199{n}" for n in range(6)],
        [f"{n}.25" for n in range(6)],
    ],
)
def test_times_are_written_as_they_were(command, times):
    out = command("time,value\n" + "".join(f"{time},{n % 4}\n" for n, time in enumerate(times))).out
    assert [line.split(",")[0] for line in out.splitlines()[1:]] == times


@pytest.mark.parametrize(
    ("flag", "printed"), [("--version", ssatrend.__version__), ("--help", "--column"), ("-h", "FILE")]
)
def test_version_and_help(capsys, flag, printed):
    with pytest.raises(SystemExit, match="0"):
        main([flag])
    assert printed in capsys.readouterr().out
