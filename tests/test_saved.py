"""Saved streams and results. The files in saved/ were written by format version 1, and never change."""

import pickle
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import ssatrend
from numpy.testing import assert_allclose, assert_array_equal
from ssatrend import Stream

SAVED = Path(__file__).with_name("saved")
N = np.arange(260)
SERIES = 50 + N / 10 + 2 * np.sin(2 * np.pi * N / 12) + 0.3 * np.sin(N**2)


def sealed(content):
    return content + zlib.crc32(content).to_bytes(4, "little")


@pytest.mark.parametrize("taken", [0, 2, 37, 203])
@pytest.mark.parametrize(
    "options", [{}, {"method": "classic", "threshold": ssatrend.Scan(0.6)}, {"robust": True, "log": True}]
)
def test_a_stream_resumes_to_the_bit(taken, options):
    stream = Stream(120, **options)
    stream.extend(SERIES[:taken])
    copies = [Stream.from_bytes(stream.to_bytes()), pickle.loads(pickle.dumps(stream))]
    expected = stream.extend(SERIES[taken:])
    for copy in copies:
        assert_array_equal(copy.extend(SERIES[taken:]), expected)


def test_every_cut_and_every_changed_byte_is_refused():
    data = (SAVED / "stream-1.bin").read_bytes()
    for at in range(len(data)):
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :]):
            with pytest.raises(ValueError, match="saved"):
                Stream.from_bytes(damaged)


def test_a_huge_claimed_length_allocates_nothing():
    # The default options take eight bytes after the header and the two settings. The length follows.
    with pytest.raises(ValueError, match="corrupt"):
        Stream.from_bytes(sealed(Stream(50).to_bytes()[:20] + b"\xff" * 8 + b"\x0f" + bytes(64)))


def test_newer_formats_ask_for_an_upgrade():
    with pytest.raises(ValueError, match="version 2, newer"):
        Stream.from_bytes(sealed(b"ssatrend\x02\x00" + Stream(50).to_bytes()[10:-4]))
    found = ssatrend.extract(SERIES)
    with pytest.raises(ValueError, match="version 2, newer"):
        found.__setstate__(found.__getstate__() | {"version": 2})


def test_a_result_survives_pickling():
    series = pd.Series(SERIES, pd.date_range("2000-01-01", periods=260, freq="MS"))
    found = ssatrend.extract(series, method="classic", log=True)
    copy = pickle.loads(pickle.dumps(found))
    assert (repr(copy), copy.summary()) == (repr(found), found.summary())
    assert_array_equal(copy.scan.ratios, found.scan.ratios)
    pd.testing.assert_series_equal(copy.forecast(4), found.forecast(4), check_exact=True)


@pytest.mark.parametrize(
    ("name", "load"), [("stream-1.bin", Stream.from_bytes), ("stream-1.pickle", pickle.loads)]
)
def test_a_stream_of_version_1_opens(name, load):
    # Stream(120, 10, period=12, robust=True, log=True), after SERIES[:203].
    stream = load((SAVED / name).read_bytes())
    assert (stream.history, stream.refit_every) == (120, 10)
    expected = np.loadtxt(SAVED / "stream-1-next.txt")
    assert_allclose(stream.extend(SERIES[203 : 203 + len(expected)]), expected, rtol=1e-12)
    assert_allclose(
        stream.extend(SERIES[203 + len(expected) :]), 50 + N[203 + len(expected) :] / 10, atol=0.7
    )


def test_a_result_of_version_1_opens():
    # extract(SERIES, threshold=Scan()).
    found = pickle.loads((SAVED / "result-1.pickle").read_bytes())
    assert_allclose(found.trend + found.residual, SERIES, rtol=1e-12)
    assert found.periods[0] == pytest.approx(12, abs=0.05)
    assert found.threshold in found.scan.thresholds
    assert "260 points" in found.summary()
    assert_allclose(found.forecast(2), [76, 76.1], atol=0.2)
