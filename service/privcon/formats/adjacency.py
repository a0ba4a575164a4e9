"""A table that is an adjacency matrix: the agent of a row sends to the agent of a column."""

import re
from dataclasses import dataclass

from privcon.formats.decimals import is_number, number_reader
from privcon.formats.edge_list import without_titles
from privcon.formats.links import clean_id, make_edge, make_graph
from privcon.formats.source import Source, unreadable
from privcon.formats.table import Row, Table
from privcon_schemas import Graph

_FRACTION = re.compile(r"\d*[.,]\d*[1-9]0*|[\d.]+[eE]-\d+")
_WORDS = {"true": "1", "false": "0", "-": "0"}
_SAY_WHICH = "Add a header `source,target,weight`, or set `format` to `edge_list` or `adjacency`."


@dataclass(frozen=True)
class Matrix:
    """A square block of cells, whose rows may be short, and the agents along its sides."""

    senders: list[str]
    receivers: list[str]
    rows: list[Row]
    labelled_sides: int

    def cell(self, row: int, column: int) -> str:
        cells = self.rows[row].cells
        return cells[column] if column < len(cells) else ""

    @property
    def hollow(self) -> bool:
        """Whether no agent sends to itself."""
        columns = {name: column for column, name in enumerate(self.receivers)}
        diagonal = (self.cell(n, columns[name]) for n, name in enumerate(self.senders))
        return not any(cell.strip("0.,") for cell in diagonal)


def find_matrix(table: Table, source: Source) -> Matrix | None:
    """The square matrix in a table, with labels on both sides, on one, or on none."""
    rows = [
        Row(line, [_WORDS.get(cell.lower(), cell) for cell in cells])
        for line, cells in without_titles(table.rows, source)
    ]
    top, body = rows[0].cells, rows[1:]
    firsts = [row.cells[0] for row in body]
    unlabelled = [Row(line, cells[1:]) for line, cells in body]
    width = max(len(row.cells) for row in rows)
    cornered = len(top) == width and not is_number(top[0])
    if len(rows) == width and (receivers := _matched(top[1:] if cornered else top, firsts)):
        return Matrix(firsts, receivers, unlabelled, 2)
    if len(top) == len(body) == width and _numeric(body) and _matched(top, top):
        return Matrix(top, top, body, 1)
    names = [top[0], *firsts]
    beside = [Row(rows[0].line, top[1:]), *unlabelled]
    if width == len(rows) + 1 and _numeric(beside) and _matched(names, names):
        return Matrix(names, names, beside, 1)
    if len(rows) == width and _numeric(rows):
        numbers = [str(n) for n in range(1, width + 1)]
        if width > 3 and top[1:] == firsts == numbers[:-1]:
            detail = "The first row and column may be labels or weights. Empty the corner cell."
            raise unreadable(detail, rows[0].line, "ambiguous_file")
        return Matrix(numbers, numbers, rows, 0)
    return None


def is_surely_matrix(matrix: Matrix, table: Table) -> bool:
    """Tell a matrix from an edge list that happens to be square, or refuse to."""
    width, size = max(len(row.cells) for row in table.rows), len(matrix.rows)
    symmetric = all(matrix.cell(i, j) == matrix.cell(j, i) for i in range(size) for j in range(i))
    ends = {matrix.cell(row, column) for row in range(size) for column in (0, 1)}
    if width > 3:
        sure = matrix.labelled_sides != 1 or matrix.hollow or symmetric
        doubtful = True
    elif size == width:  # bare numbers. A hollow 3 x 3 edge list would end in a weight of 0.
        no_ids = ends <= {"0", "1"} or any(map(_FRACTION.fullmatch, ends))
        sure = size == 3 and (matrix.hollow or no_ids)
        doubtful = matrix.hollow or (size == 3 and symmetric)
    else:
        named = matrix.labelled_sides == 2 or not all(map(is_number, matrix.senders))
        sure, doubtful = matrix.hollow and (named or size == 3), False
    if doubtful and not sure:
        detail = f"This table may be an edge list or an adjacency matrix. {_SAY_WHICH}"
        raise unreadable(detail, code="ambiguous_file")
    return sure


def read_matrix(matrix: Matrix, table: Table, source: Source, directed: bool | None) -> Graph:
    number = number_reader((cell for row in matrix.rows for cell in row.cells), table.delimiter)
    edges = [
        make_edge(sender, receiver, weight, line)
        for sender, (line, cells) in zip(matrix.senders, matrix.rows, strict=True)
        for receiver, cell in zip(matrix.receivers, cells, strict=False)
        if cell not in ("", "0") and (weight := number(cell, line))
    ]
    weights = {(edge["source"], edge["target"]): edge["weight"] for edge in edges}
    symmetric = all(weights.get(ends[::-1]) == weight for ends, weight in weights.items())
    if not symmetric and directed is not False:
        source.warn(
            "matrix_direction",
            "The matrix is not symmetric, so it was read as a digraph in which each row's agent "
            "sends to each column's. If a row lists whom an agent hears, transpose it; if it is "
            "half of an undirected graph, set `directed` to false.",
        )
    return make_graph(matrix.senders, edges, directed=not symmetric)


def _matched(labels: list[str], names: list[str]) -> list[str]:
    """The name that each label stands for, in any case; none unless they pair off one to one.

    A fraction is never a label: it is a weight in a matrix that has none.
    """
    if not all(labels) or not all(names) or any(is_number(x) and not x.isdigit() for x in labels):
        return []
    for key in (clean_id, _loose_id):
        by_key = {key(name): name for name in names}
        if len(by_key) == len(labels) == len(names) and set(by_key) == set(map(key, labels)):
            return [by_key[key(label)] for label in labels]
    return []


def _loose_id(label: object) -> str:
    """Without its case, or the letter that R puts before a column's number."""
    return re.sub(r"^[vx](?=\d+$)", "", clean_id(label).casefold())


def _numeric(rows: list[Row]) -> bool:
    return all(not cell or is_number(cell) for cell in {c for row in rows for c in row.cells})
