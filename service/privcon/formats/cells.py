"""Delimited text as rows of cells, and cells as numbers."""

import csv
import io
import re
from collections.abc import Callable, Iterable
from itertools import islice
from typing import NamedTuple

from privcon.errors import LimitError, quoted
from privcon.formats.source import Source, unreadable

_DELIMITERS = "\t;|, "
_SAMPLE_ROWS = 200
_DECLARED = re.compile(r'\A\s*"?sep=(.)"?[ ]*$', re.IGNORECASE | re.MULTILINE)
_COMMENT = re.compile(r"^[ \t]*(?:[#%]+[ \t].*|[#%]+)$", re.MULTILINE)
_NETWORKX_DATA = re.compile(r" \{(?:'weight': ([-+.\de]+))?\}$", re.MULTILINE)
_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Trimmed, without the empty ones at the end."""


class Table(NamedTuple):
    rows: list[Row]
    delimiter: str


def read_table(source: Source) -> Table:
    """The rows that are neither empty nor comments, without empty columns on the left."""
    most = source.limits.max_edges
    if source.text.count("\n") > 2 * most + _SAMPLE_ROWS:
        raise LimitError("The table has too many rows", "max_edges", most, "Send a smaller graph")
    declared = _DECLARED.match(source.text)
    text = _COMMENT.sub("", _DECLARED.sub("", source.text))
    text = _NETWORKX_DATA.sub(lambda data: f" {data[1] or 1}", text)
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else _sniff(text)
    rows = list(_rows(text, delimiter, strict=True))
    wide = [row.cells for row in rows if sum(map(bool, row.cells)) > 1]
    margin = min((next(n for n, cell in enumerate(cells) if cell) for cells in wide), default=0)
    if margin:
        rows = [Row(line, cells[margin:] or cells) for line, cells in rows]
    return Table(rows, delimiter)


def _rows(text: str, delimiter: str, *, strict: bool) -> Iterable[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if strict and any("\n" in cell for cell in cells):
                raise unreadable("A quoted cell runs over several lines.", reader.line_num)
            if cells:
                yield Row(reader.line_num, cells)
    except csv.Error:
        if strict:
            raise unreadable(
                "A cell is too long, or a quote is not closed.", reader.line_num
            ) from None


def _sniff(text: str) -> str:
    """The first delimiter that splits most rows. The comma comes late, as it may be decimal."""
    for delimiter in _DELIMITERS:
        sample = list(islice(_rows(text, delimiter, strict=False), _SAMPLE_ROWS))
        if sample and 2 * sum(len(row.cells) > 1 for row in sample) >= len(sample):
            return delimiter
    return ","


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def number_reader(cells: Iterable[str], delimiter: str) -> Callable[[str, int], float]:
    """A reader of (cell, line) that follows the decimal mark which these cells use."""
    marks = set()
    for cell in set(filter(is_number, cells)):
        last = max(cell.rfind("."), cell.rfind(","))
        if last >= 0 and not _GROUPED[cell[last]].fullmatch(cell):
            marks.add(cell[last])
    known = next(iter(marks)) if len(marks) == 1 else None

    def read(cell: str, line: int) -> float:
        if not is_number(cell):
            raise unreadable("A weight is missing or is not a number.", line)
        mark = known or ("," if "," in cell else ".")
        unsure = _GROUPED[mark].fullmatch(cell) and (mark == ",") != (delimiter == ";")
        if not known and (unsure or (marks and _GROUPED[mark].fullmatch(cell))):
            raise unreadable(
                f"In {quoted(cell)}, {quoted(mark)} may mark decimals or thousands. Write the "
                "number without grouping, or with one more decimal.",
                line,
                "ambiguous_file",
            )
        other = "." if mark == "," else ","
        whole, point, fraction = cell.partition(mark)
        if _GROUPED[other].fullmatch(whole):
            whole = whole.replace(other, "")
        try:
            return float(whole + (point and ".") + fraction)
        except ValueError:
            raise unreadable("A weight is not a number.", line) from None

    return read
