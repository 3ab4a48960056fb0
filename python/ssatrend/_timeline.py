"""The regular grid that a series' times lie on."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _spans
from ._checks import Floats
from ._core import MAX_LENGTH, MIN_OBSERVED_PERCENT

Integers = NDArray[np.int64]

# A time may be off the grid by this share of a step: months, clock changes and logging delays are.
_JITTER = 0.25
# The step is this quantile of the intervals, which finds it with over half the rows absent.
_STEP_QUANTILE = 0.35
# Up to this share of working days, in runs up to this long, are holidays and not gaps.
_HOLIDAY_SHARE = 0.08
_HOLIDAY_RUN = 2
# Integer labels count as times only if this share of them are one step apart.
_EVEN_LABELS = 0.75
_RESAMPLE = "resample to a regular step, or pass the bare values to take them as evenly spaced"


@dataclass(frozen=True)
class Timeline:
    """Where each row lies on the grid, and what a step of the grid is."""

    length: int
    kind: Literal["rows", "numbers", "time", "months", "workdays"] = "rows"
    # In the index's own units for "numbers", and in seconds for the kinds after it.
    step: float = 1.0
    # The rows' times as given, and their grid positions unless the rows are the grid.
    times: NDArray[Any] | None = None
    positions: Integers | None = None

    @property
    def has_clock(self) -> bool:
        return self.kind not in ("rows", "numbers")

    def place(self, values: Floats) -> Floats:
        """Puts the last axis on the grid, with NaN for absent rows."""
        if self.positions is None:
            return values
        grid = np.full((*values.shape[:-1], self.length), np.nan)
        grid[..., self.positions] = values
        return grid

    def pick(self, grid: NDArray[Any]) -> NDArray[Any]:
        return grid if self.positions is None else grid[..., self.positions]

    def samples(self, name: str, span: object) -> float:
        seconds = _spans.seconds(name, span)
        if not self.has_clock:
            raise ValueError(f"{name}={span!r} is a time span, which needs a time index; give it in samples")
        return seconds / self.step

    def describe(self, samples: float) -> str:
        text = f"{samples:.4g} samples" if samples < 1e4 else f"{samples:.0f} samples"
        if self.has_clock:
            return f"{_spans.describe(samples * self.step)} ({text})"
        return text if self.step == 1 else f"{samples * self.step:.4g} index units ({text})"

    def relabel(self, message: str) -> str:
        """Turns the grid position in a message from the core into the caller's row and time."""
        times, found = self.times, re.search(r"position (\d+)", message)
        if times is None or found is None:
            return message
        positions = np.arange(self.length) if self.positions is None else self.positions
        row = int(np.argmax(np.where(positions <= int(found[1]), positions, -1)))
        place = f"position {row} ({_label(times[row])})"
        return message.replace(
            found[0], place if positions[row] == int(found[1]) else f"the row absent after {place}"
        )

    def future(self, steps: int) -> NDArray[Any]:
        """The times of the grid's next positions."""
        ahead = np.arange(1, steps + 1)
        if self.times is None:
            return self.length - 1 + ahead
        last = self.times.max()
        if self.kind == "numbers":
            return np.asarray(
                last + ahead * (round(self.step) if self.times.dtype.kind in "iu" else self.step)
            )
        unit, count = np.datetime_data(self.times.dtype)
        ticks = self.step / _seconds(np.array(count, f"m8[{unit}]"))
        if float(last.astype(np.int64)) + 1.01 * ticks * steps >= np.iinfo(np.int64).max:
            raise ValueError(f"{steps} steps go past the last time that the index can hold")
        if self.kind == "time":
            return np.asarray(last + (ahead * round(ticks)).astype(f"m8[{count}{unit}]"))
        days = self.times.astype("M8[D]")
        if self.kind == "months":
            dates = _next_months(days, ahead * round(self.step / _spans.MONTH))
        else:
            dates = np.busday_offset(days.max(), ahead, weekmask=_weekmask(days))
        return np.asarray(dates + (last - days.max()))


def of_labels(labels: NDArray[Any], is_named: bool) -> Timeline:
    """Integer labels are times if they look it. Those left by filtering or sorting a table are not."""
    if is_named or np.all(labels[1:] > labels[:-1]):
        intervals = np.diff(np.sort(labels))
        if len(intervals) and intervals.min() > 0:
            step = intervals.min()
            if np.mean(intervals == step) >= _EVEN_LABELS and not np.any(intervals % step):
                return of_times(labels)
    return Timeline(len(labels))


def of_times(times: NDArray[Any], instants: NDArray[Any] | None = None) -> Timeline:
    """From numbers, time spans or wall-clock dates. `instants` are the same dates in UTC."""
    if len(times) < 2:
        return Timeline(len(times))
    exact = times if instants is None else instants
    if not np.isfinite(exact).all():
        row = np.argmin(np.isfinite(exact))
        raise ValueError(f"the time at position {row} is missing; drop that row or give it a time")
    order = None if np.all(exact[1:] > exact[:-1]) else np.argsort(exact, kind="stable")
    ordered, exact = (times, exact) if order is None else (times[order], exact[order])

    def offender(index: Any) -> str:
        return f"{_label(ordered[index])} at position {index if order is None else order[index]}"

    if order is not None and np.any(exact[1:] == exact[:-1]):
        raise ValueError(
            f"the time {offender(np.argmax(exact[1:] == exact[:-1]) + 1)} is a duplicate; "
            "average or drop the repeats, or set the time zone if a clock change made them"
        )
    kind, step, counts = _steps(ordered, exact, offender)
    total = float(counts.sum()) + 1
    if total > len(times) and (total > MAX_LENGTH or total * MIN_OBSERVED_PERCENT > 100 * len(times)):
        raise ValueError(
            f"{len(times)} irregular times imply a grid of {total:.0f} points, with the longest gap before "
            f"{offender(np.argmax(counts) + 1)}; the limit is {MAX_LENGTH} points, of which "
            f"{MIN_OBSERVED_PERCENT}% must be observed, so {_RESAMPLE}"
        )
    if order is None and total == len(times):
        return Timeline(len(times), kind, step, times)
    positions = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
    if order is not None:
        positions[order] = positions.copy()
    return Timeline(int(total), kind, step, times, positions)


def _steps(
    times: NDArray[Any], exact: NDArray[Any], offender: Callable[[Any], str]
) -> tuple[Any, float, Floats]:
    """The kind of grid, its step, and the steps from each sorted time to the next."""
    is_clock = times.dtype.kind in "mM"
    intervals = _seconds(np.diff(exact)) if is_clock else np.diff(exact).astype(np.float64)
    step, counts, is_off = _lattice(intervals)
    if times.dtype.kind == "M" and step > _spans.DAY * (1 - _JITTER):
        calendar = _months(times, intervals) or _workdays(times, step)
        if calendar:
            return calendar
    if is_off.any() and exact is not times and np.all(times[1:] > times[:-1]):
        on_the_wall = _lattice(_seconds(np.diff(times)))
        step, counts, is_off = (step, counts, is_off) if on_the_wall[2].any() else on_the_wall
    if is_off.any():
        size = _spans.describe if is_clock else "{:.6g}".format
        first = np.argmax(is_off)
        raise ValueError(
            f"the times are irregular: {offender(first + 1)} comes {size(intervals[first])} after the one "
            f"before, where the usual step is {size(step)}; {_RESAMPLE}"
        )
    return "time" if is_clock else "numbers", step, counts


def _lattice(intervals: Floats) -> tuple[float, Floats, NDArray[np.bool_]]:
    """The step, each interval in steps, and which intervals are no whole number of them."""
    if intervals.min() == intervals.max():
        return float(intervals[0]), np.ones(len(intervals)), np.zeros(1, bool)
    rough = np.quantile(intervals, _STEP_QUANTILE, method="lower")
    singles = intervals[np.abs(intervals / rough - 1) < 0.5]
    # Exact times have an exact step, which a clock change or one late row must not blur.
    step = float(rough if np.mean(singles == rough) > 0.9 else singles.mean())
    counts = np.round(intervals / step)
    return step, counts, (counts < 1) | (np.abs(intervals / step - counts) > _JITTER)


def _months(times: NDArray[Any], intervals: Floats) -> tuple[str, float, Floats] | None:
    months: Any = np.diff(times.astype("M8[M]").astype(np.int64))
    if months.min() < 1 or np.abs(intervals / _spans.MONTH - months).max() > _JITTER:
        return None
    day = times.astype("M8[D]") - times.astype("M8[M]")
    is_fixed_length = not np.any(intervals % intervals.min()) and day.min() != day.max()
    step, counts, _ = _lattice(months.astype(np.float64))
    return None if is_fixed_length or np.any(months % step) else ("months", step * _spans.MONTH, counts)


def _workdays(times: NDArray[Any], step: float) -> tuple[str, float, Floats] | None:
    days = times.astype("M8[D]")
    weekmask, intervals = _weekmask(days), np.diff(days).astype(np.int64)
    # Two weeks show which weekdays never come. Less will do for an ordinary weekend.
    is_evident = intervals.sum() >= 14 or (not any(weekmask[5:]) and intervals.sum() >= 7)
    is_even = intervals.min() == intervals.max()
    if all(weekmask) or step > 3 * _spans.DAY or intervals.min() < 1 or is_even or not is_evident:
        return None
    counts = np.busday_count(days[:-1], days[1:], weekmask=weekmask).astype(np.float64)
    total, closed = counts.sum(), counts <= _HOLIDAY_RUN + 1
    if (counts[closed] - 1).sum() <= _HOLIDAY_SHARE * total:
        counts[closed] = 1
    return "workdays", 7 * _spans.DAY / sum(weekmask) * float(total / counts.sum()), counts


def _weekmask(days: NDArray[Any]) -> list[bool]:
    # Day zero, 1 January 1970, was a Thursday, and masks start on Monday.
    return [bool(count) for count in np.bincount((days.astype(np.int64) + 3) % 7, minlength=7)]


def _next_months(days: NDArray[Any], ahead: Integers) -> NDArray[Any]:
    """Later months' dates, on the same day of the month or the same first or last (working) day."""
    months = days.astype("M8[M]")
    anchors: list[Callable[[Any], Any]] = [
        lambda month: (month + 1).astype("M8[D]") - 1,
        lambda month: np.minimum(month + (days - months).max(), anchors[0](month)),
        lambda month: np.busday_offset(anchors[0](month), 0, roll="backward"),
        lambda month: np.busday_offset(month.astype("M8[D]"), 0, roll="forward"),
    ]
    anchor = next((anchor for anchor in anchors if np.array_equal(anchor(months), days)), anchors[1])
    return np.asarray(anchor(months.max() + ahead))


def _seconds(spans: Any) -> Any:
    return spans / np.timedelta64(1, "s")


def _label(time: Any) -> str:
    return str(np.datetime_as_string(time, unit="auto") if isinstance(time, np.datetime64) else time)
