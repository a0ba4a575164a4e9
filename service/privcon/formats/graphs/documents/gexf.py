"""GEXF, Gephi's format.

networkx's reader is not used: it refuses mixed graphs and attributes that it cannot convert, and
invents the nodes that edges name.
"""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from privcon.errors import quoted
from privcon.formats.graphs.direction import ONE_WAY
from privcon.formats.graphs.documents.document import Document, Link, Node, read_defaults, to_graph
from privcon.formats.graphs.weights import is_weight
from privcon.formats.source import Source, unreadable
from privcon.formats.xml_text import only_graph
from privcon_schemas import Graph, GraphFileOptions

_TIMES = {"start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"}


def read_gexf(source: Source, options: GraphFileOptions) -> Graph:
    _, graph = only_graph(source, "GEXF")
    nodes, edges = graph.findall("{*}nodes/{*}node"), graph.findall("{*}edges/{*}edge")
    if any(node.find("{*}nodes/{*}node") is not None for node in nodes):
        raise unreadable("The graph has nodes nested in others. Export it without the hierarchy.")
    if any(_TIMES & set(one.keys()) or one.find("{*}spells") is not None for one in nodes + edges):
        raise unreadable(
            "The graph changes over time, but a verdict needs a fixed one. Export one moment of "
            "it, without the times."
        )
    declared = [Node(node.get("id"), {"label": node.get("label")}) for node in nodes]
    one_way = graph.get("defaultedgetype", "").lower() == "directed"
    document = Document(declared, _links(graph, edges), prefers_labels=False, directed=one_way)
    return to_graph(document, source, options)


def _links(graph: Element, edges: list[Element]) -> Iterator[Link]:
    columns = graph.findall("{*}attributes[@class='edge']/{*}attribute")
    titles = {column.get("id", ""): column.get("title", "") for column in columns}
    given = ((column.get("title", ""), column.findtext("{*}default")) for column in columns)
    defaults = read_defaults((title, text) for title, text in given if text)
    for edge in edges:
        kind = edge.get("type") or graph.get("defaultedgetype") or "undirected"
        if kind.lower() not in ONE_WAY:
            raise unreadable(f"The edge type {quoted(kind)} is not directed, undirected or mutual.")
        values: dict[str, object] = {n: text for n in ("weight", "label") if (text := edge.get(n))}
        for value in edge.iterfind("{*}attvalues/{*}attvalue"):
            key = value.get("for", value.get("id", ""))
            title = titles.get(key) or key
            if is_weight(title) and _TIMES & set(value.keys()):
                raise unreadable("A weight changes over time. Export one moment of the graph.")
            values.setdefault(title, value.get("value"))
        values |= {title: value for title, value in defaults.items() if title not in values}
        yield Link(edge.get("source"), edge.get("target"), ONE_WAY[kind.lower()], values)
