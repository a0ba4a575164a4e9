"""networkx's adjacency lists, which do not say whether they are directed.

In the plain form, a line is an agent and those it sends to. In the multiline form, a line with an
agent and a count is followed by a line for each of them, with the link's attributes.
"""

import re
from collections.abc import Iterator

from privcon.formats.graphs.links import make_edge, make_graph, networkx_marked_out, networkx_weight
from privcon.formats.names import clean_id
from privcon.formats.source import Source, unreadable
from privcon.formats.switches import warn_of_marked
from privcon_schemas import Edge, Graph, GraphFileOptions

_Line = tuple[int, str]
_Entry = tuple[str, list[tuple[str, str, int]]]
"""An agent, and the name, weight and line of each neighbour."""


def read_adjacency_list(source: Source, options: GraphFileOptions) -> Graph:
    numbered = enumerate(map(str.strip, source.text.split("\n")), 1)
    lines = [(line, text) for line, text in numbered if text and not text.startswith("#")]
    multiline = any(text.endswith("}") for _, text in lines)
    if multiline:
        warn_of_marked(sum(networkx_marked_out(text) for _, text in lines), source)
    agents: dict[str, None] = {}
    edges: list[Edge] = []
    for agent, neighbours in _multiline(lines) if multiline else _plain(lines, source):
        source.limit("max_edges", len(edges) + len(neighbours), "edges")
        agents[agent] = None
        edges += [make_edge(agent, *neighbour) for neighbour in neighbours]
    names = [*map(clean_id, agents), *(edge["target"] for edge in edges)]
    return make_graph(dict.fromkeys(names), edges, directed=bool(options.directed))


def _plain(lines: list[_Line], source: Source) -> Iterator[_Entry]:
    """Names are parted by spaces, unless the file has a tab, a semicolon or a comma."""
    mark = next((mark for mark in "\t;," if any(mark in text for _, text in lines)), None)
    for line, text in lines:
        text = text.partition(" #")[0]
        agent, *others = map(str.strip, text.split(mark, source.limits.max_edges + 1))
        yield agent, [(other, "1", line) for other in others if other]


def _multiline(lines: list[_Line]) -> Iterator[_Entry]:
    rest = iter(lines)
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
            neighbours.append((name[:-1], networkx_weight(attributes), at))
        yield head[1], neighbours
