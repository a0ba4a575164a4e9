"""Graphs in networkx node-link JSON, GraphML and GML."""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx
from defusedxml import DefusedXmlException, ElementTree

from privcon.formats.json_text import parse_json
from privcon.formats.links import make_edge, make_graph
from privcon.formats.source import Source, unreadable
from privcon_schemas import Graph

_GML_START = re.compile(r"^[ \t]*graph\s*\[", re.MULTILINE)
_GML_BARE_EXPONENT = re.compile(r'("[^"]*")|(?<![\w.])(\d+)([eE][-+]?\d)')


def read_node_link(source: Source) -> Graph:
    """Also reads the API's own graphs, bare or under the key `graph`."""
    document = parse_json(source.text.encode())
    if isinstance(document, dict) and not {"edges", "links"} & set(document):
        document = document.get("graph")
    links = document.get("edges", document.get("links")) if isinstance(document, dict) else None
    if not isinstance(links, list):
        raise unreadable("Node-link JSON is an object with a list `edges` or `links`.")
    if not all(isinstance(link, dict) and {"source", "target"} <= set(link) for link in links):
        raise unreadable("Every edge must be an object with a `source` and a `target`.")
    nodes, directed = document.get("nodes"), document.get("directed", False)
    if not isinstance(nodes, list | None) or directed not in (True, False):
        raise unreadable("`nodes` must be a list, and `directed` true or false.")
    if nodes is not None:
        nodes = [n.get("id", place) if isinstance(n, dict) else n for place, n in enumerate(nodes)]
    _warn_of_values(links, source)
    edges = [make_edge(link["source"], link["target"], _weight(link)) for link in links]
    return make_graph(nodes, edges, directed=bool(directed))


def read_graphml(source: Source) -> Graph:
    text = re.sub(r"^\s*<\?xml[^>]*>", "", source.text)  # it is decoded already
    try:
        root = ElementTree.fromstring(text)
    except DefusedXmlException:
        raise unreadable("XML entities are not allowed. Remove the DOCTYPE.") from None
    except ParseError as error:
        raise unreadable("The XML is not well-formed.", error.position[0]) from None
    if len(root.findall(".//{*}graph")) != 1:
        raise unreadable("A GraphML file must hold exactly one graph, with none nested in it.")
    graph = _parse("GraphML", lambda: nx.parse_graphml(text, force_multigraph=True))
    default = _weight(graph.graph.get("edge_default", {}))
    invented = all(re.fullmatch(r"n\d+", node) for node in graph)  # as by yEd and igraph
    names = _labels(graph, source) if invented else {node: node for node in graph}
    return _from_networkx(graph, names, default, source)


def read_gml(source: Source) -> Graph:
    # networkx refuses parallel edges unless told, and reads 1e-05 as the integer 1.
    text = _GML_START.sub(lambda start: start[0] + " multigraph 1 ", source.text, count=1)
    text = _GML_BARE_EXPONENT.sub(lambda found: found[1] or f"{found[2]}.0{found[3]}", text)
    graph = _parse("GML", lambda: nx.parse_gml(text, label="id"))
    return _from_networkx(graph, _labels(graph, source), 1, source)


def _labels(graph: Any, source: Source) -> dict[Any, object]:
    """Each node's label or name if all have different ones, and otherwise its id."""
    labels = {
        node: data.get("label", data.get("name", "")) for node, data in graph.nodes(data=True)
    }
    if len({str(label).strip() for label in labels.values()} - {""}) == len(labels):
        return labels
    if any(labels.values()):
        source.warn("labels_ignored", "Labels repeat or are missing, so agents go by their ids.")
    return {node: node for node in graph}


def _parse(name: str, parse: Callable[[], Any]) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            return parse()
    except MemoryError:
        raise
    except Exception as error:  # networkx lets many kinds through, and quotes the file in them
        place = re.search(r"at \((\d+), \d+\)$", str(error))
        raise unreadable(
            f"This is not valid {name}. Check that ids are unique, that each edge joins two "
            "declared nodes, and that the edges are all directed or all undirected.",
            int(place[1]) if place else None,
        ) from None


def _weight(attributes: Mapping[str, object], default: object = 1) -> object:
    named = (value for key, value in attributes.items() if str(key).strip().lower() == "weight")
    return next(named, default)


def _warn_of_values(edges: Iterable[Mapping[str, object]], source: Source) -> None:
    if any("value" in attributes and _weight(attributes, None) is None for attributes in edges):
        source.warn("values_ignored", "Ignored the edges' `value`. Only `weight` gives weights.")


def _from_networkx(
    graph: Any, names: Mapping[Any, object], default_weight: object, source: Source
) -> Graph:
    links = list(graph.edges(data=True))
    _warn_of_values((attributes for _, _, attributes in links), source)
    edges = [make_edge(names[a], names[b], _weight(data, default_weight)) for a, b, data in links]
    return make_graph(names.values(), edges, directed=graph.is_directed())
