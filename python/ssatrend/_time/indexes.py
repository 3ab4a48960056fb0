"""pandas indexes, which xarray has too: their times, and the index that continues them."""

import functools
import re
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import is_a
from .future import future
from .grid import timeline_of
from .model_dates import ModelDates
from .spans import DAY, HOUR, MONTH, YEAR
from .timeline import Kind, Timeline
from .times import Numbers, Times, names_time

# Integer labels count as times only if this share of them are one step apart.
_EVEN_LABELS = 0.75
_ISO_DATE = re.compile(r"\d{4}-\d\d(?P<day>-\d\d(?:[T ]\d\d[\d:.,]* ?(?P<zone>Z|[+-]\d\d[:\d]*)?)?)?")
_ISO_BASIC = re.compile(r"(?:1[6-9]|2[0-2])\d\d[01]\d[0-3]\d(?:T\d+(?P<zone>Z|[+-]\d+)?)?")
# The kind of grid and the seconds of the pandas offsets that need no look at the times.
_OFFSETS: dict[str, tuple[Kind, float]] = {
    **{
        name: ("time", size)
        for name, size in {"Second": 1.0, "Minute": 60.0, "Hour": HOUR, "Day": DAY}.items()
    },
    **{
        unit + end: ("months", count * MONTH)
        for unit, count in {"Month": 1, "Quarter": 3, "Year": 12}.items()
        for end in ("Begin", "End")
    },
}


class _Dates(Times):
    """A DatetimeIndex, which is read only if its times are needed."""

    def __init__(self, index: Any) -> None:
        self._index = index

    @property
    def has_zone(self) -> bool:
        return self._index.tz is not None

    @functools.cached_property
    def exact(self) -> NDArray[Any]:  # type: ignore[override]
        return np.asarray((self._index.tz_convert(None) if self.has_zone else self._index).values)

    @functools.cached_property
    def wall(self) -> NDArray[Any]:
        return np.asarray(self._index.tz_localize(None).values) if self.has_zone else self.exact


def index_timeline(index: Any, step: object = None) -> Timeline:
    """The timeline of an index that has one level."""
    if step is None and type(index) is sys.modules["pandas"].DatetimeIndex:
        freq, count = index.freq, len(index)
        if (known := _OFFSETS.get(type(freq).__name__)) and freq.n > 0 and count > 1:
            return Timeline(count, known[0], known[1] * freq.n, _Dates(index))
    return timeline_of(times_of(index, step is not None), len(index), step)


def times_of(index: Any, is_time: bool = False) -> Times | None:
    """None for labels. `is_time` says that integers are times, however they look."""
    pandas = sys.modules["pandas"]
    if type(index) is pandas.DatetimeIndex:
        return _Dates(index)
    is_default = type(index) is pandas.RangeIndex and (index.start, index.step) == (0, 1)
    if len(index) == 0 or (is_default and not is_time):
        return None
    index = typed(index)
    if isinstance(index, pandas.DatetimeIndex):
        return _Dates(index)
    if is_a(index[0], "cftime", "datetime"):
        return ModelDates(np.asarray(index))
    if index.dtype.kind == "m":
        return Times(index.values)
    if index.dtype.kind == "f":
        return Numbers(index.to_numpy(np.float64), index.name)
    if index.dtype.kind not in "iu":
        return None
    numbers = Numbers(index.to_numpy().astype(np.int64), index.name)
    return numbers if is_time or are_times(numbers) else None


def are_times(numbers: Numbers) -> bool:
    """Integer labels are times if they look it. Those left by filtering or sorting a table are not."""
    labels = numbers.exact
    if numbers.is_clock and (names_time(numbers.name) or numbers.unit != YEAR):
        return True
    if numbers.name is None and not np.all(labels[1:] > labels[:-1]):
        return False
    intervals = np.diff(np.sort(labels))
    if not len(intervals) or (step := intervals.min()) <= 0:
        return False
    is_even = np.mean(intervals == step) >= _EVEN_LABELS and not np.any(intervals % step)
    return bool(is_even or names_time(numbers.name))


def is_dated(index: Any) -> bool:
    """Whether a `typed` index holds dates."""
    return index.dtype.kind == "M" or (len(index) > 0 and is_a(index[0], "cftime", "datetime"))


def typed(index: Any) -> Any:
    """The index as NumPy's dates, spans or numbers where it can be."""
    pandas, dtype = sys.modules["pandas"], index.dtype
    if isinstance(index, pandas.DatetimeIndex | pandas.MultiIndex) or len(index) == 0:
        return index
    if isinstance(index, pandas.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pandas.CategoricalIndex):
        dates = typed(index.categories)
        is_whole = is_dated(dates) and not index.hasnans
        return dates.take(index.codes).rename(index.name) if is_whole else index
    if dtype.kind in "iuf":
        if isinstance(dtype, np.dtype):
            return index
        numbers = (
            index.to_numpy(np.float64, na_value=np.nan)
            if index.hasnans
            else index.to_numpy(dtype.numpy_dtype)
        )
        return pandas.Index(numbers, name=index.name)
    if hasattr(dtype, "pyarrow_dtype") and dtype.kind in "mM":
        column = index.array.__arrow_array__().to_pandas(date_as_object=False)
        return pandas.Index(column, name=index.name)
    first = index[0]
    if isinstance(first, str):
        return _from_text(index, first)
    if dtype.kind == "O" and index.inferred_type in ("date", "datetime"):
        dates = pandas.to_datetime(index, utc=getattr(first, "tzinfo", None) is not None)
        return dates if dates.tz is None else dates.tz_convert(first.tzinfo)
    if dtype.kind == "O" and index.inferred_type in ("timedelta", "period", "integer", "floating"):
        inferred = pandas.Index(index.tolist(), name=index.name)
        return index if inferred.dtype == object else typed(inferred)
    return index


def _from_text(index: Any, first: str) -> Any:
    """ISO 8601 dates, weeks and years, and quarters such as "2024Q1". Other text is labels."""
    pandas = sys.modules["pandas"]
    if found := _ISO_DATE.fullmatch(first) or _ISO_BASIC.fullmatch(first):
        dates = pandas.to_datetime(index, format="ISO8601", errors="coerce", utc=True)
        dates = dates if found["zone"] else dates.tz_localize(None)
        # Among whole dates a bad one is an error, but "2012-13" shows that "2011-12" was a school year.
        is_whole = found.re is _ISO_DATE and found["day"]
        return dates if is_whole or not dates.hasnans else index
    text = index.astype(str).str
    if re.fullmatch(week := r"\d{4}-W\d\d", first) and text.fullmatch(week).all():
        return pandas.to_datetime(index.astype(str) + "-1", format="%G-W%V-%u", errors="coerce")
    if re.fullmatch(quarter := r"[12]\d{3}-?Q[1-4]", first) and text.fullmatch(quarter).all():
        return pandas.PeriodIndex(index, freq="Q").to_timestamp()
    if re.fullmatch(year := r"(?:1[6-9]|2[0-2])\d\d", first) and text.fullmatch(year).all():
        return index.astype(np.int64).rename(index.name or "year")
    return index


def future_index(index: Any, timeline: Timeline, steps: int) -> Any:
    """The index of the `steps` rows that follow an index of one level."""
    pandas, times = sys.modules["pandas"], timeline.times
    freq = index.freq if isinstance(index, pandas.DatetimeIndex) and timeline.positions is None else None
    if freq is not None and freq.n > 0:
        return pandas.date_range(index[-1], periods=steps + 1, freq=freq, name=index.name, unit=index.unit)[
            1:
        ]
    ahead = pandas.Index(future(timeline, steps), name=None if times is None else index.name)
    if isinstance(index, pandas.PeriodIndex) and times is not None:
        return ahead.to_period(index.freq)
    if is_a(index, "xarray", "CFTimeIndex"):
        return type(index)(ahead, name=index.name)
    if times is None or not times.has_zone:
        return ahead
    dates = typed(index)
    # Steps of a day or more keep the time of day through a clock change, and shorter ones their length.
    if timeline.step >= 0.9 * DAY:
        return ahead.tz_localize(dates.tz, ambiguous=np.ones(steps, bool), nonexistent="shift_forward")
    return dates.max() + (ahead - times.wall[times.exact.argmax()])
