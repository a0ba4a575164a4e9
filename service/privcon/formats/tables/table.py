"""Rows of cells, whether they came from delimited text, a workbook or an array."""

from itertools import dropwhile
from typing import NamedTuple

from privcon.formats.source import Source, unreadable
from privcon.formats.tables.decimals import is_number

# What tools and people write where a cell has no value.
MISSING = {"NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "None", "NULL", "null", "-", "?"}


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Trimmed, without the empty ones at the end."""

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Table(NamedTuple):
    rows: list[Row]
    delimiter: str


def make_table(rows: list[Row], delimiter: str) -> Table:
    """A table without the empty columns on its left."""
    body = dropwhile(lambda row: row.filled < 2, rows)
    wide = (row.cells for row in body if row.filled > 1 or is_number(row.cells[0]))
    margin = min((next(n for n, cell in enumerate(cells) if cell) for cells in wide), default=0)
    if margin:
        rows = [Row(line, cells[margin:] or cells) for line, cells in rows]
    return Table(rows, delimiter)


def trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def without_titles(rows: list[Row], source: Source) -> list[Row]:
    """The rows from the first that has two cells."""
    first = next((n for n, row in enumerate(rows) if row.filled > 1), None)
    if first is None:
        raise unreadable("No row has two cells, so this is not a graph in any supported format.")
    warn_of_titles(rows[:first], source)
    return rows[first:]


def warn_of_titles(rows: list[Row], source: Source) -> None:
    if rows:
        source.warn("title_skipped", f"Took the text up to line {rows[-1].line} for a title.")
