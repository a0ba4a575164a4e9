"""networkx's adjacency lists, which do not say whether they are directed.

In the plain form, a line is an agent and those it sends to. In the multiline form, a line with an
agent and a count is followed by a line for each of them, with the link's attributes.
"""

import re
from collections.abc import Iterator

from privcon.formats.graphs.links import make_edge, make_graph
from privcon.formats.graphs.printed import PrintedAttributes
from privcon.formats.names import clean_id
from privcon.formats.source import Source, unreadable
from privcon.formats.tables.comments import warn_of_commented, without_end_comments
from privcon.formats.tables.table import Row
from privcon_schemas import Edge, Graph, GraphFileOptions

_Line = tuple[int, str]
_Entry = tuple[str, list[tuple[str, str, int]]]
"""An agent, and the name, weight and line of each neighbour."""


def read_adjacency_list(source: Source, options: GraphFileOptions) -> Graph:
    numbered = enumerate(map(str.strip, source.text.split("\n")), 1)
    lines = [(line, text) for line, text in numbered if text and not text.startswith("#")]
    multiline = any(text.endswith("}") for _, text in lines)
    agents: dict[str, None] = {}
    edges: list[Edge] = []
    for agent, neighbours in _multiline(lines, source) if multiline else _plain(lines, source):
        source.limit("max_edges", len(edges) + len(neighbours), "edges")
        agents[agent] = None
        edges += [make_edge(agent, *neighbour) for neighbour in neighbours]
    names = [*map(clean_id, agents), *(edge["target"] for edge in edges)]
    return make_graph(dict.fromkeys(names), edges, directed=bool(options.directed))


def _plain(lines: list[_Line], source: Source) -> Iterator[_Entry]:
    """Names are parted by spaces, unless the file has a tab, a semicolon or a comma."""
    mark = next((mark for mark in "\t;," if any(mark in text for _, text in lines)), None)
    cells = (text.partition(" #")[0].split(mark, source.limits.max_edges + 1) for _, text in lines)
    rows = [Row(n, list(map(str.strip, row))) for (n, _), row in zip(lines, cells, strict=True)]
    rows = without_end_comments(rows, mark or " ", source, ragged=True)
    warn_of_commented((cell for row in rows for cell in row.cells if cell), rows, source)
    for line, (agent, *others) in rows:
        yield agent, [(other, "1", line) for other in others if other]


def _multiline(lines: list[_Line], source: Source) -> Iterator[_Entry]:
    rest, printed = iter(lines), PrintedAttributes()
    for line, text in rest:
        head = re.fullmatch(r"(.+)[ \t,;]([0-9]{1,9})", text)
        if not head:
            raise unreadable("Expected an agent and the number of its neighbours.", line)
        neighbours = []
        for _ in range(int(head[2])):
            at, text = next(rest, (line, ""))
            name, brace, attributes = text.partition("{")
            if not brace:
                raise unreadable("Expected a neighbour, and its attributes in braces.", at)
            neighbours.append((name[:-1], printed.weight(attributes), at))
        yield head[1], neighbours
    printed.warn(source)
