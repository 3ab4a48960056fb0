"""Time spans such as "7D": reading them, and writing them for people."""

import datetime
import re

import numpy as np

from ._checks import shown

DAY = 86400.0
# The Gregorian calendar's means, which NumPy uses too.
YEAR = 365.2425 * DAY
MONTH = YEAR / 12

# Each unit's name and seconds, with the abbreviations that pandas and Polars use.
_UNITS = (
    ("year", YEAR, "Y y A YS YE yr"),
    ("quarter", 3 * MONTH, "Q q QS QE"),
    ("month", MONTH, "M MS ME mo"),
    ("week", 7 * DAY, "W w"),
    ("day", DAY, "D d"),
    ("hour", 3600.0, "h H hr"),
    ("minute", 60.0, "min m T mins"),
    ("second", 1.0, "s S sec"),
    ("millisecond", 1e-3, "ms"),
    ("microsecond", 1e-6, "us"),
    ("nanosecond", 1e-9, "ns"),
)
_SECONDS = {word: seconds for name, seconds, codes in _UNITS for word in [name, f"{name}s", *codes.split()]}
_PART = r"(\d+(?:\.\d+)?)? ?([A-Za-z]+)\b ?"
_LONGEST_TEXT = 60


def seconds(name: str, span: object) -> float:
    """The length of a string, a timedelta or a pandas offset."""
    if isinstance(span, datetime.timedelta):
        span = span.to_timedelta64() if hasattr(span, "to_timedelta64") else np.timedelta64(span)
    if isinstance(span, np.timedelta64):
        span = str(span)
    elif hasattr(span, "freqstr"):
        span = span.freqstr.split("-")[0]
    if not isinstance(span, str):
        raise TypeError(f"{name} must be a number of samples or a time span such as '7D', got {shown(span)}")
    text = re.sub(r"(?<=[A-Za-z])(?=\d)", " ", span.strip())
    parts = (
        re.findall(_PART, text) if len(text) <= _LONGEST_TEXT and re.fullmatch(f"(?:{_PART})+", text) else []
    )
    if not parts or any(unit not in _SECONDS for _, unit in parts):
        raise ValueError(
            f"{name} must be a positive time span such as '90min', '7D' or '2 years', got {shown(span)}"
        )
    return sum(float(count or 1) * _SECONDS[unit] for count, unit in parts)


def unit_for(span: float) -> tuple[str, float]:
    """The largest everyday unit that `span` seconds hold about twice, and its seconds."""
    units = [(name, size) for name, size, _ in _UNITS if name not in ("quarter", "week")]
    return next(((name, size) for name, size in units if span >= 1.9 * size), units[-1])


def describe(span: float) -> str:
    name, size = unit_for(span)
    return f"{span / size:.3g} {name}s" if span < 1000 * size else f"{span / size:.0f} {name}s"
