"""The paper's method against the naive oracle, and its truncation."""

import naive
import numpy as np
import pytest
import ssatrend
from cases import paper_polynomial, rmse
from numpy.testing import assert_allclose, assert_array_equal


def classic(x, **options):
    return ssatrend.extract(x, method="classic", **options)


def assert_agrees(found, expected):
    assert (found.window, found.cutoff) == (expected.window, pytest.approx(expected.cutoff, abs=1e-15))
    assert found.threshold == pytest.approx(expected.threshold, abs=1e-12)
    assert_array_equal(found.components, expected.components)
    assert_allclose(found.trend, expected.trend, rtol=0, atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"window": 60},
        {"window": 220},
        {"cutoff": 0.02},
        {"window": 120, "cutoff": 0.075, "threshold": 0.8},
    ],
)
def test_agrees_with_the_naive_formulas(seed, options):
    x = paper_polynomial(seed)[0]
    found, expected = classic(x, **options), naive.classic(x, **options)
    assert_agrees(found, expected)
    assert_allclose(found.singular_values, expected.singular_values, rtol=1e-9)
    assert_allclose(found.contributions, expected.contributions, rtol=0, atol=1e-9)
    if found.scan:
        assert_allclose(found.scan.ratios, expected.ratios, rtol=0, atol=1e-9)


def test_a_scan_from_zero_takes_the_empty_residual_as_zero():
    x = paper_polynomial(0)[0]
    found = classic(x, threshold=ssatrend.Scan(start=0))
    assert found.scan.ratios[0] == 0
    assert_agrees(found, naive.classic(x, start=0))


def test_without_a_jump_the_scan_uses_its_start(y):
    found = classic(y, threshold=ssatrend.Scan(start=0.6, jump=5))
    assert (found.threshold, found.scan.found) == (0.6, False)
    assert "no jump" in found.summary()


def test_the_band_includes_a_cutoff_that_lands_on_a_bin():
    # In floating point, 0.075 * 120 and 0.29 * 100 fall on either side of a whole number.
    for size, cycles in ((120, 9), (100, 29)):
        wave = np.cos(2 * np.pi * cycles * np.arange(size) / size)
        assert ssatrend.contribution(wave, cycles / size) == pytest.approx(1, abs=1e-12)
        assert ssatrend.contribution(wave, cycles / size - 1e-6) == pytest.approx(0, abs=1e-12)


def test_centring_leaves_the_estimated_cutoff_above_zero():
    x = paper_polynomial(0)[0]
    assert classic(x - x.mean()).cutoff > 0


def test_period_and_scale_set_the_cutoff(y):
    assert classic(y, period=12).cutoff == pytest.approx(0.075)
    assert classic(y, scale=40).cutoff == 0.025


@pytest.mark.parametrize("rank", [None, 40, "all"])
def test_the_truncated_solver_finds_the_dense_trend(rank, rng):
    n = np.arange(900)
    x = 5 * np.sin(n / 110) + n / 100 + 2 * np.sin(n * 2 * np.pi / 12) + rng.standard_normal(900)
    found = classic(x, cutoff=0.004, threshold=0.7, rank=rank)
    assert (found.rank == 450) == (rank == "all")
    assert_agrees(found, naive.classic(x, cutoff=0.004, threshold=0.7))


@pytest.mark.parametrize("size", [700, 2000, 2200, 10_000])
def test_a_weak_trend_under_forty_sinusoids_is_found(size, rng):
    # The sinusoids leak far above the noise in a plain periodogram, whose median then hides the trend.
    n = np.arange(size)
    truth = 0.3 * np.sin(2 * np.pi * n / (0.75 * size))
    waves = [rng.uniform(2, 4) * np.sin(2 * np.pi * f * n + f**-2) for f in np.linspace(0.03, 0.48, 40)]
    x = truth + np.sum(waves, axis=0) + 0.1 * rng.standard_normal(len(n))

    found, cut = (classic(x, cutoff=6 / size, threshold=0.5, rank=rank) for rank in (None, 50))
    assert found.components.min() >= 80
    assert rmse(found.trend, truth) < 0.05
    assert len(cut.components) == 0
    assert cut.truncation_bound >= naive.weighted_rms(found.trend, found.window) > 3 * found.truncation_bound


@pytest.mark.parametrize("size", [200, 1200])
def test_an_offset_of_1e9_costs_no_more_than_its_rounding(size, rng):
    # Forming the Gram matrix squares the condition number, which alone would lose the whole signal.
    n = np.arange(size)
    x = np.sin(2 * np.pi * n / (0.4 * size)) + np.sin(2 * np.pi * n / 7) + 0.1 * rng.standard_normal(size)
    options = {"cutoff": 6 / size, "threshold": 0.7}
    assert_allclose(
        classic(x + 1e9, **options).trend - 1e9, naive.classic(x + 1e4, **options).trend - 1e4, atol=1e-4
    )


def test_a_long_random_walk_warns_when_the_search_is_capped(rng):
    # Tied down at both ends, it has no long drift to dwarf what the search leaves out.
    steps = rng.standard_normal(20_000)
    with pytest.warns(RuntimeWarning, match="truncation_bound"):
        classic((steps - steps.mean()).cumsum())


@pytest.mark.parametrize(
    ("cutoff", "threshold", "count"),
    [(0.01, 0.62, 2), (0.02, 0.63, 6), (0.05, 0.72, 16), (0.075, 0.87, 24), (0.095, 0.90, 28)],
)
def test_alaska_at_five_scales(real, cutoff, threshold, count):
    found = classic(real("alaska_unemployed"), window=180, cutoff=cutoff)
    assert (found.threshold, len(found.components)) == (threshold, count)
