"""From rows of cells to named columns: where the data starts and ends, and which row is its header."""

from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

from .cells import Kind, kind_of
from .split import Row, split

_SAMPLE = 400
# A column with this share of numbers or dates holds them, and its other cells are mistakes.
_TYPED_SHARE = 0.1
_LISTED = 20


@dataclass
class Column:
    # Counted from 1. The name is empty without a header.
    number: int
    name: str
    kind: Kind
    cells: list[str]

    def __str__(self) -> str:
        return f"column {self.name[:40]!r}" if self.name else f"column {self.number}"


@dataclass
class Table:
    columns: list[Column]
    lines: list[int]
    delimiter: str | None
    has_header: bool
    # What the user should know about how the file was read.
    notes: list[str]

    def keep(self, rows: list[int]) -> None:
        self.lines = [self.lines[row] for row in rows]
        for column in self.columns:
            column.cells = [column.cells[row] for row in rows]

    def find(self, flag: str, key: str) -> Column:
        """A column by its name, in any case if that is unambiguous, or else by its number."""
        for fold in (str, str.casefold):
            found = [column for column in self.columns if fold(column.name) == fold(key.strip())]
            if len(found) > 1:
                raise ValueError(f"{flag} {key!r} fits several columns ({listed(found)}); give a number")
            if found:
                return found[0]
        if key.isdecimal() and len(key) < 10 and 1 <= int(key) <= len(self.columns):
            return self.columns[int(key) - 1]
        raise ValueError(f"{flag} {key!r} is not among the columns: {listed(self.columns)}")


def listed(columns: list[Column]) -> str:
    names = [
        f"{column.number} {column.name[:40]!r}" if column.name else str(column.number) for column in columns
    ]
    return ", ".join(names[:_LISTED]) + (f" and {len(names) - _LISTED} more" if len(names) > _LISTED else "")


def read_table(text: str, decimal: str | None, marks: list[str]) -> Table:
    """`marks` are the user's words for a missing value."""
    rows, delimiter, comments = split(text, decimal)

    def kinds_in(row: Row) -> list[Kind]:
        return [Kind.MISSING if cell in marks else kind_of(cell) for cell in row.cells]

    kinds = _column_kinds([kinds_in(row) for row in rows[:: len(rows) // _SAMPLE + 1]])
    typed = [at for at, kind in enumerate(kinds) if kind not in (Kind.TEXT, Kind.MISSING)]
    if Kind.NUMBER not in kinds:
        raise ValueError("the input has no column of numbers")

    def is_data(row: Row) -> bool:
        found = kinds_in(row) + [Kind.MISSING] * len(kinds)
        if any(found[at] is kinds[at] is Kind.DATE for at in typed):
            return True
        return (
            any(row.cells)
            and all(found[at] in (kinds[at], Kind.MISSING) for at in typed)
            and not _is_title(found, kinds)
        )

    filled = [row for row in rows if row.cells]
    start = _first_data_row(filled, [is_data(row) for row in filled[:_SAMPLE]], kinds)
    stop = next((at + 1 for at in range(len(filled) - 1, start, -1) if is_data(filled[at])), start + 1)
    # A last row with a number where the first column has them is a damaged row and no footer.
    while stop < len(filled) and typed[0] == 0 and len(typed) > 1 and kinds_in(filled[stop])[0] is kinds[0]:
        stop += 1
    above = [row.cells for row in filled[max(start - 2, 0) : start]]
    header = _header(above or list(comments.values()), len(kinds), delimiter, bool(above))
    body = [row for row in filled[start:stop] if row.cells not in above[-1:]]

    notes = []
    if stop < len(filled):
        notes.append(f"ignored the text from line {filled[stop].line} on: {filled[stop].cells[0][:40]!r}")
    if len(kinds) == 1:
        if start > 1 and any(map(str.isdigit, above[-1][0])):
            notes.append(f"took line {filled[start - 1].line} for the header: {above[-1][0][:40]!r}")
        body = _with_empty_rows(body, rows, text, "" in marks, notes)
    header = _aligned(header, body, kinds, delimiter)
    cells = list(zip_longest(*(row.cells for row in body), fillvalue="")) if len(body) else []
    described = zip(header + [""] * len(cells), kinds + [Kind.MISSING] * len(cells), cells, strict=False)
    columns = [Column(at, name, kind, list(values)) for at, (name, kind, values) in enumerate(described, 1)]
    return Table(columns, [row.line for row in body], delimiter, bool(header), notes)


def _column_kinds(rows: list[list[Kind]]) -> list[Kind]:
    rows = [row for row in rows if set(row) - {Kind.TEXT}]
    widths = Counter(len(row) for row in rows)
    width = max((width for width, count in widths.items() if count >= _TYPED_SHARE * len(rows)), default=0)
    kinds = []
    for at in range(width):
        counts = Counter(row[at] for row in rows if at < len(row) and row[at] is not Kind.MISSING)
        best = max((Kind.NUMBER, Kind.DATE, Kind.CLOCK), key=lambda kind: counts[kind])
        is_typed = counts[best] > _TYPED_SHARE * counts.total()
        kinds.append(best if is_typed else Kind.TEXT if counts else Kind.MISSING)
    return kinds


def _is_title(found: list[Kind], kinds: list[Kind]) -> bool:
    """Text in a text column, and nothing else."""
    return Kind.TEXT in found and not set(found) - {Kind.TEXT, Kind.MISSING} and len(kinds) > 1


def _first_data_row(rows: list[Row], is_data: list[bool], kinds: list[Kind]) -> int:
    """A lone date or number above the header is part of a title, unless it fills its row."""
    for at, row in enumerate(rows[: len(is_data)]):
        is_full = len(kinds) > 1 and len(row.cells) >= len(kinds) and all(row.cells)
        # Saved from a frame with unnamed columns: an empty corner, then 0, 1, 2.
        is_numbered = row.cells == ["", *map(str, range(len(row.cells) - 1))]
        if is_data[at] and not is_numbered and (is_full or all(is_data[at : at + 2])):
            # A number under the header, beside text, is a damaged first row and no second header.
            before = [[kind_of(cell) for cell in row.cells] for row in rows[max(at - 2, 0) : at]]
            if len(before) < 2 or set(before[0]) != {Kind.TEXT} or len(before[0]) != len(before[1]):
                return at
            return at - any(
                found is kind is Kind.NUMBER for found, kind in zip(before[1], kinds, strict=False)
            )
    raise ValueError(f"no rows of data start within the first {len(is_data)} lines")


def _header(above: list[list[str]], width: int, delimiter: str | None, is_uncommented: bool) -> list[str]:
    """The names in the row above the data, or in the one above that if this one holds units."""
    if not above:
        return []
    names = above[-1]
    is_units = all(not cell or cell[0] in "([" for cell in names) or sum(map(bool, names)) < sum(
        map(bool, above[0])
    )
    if is_units and len(above[0]) == width:
        names = above[0]
    is_spaced = delimiter is not None and len(delimiter) > 1
    if (is_spaced or not is_uncommented) and len(names) not in (width, width - is_uncommented):
        return []
    return [] if len(names) == 1 and width > 2 else [" ".join(name.split()) for name in names]


def _aligned(header: list[str], body: list[Row], kinds: list[Kind], delimiter: str | None) -> list[str]:
    """Checks the rows' lengths. R saves row numbers under no heading, which shifts the names."""
    if (
        header
        and len(header) == len(kinds) - 1
        and [row.cells[:1] for row in body[:3]] == [["1"], ["2"], ["3"]]
    ):
        header = ["", *header]
    elif len(header) == 1 and len(kinds) > 1 and delimiter != ",":
        header = []
    width = len(header) or len(kinds)
    is_spaced = delimiter is not None and len(delimiter) > 1
    for row in body:
        if len(row.cells) > width and not (
            header and all(kind_of(cell) is Kind.TEXT for cell in row.cells[width:])
        ):
            hint = "; quote numbers that hold commas" if delimiter == "," else ""
            raise ValueError(f"line {row.line} has {len(row.cells)} cells where {width} are expected{hint}")
        if is_spaced and 1 < len(row.cells) < width:
            raise ValueError(
                f"line {row.line} has only {len(row.cells)} of {width} cells; mark the missing one NA"
            )
    return header


def _with_empty_rows(
    body: list[Row], rows: list[Row], text: str, are_gaps: bool, notes: list[str]
) -> list[Row]:
    """In a single column, a quoted empty cell is a gap. An empty line is one only if the user says so."""
    lines = text.split("\n")
    inside = range(body[0].line, body[-1].line)
    blank = [Row(number, []) for number in inside if not lines[number - 1].strip()]
    if blank and not are_gaps:
        notes.append(
            f"skipped {len(blank)} empty lines, from line {blank[0].line}; if they are gaps, pass --na ''"
        )
    return sorted(
        body + [row for row in rows if not row.cells and row.line in inside] + (blank if are_gaps else [])
    )
