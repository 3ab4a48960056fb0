"""From a table to one series: which columns are its times and its values."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .cells import MISSING, MONTH, Kind
from .dates import BadCellError, read_clock, read_dates
from .table import Column, Table, listed
from .values import likely_sentinels, read_numbers

_TIME_NAME = (
    r"t|(?i:ds|yr|year|day|week|month|quarter|epoch|[bhm]?jd|jahr|datum|zeit|ann\u00e9e|a\u00f1o|fecha)"
    r"|(?i:(?:.*[ _])?(?:date|time|datetime|timestamp)(?:[ _(\[].*)?)"
)
_COUNTER_NAME = r"(?i:|index|unnamed: 0|row|x|no\.?|#|id|n)"
# Columns that make up a date, in order: their names, and their ranges.
_PARTS = (
    ("year", "year|yr|yyyy|jahr", 1000, 2999),
    ("month", "month|mon|mo|mm|monat", 1, 12),
    ("day", "day|dy|dd|tag", 1, 31),
    ("hour", "hour|hr|hh", 0, 24),
    ("minute", "minute|min|mn", 0, 59),
)
_NO_TIME = "pass --time none to take the rows as evenly spaced"


class Reading(NamedTuple):
    """How the user asks for a file to be read."""

    column: str | None
    time: list[str] | None
    na: list[str]
    decimal: str | None
    date_order: str | None


class Found(NamedTuple):
    # Oldest first, with a RangeIndex if there are no times.
    series: "pd.Series[float]"
    lines: list[int]
    source: str


def read_series(table: Table, reading: Reading) -> Found:
    chosen = None if reading.column is None else table.find("--column", reading.column)
    free = [column for column in table.columns if column is not chosen]
    counters = [column for column in free[:2] if _is_counter(table, column)]
    free = [column for column in free if column not in counters]
    timing = _time_columns(table, free, reading, has_values=chosen is not None)

    candidates = [column for column in free if column.kind is Kind.NUMBER and column not in timing]
    if chosen is None and len(candidates) != 1:
        if not candidates:
            raise ValueError("there is no column of numbers beside the times; name one with --column")
        is_bare = table.delimiter == "," and not table.has_header and len(table.columns) == 2
        hint = ", or pass --decimal , if this is one column with decimal commas" if is_bare else ""
        raise ValueError(
            f"several columns hold numbers ({listed(candidates)}); choose one with --column{hint}"
        )
    chosen = chosen or candidates[0]
    if timing:
        _drop_blank_rows(table, timing[0], chosen)
    values = read_numbers(table, chosen, reading.decimal, reading.na)
    table.notes += likely_sentinels(values)

    series = pd.Series(values, name=chosen.name or "value")
    if not timing:
        for column in free[:1] if reading.time is None else []:
            if column.kind is Kind.TEXT and re.search(r"\d.*\d", column.cells[0]):
                table.notes.append(
                    f"{column} holds no times in a known form, so rows are taken in their order"
                )
        return Found(series, table.lines, f"{chosen}, with no times")
    try:
        times = _read_times(table, timing, reading)
    except BadCellError as error:
        cell = " ".join(column.cells[error.row][:40] for column in timing)
        raise ValueError(f"line {table.lines[error.row]}: {cell!r} {error}") from None
    order = np.argsort(times.to_numpy(), kind="stable")
    source = f"{chosen}, with times from {' and '.join(map(str, timing))}"
    return Found(series.set_axis(times.rename("time")).iloc[order], [table.lines[at] for at in order], source)


def _drop_blank_rows(table: Table, time: Column, values: Column) -> None:
    """A row with neither a time nor a value is a rule, or a note about other columns."""
    is_missing = re.compile(MISSING).fullmatch
    pairs = enumerate(zip(time.cells, values.cells, strict=True))
    rows = [row for row, (when, value) in pairs if not (is_missing(when) and is_missing(value))]
    if 0 < len(rows) < len(table.lines):
        table.keep(rows)


def _integers(column: Column) -> Any:
    """The cells as integers, or None unless all are."""
    is_whole = all(cell.isascii() and cell.isdigit() and len(cell) < 19 for cell in column.cells)
    return np.array(column.cells, dtype=np.int64) if is_whole else None


def _is_counter(table: Table, column: Column) -> bool:
    """Row numbers that were saved with the table."""
    numbers = (
        _integers(column) if re.fullmatch(_COUNTER_NAME, column.name) and len(table.columns) > 1 else None
    )
    if numbers is None or len(np.unique(numbers)) < len(numbers):
        return False
    # Under an empty heading they may also be years, or what filtering and sorting left of a count.
    is_count = numbers.min() <= 1 and np.all(np.diff(numbers) == 1)
    has_dates = any(
        other.kind is Kind.DATE or re.fullmatch(_TIME_NAME, other.name) for other in table.columns
    )
    return bool(is_count or (table.has_header and not column.name and (has_dates or numbers.min() < 1000)))


def _time_columns(table: Table, free: list[Column], reading: Reading, has_values: bool) -> list[Column]:
    names = {column.name for column in table.columns}
    if reading.time is not None:
        keys = [part for key in reading.time for part in ([key] if key in names else key.split(","))]
        if keys == ["none"]:
            return []
        given = [table.find("--time", key) for key in keys]
        return given if len(given) > 1 else _completed(given[0], free)

    dated = [column for column in free if column.kind is Kind.DATE]
    dated = [column for column in dated if len(set(column.cells)) > 1] or dated
    if len(dated) > 1 and len(_completed(dated[0], free)) == 1:
        raise ValueError(f"several columns hold dates ({listed(dated)}); choose one with --time")
    named = [
        column for column in free if re.fullmatch(_TIME_NAME, column.name) and column.kind is not Kind.MISSING
    ]
    named.sort(key=lambda column: not re.fullmatch(_PARTS[0][1], column.name, re.IGNORECASE))
    clocks = [column for column in free if column.kind is Kind.CLOCK]
    numeric = [column for column in free if column.kind is Kind.NUMBER]
    if dated or clocks:
        return _completed((dated + clocks)[0], free)
    # The only numbers may be durations under a heading such as "time".
    if not has_values and len(numeric) == 1 and not _is_steady(table, numeric[0], reading):
        named = [column for column in named if column is not numeric[0]]
    if named:
        return _completed(named[0], free)
    if len(numeric) + has_values > 1 and numeric[0] is free[0] and (not has_values or free[0].number <= 2):
        found = _completed(numeric[0], free)
        return found if len(found) > 1 or _is_steady(table, numeric[0], reading) else []
    return []


def _is_steady(table: Table, column: Column, reading: Reading) -> bool:
    """Whether a column moves one way in mostly equal steps, as times do and values do not."""
    try:
        steps = np.diff(read_numbers(table, column, reading.decimal, []))
    except ValueError:
        return False
    typical = np.median(steps) if len(steps) else 0
    return bool(
        typical and np.all(steps / typical >= 0) and np.mean(np.abs(steps / typical - 1) < 0.2) > 0.75
    )


def _completed(first: Column, free: list[Column]) -> list[Column]:
    """A time column and those that complete it: the time of day after a date, or the month after a year."""
    if first.kind is Kind.DATE:
        rest = [column for column in free if column is not first and _is_clock(column)]
        return [first, *rest[:1]] if len(set(first.cells)) < len(first.cells) else [first]
    found: list[Column] = []
    for _, names, low, high in _PARTS:
        named = [column for column in free if re.fullmatch(names, column.name, re.IGNORECASE)]
        beside = [
            column for column in free if found and column.number == found[-1].number + 1 and not column.name
        ]
        column = first if not found else next(iter(named + beside), first)
        numbers = _integers(column)
        is_month_name = len(found) == 1 and re.fullmatch(MONTH, column.cells[0].lower())
        if column in found or not (
            is_month_name or (numbers is not None and low <= numbers.min() <= numbers.max() <= high)
        ):
            break
        found.append(column)
        if len(set(zip(*(column.cells for column in found), strict=True))) == len(first.cells):
            break
    return found or [first]


def _is_clock(column: Column) -> bool:
    # 18.00.00 looks as much like a date.
    is_dotted = column.kind is Kind.DATE and all(
        re.fullmatch(r"\d\d?\.\d\d\.00", cell) for cell in column.cells
    )
    return column.kind is Kind.CLOCK or is_dotted


def _read_times(table: Table, columns: list[Column], reading: Reading) -> "pd.Index[Any]":
    first = columns[0]
    if first.kind is Kind.NUMBER and len(columns) > 1:
        # Year, month, day, hour and minute, as far as they go.
        forms = ("{}", "-{}", "-{}", " {}:00", "")
        form = "".join(forms[: len(columns)]).replace(":00", ":{:0>2}" if len(columns) > 4 else ":00")
        cells = [form.format(*parts) for parts in zip(*(column.cells for column in columns), strict=True)]
        return read_dates(cells, "ymd", table.notes)
    if first.kind is Kind.NUMBER:
        return _numeric_times(table, first, reading)
    if first.kind is Kind.CLOCK:
        clock = read_clock(first.cells)
        # A step of more than half a day is a step the other way, across midnight.
        crossings = np.round(
            np.diff(clock.total_seconds(), prepend=clock[0].total_seconds()) / 86400
        ).cumsum()
        return pd.TimedeltaIndex(clock + pd.to_timedelta(crossings.max() - crossings, unit="D"))
    cells = [" ".join(parts).strip() for parts in zip(*(column.cells for column in columns), strict=True)]
    try:
        return read_dates(cells, reading.date_order, table.notes)
    except BadCellError as error:
        raise (
            BadCellError(error.row, f"{error}; {_NO_TIME}") if first.kind is Kind.TEXT else error
        ) from None


def _numeric_times(table: Table, column: Column, reading: Reading) -> "pd.Index[Any]":
    """Numbers, unless they spell dates as 20200131 and 202001 do."""
    year, month = r"(?:1[5-9]|2[01])\d\d", "(?:0[1-9]|1[0-2])"
    if all(re.fullmatch(rf"{year}{month}(?:[0-3]\d)?", cell) for cell in column.cells):
        cells = [f"{cell[:4]}-{cell[4:6]}-{cell[6:] or '01'}" for cell in column.cells]
        return read_dates(cells, "ymd", table.notes)
    numbers = read_numbers(table, column, reading.decimal, [])
    if np.isnan(numbers).any():
        raise BadCellError(int(np.isnan(numbers).argmax()), f"is no time; {_NO_TIME}")
    return pd.Index(numbers)
