"""Matrix Market: an adjacency matrix as its entries, or as its columns. Agents count from 1.

SciPy's reader is not used: it reads a number up to the first character that does not fit, so that
0,5 is silently 0.
"""

import re
from collections.abc import Iterator

from privcon.errors import quoted
from privcon.formats.graphs.links import make_edge, make_graph, matrix_graph
from privcon.formats.source import Source, unreadable
from privcon_schemas import Edge, Graph, GraphFileOptions

_BANNER = re.compile(
    r"\s*%+[ \t]*matrixmarket[ \t]+matrix[ \t]+(coordinate|array)[ \t]+"
    r"(real|double|(?:unsigned-)?integer|pattern)[ \t]+(general|symmetric)\b",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"(?<!\S)(?:[%#]|//).*")
_Row = tuple[int, list[str]]
_Entry = tuple[int, int, str, int]
"""Row, column, value and line."""


def read_matrix_market(source: Source, options: GraphFileOptions) -> Graph:
    banner = _BANNER.match(source.text)
    if not banner:
        raise unreadable(
            "A graph in Matrix Market starts with `%%MatrixMarket matrix`, then `coordinate` or "
            "`array`, then `real`, `integer` or `pattern`, then `general` or `symmetric`.",
            1,
        )
    layout, field, symmetry = (word.lower() for word in banner.groups())
    sparse, symmetric = layout == "coordinate", symmetry == "symmetric"
    lines = enumerate(map(str.split, _COMMENT.sub("", source.text).split("\n")), 1)
    rows = ((line, words) for line, words in lines if words)
    line, sizes = next(rows, (1, []))
    if len(sizes) != 2 + sparse or not all(re.fullmatch("[0-9]{1,18}", size) for size in sizes):
        what = "rows, columns and entries" if sparse else "rows and columns"
        raise unreadable(f"Expected the numbers of {what}.", line)
    size, width, *stated = map(int, sizes)
    if size != width:
        raise unreadable(f"An adjacency matrix must be square; this is {size} by {width}.", line)
    source.limit("max_agents", size, "rows")
    expected = stated[0] if sparse else size * (size + 1) // 2 if symmetric else size * size

    edges: list[Edge] = []
    count = 0
    entries = _coordinates(rows, size, field) if sparse else _columns(rows, size, symmetric)
    for row, column, value, at in entries:
        count += 1
        if (edge := make_edge(row, column, value, at))["weight"]:
            edges.append(edge)
            source.limit("max_edges", len(edges), "entries")
    if count != expected:
        raise unreadable(f"The matrix should have {expected} entries, but has {count}.", line)
    if len({(edge["source"], edge["target"]) for edge in edges}) < len(edges):
        raise unreadable(
            "An entry is given twice. Sum the two, or drop one.", code="ambiguous_file"
        )
    agents = range(1, size + 1)
    if symmetric:
        return make_graph(agents, edges, directed=False)
    return matrix_graph(agents, edges, source, options.directed)


def _coordinates(rows: Iterator[_Row], size: int, field: str) -> Iterator[_Entry]:
    for line, words in rows:
        if len(words) != (2 if field == "pattern" else 3):
            what = "a row and a column" if field == "pattern" else "a row, a column and a value"
            raise unreadable(f"An entry of this matrix is {what}.", line)
        for word in words[:2]:
            if not (re.fullmatch("[0-9]{1,18}", word) and 1 <= int(word) <= size):
                raise unreadable(f"{quoted(word)} is not an index from 1 to {size}.", line)
        yield int(words[0]), int(words[1]), "1" if field == "pattern" else words[2], line


def _columns(rows: Iterator[_Row], size: int, symmetric: bool) -> Iterator[_Entry]:
    """Column by column; of a symmetric matrix, from the diagonal down."""
    row = column = 1
    for line, words in rows:
        for word in words:
            yield row, column, word, line
            row += 1
            if row > size:
                column += 1
                row = column if symmetric else 1
