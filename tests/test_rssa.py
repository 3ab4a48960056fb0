"""Against values computed by Rssa 1.0.5."""

import gzip
import json

import numpy as np
import ssatrend
from numpy.testing import assert_allclose


def reference(data, kind):
    with gzip.open(data / "rssa" / "reconstructions.json.gz") as file:
        return [(case, entry) for case in json.load(file)["cases"] for entry in case.get(kind, [])]


def decomposed(case, entry):
    return ssatrend.decompose(case["series"], entry["window"], max(entry["components"]) + 1)


def test_reconstructions(data):
    entries = reference(data, "reconstructions")
    assert len(entries) == 170
    for case, entry in entries:
        found = decomposed(case, entry).reconstruct(entry["components"])
        assert_allclose(found, entry["expected"], rtol=0, atol=1e-9 * np.abs(case["series"]).max())


def test_forecasts(data):
    entries = reference(data, "forecasts")
    assert len(entries) == 101
    for case, entry in entries:
        expected = np.array(entry["recurrent_from_reconstructed"])
        found = decomposed(case, entry).forecast(entry["components"], case["horizon"])
        assert_allclose(found, expected[len(case["series"]) :], rtol=0, atol=1e-7 * np.abs(expected).max())


def test_singular_values_contributions_and_wcorr(data):
    cases = json.loads((data / "rssa" / "contributions.json").read_text())["cases"]
    assert cases
    for case in cases:
        series, window, values = case["series"], case["window"], case["singular_values"]
        assert_allclose(ssatrend.decompose(series, window, len(values)).singular_values, values, rtol=1e-6)
        assert_allclose(ssatrend.decompose(series, window, 12).wcorr(), case["wcor"], rtol=0, atol=1e-6)
        for entry in case["contributions"]:
            # Rssa's band leaves out a frequency that lies on the cutoff, and the paper's takes it in.
            cutoff = entry["freq_bound"] - 1e-7
            found = ssatrend.extract(series, method="classic", window=window, cutoff=cutoff, rank=30)
            assert_allclose(found.contributions, entry["constant"], rtol=0, atol=1e-6)
