"""A MultiIndex: which of its levels spell the time, and which tell several series apart."""

import calendar
import sys
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .indexes import is_dated, typed
from .times import Numbers, names_time

_SECONDS_IN = {"hour": 3600, "minute": 60, "second": 1}
_FIELDS = ("year", "quarter", "month", "week", "dayofyear", "day", "weekday", "dayofweek", *_SECONDS_IN)
_ALIASES = {"yr": "year", "qtr": "quarter", "mon": "month", "mo": "month", "doy": "dayofyear", "hr": "hour"}
_MONTH_NUMBERS = {name.lower(): number for number, name in enumerate(calendar.month_abbr)}


class Levels(NamedTuple):
    # The time of each row, as an index of one level.
    time: Any
    # The levels that hold the keys, and for each key its rows. Empty if there is one series.
    key_names: list[Hashable]
    groups: dict[Hashable, NDArray[np.intp]]
    # If the levels are all numbered fields of a date, those fields.
    fields: list[str]


def read_levels(index: Any) -> Levels:
    levels = [
        typed(level).take(codes) if codes.min(initial=0) >= 0 else typed(index.get_level_values(at))
        for at, (level, codes) in enumerate(zip(index.levels, index.codes, strict=True))
    ]
    fields = _fields(index.names, levels)
    time, used = _time(levels, fields)
    keys = [at for at in range(index.nlevels) if at not in used]
    groups = {}
    if keys:
        table = index.to_frame(index=False, name=range(index.nlevels))
        grouped = table.groupby(keys if len(keys) > 1 else keys[0], sort=False, dropna=False, observed=True)
        numbers = grouped.ngroup().to_numpy()
        # A level with a label for each row tells no series apart.
        if 0 < numbers.max(initial=0) < len(index) - 1:
            rows = np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1])
            firsts = index[[own[0] for own in rows]].droplevel(used)
            groups = dict(zip(firsts, rows, strict=True))
    is_numbered = len(fields) == index.nlevels and all(level.dtype.kind in "iu" for level in levels)
    names = [index.names[at] for at in keys] if groups else []
    return Levels(time, names, groups, list(fields) if is_numbered and is_dated(time) else [])


def _fields(names: list[Hashable], levels: list[Any]) -> dict[str, int]:
    """Which level holds the year, the month and so on."""
    words = [str(name).lower().replace("_", "").removesuffix("s") for name in names]
    fields = {field: at for at, word in enumerate(words) if (field := _ALIASES.get(word, word)) in _FIELDS}
    # Grouping by a date's year and month leaves levels without names, or both with the date's.
    for at, level in enumerate(levels[:-1]):
        is_bare = names[at + 1] is None or names[at + 1] == names[at]
        if is_bare and level.dtype.kind in "iu" and Numbers(level.to_numpy()).unit == Numbers.year:
            inner = _as_numbers(levels[at + 1])
            if inner is not None and inner.min() >= 1 and inner.max() <= 366:
                sizes = {4: "quarter", 12: "month", 53: "week", 366: "dayofyear"}
                field = next(name for most, name in sizes.items() if inner.max() <= most)
                rest = range(at + 2, len(levels)) if field == "month" else ()
                finer = [level for level in rest if names[level] == names[at + 1]]
                return {"year": at, field: at + 1, **dict(zip(("day", "hour"), finer, strict=False))}
    return fields


def _time(levels: list[Any], fields: dict[str, int]) -> tuple[Any, list[int]]:
    """The rows' times, and the levels that they come from."""
    pandas = sys.modules["pandas"]
    dated = [at for at, level in enumerate(levels) if is_dated(level)]
    named = [at for at, level in enumerate(levels) if names_time(level.name)]
    if dated:
        at = next((at for at in dated if levels[at].name == "time"), dated[-1])
        time, used = levels[at], [at]
        if time.is_unique:
            return time, sorted({at, *fields.values()})
        clocks = [own for own, level in enumerate(levels) if level.inferred_type == "time"]
        if clocks:
            return time + pandas.to_timedelta(levels[clocks[0]].astype(str)), [at, clocks[0]]
        within = {field: own for field, own in fields.items() if field in _SECONDS_IN and own != at}
        numbers = {field: _as_numbers(levels[own]) for field, own in within.items()}
        if numbers and time.dtype.kind == "M" and all(values is not None for values in numbers.values()):
            time, used = time + pandas.to_timedelta(_seconds(numbers), unit="s"), [at, *within.values()]
        return time, used
    if len(fields) > 1:
        return _spelled({field: _as_numbers(levels[at]) for field, at in fields.items()}, len(levels[0])), [
            *fields.values()
        ]
    spans = [at for at, level in enumerate(levels) if level.dtype.kind == "m"]
    years = [at for at, level in enumerate(levels) if _is_clock(level)]
    numeric = [at for at, level in enumerate(levels) if level.dtype.kind in "iuf"]
    at = (spans or named or years or numeric or [len(levels) - 1])[-1]
    return levels[at], [at]


def _is_clock(level: Any) -> bool:
    return level.dtype.kind in "iuf" and Numbers(level.to_numpy(), level.name).is_clock


def _spelled(fields: dict[str, Any], count: int) -> Any:
    """Dates from a year and its finer fields. Where they make none, the rows are taken in order."""
    pandas = sys.modules["pandas"]
    is_weekly = "week" in fields and not {"month", "day", "weekday", "dayofweek"} & set(fields)
    is_known = is_weekly or not {"week", "weekday", "dayofweek"} & set(fields)
    if "year" not in fields or not is_known or any(values is None for values in fields.values()):
        return pandas.Index(np.full(count, ""))
    month = fields.get("month", 3 * fields.get("quarter", 1) - 2)
    days = (12 * (fields["year"] - 1970) + month - 1).astype("M8[M]").astype("M8[D]").astype(np.int64)
    if is_weekly:
        # The first ISO week is the one with 4 January, and day zero was a Thursday.
        january = (fields["year"] - 1970).astype("M8[Y]").astype("M8[D]").astype(np.int64) + 3
        days = january - (january + 3) % 7 + 7 * (fields["week"] - 1)
    days = days + fields.get("day", 1 if "month" in fields else fields.get("dayofyear", 1)) - 1
    return pandas.Index((days * 86400 + _seconds(fields)).astype("M8[s]"))


def _seconds(fields: dict[str, Any]) -> Any:
    return sum(fields[field] * size for field, size in _SECONDS_IN.items() if field in fields)


def _as_numbers(level: Any) -> NDArray[np.int64] | None:
    """Integers, or the numbers of months and quarters given by name."""
    if level.dtype.kind in "iu":
        return np.asarray(level, np.int64)
    codes, labels = level.factorize()
    words = [str(label).lower() for label in labels]
    digits = [word.removeprefix("q").removesuffix(".0") for word in words]
    numbers = [
        int(own) if own.isdecimal() else _MONTH_NUMBERS.get(word[:3])
        for own, word in zip(digits, words, strict=True)
    ]
    return (
        np.array(numbers, np.int64)[codes] if numbers and None not in numbers and codes.min() >= 0 else None
    )
