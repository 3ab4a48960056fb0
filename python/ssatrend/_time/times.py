"""The times of a series' rows, whichever library they came from."""

import datetime
import functools
import re
import sys
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, is_real, shown
from .spans import DAY, YEAR, seconds

_YEAR_NAME = re.compile(r"(?:\b|_)(years?|yr|jahr|ann[eé]e|a[nñ]n?o)(?:\b|_)", re.IGNORECASE)
_TIME_NAME = re.compile(
    r"time(?! ?_?(zone|series))|date|epoch|unix|^(t|ts|ds|[bhm]?jd|period|quarter|month|week|day|hour)s?$",
    re.IGNORECASE,
)
# Numbers in these ranges may be years, and unless they are named only the narrower range is called so.
_YEARS, _LIKELY_YEARS = (1000, 3000), (1750, 2101)
# Unix times in seconds from 1973 to 2103, which leaves out row numbers and dates such as 20240131.
_UNIX = (1e8, 4.2e9)
_JULIAN, _JULIAN_1970 = (2.3e6, 2.5e6), 2440587.5
_SECOND = np.timedelta64(1, "s")
_EPOCH = np.datetime64(0, "s")


def names_time(name: Hashable) -> bool:
    return isinstance(name, str) and bool(_TIME_NAME.search(name) or _YEAR_NAME.search(name))


class Times:
    """Dates or time spans, in the order of the rows."""

    year = YEAR
    # The seconds in one unit of `offsets`, if known, and whether that is sure enough to say so.
    unit: float | None = 1.0
    is_clock = True

    def __init__(self, exact: NDArray[Any], to_wall: Callable[[], NDArray[Any]] | None = None) -> None:
        """Dates with a zone are given in UTC, with a way to get them on the wall clock, which is slow."""
        self.exact, self._to_wall = exact, to_wall

    @property
    def has_zone(self) -> bool:
        return self._to_wall is not None

    @functools.cached_property
    def wall(self) -> NDArray[Any]:
        return self.exact if self._to_wall is None else self._to_wall()

    def take(self, rows: Any) -> "Times":
        return Times(self.exact[rows], self.wall[rows].view if self.has_zone else None)

    def text(self, row: int) -> str:
        time = self.wall[row]
        return str(np.datetime_as_string(time, unit="auto") if isinstance(time, np.datetime64) else time)

    def plotted(self) -> NDArray[Any]:
        return self.wall

    def months(self) -> tuple[NDArray[np.int64], NDArray[Any]] | None:
        """For dates, the number of each one's month, and its day in that month."""
        if self.wall.dtype.kind != "M":
            return None
        months = self.wall.astype("M8[M]")
        return months.astype(np.int64), self.wall.astype("M8[D]") - months

    def since(self, name: str, time: Any) -> Floats:
        """How long after one of the caller's own times each row comes."""
        if self.exact.dtype.kind == "m":
            return _seconds_after(self.exact, _span(name, time))
        date, has_zone = as_date(name, time)
        if has_zone and not self.has_zone:
            raise ValueError(f"{name} has a time zone and the index has none; got {shown(time)}")
        return _seconds_after(self.exact if has_zone else self.wall, date)


class Numbers(Times):
    """Times as plain numbers, which may be years, Unix times or Julian dates."""

    def __init__(self, exact: NDArray[Any], name: Hashable = None) -> None:
        super().__init__(exact)
        self.name, self.unit, self.is_clock, self._at_1970 = name, None, False, 0.0
        if not len(exact):
            return
        low, high = float(exact.min()), float(exact.max())
        is_named = names_time(name)
        if (is_named and _YEAR_NAME.search(str(name))) or _YEARS[0] <= low <= high <= _YEARS[1]:
            is_likely = (is_named or name is None) and _LIKELY_YEARS[0] <= low <= high <= _LIKELY_YEARS[1]
            self.unit, self.is_clock = YEAR, is_likely or bool(_YEAR_NAME.search(str(name)))
            self._at_1970 = 1970.0
        elif _JULIAN[0] <= low <= high <= _JULIAN[1]:
            self.unit, self.is_clock, self._at_1970 = DAY, is_named or exact.dtype.kind == "f", _JULIAN_1970
        else:
            for ticks in (1, 1e3, 1e6, 1e9):
                if _UNIX[0] <= low / ticks <= high / ticks <= _UNIX[1]:
                    self.unit, self.is_clock = 1 / ticks, is_named or name is None

    def take(self, rows: Any) -> Times:
        return Numbers(self.exact[rows], self.name)

    def since(self, name: str, time: Any) -> Floats:
        if isinstance(time, str) and re.fullmatch(r"-?\d+(\.\d*)?", time):
            time = float(time)
        if not is_real(time):
            if self.unit is None:
                raise TypeError(f"{name} must be a row position or a value of the index, got {shown(time)}")
            date = as_date(name, time)[0]
            time = self._at_1970 + (date - _EPOCH) / _SECOND / self.unit
            if self.unit == YEAR:
                year = date.astype("M8[Y]")
                start, end = year.astype("M8[D]"), (year + np.timedelta64(1, "Y")).astype("M8[D]")
                time = self._at_1970 + year.astype(np.int64) + (date - start) / (end - start)
        return self.exact.astype(np.float64) - float(time)


def offsets(times: NDArray[Any], origin: Any) -> Floats:
    """From the earliest time to each, in seconds or as numbers. Centuries of nanoseconds do not overflow."""
    if times.dtype.kind == "f":
        return np.asarray(times - origin, np.float64)
    ticks = (times.astype(np.int64, copy=False) - origin.astype(np.int64)).view(np.uint64)
    return np.asarray(ticks / ticks_per_unit(times.dtype))


@functools.cache
def ticks_per_unit(dtype: np.dtype[Any]) -> float:
    if dtype.kind not in "mM":
        return 1.0
    unit, count = np.datetime_data(dtype)
    return float(_SECOND / np.array(count, f"m8[{unit}]"))


def as_date(name: str, time: Any) -> tuple[np.datetime64, bool]:
    """A date in any of the caller's forms, and whether it had a zone, in which case it is now in UTC."""
    if isinstance(time, str):
        time = _read_date(name, time)
    if hasattr(time, "start_time"):
        time = time.start_time
    if not isinstance(time, datetime.date | np.datetime64):
        raise TypeError(f"{name} must be a row position or a date, got {shown(time)}")
    if time != time:
        raise ValueError(f"{name} must be a row position or a date, got {shown(time)}")
    has_zone = getattr(time, "tzinfo", None) is not None
    if isinstance(time, datetime.datetime) and has_zone:
        time = time.astimezone(datetime.timezone.utc).replace(tzinfo=None)
    date: Any = time.to_datetime64() if hasattr(time, "to_datetime64") else np.datetime64(time)
    return date.astype(np.promote_types(date.dtype, "M8[s]")), has_zone


def _read_date(name: str, text: str) -> Any:
    try:
        if re.fullmatch(r"\d{4}(-\d\d)?", text):
            return np.datetime64(text)
        # Only forms that start with the year are safe from a mix-up of day and month.
        if "pandas" in sys.modules and re.match(r"\d{4}", text):
            return sys.modules["pandas"].Timestamp(text)
        return datetime.datetime.fromisoformat(text.replace("Z", "+00:00"))
    except ValueError:
        raise ValueError(
            f"{name} must be a row position or a date such as '2024-03-31', got {shown(text)}"
        ) from None


def _span(name: str, time: Any) -> np.timedelta64:
    if not isinstance(time, str | datetime.timedelta | np.timedelta64):
        raise TypeError(f"{name} must be a row position or a time span, got {shown(time)}")
    clock = (
        re.fullmatch(r"(?:(\d+) days? )?(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?", time)
        if isinstance(time, str)
        else None
    )
    span = "{}D {}h {}min {}s".format(*clock.groups("0")) if clock else time
    return np.timedelta64(round(1e9 * seconds(name, span)), "ns")


def _seconds_after(times: NDArray[Any], time: Any) -> Floats:
    # Whole seconds apart from their fractions, so that neither overflows nor rounds away.
    coarse = f"{times.dtype.kind}8[s]"
    whole, start = times.astype(coarse), time.astype(coarse)
    return np.asarray((whole - start) / _SECOND + ((times - whole) / _SECOND - (time - start) / _SECOND))
