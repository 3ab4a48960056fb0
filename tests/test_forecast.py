"""Continuing components and trends."""

import cases
import numpy as np
import pytest
import ssatrend
from cases import geometric_mean, rmse
from numpy.testing import assert_allclose


@pytest.mark.parametrize("window", [30, 90])
def test_a_series_of_finite_rank_is_continued_exactly(window):
    n = np.arange(150)
    x = 1.01**n + np.sin(n / 2)
    assert_allclose(ssatrend.decompose(x[:120], window).forecast(range(3), 30), x[120:], atol=1e-8)


def test_components_without_a_recurrence_are_refused(rng):
    with pytest.raises(ValueError, match="no linear recurrence"):
        ssatrend.decompose(rng.standard_normal(40), 5).forecast(range(5), 3)


def test_a_recurrence_that_overflows_says_so():
    with pytest.raises(ValueError, match="overflows at step"):
        ssatrend.decompose(2.0 ** np.arange(20)).forecast(0, 2000)


def test_a_line_goes_on_from_the_end_of_the_series(line):
    ahead = 0.1 * np.arange(120, 130)
    assert_allclose(ssatrend.extract(np.exp(line), log=True).forecast(10), np.exp(ahead))
    line[-4:] = np.nan
    assert_allclose(ssatrend.extract(line).forecast(10), ahead)
    assert ssatrend.extract(line).forecast(0).shape == (0,)


@pytest.mark.parametrize("method", ["adaptive", "classic"])
def test_a_trend_never_grows_faster_than_its_steepest_slope(method):
    found = ssatrend.extract(np.exp(np.arange(200) / 20), method=method)
    assert np.diff(found.forecast(10_000)).max() <= np.diff(found.trend).max()


def test_it_beats_a_straight_line_on_the_scorecard():
    ratios = []
    for case in cases.scorecard()[::3]:
        steps = len(case.series) // 5
        found, truth = ssatrend.extract(case.series[:-steps]), case.truth[-steps:]
        straight = found.trend[-1] + np.arange(1, steps + 1) * (found.trend[-1] - found.trend[-2])
        ratios.append(rmse(found.forecast(steps), truth) / rmse(straight, truth))
    assert geometric_mean(ratios) < 1


def test_sales_that_died_away_stay_near_zero(rng):
    ahead = ssatrend.extract(rng.poisson(200 * np.exp(-np.arange(730) / 100))).forecast(180)
    assert 0 <= ahead.min() <= ahead.max() < 1


def test_a_plateau_stays_level(rng):
    x = 100 / (1 + np.exp(-(np.arange(730) - 200) / 30)) + rng.normal(size=730)
    assert_allclose(ssatrend.extract(x).forecast(180), 100, atol=3)


def test_a_step_is_no_slope(rng):
    x = 20 * (np.arange(300) >= 280) + rng.normal(0, 0.3, 300)
    assert_allclose(ssatrend.extract(x).forecast(100), 20, atol=0.5)
