"""The trend of one series, with the choices behind it."""

import warnings
from typing import Any

import numpy as np

from . import _core
from ._containers import adapt_series
from ._options import TRUNCATED, Method, Missing, Rank, Scan, Span, settle
from ._result import Result, ScanTrace


def extract(
    x: Any,
    *,
    method: Method = "adaptive",
    cutoff: float | None = None,
    scale: Span | None = None,
    period: Span | None = None,
    window: int | None = None,
    threshold: float | Scan | None = None,
    rank: Rank | None = None,
    missing: Missing = "fill",
    robust: bool = False,
    log: bool = False,
) -> Result:
    """Extract the trend of one series. Whatever is not given is chosen from the data.

    The trend is two-sided: each value depends on later points as well as earlier ones. For live
    data and backtests use `Stream`.

    Parameters
    ----------
    x : list, array, pandas or Polars Series, or xarray DataArray
        At least four real values at regular steps. NaN, None, masked values and rows absent from a
        time index are gaps.
    method : {"adaptive", "classic"}
        "classic" is Alexandrov's (2009) method as published.
    cutoff : float, optional
        The highest frequency of the trend, in cycles per sample. Give at most one of `cutoff`,
        `scale` and `period`.
    scale : float or time span, optional
        The shortest period kept in the trend, 1 / cutoff. A span such as "7D" needs a time index.
    period : float or time span, optional
        A cycle to keep out of the trend. Sets the cutoff to 0.9 / period.
    window : int, optional
        The length of the lagged vectors, between 2 and N - 1.
    threshold : float or Scan, optional
        The least low-frequency contribution of a trend component, or a search for it.
    rank : int or "all", optional
        How many eigentriples the classic method examines.
    missing : {"fill", "raise"}
        Whether gaps are filled or refused.
    robust : bool
        Leave outliers out of the fit, so that they stay in the residual.
    log : bool
        Fit the logarithm, for a series whose swings grow with its level. The trend comes back in
        the units of `x`.

    Returns
    -------
    Result
        `trend` and `residual` sum to `x`, and come in its container with its index.

    Raises
    ------
    ValueError, TypeError
        For a bad series or option, or a request past the stated limits.
    MemoryError
        If the process cannot obtain the memory.
    """
    given = dict(locals())
    container, values = adapt_series(x)
    timeline = container.timeline()
    settings = settle(timeline, given)
    try:
        found = _core.extract(timeline.place(values), settings.for_core())
    except ValueError as error:
        raise ValueError(timeline.relabel(str(error))) from None
    if found.pop("truncated"):
        warnings.warn(TRUNCATED.format(where=""), RuntimeWarning, stacklevel=2)

    def mask(positions: Any) -> Any:
        marks = np.zeros(timeline.length, bool)
        marks[positions] = True
        return timeline.pick(marks)

    on_grid, scan = found.pop("trend"), found.pop("scan")
    trend = timeline.pick(on_grid)
    return Result(
        trend=container.wrap(trend),
        residual=container.wrap(values - trend),
        method=method,
        periods=tuple(found.pop("periods")),
        scan=None if scan is None else ScanTrace(*scan),
        filled=mask(found.pop("filled")),
        outliers=mask(found.pop("outliers")),
        _on_grid=on_grid,
        _settings=settings,
        **found,
    )
