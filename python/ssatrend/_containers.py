"""The adapter layer: values and times out of the caller's container, and results back into one like it.

A library is looked up in `sys.modules` and never imported: whoever holds its objects has done that.
"""

import sys
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _timeline
from ._checks import Floats, as_array, as_floats, check_length, integer, shown
from ._spans import DAY
from ._timeline import Timeline


def is_a(x: object, module: str, kind: str) -> bool:
    return isinstance(x, getattr(sys.modules.get(module), kind, ()))


class Names(NamedTuple):
    """What a batch's series are called: a noun, and any labels along each axis but time."""

    noun: str
    labels: list[Any] | None = None

    def key(self, index: list[int]) -> Hashable:
        keys = index
        if self.labels is not None:
            keys = [next(iter(labels[at : at + 1])) for labels, at in zip(self.labels, index, strict=True)]
        return keys[0] if len(keys) == 1 else tuple(keys)


class Container:
    """Lists, NumPy arrays and Dask arrays, and the base of the other adapters."""

    # The values, with time along `axis`, in whatever dtype they came.
    data: Any
    axis: int
    name: Hashable = None

    def __init__(self, x: Any, axis: int, dim: Hashable) -> None:
        self.x = x
        self.data = x if is_a(x, "dask.array", "Array") else as_array(x)
        if not -self.data.ndim <= axis < self.data.ndim:
            raise ValueError(f"axis {axis} is out of range for x, which has {self.data.ndim} dimensions")
        self.axis = axis % self.data.ndim

    def timeline(self) -> Timeline:
        return Timeline(self.data.shape[self.axis])

    def wrap(self, values: Any) -> Any:
        """`values`, shaped like `data`, in a container like the caller's."""
        return np.ma.masked_invalid(values, copy=False) if is_a(self.x, "numpy.ma", "MaskedArray") else values

    def wrap_future(self, values: Floats, timeline: Timeline) -> Any:
        """Values that come after the one series held."""
        return self.wrap(values)

    def names(self) -> Names:
        return Names("series" if self.data.ndim > 2 else "row" if self.axis else "column")


class Pandas(Container):
    def __init__(self, x: Any, axis: int, dim: Hashable) -> None:
        _check_table_axis(axis)
        self.x, self.axis = x, 0
        if x.ndim == 1:
            self.name, self.data = x.name, self._numbers(x, "x")
        elif all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in x.dtypes):
            self.data = x.to_numpy(dtype=np.float64)
        else:
            self.data = np.array([self._numbers(column, f"column {key!r}") for key, column in x.items()]).T

    @staticmethod
    def _numbers(series: Any, name: str) -> Floats:
        if series.dtype.kind in "biuf" and not isinstance(series.dtype, np.dtype):
            return np.asarray(series.to_numpy(dtype=np.float64, na_value=np.nan))
        return as_floats(series.to_numpy(), name)

    def timeline(self) -> Timeline:
        return _index_timeline(self.x.index)

    def wrap(self, values: Any) -> Any:
        pandas, x = sys.modules["pandas"], self.x
        if x.ndim == 1:
            return pandas.Series(values, index=x.index, name=x.name, copy=False)
        return pandas.DataFrame(values, index=x.index, columns=x.columns, copy=False)

    def wrap_future(self, values: Floats, timeline: Timeline) -> Any:
        index = _future_index(self.x.index, timeline, len(values))
        return sys.modules["pandas"].Series(values, index=index, name=self.name)

    def names(self) -> Names:
        return Names("column", [self.x.columns] if self.x.ndim == 2 else None)


class Polars(Container):
    """A frame's one date column, if it has one, is its time and passes through."""

    def __init__(self, x: Any, axis: int, dim: Hashable) -> None:
        _check_table_axis(axis)
        self.x, self.axis, self.time = x, 0, None
        if not hasattr(x, "columns"):
            self.name, self.data = x.name or None, self._numbers(x, "x")
            return
        polars = sys.modules["polars"]
        dated = [column for column in x if column.dtype in (polars.Date, polars.Datetime, polars.Duration)]
        self.time = dated[0] if len(dated) == 1 else None
        self.keys = [key for key in x.columns if self.time is None or key != self.time.name]
        columns = [self._numbers(x[key], f"column {key!r}") for key in self.keys]
        self.data = np.array(columns).reshape(len(columns), len(x)).T

    @staticmethod
    def _numbers(series: Any, name: str) -> Floats:
        polars = sys.modules["polars"]
        if not (series.dtype.is_numeric() or series.dtype in (polars.Boolean, polars.Null)):
            raise TypeError(f"{name} must hold real numbers, but has dtype {series.dtype}")
        return np.asarray(series.cast(polars.Float64).to_numpy())

    def timeline(self) -> Timeline:
        if self.time is None:
            return super().timeline()
        if getattr(self.time.dtype, "time_zone", None) is None:
            return _timeline.of_times(self.time.to_numpy())
        return _timeline.of_times(self.time.dt.replace_time_zone(None).to_numpy(), self.time.to_numpy())

    def wrap(self, values: Any) -> Any:
        series = sys.modules["polars"].Series
        if values.ndim == 1:
            return series(self.x.name, values, nan_to_null=True)
        columns = zip(self.keys, values.T, strict=True)
        return self.x.with_columns([series(key, column, nan_to_null=True) for key, column in columns])

    def names(self) -> Names:
        return Names("column", [self.keys] if self.data.ndim == 2 else None)


class Xarray(Container):
    def __init__(self, x: Any, axis: int, dim: Hashable) -> None:
        if dim is not None and (dim not in x.dims or axis != -1):
            raise ValueError(f"dim must be one of {x.dims}, with axis left out; got dim={shown(dim)}")
        dated = [key for key in x.dims if key == "time" or x[key].dtype.kind == "M"]
        if dim is None and axis == -1 and len(dated) == 1:
            dim = dated[0]
        super().__init__(x.data, axis if dim is None else x.dims.index(dim), None)
        self.x, self.name, self.dim = x, x.name, x.dims[self.axis]

    def timeline(self) -> Timeline:
        return _index_timeline(self.x.get_index(self.dim))

    def wrap(self, values: Any) -> Any:
        like = self.x.copy(deep=False, data=values)
        # Packing that suited the input, such as 16-bit integers, would spoil a saved result.
        like.encoding = {}
        return like

    def wrap_future(self, values: Floats, timeline: Timeline) -> Any:
        coords = {key: coord for key, coord in self.x.coords.items() if coord.ndim == 0}
        coords[self.dim] = _future_index(self.x.get_index(self.dim), timeline, len(values)).rename(self.dim)
        return type(self.x)(values, coords=coords, dims=self.x.dims, name=self.name, attrs=self.x.attrs)

    def names(self) -> Names:
        others = [key for key in self.x.dims if key != self.dim]
        return Names(", ".join(map(str, others)), [self.x.get_index(other) for other in others])


_ADAPTERS = (
    ("pandas", "Series", Pandas),
    ("pandas", "DataFrame", Pandas),
    ("polars", "Series", Polars),
    ("polars", "DataFrame", Polars),
    ("xarray", "DataArray", Xarray),
)


def adapt(x: object, axis: int = -1, dim: Hashable = None) -> Container:
    adapter: type[Container] = Container
    if not isinstance(x, np.ndarray):
        adapter = next((found for module, kind, found in _ADAPTERS if is_a(x, module, kind)), Container)
        if is_a(x, "xarray", "Dataset") or is_a(x, "polars", "LazyFrame"):
            raise TypeError(f"x must be one array or table of values, got a {type(x).__name__}")
    if dim is not None and adapter is not Xarray:
        raise TypeError(f"dim applies only to an xarray DataArray, and x is a {type(x).__name__}; use axis")
    container = adapter(x, integer("axis", axis, -sys.maxsize), dim)
    check_length(container.data.shape[container.axis])
    return container


def adapt_series(x: object) -> tuple[Container, Floats]:
    """The adapter and the values of what must be one series."""
    container = adapt(x)
    if container.data.ndim != 1:
        raise ValueError(
            f"x must be one series, got shape {container.data.shape}; use trend or detrend for many"
        )
    return container, as_floats(as_array(container.data))


def _check_table_axis(axis: int) -> None:
    if axis not in (-1, 0):
        raise ValueError(f"time runs down a Series or DataFrame, so axis must be left out or 0; got {axis}")


def _time_level(index: Any) -> Any:
    """The index as dates, spans or numbers where it can be."""
    if index.nlevels > 1:
        levels = [_time_level(index.get_level_values(level)) for level in range(index.nlevels)]
        dated = [level for level in levels if level.dtype.kind == "M"]
        return dated[0] if len(dated) == 1 else index
    if is_a(index, "pandas", "PeriodIndex"):
        return index.to_timestamp()
    if index.dtype.kind in "OM" and not is_a(index, "pandas", "DatetimeIndex"):
        is_dated = index.dtype.kind == "M" or index.inferred_type in ("date", "datetime")
        if is_dated and not is_a(index, "pandas", "CategoricalIndex"):
            has_zones = getattr(index[0], "tzinfo", None) is not None
            return sys.modules["pandas"].to_datetime(index.astype(object), utc=has_zones)
    return index


def _index_timeline(index: Any) -> Timeline:
    if len(index) == 0 or (is_a(index, "pandas", "RangeIndex") and (index.start, index.step) == (0, 1)):
        return Timeline(len(index))
    index = _time_level(index)
    if getattr(index, "tz", None) is not None:
        return _timeline.of_times(index.tz_localize(None).to_numpy(), index.tz_convert(None).to_numpy())
    times: NDArray[Any] = index.to_numpy()
    if times.dtype.kind in "iu":
        return _timeline.of_labels(times.astype(np.int64), index.name is not None)
    return _timeline.of_times(times) if times.dtype.kind in "fmM" else Timeline(len(index))


def _future_index(index: Any, timeline: Timeline, steps: int) -> Any:
    pandas = sys.modules["pandas"]
    if is_a(index, "pandas", "DatetimeIndex") and index.freq is not None and index.freq.n > 0:
        return pandas.date_range(
            index[-1], periods=steps + 1, freq=index.freq, name=index.name, unit=index.unit
        )[1:]
    times = _time_level(index)
    future = pandas.Index(timeline.future(steps), name=None if timeline.times is None else times.name)
    if is_a(index, "pandas", "PeriodIndex"):
        return future.to_period(index.freq)
    if getattr(times, "tz", None) is None or timeline.times is None:
        return future
    # Steps of a day or more keep the time of day through a clock change, and shorter ones their length.
    if timeline.step >= 0.9 * DAY:
        return future.tz_localize(times.tz, ambiguous=np.ones(steps, bool), nonexistent="shift_forward")
    return times.max() + (future - timeline.times.max())
