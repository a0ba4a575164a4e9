"""Collecting the agents and edges that a reader finds."""

import math
import unicodedata
from collections.abc import Iterable

from privcon.errors import quoted
from privcon.formats.source import unreadable
from privcon_schemas import Edge, Graph
from privcon_schemas.graph import LARGEST_WEIGHT


def clean_id(name: object) -> str:
    """An id as text, so that what looks the same is the same."""
    if isinstance(name, float) and name.is_integer():
        name = int(name)
    if isinstance(name, list):
        name = tuple(name)
    text = unicodedata.normalize("NFC", str(name)).strip(" \t\n\xa0\u200b\ufeff")
    if not text or name is None or isinstance(name, dict):
        raise unreadable("An agent has no id.")
    try:
        text.encode()
    except UnicodeError:
        raise unreadable("An id is not valid Unicode.") from None
    return text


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
