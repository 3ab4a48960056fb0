"""Identities that hold for any series."""

import naive
import numpy as np
import ssatrend
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose


@st.composite
def series(draw, least=4, most=120):
    """Noise, a walk, waves and an offset in any proportions."""
    size, rng = draw(st.integers(least, most)), np.random.default_rng(draw(st.integers(0, 2**32)))
    noise, walk, wave, offset = (draw(st.sampled_from([0, 0.1, 1, 10])) for _ in range(4))
    waves = np.sin(np.outer(np.arange(size), rng.uniform(0, 3, 3) ** 2)).sum(axis=1)
    return (
        (noise + 0.01) * rng.standard_normal(size)
        + walk * rng.standard_normal(size).cumsum()
        + wave * waves
        + offset
    )


def window_for(x, share):
    return 2 + round(share * (len(x) - 3))


@given(series(), st.floats(0, 1))
def test_components_sum_to_the_series(x, share):
    parts = ssatrend.decompose(x, window_for(x, share))
    assert_allclose(parts.reconstruct(range(parts.rank)), x, rtol=0, atol=1e-11 * np.abs(x).max())


@given(series(least=1, most=400))
def test_the_periodogram_is_the_papers_and_obeys_parseval(x):
    frequencies, power = ssatrend.periodogram(x)
    assert_allclose(frequencies, np.arange(len(x) // 2 + 1) / len(x))
    assert_allclose(power, naive.periodogram(x), rtol=0, atol=1e-12 * (x @ x))
    assert_allclose(power.sum(), x @ x, rtol=1e-12)


@given(series(), st.integers(0, 500))
def test_the_contribution_is_the_papers(x, thousandths):
    cutoff = thousandths / 1000
    assert_allclose(ssatrend.contribution(x, cutoff), naive.contribution(x, cutoff), rtol=0, atol=1e-12)


@given(series(), series())
def test_the_periodogram_of_a_sum_obeys_the_papers_inequality(g, h):
    g, h = g[: len(h)], h[: len(g)]
    of_g, of_h, of_sum = (ssatrend.periodogram(x)[1] for x in (g, h, g + h))
    assert np.all(np.abs(of_sum - of_g - of_h) <= 2 * np.sqrt(of_g * of_h) + 1e-12 * (g @ g + h @ h))


@given(series(), st.floats(0, 1))
def test_a_window_and_its_complement_give_the_same_components(x, share):
    window = window_for(x, share)
    one, other = ssatrend.decompose(x, window), ssatrend.decompose(x, len(x) - window + 1)
    assert_allclose(one.singular_values, other.singular_values, rtol=0, atol=1e-9 * one.singular_values[0])
    assert_allclose(one.reconstruct(0), other.reconstruct(0), rtol=0, atol=1e-9 * np.abs(x).max())


@settings(max_examples=60)
@given(series(40, 700), st.floats(0.3, 0.7), st.integers(1, 10), st.floats(0.005, 0.3), st.floats(0, 1))
def test_the_truncation_bound_bounds(x, share, rank, cutoff, threshold):
    options = {"method": "classic", "window": window_for(x, share), "cutoff": cutoff, "threshold": threshold}
    cut, whole = ssatrend.extract(x, rank=rank, **options), ssatrend.extract(x, rank="all", **options)
    assert whole.truncation_bound == 0
    assert (
        naive.weighted_rms(whole.trend - cut.trend, cut.window)
        <= cut.truncation_bound + 1e-9 * np.abs(x).max()
    )


@given(
    series(most=600), st.sampled_from([-3.7, 1e-3, 7.0, 1e-200, 1e200]), st.floats(-100, 100), st.booleans()
)
def test_the_default_follows_a_change_of_units(x, factor, shift, robust):
    found = ssatrend.trend(factor * (x + shift), robust=robust) / factor - shift
    assert_allclose(found, ssatrend.trend(x, robust=robust), rtol=0, atol=1e-8 * (np.ptp(x) + abs(shift)))
