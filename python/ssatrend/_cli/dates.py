"""From cells to dates and times of day."""

import contextlib
import re

import numpy as np
import pandas as pd

from .cells import CLOCK, DATE, MONTH, MONTHS

_ORDERS = {"dmy": ("%d %m %Y", "%d %m %y"), "mdy": ("%m %d %Y", "%m %d %y"), "ymd": ("%Y %m %d", "%y %m %d")}
_PLAIN = ("%Y %m %d", "%Y %m", "%m %Y", "%Y%m%d", "%G w%V %u")
# A month's name is rewritten as m and its number, which sets it apart from the day.
_NAMED = (
    "%d m%m %Y",
    "m%m %d %Y",
    "%Y m%m %d",
    "%d m%m %y",
    "m%m %d %y",
    "m%m %Y",
    "%Y m%m",
    "m%m %y",
    "%y m%m",
)
# One reading of ambiguous dates wins if the longest step of every other is this many times more uneven.
_CLEARLY_EVENER = 4
_CENTURY = pd.DateOffset(years=100)


class BadCellError(ValueError):
    """A cell that could not be read, by its row."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


def read_dates(cells: list[str], order: str | None, notes: list[str]) -> pd.DatetimeIndex:
    """Dates with or without times. Those with offsets come back in UTC."""
    if order in (None, "ymd") and re.match(r"\d{4}-\d\d-\d\d", cells[0]):
        with contextlib.suppress(ValueError):
            parsed = pd.to_datetime(cells, format="ISO8601", utc=_has_offset(cells[0]))
            if not parsed.hasnans:
                return parsed
    parts = pd.Series(cells, dtype=object).str.lower().str.extract(rf"^{DATE}$")
    _check(parts["date"].notna(), "is not a date")
    codes, distinct = pd.factorize(parts["date"])
    clock = read_clock(parts["clock"].fillna("0:00").tolist())
    words = [_normalised(date) for date in distinct]

    numeric = _ORDERS[order] if order else [form for forms in _ORDERS.values() for form in forms]
    readings = {
        form: pd.to_datetime(words, format=form, errors="coerce")
        for form in dict.fromkeys([*numeric, *_PLAIN, *_NAMED])
        if any(_fits(word, form) for word in words[:3])
    }
    if not readings:
        raise BadCellError(0, "is not a date" + (f" in the order {order}" if order else ""))
    whole = {
        form: _in_centuries(dates, form)[codes] + clock
        for form, dates in readings.items()
        if not dates.hasnans
    }
    if not whole:
        best = max(readings.values(), key=lambda dates: len(dates.dropna()))
        _check(pd.Series(best.notna()[codes]), "is not a date in the form of the others")
    dates = _most_even(whole, notes)
    return dates.tz_localize("UTC") if parts["offset"].notna().any() else dates


def read_clock(cells: list[str]) -> pd.TimedeltaIndex:
    """Times since midnight, less any offset from UTC."""
    codes, distinct = pd.factorize(np.array(cells, dtype=object))
    seconds = np.array([_seconds(cell.lower()) for cell in distinct])[codes]
    _check(pd.Series(~np.isnan(seconds)), "is not a time of day")
    return pd.TimedeltaIndex(np.round(seconds * 1e6).astype(np.int64).astype("m8[us]"))


def _check(is_good: "pd.Series[bool]", cause: str) -> None:
    if not is_good.all():
        raise BadCellError(int(is_good.argmin()), cause)


def _has_offset(cell: str) -> bool:
    return bool(re.search(r":\d\d(?:\.\d+)? ?(?:Z|[-+]\d\d(?::?\d\d)?)$", cell))


def _seconds(cell: str) -> float:
    found = re.fullmatch(CLOCK, cell)
    if not found:
        return np.nan
    minute, second = (
        found["dotted"].split(".") if found["dotted"] else (found["minute"], found["second"] or "0")
    )
    hour = int(found["hour"]) % 12 + 12 * (found["half"] == "p") if found["half"] else int(found["hour"])
    sign, offset = (
        (found["offset"] or "+00")[0],
        (found["offset"] or "+00")[1:].replace(":", "").ljust(4, "0"),
    )
    ahead = (3600 * int(offset[:2]) + 60 * int(offset[2:])) * (-1 if sign == "-" else 1)
    seconds = float(second.replace(",", "."))
    return 3600 * hour + 60 * int(minute) + seconds - ahead if int(minute) < 60 and seconds < 61 else np.nan


def _normalised(date: str) -> str:
    """Numbers between single spaces, with months' names, quarters and weeks in a form strptime knows."""
    date = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", date)
    date = re.sub(MONTH, lambda name: f" m{next(MONTHS[s] for s in MONTHS if name[0].startswith(s))} ", date)
    date = re.sub(r"q(\d)", lambda quarter: f" m{3 * int(quarter[1]) - 2} ", date)
    date = re.sub(r"w(\d\d)", r" w\1 1", re.sub(r"(?<=\d)m", " ", date))
    return " ".join(re.findall(r"[mw]?\d+", date))


def _fits(word: str, form: str) -> bool:
    """strptime alone would take 01 for a year of four digits, or split 2020 into three fields."""
    pattern = re.sub("%[YG]", r"\\d{4}", form).replace("%y", r"\d\d").replace("%m%d", r"\d{4}")
    return bool(re.fullmatch(re.sub("%[mdVu]", r"\\d\\d?", pattern), word))


def _in_centuries(dates: pd.DatetimeIndex, form: str) -> pd.DatetimeIndex:
    """Two-digit years run on from row to row, and end no later than ten years from now."""
    if "%y" not in form:
        return dates
    shifts = -np.cumsum(np.round(np.diff(dates.year, prepend=dates.year[0]) / 100)).astype(int)
    shifts -= -((pd.Timestamp.now().year + 10 - (dates.year + 100 * shifts).max()) // 100)
    return pd.DatetimeIndex([date + int(shift) * _CENTURY for date, shift in zip(dates, shifts, strict=True)])


def _most_even(readings: dict[str, pd.DatetimeIndex], notes: list[str]) -> pd.DatetimeIndex:
    """Monthly dates read in the wrong order are twelve days and then a leap of a year."""

    def unevenness(form: str) -> float:
        steps = np.diff(readings[form].unique().to_numpy()) / np.timedelta64(1, "s")
        is_ordered = len(steps) and max(np.mean(steps > 0), np.mean(steps < 0)) > 0.99
        sizes = np.abs(steps if is_ordered else np.diff(np.unique(readings[form])) / np.timedelta64(1, "s"))
        return (
            float(sizes.max() / np.median(sizes)) * (1 if is_ordered else _CLEARLY_EVENER)
            if len(sizes)
            else 1.0
        )

    best, *others = sorted(readings, key=unevenness)
    rivals = [form for form in others if not readings[form].equals(readings[best])]
    if rivals:
        one, other = (readings[form] for form in (best, rivals[0]))
        row = int(np.argmax(one != other))
        if unevenness(rivals[0]) < _CLEARLY_EVENER * unevenness(best):
            both = f"{one[row]:%Y-%m-%d} or {other[row]:%Y-%m-%d}"
            raise BadCellError(row, f"is ambiguous: it could be {both}; pass --date-order dmy, mdy or ymd")
        order = "".join(re.findall("%([dmy])", best.lower()))
        notes.append(
            f"dates are ambiguous, and were read as {order}, which spaces them evenly; see --date-order"
        )
    return readings[best]
