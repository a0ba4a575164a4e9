"""GraphML, as the specification has it and as yEd, Gephi, Cytoscape and igraph write it.

networkx's reader is not used: it refuses mixed graphs and attributes that it cannot convert,
misses `directed="1"` and some defaults, and invents the nodes that edges name.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from xml.etree.ElementTree import Element

from privcon.errors import quoted
from privcon.formats.graphs.direction import ONE_WAY
from privcon.formats.graphs.documents.document import Document, Link, Node, read_defaults, to_graph
from privcon.formats.source import Source, unreadable
from privcon.formats.switches import truth
from privcon.formats.xml_text import only_graph
from privcon_schemas import Graph, GraphFileOptions

_TYPES: dict[str | None, Callable[[str], object]] = {
    **dict.fromkeys(("int", "integer", "long"), int),
    **dict.fromkeys(("float", "double"), float),
    "boolean": lambda text: text if truth(text) is None else truth(text),
}
_OF_EDGE = {"id", "source", "target", "sourceport", "targetport", "directed", "type"}


def read_graphml(source: Source, options: GraphFileOptions) -> Graph:
    root, graph = only_graph(source, "GraphML")
    if graph.find("{*}hyperedge") is not None:
        raise unreadable("The graph has a hyperedge. Replace it with edges that have two ends.")
    default = ONE_WAY.get(graph.get("edgedefault", "undirected").strip().lower())
    if default is None:
        raise unreadable("The graph's `edgedefault` must be `directed` or `undirected`.")
    of_node, of_edge = _data_reader(root, "node"), _data_reader(root, "edge")
    declared = [Node(node.get("id"), of_node(node)) for node in graph.iterfind("{*}node")]
    nodes = list({repr(node): node for node in declared}.values())  # an exact repeat is harmless
    links = (
        Link(e.get("source"), e.get("target"), _directed(e, default), of_edge(e), None, _arrows(e))
        for e in graph.iterfind("{*}edge")
    )
    invented = all(re.fullmatch(r"n\d+", str(node.id)) for node in nodes)  # as by yEd and igraph
    return to_graph(
        Document(nodes, links, prefers_labels=invented, directed=default), source, options
    )


def _data_reader(root: Element, domain: str) -> Callable[[Element], dict[str, object]]:
    """A reader of a node's or an edge's attributes. A key with no name goes by its id."""
    keys = {key.get("id"): key for key in root.iterfind("{*}key")}
    own = [key for key in root.iterfind("{*}key") if key.get("for", "all") in (domain, "all")]
    keys |= {key.get("id"): key for key in own}

    def entry(key_id: str | None, text: str) -> tuple[str, object]:
        key = keys[key_id].attrib if key_id in keys else {}
        name = key.get("attr.name") or key_id or ""
        with suppress(ValueError):
            return name, _TYPES.get(key.get("attr.type"), str)(text)
        return name, text

    given = ((key.get("id"), key.findtext("{*}default", "")) for key in own)
    defaults = read_defaults(entry(key_id, text) for key_id, text in given if text.strip())

    drawn_label = f"*/{{*}}{domain.title()}Label"

    def read(element: Element) -> dict[str, object]:
        found: dict[str, object] = {}
        for data in element.iterfind("{*}data"):
            if len(data):
                drawn = (label.text or "" for label in data.iterfind(drawn_label))
                if label := next(filter(str.strip, drawn), None):
                    found["label"] = label
                elif label := data.findtext("*/{*}Label/{*}Label.Text", "").strip():
                    found["Label"] = label  # yEd Live's, which names agents only if asked to
            else:
                name, value = entry(data.get("key"), data.text or "")
                found[name] = value or found.get(name, value)
        if domain == "edge":  # some tools put the weight beside the ends
            found = {n: v for n, v in element.items() if n not in _OF_EDGE} | found
        return found | {name: value for name, value in defaults.items() if name not in found}

    return read


def _directed(edge: Element, default: bool) -> bool:
    flag = edge.get("directed")
    if flag is None:
        return ONE_WAY.get(edge.get("type", "").lower(), default)
    if (directed := truth(flag)) is None:
        raise unreadable(f"An edge's `directed` is {quoted(flag)}. It must be true, false, 1 or 0.")
    return directed


def _arrows(edge: Element) -> tuple[bool, bool] | None:
    """The arrowheads that yEd draws."""
    arrows = edge.find("{*}data/*/{*}Arrows") if len(edge) else None
    if arrows is None:
        return None
    return arrows.get("source", "none") != "none", arrows.get("target", "none") != "none"
