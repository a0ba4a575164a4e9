"""Delimited text as rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import dropwhile, islice
from typing import NamedTuple

from privcon.errors import LimitError, RequestError
from privcon.formats.header import column_roles
from privcon.formats.source import Source, unreadable

HEADER_ROWS = 12

_DELIMITERS = "\t;|, "  # the comma comes late, as it may be a decimal one
_SAMPLE_ROWS = 200
_DECLARED = re.compile(r'\A\s*"?sep=(.)"?[ ]*$', re.IGNORECASE | re.MULTILINE)
_NETWORKX_DATA = re.compile(r"(?<=[ ,;\t])\{(?:'[^{}\n]*)?\}$", re.MULTILINE)
_NETWORKX_WEIGHT = re.compile(r"'weight': (?:np\.\w+\()?([^,)}]*)")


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
    if source.text.startswith("%%MatrixMarket"):
        raise unreadable("Matrix Market files are not supported. Save the graph as an edge list.")
    declared = _DECLARED.match(source.text)
    text = _without_comments(_DECLARED.sub("", source.text), source)
    text = _NETWORKX_DATA.sub(_networkx_weight, text)
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else _sniff(text)
    rows = list(_rows(text, delimiter))
    spanning = next((row for row in rows if any("\n" in cell for cell in row.cells)), None)
    if spanning and text.count('"') % 2:
        raise unreadable("A quote is not closed on or before this line.", spanning.line)
    wide = [row.cells for row in rows if sum(map(bool, row.cells)) > 1]
    margin = min((next(n for n, cell in enumerate(cells) if cell) for cells in wide), default=0)
    if margin:
        rows = [Row(line, cells[margin:] or cells) for line, cells in rows]
    return Table(rows, delimiter)


def _without_comments(text: str, source: Source) -> str:
    """Blank the lines that start with # or %, but keep a header that NumPy wrote as one."""
    lines = text.split("\n")
    marked = [n for n, line in enumerate(lines) if line.lstrip().startswith(("#", "%"))]
    if len(marked) == sum(bool(line.strip()) for line in lines):
        return text  # the ids start with the mark
    glued = []
    for n in marked:
        comment, lines[n] = lines[n].lstrip().lstrip("#%"), ""
        names = re.split(r"[,;|\t]" if re.search(r"[,;|\t]", comment) else " ", comment.strip())
        roles = column_roles(names) if n < HEADER_ROWS else {}
        if roles and 2 * len(roles) >= len(names):  # not a sentence that holds "from" and "to"
            lines[n] = comment
        elif comment[:1].strip():
            glued.append(n + 1)
    if glued:
        source.warn(
            "comments_skipped", f"Took {len(glued)} lines for comments, from line {glued[0]}."
        )
    return "\n".join(lines)


def _networkx_weight(attributes: re.Match[str]) -> str:
    weight = _NETWORKX_WEIGHT.search(attributes[0])
    return weight[1] if weight else "1"


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        text = text.replace("\t", " ").replace(";\n", "\n").removesuffix(";")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(reader.line_num, cells)
    except csv.Error:
        raise unreadable("A cell is too long, or a quote is not closed.", reader.line_num) from None


def _sniff(text: str) -> str:
    def merits(delimiter: str) -> tuple[bool, ...]:
        sample: list[list[str]] = []
        with suppress(RequestError):
            sample.extend(row.cells for row in islice(_rows(text, delimiter), _SAMPLE_ROWS))
        body = list(dropwhile(lambda cells: len(cells) < 2, sample))
        split = [cells for cells in body if len(cells) > 1]
        clean = not all(cells[0].endswith((",", ";")) for cells in split) and not all(
            any('"' in cell for cell in cells) for cells in split
        )
        return (
            bool(split) and 2 * len(split) >= len(sample) and clean,
            any(map(column_roles, sample[:HEADER_ROWS])),
            len(split) == len(body),
        )

    scores = {delimiter: merits(delimiter) for delimiter in _DELIMITERS}
    found = max(scores, key=scores.__getitem__)
    return found if any(scores[found][:2]) else ","
