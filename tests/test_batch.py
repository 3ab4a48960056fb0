"""Many series in one call."""

import numpy as np
import pandas as pd
import pytest
import ssatrend
from numpy.testing import assert_array_equal


@pytest.fixture
def rows(rng):
    rows = rng.standard_normal((40, 200)).cumsum(axis=1) + 3 * np.sin(np.arange(200))
    rows[3, :20] = rows[5, -7:] = rows[8, 90:110] = np.nan
    return rows


@pytest.mark.parametrize("options", [{}, {"method": "classic"}, {"robust": True}])
@pytest.mark.parametrize("workers", [None, 1, 2, 7])
def test_each_row_gets_the_bits_of_extract(rows, options, workers):
    expected = np.array([ssatrend.extract(row, **options).trend for row in rows])
    assert_array_equal(ssatrend.trend(rows, workers=workers, **options), expected)
    assert_array_equal(ssatrend.detrend(rows, workers=workers, **options), rows - expected)


@pytest.mark.parametrize(("size", "method"), [(700_001, "adaptive"), (40_000, "classic")])
def test_one_long_series_gets_the_same_bits_on_any_workers(size, method, rng):
    n = np.arange(size)
    x = np.sin(7 * n / size) + np.sin(n / 4) + rng.standard_normal(size)
    assert len({ssatrend.trend(x, workers=workers, method=method).tobytes() for workers in (1, 2, 5)}) == 1


@pytest.mark.parametrize("axis", [0, 1, 2, -2])
def test_time_may_run_along_any_axis(rows, axis):
    cube = np.moveaxis(rows.reshape(5, 8, 200), -1, axis).copy()
    assert_array_equal(
        np.moveaxis(ssatrend.trend(cube, axis), axis, -1).reshape(40, 200), ssatrend.trend(rows)
    )


def test_a_batch_of_none_is_empty():
    assert ssatrend.trend(np.empty((0, 50))).shape == (0, 50)


def test_an_error_names_the_first_series_at_fault(rows):
    rows[[11, 30], 4] = np.inf
    with pytest.raises(ValueError, match=r"^row 11: x is infinite at position 4"):
        ssatrend.trend(rows, workers=2)
    with pytest.raises(ValueError, match=r"^column 'c11': "):
        ssatrend.trend(pd.DataFrame(rows.T).add_prefix("c"))
    with pytest.raises(ValueError, match=r"^series \(1, 3\): "):
        ssatrend.trend(rows.reshape(5, 8, 200))


def test_on_error_finishes_the_batch(rows):
    expected, failures = ssatrend.trend(rows), {}
    rows[11, 4], rows[30] = np.inf, np.nan
    expected[[11, 30]] = np.nan
    assert_array_equal(ssatrend.trend(rows, on_error=failures.__setitem__), expected)
    assert list(failures) == [11, 30]
    assert "0 observed values" in str(failures[30])


def test_a_bad_option_is_not_passed_off_as_a_failed_series(rows):
    with pytest.raises(ValueError, match=r"^cutoff"):
        ssatrend.trend(rows, cutoff=7, on_error=print)


def test_progress_counts_up_to_the_total(rows):
    calls = []
    ssatrend.trend(np.tile(rows, (100, 1)), progress=lambda *call: calls.append(call))
    assert calls == sorted(calls)
    assert calls[-1] == (4000, 4000)


def test_an_error_from_progress_stops_the_batch(rows):
    with pytest.raises(ZeroDivisionError):
        ssatrend.trend(np.tile(rows, (100, 1)), progress=lambda done, total: 1 / 0)


def test_an_empty_cell_names_the_remedy(y):
    with pytest.raises(ValueError, match=r"^row 1: .*pass on_error"):
        ssatrend.trend(np.array([y, y * np.nan]))
