"""Other trend extractors, each called as its documentation suggests."""

import numpy as np
from cases import Floats, hodrick_prescott


def stl(x: Floats, period: float | None, robust: bool = False) -> Floats:
    """STL is told the true period, which no other method here is."""
    from statsmodels.tsa.seasonal import STL

    return np.asarray(STL(x, period=round(period or 12), robust=robust).fit().trend)


def mstl(x: Floats, period: int) -> Floats:
    """With a second season of seven periods, where two of those fit."""
    from statsmodels.tsa.seasonal import MSTL

    return np.asarray(MSTL(x, periods=[p for p in (period, 7 * period) if 2 * p < len(x)]).fit().trend)


def stl_rs(x: Floats, period: int) -> Floats:
    import stl_rs

    return np.asarray(stl_rs.stl_decompose(x, period).trend)


def hpfilter(x: Floats) -> Floats:
    from statsmodels.tsa.filters.hp_filter import hpfilter

    return np.asarray(hpfilter(x, 1600)[1])


def banded_hp(x: Floats) -> Floats:
    return hodrick_prescott(x, 1600)


def lowess(x: Floats) -> Floats:
    from statsmodels.nonparametric.smoothers_lowess import lowess

    return np.asarray(lowess(x, np.arange(len(x)), frac=0.25, it=0, delta=len(x) / 100)[:, 1])


def pyts(x: Floats) -> Floats:
    from pyts.decomposition import SingularSpectrumAnalysis

    model = SingularSpectrumAnalysis(window_size=0.5, groups="auto")
    return np.asarray(model.fit_transform(x[None]).reshape(3, -1)[0])


def ssalib(x: Floats) -> Floats:
    """ssalib has no automatic grouping, so it gets its leading component out of 50."""
    from ssalib import SingularSpectrumAnalysis

    model = SingularSpectrumAnalysis(x, svd_solver="sklearn_randomized")
    model.decompose(n_components=50)
    model.reconstruct({"trend": [0]})
    return np.asarray(model["trend"])
