"""Bad input is refused with its cause."""

import numpy as np
import pytest
import ssatrend

RAMP = np.arange(360.0)


@pytest.mark.parametrize("function", [ssatrend.extract, ssatrend.trend, ssatrend.detrend])
@pytest.mark.parametrize(
    ("x", "error", "message"),
    [
        (RAMP[:3], ValueError, "3 observed values, and at least 4"),
        ([], ValueError, "at least 4"),
        (RAMP * np.nan, ValueError, "0 observed values"),
        ([1, 2, -np.inf, 4, 5], ValueError, "infinite at position 2"),
        ([1, 2, 1e308, 4, 5], ValueError, "at position 2 and the limit"),
        ([1, 2, 10**400, 4, 5], ValueError, "position 2 is too large"),
        (RAMP + 1j, TypeError, "complex"),
        (["1", "2", "3", "4"], TypeError, "text"),
        ([1, None, "three", 4], TypeError, "position 2"),
        (RAMP.astype("M8[D]"), TypeError, "dates"),
        ([[1, 2, 3, 4], [1, 2]], ValueError, "unequal length"),
        (None, TypeError, "sequence or an array"),
        (5.0, TypeError, "sequence or an array"),
        ({1, 2, 3, 4}, TypeError, "sequence or an array"),
    ],
)
def test_bad_series(function, x, error, message):
    with pytest.raises(error, match=message):
        function(x)


@pytest.mark.parametrize("function", [ssatrend.extract, ssatrend.trend])
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"window": 400}, ValueError, "between 2 and 359"),
        ({"window": 1, "method": "classic"}, ValueError, "between 2 and 359"),
        ({"window": 12.5}, TypeError, "window must be an integer"),
        ({"method": "stl"}, ValueError, "'adaptive' or 'classic', got 'stl'"),
        ({"cutoff": 0.5}, ValueError, "below 0.5"),
        ({"cutoff": np.nan}, ValueError, "cutoff"),
        ({"cutoff": "0.1"}, TypeError, "cutoff must be a number"),
        ({"scale": 2}, ValueError, "above 2 samples"),
        ({"scale": "soon"}, ValueError, "time span such as"),
        ({"period": 1}, ValueError, "at least 2 samples"),
        ({"period": [7, 365]}, TypeError, "period must be"),
        ({"period": 12, "scale": 20}, ValueError, "at most one of"),
        ({"threshold": 1.5}, ValueError, "between 0 and 1"),
        ({"rank": 5}, ValueError, "only to method='classic'"),
        ({"rank": 181, "method": "classic"}, ValueError, "between 1 and 180"),
        ({"rank": "some", "method": "classic"}, ValueError, "'all'"),
        ({"missing": "drop"}, ValueError, "'fill' or 'raise'"),
        ({"robust": "yes"}, TypeError, "True or False"),
    ],
)
def test_bad_options(function, options, error, message):
    with pytest.raises(error, match=message):
        function(RAMP, **options)


@pytest.mark.parametrize("fields", [{"start": -1}, {"start": 0.9, "stop": 0.6}, {"step": 1e-12}, {"jump": 0}])
def test_bad_scans(fields):
    with pytest.raises(ValueError, match=f"Scan.*{next(iter(fields))}"):
        ssatrend.Scan(**fields)


def test_extract_takes_one_series():
    with pytest.raises(ValueError, match=r"shape \(2, 180\).*use trend or detrend"):
        ssatrend.extract(RAMP.reshape(2, -1))


@pytest.mark.parametrize(
    "function", [ssatrend.decompose, ssatrend.periodogram, lambda x: ssatrend.contribution(x, 0.1)]
)
def test_the_plain_tools_refuse_gaps(function):
    with pytest.raises(ValueError, match="position 1"):
        function([1, np.nan, 3, 4, 5])
