"""A program written for version 0.1, which uses all of its public API and must keep working."""

import pickle

import numpy as np
import pandas as pd
import ssatrend
from numpy.testing import assert_allclose, assert_array_equal
from ssatrend import Decomposition, Result, Scan, ScanTrace, Stream
from ssatrend.sklearn import Detrender

OPTIONS = {
    "method": "classic", "cutoff": 0.05, "scale": None, "period": None, "window": 48,
    "threshold": Scan(0.5, 1.0, 0.01, 0.05), "rank": "all", "missing": "raise", "robust": False, "log": False,
}  # fmt: skip


def test_extract_and_its_result(y):
    found = ssatrend.extract(x=y, **OPTIONS)
    assert isinstance(found, Result)
    assert isinstance(found.scan, ScanTrace)
    assert_allclose(found.trend, ssatrend.decompose(y, 48).reconstruct(found.components))
    assert_allclose(found.trend + found.residual, y)
    assert (found.method, found.window, found.cutoff, found.periods) == ("classic", 48, 0.05, ())
    assert found.rank == len(found.contributions) == len(found.singular_values) == 48
    assert (found.contributions[found.components] >= found.threshold).all()
    assert len(found.scan.thresholds) == len(found.scan.ratios) > found.scan.found
    assert found.truncation_bound < 1e-6
    assert not (found.filled | found.outliers).any()
    assert len(found.forecast(steps=3)) == 3
    assert len(found.plot(diagnostics=True).axes) == 5
    assert pickle.loads(pickle.dumps(found)).summary() == found.summary()


def test_trend_and_detrend(y):
    rows, calls = np.array([y, np.full(120, np.nan)]), []
    keywords = {
        "dim": None,
        "progress": lambda *done: calls.append(done),
        "on_error": lambda key, _: calls.append(key),
    }
    trend, rest = (
        function(rows.T, 0, 1, **keywords, **OPTIONS) for function in (ssatrend.trend, ssatrend.detrend)
    )
    assert_allclose((trend + rest)[:, 0], y)
    assert calls[-2:] == [(2, 2), 1]
    assert_array_equal(Detrender(**OPTIONS, workers=1).fit(rows[:1]).transform(rows[:1])[0], rest[:, 0])


def test_spans_and_the_data_set():
    co2 = ssatrend.load_co2()
    assert isinstance(co2, pd.Series)
    by_period, by_scale = (
        ssatrend.trend(co2, period="1Y"),
        ssatrend.trend(co2, scale="5Y", robust=True, log=True),
    )
    assert_allclose(by_period, by_scale, atol=1.5)


def test_decompose_and_the_spectrum(y, line):
    parts = ssatrend.decompose(y, window=48, rank=4)
    assert isinstance(parts, Decomposition)
    assert (parts.window, parts.left.shape[-1], parts.right.shape[-1]) == (48, 4, 4)
    assert parts.wcorr().shape == (len(parts.singular_values),) * 2
    assert_allclose(parts.reconstruct(components=range(4)), y, atol=1e-8)
    assert_allclose(parts.forecast(components=range(4), steps=12), y[:12] + 12, atol=1e-6)
    assert np.argmax(ssatrend.periodogram(y - line)[1]) == 10
    assert ssatrend.contribution(y - line, cutoff=0.05) < 1e-12
    assert ssatrend.__version__


def test_a_stream(y):
    stream = Stream(history=100, refit_every=5, **OPTIONS)
    assert len(stream.extend(values=y)) == 120
    copies = Stream.from_bytes(data=stream.to_bytes()), pickle.loads(pickle.dumps(stream))
    assert {copy.update(value=12.0) for copy in copies} == {stream.update(12.0)}
    assert (stream.history, stream.refit_every) == (100, 5)
