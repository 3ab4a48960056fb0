"""From text to cells: comments, the choice of delimiter, and the split itself."""

import contextlib
import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from .cells import Kind, kind_of
from .decode import check_size

# Lines looked at for the layout, from the top and again from all over, and for the delimiter.
SAMPLE, _CHOICE = 400, 200
# Lines split at a time, so that no second copy of the text is held.
_PIECE = 100_000
# A header with a name for each column outweighs this share of cells that look like no data.
_HEADED = 0.2
# In order of preference. Patterns stand for runs of spaces, and None for a single column.
_DELIMITERS = ("\t", ";", "|", ",", None, r"[ \t]{2,}|\t", r"[ \t]+", r"[ \t]+(?!\d{1,2}:\d\d|[AP]M\b)")
# A spreadsheet's "#N/A" is a cell and not a comment.
_COMMENT = re.compile(r"\s*\"?(?:#(?!N/A|NV\b|[A-Z/0]+!)|//|%+ )")


class Row(NamedTuple):
    line: int
    # Trimmed, and without the empty cells at the row's end.
    cells: list[str]


class Text:
    """Delimited UTF-8, whose lines count from 1."""

    def __init__(self, data: bytes, skip: list[range], delimiter: str | None, decimal: str | None) -> None:
        if skip:
            lines = data.split(b"\n")
            for span in skip:
                lines[span.start - 1 : span.stop - 1] = [b"#"] * len(lines[span.start - 1 : span.stop - 1])
            data = b"\n".join(lines)
        self.data = data if data.endswith(b"\n") else data + b"\n"
        self.ends = np.append(0, np.flatnonzero(np.frombuffer(self.data, np.uint8) == ord("\n")) + 1).astype(
            np.int32
        )
        self.count = len(self.ends) - 1
        head = list(itertools.islice(self.filled(range(1, self.count + 1)), SAMPLE))
        if not head:
            raise ValueError("the input has no rows")
        declared = re.fullmatch(r'"?sep=(.)"?[,;\s]*', head[0][1])
        self.first = head[0][0] + 1 if declared else 1
        self.delimiter = delimiter or (declared[1] if declared else _choose(head, decimal))
        self.is_spaced = self.delimiter is not None and len(self.delimiter) > 1

    def line(self, number: int) -> str:
        return self.data[self.ends[number - 1] : self.ends[number] - 1].decode()

    def filled(self, numbers: Iterable[int]) -> Iterator[tuple[int, str]]:
        """Those lines that are neither empty nor comments."""
        for number in numbers:
            line = self.line(number)
            if line.strip() and not _COMMENT.match(line):
                yield number, line

    def rows(self, first: int, most: int | None = None) -> list[Row]:
        rows = _rows(self.filled(range(first, self.count + 1)), self.delimiter)
        return list(itertools.islice(rows, most))

    def row(self, number: int) -> Row:
        """One line by itself, less any mark of a comment."""
        return next(_rows([(number, re.sub(r"^\s*(#+|//|%+ )", "", self.line(number)))], self.delimiter))

    def frame(self, first: int, width: int) -> pl.DataFrame:
        """A column "line" and at least `width` of trimmed cells, from line `first` on."""
        check_size(2 * width * (self.count - first))
        with contextlib.suppress(pl.exceptions.PolarsError):
            pieces = [self._piece(start, width) for start in range(first, self.count + 1, _PIECE)]
            frame = pl.concat(pieces, how="diagonal")
            return frame.with_columns(cells.fill_null("") for cells in frame[:, 1 + width :])
        rows = self.rows(first)
        width = max(width, *(len(row.cells) for row in rows))
        check_size(4 * width * len(rows))
        columns = itertools.zip_longest(*(row.cells for row in rows), [""] * width, fillvalue="")
        return pl.DataFrame(
            {"line": [row.line for row in rows]} | {str(at): own[:-1] for at, own in enumerate(columns)}
        )

    def _piece(self, first: int, width: int) -> pl.DataFrame:
        """By Polars, unless quotes or ragged rows make it doubtful that each line is one row."""
        last = min(first + _PIECE - 1, self.count)
        body, separator = self.data[self.ends[first - 1] : self.ends[last]], self.delimiter or "\0"
        if self.is_spaced:
            body = re.sub(separator.encode(), b"\0", re.sub(rb"\n[ \t]+", b"\n", body.lstrip(b" \t")))
            separator = "\0"
        names = separator.join(map(str, range(width + 1))).encode()
        frame = pl.read_csv(names + b"\n" + body, separator=separator, infer_schema=False).fill_null("")
        if len(frame) != last - first + 1 or (
            b'"' in body and any(own.str.contains('["\0]').any() for own in frame)
        ):
            raise pl.exceptions.ComputeError
        frame = frame if (frame[:, -1] != "").any() else frame[:, :-1]
        frame = frame.with_columns(
            own.str.strip_chars().str.strip_chars_end(",;")
            for own in frame
            if any(own.str.contains(edge).any() for edge in (r"^\s", r"[\s,;]$"))
        ).with_row_index("line", first)
        # Only a row whose first cell is empty, or starts as a comment does, may be no row at all.
        odd = frame["line"].filter(frame["0"].str.contains("^(?:[#/%]|$)")).to_list()
        idle = set(odd) - {line for line, _ in self.filled(odd)}
        return frame.filter(~pl.col("line").is_in(idle)) if idle else frame


def _rows(lines: Iterable[tuple[int, str]], delimiter: str | None) -> Iterator[Row]:
    if delimiter is None or len(delimiter) > 1:
        field = re.compile(rf'("[^"]*"|.+?)(?:{delimiter or "$"}|$)')
        for number, line in lines:
            yield _row(number, [cell.strip().strip('"') for cell in field.findall(line.strip())])
        return
    taken: list[tuple[int, str]] = []

    def feed() -> Iterator[str]:
        for number, line in lines:
            # A quoted cell may run over a few lines, but not over one that starts as a row does.
            start = line.split(delimiter)[0].strip('" ')
            if taken and start and kind_of(start) not in (Kind.TEXT, Kind.MISSING):
                raise csv.Error("a quote is not closed")
            taken.append((number, line))
            yield f"{line}\n"
        if len(taken) > 1:
            raise csv.Error("a quote is not closed")

    try:
        for cells in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True):
            yield _row(taken[0][0], cells)
            taken.clear()
    except csv.Error as error:
        raise ValueError(
            f"line {taken[0][0]} cannot be read: {error}; --skip {taken[0][0]} leaves it out"
        ) from None


def _row(number: int, cells: list[str]) -> Row:
    # Passing through a spreadsheet with another delimiter leaves stray ones at the ends of lines.
    cells = [cell.strip().rstrip(",;") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Row(number, cells)


def _choose(lines: list[tuple[int, str]], decimal: str | None) -> str | None:
    """The delimiter that gives the most rows which look like data, and a header to match."""
    sample = [(number, line[:10_000]) for number, line in lines[:_CHOICE]]

    def merit(delimiter: str | None, has_units: bool = False) -> tuple[float, bool, bool]:
        try:
            rows = [row.cells for line in sample for row in _rows([line], delimiter)]
        except ValueError:
            return 0, False, False
        kinds = [[kind_of(cell, has_units) for cell in cells] for cells in rows]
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

    best = max(_DELIMITERS, key=merit)
    return best if merit(best)[0] else max(_DELIMITERS, key=lambda delimiter: merit(delimiter, True))
