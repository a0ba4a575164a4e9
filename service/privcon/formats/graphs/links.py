"""Collecting the agents and edges that a reader finds."""

import math
from collections.abc import Iterable, Sequence

from privcon.errors import quoted
from privcon.formats.names import clean_id
from privcon.formats.source import Source, unreadable
from privcon_schemas import Edge, Graph
from privcon_schemas.graph import LARGEST_WEIGHT


def make_edge(source: object, target: object, weight: object, line: int | None = None) -> Edge:
    ends = clean_id(source), clean_id(target)
    try:
        number = float(weight) if isinstance(weight, int | float | str) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if number < 0:
        raise unreadable(
            f"The weight from {quoted(ends[0])} to {quoted(ends[1])} is negative. If this is a "
            "Laplacian, give the adjacency matrix instead.",
            line,
        )
    if not (number == 0 or 1 / LARGEST_WEIGHT <= number <= LARGEST_WEIGHT):
        raise unreadable(
            f"The weight from {quoted(ends[0])} to {quoted(ends[1])} must be 0, or a number from "
            f"{1 / LARGEST_WEIGHT:g} to {LARGEST_WEIGHT:g}.",
            line,
        )
    return Edge(source=ends[0], target=ends[1], weight=number)


def make_graph(nodes: Iterable[object] | None, edges: list[Edge], *, directed: bool) -> Graph:
    ids = None if nodes is None else [clean_id(node) for node in nodes]
    return Graph(nodes=ids, edges=edges, directed=directed)


def mixed_graph(
    nodes: Iterable[object] | None, one_way: Sequence[Edge], two_way: Sequence[Edge]
) -> Graph:
    """A digraph if any edge is one-way, in which each of the others goes both ways."""
    back = map(reverse, two_way if one_way else ())
    return make_graph(nodes, [*one_way, *two_way, *back], directed=bool(one_way))


def reverse(edge: Edge) -> Edge:
    return edge | {"source": edge["target"], "target": edge["source"]}


def matrix_graph(
    nodes: Iterable[object], edges: list[Edge], source: Source, directed: bool | None
) -> Graph:
    """The graph of a matrix's entries, each an edge from its row to its column."""
    weights = {(edge["source"], edge["target"]): edge["weight"] for edge in edges}
    symmetric = all(weights.get(ends[::-1]) == weight for ends, weight in weights.items())
    if not symmetric and directed is not False:
        source.warn(
            "matrix_direction",
            "The matrix is not symmetric, so it was read as a digraph in which each row's agent "
            "sends to each column's. If a row lists whom an agent hears, transpose it; if it is "
            "half of an undirected graph, set `directed` to false.",
        )
    return make_graph(nodes, edges, directed=not symmetric)
