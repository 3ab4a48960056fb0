"""What goes in comes out."""

import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
import ssatrend
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

MONTHS = pd.date_range("2000-01-01", periods=120, freq="MS")


@pytest.mark.parametrize("method", ["adaptive", "classic"])
def test_every_container_gives_the_same_numbers(container, y, method):
    y[50] = np.nan
    x, expected = container(y), ssatrend.extract(y, method=method)
    found = ssatrend.extract(x, method=method)
    outputs = (
        found.trend,
        ssatrend.trend(x, method=method),
        found.residual,
        ssatrend.detrend(x, method=method),
    )
    for output, values in zip(outputs, [expected.trend] * 2 + [y - expected.trend] * 2, strict=True):
        assert type(output) is (np.ndarray if isinstance(x, list) else type(x))
        assert getattr(output, "name", None) == getattr(x, "name", None)
        assert_array_equal(np.asarray(output), values)
    assert np.isfinite(expected.trend).all()
    assert (
        np.flatnonzero(found.filled).tolist() == np.flatnonzero(np.isnan(expected.residual)).tolist() == [50]
    )
    assert_array_equal(np.asarray(found.forecast(3)), expected.forecast(3))


def test_missing_residuals_use_the_containers_own_mark(y):
    y[50] = np.nan
    assert ssatrend.detrend(np.ma.masked_invalid(y)).mask.sum() == 1
    assert ssatrend.detrend(pl.Series(y, nan_to_null=True)).null_count() == 1


def test_values_under_a_mask_are_ignored(y):
    spoilt = np.ma.array(np.where(np.arange(120) == 7, np.inf, y), mask=np.arange(120) == 7)
    y[7] = np.nan
    assert_array_equal(ssatrend.trend(spoilt), ssatrend.trend(y))


def read_only(x):
    x = x.copy()
    x.flags.writeable = False
    return x


@pytest.mark.parametrize(
    "convert",
    [
        *(lambda x, dtype=dtype: x.astype(dtype) for dtype in ("i2", "u8", "f2", "f4", ">f8", "g", "O")),
        lambda x: np.repeat(x, 3)[::3],
        lambda x: x[::-1].copy()[::-1],
        lambda x: np.frombuffer(b"\0" + x.tobytes(), offset=1),
        lambda x: [Decimal(value) for value in x],
        lambda x: pd.Series(x).astype("Int32"),
        lambda x: pd.Series(x).astype("category"),
        lambda x: pl.Series(x).cast(pl.Decimal(10, 2)),
        read_only,
        tuple,
    ],
)
def test_any_real_dtype_and_layout_counts_as_float64(y, convert):
    whole = np.round(20 * y + 30)
    x = convert(whole.copy())
    assert_array_equal(np.asarray(ssatrend.trend(x)), ssatrend.trend(whole))
    assert [float(value) for value in x] == whole.tolist()


def test_a_result_does_not_share_memory_with_its_input(y):
    found = ssatrend.extract(y)
    assert not np.shares_memory(found.trend, y)
    assert_allclose(found.trend + found.residual, y, rtol=0, atol=1e-14)


def test_a_pandas_frames_columns_are_its_series(y):
    frame = pd.DataFrame({"a": y, "b": pd.array(y**2, dtype="Float64")}, index=MONTHS)
    expected = pd.DataFrame({"a": ssatrend.trend(y), "b": ssatrend.trend(y**2)}, index=MONTHS)
    pd.testing.assert_frame_equal(ssatrend.trend(frame), expected, check_exact=True)


def test_a_polars_frames_date_column_is_its_time(y):
    found = ssatrend.trend(pl.DataFrame({"a": y, "when": MONTHS.to_numpy()}), scale="3 years")
    assert found.columns == ["a", "when"]
    assert_array_equal(found["when"], MONTHS)
    assert_allclose(found["a"], ssatrend.trend(y, scale=36))


def test_a_data_array_keeps_its_coordinates_and_finds_its_time(y):
    coords = {"time": MONTHS, "site": ["p", "q"], "height": 2}
    x = xr.DataArray(np.stack([y, y**2], axis=1), coords, ("time", "site"), "heat", {"units": "K"})
    expected = x.copy(data=ssatrend.trend(x.values, axis=0))
    xr.testing.assert_identical(ssatrend.trend(x), expected)
    xr.testing.assert_identical(ssatrend.trend(x.T, dim="time"), expected.T)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_text_column_is_named(y, frame):
    with pytest.raises(TypeError, match="column 'city'"):
        ssatrend.trend(frame({"a": y, "city": ["Oslo"] * 120}))


def test_no_optional_library_is_imported(python):
    script = """
        import sys, ssatrend
        ssatrend.extract(range(50)).summary(), ssatrend.detrend([[1, 2, 3, 5]]), ssatrend.Stream(9).update(1)
        print({"pandas", "polars", "xarray", "dask", "matplotlib", "scipy", "sklearn"} & set(sys.modules))
    """
    assert python(script) == "set()"


def test_a_series_that_comes_back_is_an_ordinary_one(y):
    x = pd.Series(y, MONTHS, name=("a", 1))
    found, expected = ssatrend.trend(x), pd.Series(ssatrend.trend(y), MONTHS, name=("a", 1))
    assert vars(found).keys() == vars(expected).keys()
    part = found[:5].copy()
    found.iloc[0] = expected.iloc[0] = 7
    pd.testing.assert_series_equal(pickle.loads(pickle.dumps(found)), expected, check_exact=True)
    assert part.iloc[0] != 7 != x.iloc[0]
