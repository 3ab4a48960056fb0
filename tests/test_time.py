"""Time indexes: calendars, absent rows, order and spans."""

import datetime

import numpy as np
import pandas as pd
import pytest
import ssatrend
from cases import rmse
from numpy.testing import assert_allclose, assert_array_equal
from pandas.tseries.holiday import USFederalHolidayCalendar


def dates(freq, start="2021-01-01", periods=126, **more):
    """Without a `freq`, as an index read from a file is."""
    return pd.DatetimeIndex(pd.date_range(start, periods=periods, freq=freq, **more), freq=None, name="when")


# Each is six longer than the series, for the times that a forecast should get.
REGULAR = {
    "five minutes": dates("5min"),
    "nanoseconds": dates("3ns", unit="ns"),
    "days": dates("D"),
    "weeks": dates("W"),
    "four weeks": dates("28D"),
    "month starts": dates("MS"),
    "month ends": dates("ME"),
    "mid-month": dates("MS") + pd.Timedelta(days=14),
    "last business days": dates("BME"),
    "quarters": dates("QE"),
    "years": dates("YS", "1900"),
    "business days": dates("B"),
    "Sunday to Thursday": dates(pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu")),
    "hours over a clock change": dates("h", "2021-10-28", tz="Europe/Berlin"),
    "days over a clock change": dates("D", "2021-07-01", tz="Europe/Berlin"),
    "periods": pd.period_range("2000-01", periods=126, freq="M"),
    "spans": pd.timedelta_range(0, periods=126, freq="90s"),
    "years as integers": pd.Index(np.arange(1900, 2026)),
    "integers in tens": pd.RangeIndex(0, 1260, 10),
    "floats": pd.Index(np.arange(126) / 4),
}
TAKEN_AS_EVEN = {
    "trading days": dates(pd.offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar()), periods=120),
    "late loggings": dates("min", periods=120) + pd.to_timedelta(np.arange(120) * 7 % 5, unit="s"),
    "date objects": pd.Index(dates("D", periods=120).date),
    "text": pd.Index([f"row {n}" for n in range(120)]),
    "shuffled row numbers": pd.Index(np.random.default_rng(0).permutation(120)),
    "one group of a panel": pd.MultiIndex.from_product([["a"], dates("D", periods=120)]),
}


@pytest.mark.parametrize("name", REGULAR | TAKEN_AS_EVEN)
def test_calendar_steps_are_regular(y, name):
    index = (REGULAR | TAKEN_AS_EVEN)[name][:120]
    found = ssatrend.extract(pd.Series(y, index, name="v"))
    pd.testing.assert_series_equal(
        found.trend, pd.Series(ssatrend.trend(y), index, name="v"), check_exact=True
    )
    assert "120 points" in found.summary()


@pytest.mark.parametrize("name", REGULAR)
def test_a_forecast_continues_the_index(y, name):
    index = REGULAR[name]
    assert ssatrend.extract(pd.Series(y, index[:120])).forecast(6).index.tolist() == index[120:].tolist()


@pytest.mark.parametrize("name", REGULAR)
def test_absent_rows_are_gaps(y, name):
    absent = [17, *range(50, 62)]
    x = pd.Series(y, REGULAR[name][:120]).iloc[np.delete(np.arange(120), absent)]
    y[absent] = np.nan
    found = ssatrend.trend(x)
    assert found.index.equals(x.index)
    # One absent working day is a holiday, which moves the later rows up by one.
    is_working = name in ("business days", "Sunday to Thursday")
    expected = ssatrend.trend(np.delete(y, 17) if is_working else y)
    assert_array_equal(found, np.delete(expected, np.array(absent[1:]) - 1 if is_working else absent))


@pytest.mark.parametrize("order", [np.arange(120)[::-1], np.random.default_rng(1).permutation(120)])
def test_the_order_of_rows_does_not_matter(y, order):
    x = pd.Series(y**2, dates("MS", periods=120))
    found, expected = ssatrend.extract(x.iloc[order]), ssatrend.extract(x)
    pd.testing.assert_series_equal(found.trend, expected.trend.iloc[order], check_exact=True)
    pd.testing.assert_series_equal(found.forecast(3), expected.forecast(3))


@pytest.mark.parametrize(
    ("shift", "message"),
    [
        (pd.Timedelta(days=-1), "2021-01-30 at position 30 is a duplicate; average or drop"),
        (pd.Timedelta(hours=11), "irregular: 2021-01-31T11.* at position 30 .* resample"),
        (pd.NaT, "position 30 is missing"),
    ],
)
def test_a_bad_time_is_named_with_the_remedy(y, shift, message):
    times = dates("D", periods=120).tolist()
    times[30] += shift
    with pytest.raises(ValueError, match=message):
        ssatrend.extract(pd.Series(y, pd.DatetimeIndex(times)))


def test_an_error_names_the_callers_row_and_time(y):
    x = pd.Series(y + 5, dates("D", periods=120))[::-1].copy()
    x.iloc[2] = -1
    with pytest.raises(ValueError, match=r"position 2 \(2021-04-28\)"):
        ssatrend.extract(x, log=True)


@pytest.mark.parametrize(
    "span",
    [
        "2D",
        "48h",
        "2 days",
        "1d24h",
        datetime.timedelta(days=2),
        np.timedelta64(2, "D"),
        pd.Timedelta("2D"),
        pd.offsets.Hour(48),
    ],
)
def test_spans_become_samples(y, span):
    x = pd.Series(y, dates("h", periods=120))
    assert ssatrend.extract(x, scale=span).cutoff == pytest.approx(1 / 48)
    assert ssatrend.extract(x, period=span).cutoff == pytest.approx(0.9 / 48)


def test_a_year_is_twelve_months_and_the_summary_says_so(y):
    found = ssatrend.extract(pd.Series(y, dates("MS", periods=120)), period="1Y")
    assert found.cutoff == pytest.approx(0.075)
    assert "12 months (12 samples)" in found.summary()


def test_a_span_needs_a_time_index(y):
    with pytest.raises(ValueError, match="needs a time index"):
        ssatrend.extract(y, scale="7D")


def test_the_same_scale_gives_the_same_trend_at_any_sampling_rate():
    def trend(minutes):
        days = np.arange(0, 30 * 1440, minutes) / 1440
        curve = np.sin(days / 3) + days / 10 + np.sin(2 * np.pi * days) + 0.3 * np.sin(2 * np.pi * days / 1.7)
        return ssatrend.trend(pd.Series(curve, dates(f"{minutes}min", periods=len(days))), scale="5D")

    coarse, fine = trend(60), trend(4)
    assert rmse(fine[coarse.index], coarse) < 0.005
    assert_allclose(fine[coarse.index], coarse, atol=0.05)
