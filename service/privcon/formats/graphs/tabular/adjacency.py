"""A table that is an adjacency matrix: the agent of a row sends to the agent of a column."""

import re
from dataclasses import dataclass

from privcon.formats.graphs.links import make_edge, matrix_graph
from privcon.formats.names import appearance, is_whole
from privcon.formats.source import Source, unreadable
from privcon.formats.tables.decimals import is_fractional, is_number, is_quantity, number_reader
from privcon.formats.tables.table import Row
from privcon_schemas import Graph

_WORDS = {"true": "1", "false": "0", "-": "0"}
_SAY_WHICH = "Add a header `source,target,weight`, or set `format` to `edge_list` or `adjacency`."


@dataclass(frozen=True)
class Matrix:
    """A square block of cells, whose rows may be short, and the agents along its sides."""

    senders: list[str]
    receivers: list[str]
    rows: list[Row]
    labelled_sides: int

    @property
    def hollow(self) -> bool:
        """Whether no agent sends to itself."""
        columns = {name: column for column, name in enumerate(self.receivers)}
        diagonal = (row.cell(columns[s]) for row, s in zip(self.rows, self.senders, strict=True))
        return all(map(is_zero, diagonal))

    @property
    def symmetric(self) -> bool:
        rows = self.rows
        return all(row.cell(j) == rows[j].cell(i) for i, row in enumerate(rows) for j in range(i))


def as_numbers(rows: list[Row]) -> list[Row]:
    """With 1 and 0 for the words that stand for them."""
    return [Row(line, [_WORDS.get(cell.lower(), cell) for cell in cells]) for line, cells in rows]


def find_matrix(rows: list[Row], header: bool | None) -> Matrix | None:
    """The square matrix in these rows, with labels on both sides, on one, or on none."""
    top, body = rows[0].cells, rows[1:]
    width = max(len(row.cells) for row in rows)
    if abs(len(rows) - width) > 1:
        return None
    firsts = [row.cells[0] for row in body]
    unlabelled = [Row(line, cells[1:]) for line, cells in body]
    if header is not False:
        cornered = len(top) == width and (header or not is_number(top[0]))
        if len(rows) == width and (receivers := _matched(top[1:] if cornered else top, firsts)):
            return Matrix(firsts, receivers, unlabelled, 2)
        if len(top) == len(body) == width and numeric(body) and _matched(top, top):
            return Matrix(top, top, body, 1)
    if not header:
        names = [top[0], *firsts]
        beside = [Row(rows[0].line, top[1:]), *unlabelled]
        if width == len(rows) + 1 and numeric(beside) and _matched(names, names):
            return Matrix(names, names, beside, 1)
        if len(rows) == width and numeric(rows):
            numbers = [str(n) for n in range(1, width + 1)]
            return Matrix(numbers, numbers, rows, 0)
    return None


def is_surely_matrix(matrix: Matrix, width: int, *, edge_header: bool) -> bool:
    """Tell a matrix from an edge list that happens to be square, or refuse to.

    With `edge_header`, the labels on top are also what tools call an edge list's columns.
    """
    size = len(matrix.rows)
    ends = {row.cell(column) for row in matrix.rows for column in (0, 1)}
    fractions = [cell for row in matrix.rows for cell in row.cells[2:3] if "/" in cell]
    no_ids = ends <= {"0", "1"} or any(
        is_fractional(end) and ("/" not in end or fractions) for end in ends
    )
    if edge_header and width > 3:
        doubtful = matrix.labelled_sides == 2 and numeric(matrix.rows)
        sure = (numeric(matrix.rows) and (matrix.hollow or matrix.symmetric)) or (
            doubtful and no_ids
        )
    elif width > 3:
        sure, doubtful = matrix.labelled_sides != 1 or matrix.hollow or matrix.symmetric, True
    elif size == width:  # a hollow 3 x 3 edge list would end in a weight of 0
        sure = size == 3 and (matrix.hollow or no_ids)
        doubtful = (matrix.hollow or matrix.symmetric) if size == 3 else _is_one_link(matrix)
    else:
        named = matrix.labelled_sides == 2 or not all(map(is_number, matrix.senders))
        sure, doubtful = matrix.hollow and (named or size == 3), False
    if doubtful and not sure:
        detail = f"This table may be an edge list or an adjacency matrix. {_SAY_WHICH}"
        raise unreadable(detail, code="ambiguous_file")
    return sure


def _is_one_link(matrix: Matrix) -> bool:
    """Whether a 2 x 2 block may be two agents' matrix. `0 1` over `2 0` is a path through 0."""
    there, back = matrix.rows[0].cell(1), matrix.rows[-1].cell(0)
    path = there != back and not any(is_zero(x) or not is_whole(x) for x in (there, back))
    return matrix.hollow and not path


def read_matrix(matrix: Matrix, delimiter: str, source: Source, directed: bool | None) -> Graph:
    number = number_reader((cell for row in matrix.rows for cell in row.cells), delimiter)
    edges = []
    for sender, (line, cells) in zip(matrix.senders, matrix.rows, strict=True):
        edges += [
            make_edge(sender, receiver, weight, line)
            for receiver, cell in zip(matrix.receivers, cells, strict=False)
            if cell not in ("", "0") and (weight := number(cell, line))
        ]
        source.limit("max_edges", len(edges), "edges")
    return matrix_graph(matrix.senders, edges, source, directed)


def loose_label(label: str) -> str:
    """Without its case, or what R does to a column's name: X1 for 1, and Bus.1 for Bus 1."""
    return re.sub(r"\W", ".", re.sub(r"^[vx](?=\d)", "", appearance(label).casefold()))


def numeric(rows: list[Row]) -> bool:
    return all(not cell or is_quantity(cell) for cell in {c for row in rows for c in row.cells})


def _matched(labels: list[str], names: list[str]) -> list[str]:
    """The name that each label stands for, in any case; none unless they pair off one to one.

    A decimal is never a label: it is a weight in a matrix that has none.
    """
    if not all(labels) or not all(names) or any(is_number(x) and not x.isdigit() for x in labels):
        return []
    for key in (appearance, loose_label):
        by_key = {key(name): name for name in names}
        if len(by_key) == len(labels) == len(names) and set(by_key) == set(map(key, labels)):
            return [by_key[key(label)] for label in labels]
    return []


def is_zero(cell: str) -> bool:
    return not cell.strip("0.,") or bool(re.fullmatch(r"0[.,]0+[eE]\+0+", cell))
