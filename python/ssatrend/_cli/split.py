"""From text to rows of cells: comments, and the choice of delimiter."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from .cells import Kind, kind_of

_SAMPLE = 200
# A header with a name for each column outweighs this share of cells that look like no data.
_HEADED = 0.2
# In order of preference. Patterns stand for runs of spaces, and None for a single column.
_DELIMITERS = ("\t", ";", "|", ",", None, r"\s{2,}|\t", r"\s+", r"\s+(?!\d{1,2}:\d\d|[AP]M\b)")
# A spreadsheet's "#N/A" is a cell and not a comment.
_COMMENT = re.compile(r"\s*\"?(?:#(?!N/A|NV\b|[A-Z/0]+!)|//|%+ )")


class Row(NamedTuple):
    line: int
    # Trimmed, and without the empty cells at the row's end.
    cells: list[str]


class Split(NamedTuple):
    rows: list[Row]
    delimiter: str | None
    # The cells of each comment, by line.
    comments: dict[int, list[str]]


def split(text: str, decimal: str | None) -> Split:
    """Lines with nothing on them are left out."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    comments = {number: line for number, line in lines if _COMMENT.match(line)}
    lines = [(number, line) for number, line in lines if number not in comments]
    declared = re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0][1]) if lines else None
    lines = lines[1:] if declared else lines
    if not lines:
        raise ValueError("the input has no rows")
    delimiter = declared[1] if declared else _choose(lines, decimal)
    heads = [(number, line.lstrip("#/% \t")) for number, line in comments.items() if number < lines[0][0]]
    return Split(list(_rows(lines, delimiter)), delimiter, dict(_rows(heads[-1:], delimiter)))


def _rows(lines: list[tuple[int, str]], delimiter: str | None) -> Iterator[Row]:
    if delimiter is None or len(delimiter) > 1:
        field = re.compile(rf'("[^"]*"|.+?)(?:{delimiter or "$"}|$)')
        for number, line in lines:
            yield _row(number, [cell.strip().strip('"') for cell in field.findall(line.strip())])
        return
    reader, taken = (
        csv.reader((f"{line}\n" for _, line in lines), delimiter=delimiter, skipinitialspace=True),
        0,
    )
    try:
        for cells in reader:
            # Only a header's cell may run over a few lines. Further down, a quote was left open.
            if reader.line_num > taken + 1 and any(kind_of(cell) is not Kind.TEXT for cell in cells if cell):
                raise csv.Error("a quote is not closed")
            yield _row(lines[taken][0], cells)
            taken = reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {lines[taken][0]} cannot be read: {error}") from None


def _row(number: int, cells: list[str]) -> Row:
    cells = [cell.strip() for cell in cells]
    # Passing through a spreadsheet with another delimiter leaves stray ones at the ends of lines.
    while cells and not cells[-1].strip(",;"):
        cells.pop()
    if cells:
        cells[-1] = cells[-1].rstrip(",;")
    return Row(number, cells)


def _choose(lines: list[tuple[int, str]], decimal: str | None) -> str | None:
    """The delimiter that gives the most rows which look like data, and a header to match."""
    sample = [(number, line[:10_000]) for number, line in lines[:_SAMPLE]]

    def merit(delimiter: str | None) -> tuple[float, bool, bool]:
        try:
            rows = [row.cells for line in sample for row in _rows([line], delimiter)]
        except ValueError:
            return 0, False, False
        kinds = [[kind_of(cell) for cell in cells] for cells in rows]
        counts = [sum(kind not in (Kind.TEXT, Kind.MISSING) for kind in row) for row in kinds]
        widths = Counter(len(cells) for cells, count in zip(rows, counts, strict=True) if count)
        width = max(widths, key=lambda width: (widths[width], width), default=0)
        # A delimiter that splits nothing still counts if it is on every line: later columns are empty.
        is_idle = delimiter is not None and max(widths, default=0) == 1
        if not width or (is_idle and not all(str(delimiter) in line for _, line in sample)):
            return 0, False, False
        # Text columns are allowed in a real table, but a wrong delimiter leaves text in its cells.
        pieces = sum(
            kind is Kind.TEXT and any(map(str.isdigit, cell))
            for cells, row in zip(rows, kinds, strict=True)
            for cell, kind in zip(cells, row, strict=True)
        )
        first = next(at for at, count in enumerate(counts) if count and len(rows[at]) >= min(width, 2))
        above = next((rows[at] for at in reversed(range(first)) if not counts[at]), [])
        is_headed = is_idle or (len(above) in widths and (len(above) > 1) == (width > 1))
        share = sum(map(bool, counts)) / len(rows) * sum(counts) / (sum(counts) + 0.5 * pieces)
        return round(share + _HEADED * (is_headed and width > 1), 1), is_headed, delimiter != decimal

    return max(_DELIMITERS, key=merit)
