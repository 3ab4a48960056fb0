"""The trends of one series or many, without the choices behind them."""

import functools
import warnings
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from . import _core
from ._checks import Floats, as_floats, integer, shown
from ._containers import Names, adapt, is_a
from ._options import TRUNCATED, Method, Missing, Rank, Scan, Settings, Span, settle
from ._timeline import Timeline

Progress = Callable[[int, int], object]
OnError = Callable[[Hashable, Exception], object]


def trend(
    x: Any,
    axis: int = -1,
    workers: int | None = None,
    *,
    dim: Hashable = None,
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
    progress: Progress | None = None,
    on_error: OnError | None = None,
) -> Any:
    """Return the trend of each series in `x`, in the same shape and container.

    Each series gets its own automatic choices, and the same bits as from `extract`.

    Parameters
    ----------
    x : list, array, Series, DataFrame, DataArray or Dask array
        A DataFrame's columns are its series. Dask input gives lazy output.
    axis : int
        The axis of an array that time runs along.
    workers : int, optional
        Threads to use. The default is one for each core, or one in a Dask task.
    dim : hashable, optional
        In place of `axis` for a DataArray. The default is its time dimension, or else its last.
    method, cutoff, scale, period, window, threshold, rank, missing, robust, log
        As for `extract`.
    progress : callable, optional
        Called as ``progress(done, total)`` while a long batch runs, and once at the end.
    on_error : callable, optional
        Makes the batch go on past a series that fails, whose trend is then NaN. Called as
        ``on_error(key, error)`` for each, with its row number, index tuple or column name.

    Raises
    ------
    ValueError
        Without `on_error`, for the first series that fails, which the message names.
    """
    return _run(dict(locals()), subtract=False)


def detrend(
    x: Any,
    axis: int = -1,
    workers: int | None = None,
    *,
    dim: Hashable = None,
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
    progress: Progress | None = None,
    on_error: OnError | None = None,
) -> Any:
    """Return `x` less its trend, in the same shape and container.

    The parameters are those of `trend`. Gaps stay missing. With ``log=True`` the result is still a
    difference; for the ratio, divide `x` by its `trend`.
    """
    return _run(dict(locals()), subtract=True)


class _Job(NamedTuple):
    """What each block of a batch needs. Dask sends it to its workers."""

    axis: int
    timeline: Timeline
    settings: Settings
    subtract: bool
    workers: int | None
    progress: Progress | None
    on_error: OnError | None
    names: Names


def _run(given: dict[str, Any], subtract: bool) -> Any:
    container = adapt(given["x"], given["axis"], given["dim"])
    timeline = container.timeline()
    for name in ("progress", "on_error"):
        if given[name] is not None and not callable(given[name]):
            raise TypeError(f"{name} must be callable, got {shown(given[name])}")
    workers = None if given["workers"] is None else integer("workers", given["workers"], 1)
    settings, callbacks = settle(timeline, given), (given["progress"], given["on_error"])
    job = _Job(container.axis, timeline, settings, subtract, workers, *callbacks, container.names())
    run = _lazily if is_a(container.data, "dask.array", "Array") else _block
    return container.wrap(run(job, container.data))


def _lazily(job: _Job, array: Any) -> Any:
    if job.progress is not None:
        raise ValueError("progress does not apply to a Dask array, which is computed later; use Dask's own")
    if any(np.isnan(size) for size in array.shape):
        raise ValueError("x has chunks of unknown size; call its compute_chunk_sizes() first")
    # Bad options and dtypes fail now, and not in every task.
    job.settings.for_core()
    as_floats(np.empty(0, array.dtype))
    if array.numblocks[job.axis] > 1:
        array = array.rechunk({axis: -1 if axis == job.axis else "auto" for axis in range(array.ndim)})
    task = functools.partial(_block, job._replace(workers=job.workers or 1))
    return array.map_blocks(task, meta=np.empty((0,) * array.ndim), token="ssatrend")


def _fit(job: _Job, grid: Floats) -> tuple[Floats, list[tuple[int, Exception]], list[int]]:
    """The trends end to end, the failed rows with their errors, and the rows whose search was cut short."""
    length, keep_going = grid.shape[-1], job.on_error is not None
    batch = _core.Batch(grid.reshape(-1), length, job.settings.for_core(), job.workers, keep_going)
    try:
        while True:
            found = batch.poll()
            if job.progress is not None:
                job.progress(batch.done(), grid.size // length)
            if found is not None:
                return found
    except BaseException:
        batch.stop()
        raise


def _block(job: _Job, data: Any, block_info: Any = None) -> Floats:
    """The trends or residuals of an array in memory. Dask says in `block_info` where it lies."""
    values = as_floats(data if job.axis == data.ndim - 1 else np.moveaxis(data, job.axis, -1))
    grid = job.timeline.place(values)
    if grid.shape[-1] == 0:
        raise ValueError(f"x is empty, and at least {_core.MIN_LENGTH} values are needed")
    trends, failed, truncated = _fit(job, grid)

    def key(row: int) -> Hashable:
        index = np.unravel_index(row, grid.shape[:-1])
        starts = [start for start, _ in block_info[0]["array-location"]] if block_info else [0] * data.ndim
        del starts[job.axis]
        return job.names.key([int(at + start) for at, start in zip(index, starts, strict=True)])

    for row, cause in failed:
        where = f"{job.names.noun} {key(row)!r}: " if data.ndim > 1 else ""
        error = type(cause)(where + job.timeline.relabel(str(cause)))
        if job.on_error is None:
            raise error
        job.on_error(key(row), error)
    if truncated:
        where = f" in {len(truncated)} series, first {job.names.noun} {key(truncated[0])!r}"
        warnings.warn(TRUNCATED.format(where=where if data.ndim > 1 else ""), RuntimeWarning, stacklevel=4)

    result = job.timeline.pick(trends.reshape(grid.shape))
    if job.subtract:
        np.subtract(values, result, out=result)
    return result if job.axis == data.ndim - 1 else np.moveaxis(result, -1, job.axis)
