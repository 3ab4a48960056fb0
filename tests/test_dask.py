"""Lazy arrays, on one machine and on a cluster."""

import os
import time

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import ssatrend
import xarray as xr
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal


@pytest.fixture
def rows(rng):
    return rng.standard_normal((48, 200)).cumsum(axis=1)


@pytest.fixture(scope="module")
def client():
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(**settings, scheduler_kwargs=scheduler) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_nothing_is_computed_until_asked(rows):
    lazy = ssatrend.detrend(
        da.from_array(rows, chunks=(8, 200)).map_blocks(lambda block: 1 / 0, meta=rows[:0])
    )
    assert (type(lazy), lazy.shape, lazy.dtype) == (da.Array, rows.shape, np.float64)
    with pytest.raises(ZeroDivisionError):
        lazy.compute()


@pytest.mark.parametrize("chunks", [(8, 200), (5, 30)])
def test_any_chunks_give_the_same_bits(rows, chunks):
    lazy = da.from_array(rows, chunks=chunks)
    found = da.compute(ssatrend.trend(lazy), ssatrend.detrend(lazy.T, 0), ssatrend.trend(lazy, scale=9))
    expected = ssatrend.trend(rows), ssatrend.detrend(rows).T, ssatrend.trend(rows, scale=9)
    for one, other in zip(found, expected, strict=True):
        assert_array_equal(one, other)


def test_bad_options_fail_at_once_and_bad_rows_are_named(rows):
    rows[29, 3] = np.inf
    lazy = da.from_array(rows, chunks=(8, 200))
    with pytest.raises(ValueError, match="cutoff"):
        ssatrend.trend(lazy, cutoff=3)
    with pytest.raises(ValueError, match=r"^row 29: "):
        ssatrend.trend(lazy).compute()


def test_a_data_array_on_a_cluster(client, rows):
    x = xr.DataArray(rows.T, {"time": pd.date_range("2020-01-01", periods=200), "site": np.arange(48)})
    lazy = ssatrend.detrend(x.chunk(site=6), scale="30D")
    assert lazy.chunks is not None
    xr.testing.assert_identical(lazy.compute(scheduler=client), ssatrend.detrend(x, scale="30D"))


def test_a_worker_lost_midway_changes_nothing(client, rows, tmp_path):
    mark = tmp_path / "lost"

    def load(block, block_id=None):
        time.sleep(0.02)
        if block_id[0] == 12 and not mark.exists():
            mark.touch()
            os._exit(1)
        return block

    lazy = ssatrend.trend(da.from_array(rows, chunks=(2, 200)).map_blocks(load, meta=rows[:0]))
    assert_array_equal(lazy.compute(scheduler=client), ssatrend.trend(rows))
    assert mark.exists()
