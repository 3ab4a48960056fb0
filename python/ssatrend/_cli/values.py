"""From a column's cells to numbers."""

import re

import numpy as np
import pandas as pd

from .._checks import Floats
from .cells import CURRENCY, MISSING, SPACE, Kind
from .table import Column, Table

_EXPONENT = r"(?:[eE][-+]?\d+)?"
# A number with each decimal mark. The other mark may set off thousands, or lakhs as in India.
_FORMS = {
    mark: rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:(?:\{other}\d\d)*\{other}\d{{3}}|(?:[{other} ]\d{{3}})+))"
    rf"(?:\{mark}\d*)?|\{mark}\d+){_EXPONENT}"
    for mark, other in (".,", ",.")
}
_TIDYING = (
    (rf"{SPACE}?{CURRENCY}{SPACE}?", ""),
    (r"[\u2212\u2013]", "-"),
    (rf"{SPACE}|['\u2019]", " "),
    (r"^\((.*)\)$", r"-\1"),
    (r"^(.*\d)-$", r"-\1"),
    (r"(?<=\d)[dD](?=[-+]?\d)", "e"),
)
_SAMPLE = 200
_NINES = r"-9{2,}(?:\.9+|\.0)?|9{4,}(?:\.9+|\.0)?"


def read_numbers(table: Table, column: Column, decimal: str | None, marks: list[str]) -> Floats:
    """The values, with NaN where one is missing. `marks` match by value too: -200 matches -200,0."""
    cells = pd.Series(column.cells, dtype=object)
    cells = _tidied(cells[~(cells.str.fullmatch(MISSING) | cells.isin(marks))])
    fits = {mark: cells.str.fullmatch(form) for mark, form in _FORMS.items()}
    mark = decimal or max(fits, key=lambda mark: int(fits[mark].sum()))
    if not fits[mark].all():
        row = int(cells.index[~fits[mark]][0])
        is_number = any(fit[row] for fit in fits.values())
        cause = (
            f"does not have {mark!r} as its decimal mark; see --decimal" if is_number else "is not a number"
        )
        remedy = "" if is_number else "; if it marks a missing value, pass it to --na"
        raise ValueError(f"line {table.lines[row]}: {column.cells[row][:40]!r} in {column} {cause}{remedy}")
    if decimal is None and all(fit.all() for fit in fits.values()):
        mark = _settle(table, column, cells)

    values = np.full(len(column.cells), np.nan)
    values[cells.index] = [_number(cell, mark) for cell in cells]
    numeric_marks = [
        _number(text, form) for text in marks for form in ".," if re.fullmatch(_FORMS[form], text)
    ]
    return np.where(np.isin(values, numeric_marks), np.nan, values)


def _tidied(cells: "pd.Series[str]") -> "pd.Series[str]":
    if re.search(r"[^-+.,\deE\n]|\d-", "\n".join(cells)):
        for pattern, replacement in _TIDYING:
            cells = cells.str.replace(pattern, replacement, regex=True)
    return cells


def _number(cell: str, mark: str) -> float:
    return float(cell.replace(" ", "").replace("," if mark == "." else ".", "").replace(",", "."))


def _settle(table: Table, column: Column, cells: "pd.Series[str]") -> str:
    """The decimal mark where every cell, like 1.234 or 1,234, could have either."""
    marked = cells[cells.str.contains("[.,]")]
    if marked.empty:
        return "."
    others = [cell for other in table.columns if other.kind is Kind.NUMBER for cell in other.cells[:_SAMPLE]]
    proven = {
        mark
        for mark, rival in (".,", ",.")
        if any(re.fullmatch(_FORMS[mark], cell) and not re.fullmatch(_FORMS[rival], cell) for cell in others)
    }
    if len(proven) == 1:
        return proven.pop()

    row, example = int(marked.index[0]), marked.iloc[0]
    # Decimals written to three places are all written so. Thousands come mixed with smaller numbers.
    is_mixed, has_point = len(marked) < len(cells), "." in example
    if (table.delimiter == "," and has_point) or (has_point and not is_mixed and table.delimiter != ";"):
        return "."
    where = f"line {table.lines[row]}: {example!r} in {column}"
    if (is_mixed and table.delimiter != ",") or table.delimiter not in (",", ";"):
        raise ValueError(
            f"{where} is ambiguous; pass --decimal . or --decimal , to say which the decimal mark is"
        )
    mark = "," if table.delimiter == ";" and not has_point else "."
    table.notes.append(
        f"{where} is ambiguous, and was read as {_number(example, mark):g}; --decimal sets the mark"
    )
    return mark


def likely_sentinels(values: Floats) -> list[str]:
    """Warnings for extreme values that are runs of nines, or that repeat far from all the others."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if len(distinct) < 4:
        return []
    warnings = []
    for end, inner, far in ((0, 1, -2), (-1, -2, 1)):
        value, distance = distinct[end], abs(distinct[end] - distinct[inner])
        spread = abs(distinct[inner] - distinct[far])
        is_nines = re.fullmatch(_NINES, str(value)) and (counts[end] > 1 or distance > spread)
        if is_nines or (counts[end] > 1 and distance > spread):
            text = f"{value:.15g}"
            warnings.append(
                f"{counts[end]} values are {text}, which may mean missing; if so, pass --na={text}"
            )
    return warnings
