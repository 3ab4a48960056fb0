"""Plain SSA against NumPy's SVD, on both solvers."""

import naive
import numpy as np
import pytest
import ssatrend
from numpy.testing import assert_allclose


def mixture(size, rng):
    n = np.arange(size)
    return np.exp(n / size) + np.sin(n / 3) + 0.5 * np.sin(n / 7) + 0.2 * rng.standard_normal(size)


@pytest.mark.parametrize(
    ("size", "window", "rank"),
    [(3, 2, None), (50, 2, None), (50, 49, None), (101, 70, None), (1201, 500, 20), (1201, 900, 20)],
)
def test_triples_are_numpys(size, window, rank, rng):
    x = mixture(size, rng)
    parts, (left, values, right) = ssatrend.decompose(x, window, rank), naive.svd(x, window)
    count = parts.rank
    assert (parts.left.shape, parts.right.shape) == ((window, count), (size - window + 1, count))
    assert_allclose(parts.singular_values, values[:count], rtol=1e-9)
    assert_allclose(
        parts.left * parts.singular_values @ parts.right.T,
        left[:, :count] * values[:count] @ right[:count],
        atol=1e-8,
    )
    assert_allclose(
        parts.reconstruct([0, 1]), naive.reconstruct((left, values, right), [0, 1]), rtol=0, atol=1e-9
    )


def test_wcorr(rng):
    x = mixture(150, rng)
    assert_allclose(ssatrend.decompose(x, 60, 8).wcorr(), naive.wcorr(x, 60, 8), atol=1e-9)


@pytest.mark.parametrize("waves", [1, 2, 5])
def test_exactly_equal_singular_values_are_all_found(waves):
    # Whole periods in both sides make every pair equal, and equal amplitudes make all pairs so.
    n = np.arange(1199)
    x = sum(np.cos(2 * np.pi * n / period) for period in (12, 20, 30, 50, 8)[:waves])
    parts = ssatrend.decompose(x, 600, 2 * waves + 6)
    assert_allclose(parts.singular_values, [300] * (2 * waves) + [0] * 6, rtol=0, atol=1e-9)
    assert_allclose(parts.reconstruct(range(2 * waves)), x, rtol=0, atol=1e-9)


@pytest.mark.parametrize("size", [100, 2000])
@pytest.mark.parametrize("degree", [-1, 0, 1, 2])
def test_low_rank_series_get_orthonormal_vectors_past_their_rank(size, degree):
    x = (1 + np.arange(size) / size) ** degree if degree >= 0 else np.zeros(size)
    parts = ssatrend.decompose(x, rank=10)
    assert_allclose(parts.singular_values[degree + 1 :], 0, atol=1e-9)
    assert_allclose(parts.reconstruct(range(degree + 1)), x, rtol=0, atol=1e-9)
    for vectors in (parts.left, parts.right):
        assert_allclose(vectors.T @ vectors, np.eye(10), atol=1e-9)


@pytest.mark.parametrize("size", [300, 1500])
def test_small_singular_values_survive_an_offset(size, rng):
    x = mixture(size, rng) + 1e9
    assert_allclose(ssatrend.decompose(x, rank=8).singular_values, naive.svd(x, size // 2)[1][:8], rtol=1e-5)


def test_the_truncated_solver_is_deterministic(rng):
    x = mixture(3000, rng)
    assert ssatrend.decompose(x, rank=12).left.tobytes() == ssatrend.decompose(x, rank=12).left.tobytes()


def test_a_window_of_a_hundred_thousand_needs_no_matrix():
    n = np.arange(200_000)
    parts = ssatrend.decompose(3 + np.sin(2 * np.pi * n / 100), rank=3)
    assert_allclose(parts.reconstruct(0), 3, atol=1e-4)


@pytest.mark.parametrize(
    ("components", "error", "message"),
    [
        ([5], ValueError, "between 0 and 4, got 5"),
        ([-1], ValueError, "between 0 and 4, got -1"),
        ([1, 1], ValueError, "twice"),
        ([0.5], TypeError, "integers"),
    ],
)
def test_bad_components_are_named(y, components, error, message):
    with pytest.raises(error, match=message):
        ssatrend.decompose(y, rank=5).reconstruct(components)
