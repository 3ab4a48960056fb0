"""Which of a table's columns are its times and its values, and the times themselves."""

import argparse
import re

import numpy as np
import polars as pl

from .cells import MISSING, MONTH, TIME_NAME, YEAR, Kind, check, matches
from .dates import read_clock, read_dates
from .table import Column, Table, listed
from .values import read_numbers

_COUNTER_NAME = r"(?i:|index|unnamed: 0|__index_level_0__|row|record|x|no\.?|#|id|n)"
# Columns that make up a date, in order: their names, and their cells.
_PARTS = (
    ("year|yr|yyyy|jahr", r"[12]\d{3}"),
    ("month|mon|mo|mm|monat|quarter|qtr|period", rf"(?i)m?(?:0?[1-9]|1[0-2])|q[1-4]|{MONTH}"),
    ("day|dy|dd|tag", r"0?[1-9]|[12]\d|3[01]"),
    ("hour|hr|hh", r"[01]?\d|2[0-4]"),
    ("minute|min|mn", r"[0-5]?\d"),
)


def choose(table: Table, flags: argparse.Namespace, keys: list[Column]) -> tuple[list[Column], list[Column]]:
    """The columns of times and those of values, among all but the `keys` of the groups."""
    chosen = list(dict.fromkeys(table.find("--column", key) for key in flags.column))
    free = [column for column in table.columns if column not in chosen + keys]
    free = [column for column in free if column not in free[:2] or not _is_counter(table, column)]
    timing = _time_columns(table, free, flags, has_values=bool(chosen))
    candidates = [column for column in free if column.kind is Kind.NUMBER and column not in timing]
    if not chosen and not candidates:
        raise ValueError("there is no column of numbers beside the times; name one with --column")
    if not chosen and len(candidates) > 1:
        is_bare = table.delimiter == "," and not table.has_header and len(table.columns) == 2
        hint = ", or pass --decimal , if this is one column with decimal commas" if is_bare else ""
        raise ValueError(f"several columns hold numbers ({listed(candidates)}); choose with --column{hint}")
    if not timing and flags.time is None:
        for column in free[:1]:
            if column.kind is Kind.TEXT and re.search(r"\d.*\d", column.text[0]):
                table.notes.append(
                    f"{column} holds no times in a known form, so rows are taken in their order"
                )
    return timing, chosen or candidates


def _is_counter(table: Table, column: Column) -> bool:
    """Row numbers that were saved with the table."""
    if (
        not re.fullmatch(_COUNTER_NAME, column.name)
        or len(table.columns) == 1
        or column.kind is not Kind.NUMBER
    ):
        return False
    if not matches(column.text, r"\d{1,18}").all() or column.cells.n_unique() < len(column.cells):
        return False
    # Under an empty heading they may also be years, or what filtering and sorting left of a count.
    numbers = column.cells.cast(pl.Int64).to_numpy()
    is_count = numbers.min() <= 1 and np.all(np.diff(numbers) == 1)
    has_dates = any(other.kind is Kind.DATE or re.fullmatch(TIME_NAME, other.name) for other in table.columns)
    is_bare = table.has_header and re.fullmatch("(?i)|unnamed: 0|__index_level_0__", column.name)
    return bool(is_count or (is_bare and (has_dates or numbers.min() < 1000)))


def _time_columns(
    table: Table, free: list[Column], flags: argparse.Namespace, has_values: bool
) -> list[Column]:
    names = {column.name for column in table.columns}
    if flags.time is not None:
        keys = [part for key in flags.time for part in ([key] if key in names else key.split(","))]
        given = [] if keys == ["none"] else [table.find("--time", key) for key in keys]
        return _completed(given[0], free) if len(given) == 1 else given

    dated = [column for column in free if column.kind is Kind.DATE]
    dated = [column for column in dated if (column.cells != column.cells[0]).any()] or dated
    if len(dated) > 1 and len(_completed(dated[0], free)) == 1:
        raise ValueError(f"several columns hold dates ({listed(dated)}); choose one with --time")
    named = [
        column for column in free if re.fullmatch(TIME_NAME, column.name) and column.kind is not Kind.MISSING
    ]
    named.sort(key=lambda column: not re.fullmatch(_PARTS[0][0], column.name, re.IGNORECASE))
    clocks = [column for column in free if column.kind is Kind.CLOCK]
    numeric = [column for column in free if column.kind is Kind.NUMBER]
    if dated or clocks:
        return _completed((dated + clocks)[0], free)
    # The only numbers may be durations under a heading such as "time".
    if (
        not has_values
        and len(numeric) == 1
        and numeric[0] in named
        and not _is_steady(table, numeric[0], flags)
    ):
        named.remove(numeric[0])
    if named:
        return _completed(named[0], free)
    if len(numeric) + has_values > 1 and numeric[0] is free[0] and (not has_values or free[0].number <= 2):
        found = _completed(numeric[0], free)
        return found if len(found) > 1 or _is_steady(table, numeric[0], flags) else []
    return []


def _is_steady(table: Table, column: Column, flags: argparse.Namespace) -> bool:
    """Whether a column moves one way in mostly equal steps, as times do and values do not."""
    try:
        steps = np.diff(read_numbers(table, column, flags.decimal, []))
    except ValueError:
        return False
    typical = np.median(steps) if len(steps) else 0
    is_one_way = typical and (flags.by or np.all(steps / typical >= 0))
    return bool(is_one_way and np.mean(np.abs(steps / typical - 1) < 0.2) > 0.75)


def _completed(first: Column, free: list[Column]) -> list[Column]:
    """A time column and those that complete it: the time of day after a date, or the month after a year."""
    if first.kind is Kind.DATE:
        # 18.00.00 looks as much like a date as a time of day.
        rest = [
            column
            for column in free
            if column is not first
            and column.cells.dtype != pl.Duration
            and (
                column.kind is Kind.CLOCK
                or (column.kind is Kind.DATE and matches(column.text, r"\d\d?\.\d\d\.00").all())
            )
        ]
        return (
            [first, rest[0]]
            if rest and not re.search(r"\d:\d\d", first.text[0]) and first.cells.is_duplicated().any()
            else [first]
        )
    found: list[Column] = []
    for names, pattern in _PARTS if first.kind is Kind.NUMBER else ():
        named = [column for column in free if re.fullmatch(names, column.name, re.IGNORECASE)]
        beside = [
            column for column in free if found and column.number == found[-1].number + 1 and not column.name
        ]
        column = next(iter(named + beside), first) if found else first
        if column in found or not matches(column.text, pattern).all():
            break
        found.append(column)
        if not pl.DataFrame({str(own.number): own.cells for own in found}).is_duplicated().any():
            break
    return found or [first]


def drop_other_rows(table: Table, time: Column, values: list[Column]) -> None:
    """Rules and notes, with neither a time nor a value, and the years or quarters ahead of finer rows."""
    if time.cells.dtype != pl.String:
        return
    is_blank = matches(time.text, MISSING)
    for column in values if is_blank.any() else ():
        is_blank &= matches(column.text, MISSING)
    if is_blank.any() and not is_blank.all():
        table.skip(is_blank)
    for pattern in (YEAR, f"{YEAR}[- ]?[Qq][1-4]"):
        if time.kind is Kind.DATE and re.fullmatch(pattern, time.text[0]):
            is_coarse = matches(time.text, pattern)
            if (
                not is_coarse.all()
                and is_coarse.is_sorted(descending=True)
                and is_coarse.sum() <= (~is_coarse).sum()
            ):
                table.notes.append(
                    "the rows of years or quarters were skipped for the finer ones after them; see --skip"
                )
                table.skip(is_coarse)


def read_times(table: Table, columns: list[Column], flags: argparse.Namespace) -> pl.Series:
    first = columns[0]
    if len(columns) == 1 and first.cells.dtype in (pl.Date, pl.Datetime, pl.Duration):
        check(first.cells.is_not_null(), "is no time")
        return first.cells.cast(pl.Datetime("us")) if first.cells.dtype == pl.Date else first.cells
    cells = [column.text for column in columns]
    if first.kind is Kind.NUMBER and len(columns) > 1:
        # Year, month or quarter, day, hour and minute, as far as they go.
        is_quarter = re.fullmatch("(?i)quarter|qtr", columns[1].name)
        cells[1] = cells[1].str.replace(r"^[Mm]?(\d)", "q${1}" if is_quarter else "${1}")
        cells[4:] = [minutes.str.zfill(2) for minutes in cells[4:5]]
        form = "".join(("{}", "-{}", "-{}", " {}", ":{}")[: len(cells)]) + ":00" * (len(cells) == 4)
        return read_dates(pl.select(pl.format(form, *cells)).to_series(), "ymd", table.notes)
    if first.kind is Kind.NUMBER:
        # Numbers, unless they spell dates as 20200131 and 202001 do.
        if matches(cells[0], rf"{YEAR}(?:0[1-9]|1[0-2])(?:[0-3]\d)?").all():
            return read_dates(
                (cells[0] + "01").str.replace(r"(....)(..)(..).*", "${1}-${2}-${3}"), "ymd", table.notes
            )
        numbers = cells[0].cast(pl.Int64, strict=False)
        if numbers.has_nulls():
            numbers = pl.Series(read_numbers(table, first, flags.decimal, []))
            check(numbers.is_finite(), "is no time")
        return numbers
    if first.kind is Kind.CLOCK:
        clock = read_clock(cells[0])
        # A step of more than half a day is a step the other way, across midnight.
        crossings = (clock.diff().dt.total_seconds().fill_null(0) / 86400).round().cum_sum().to_numpy()
        return clock + pl.Series((crossings.max() - crossings).astype("m8[D]").astype("m8[us]"))
    joined = (
        pl.select(pl.concat_str(cells, separator=" ").str.strip_chars()).to_series()
        if cells[1:]
        else cells[0]
    )
    return read_dates(joined, flags.date_order, table.notes)
