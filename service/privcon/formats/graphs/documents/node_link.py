"""Node-link JSON: networkx's, D3's, Cytoscape's, Gephi's and this API's own."""

from typing import Any

from privcon.errors import quoted
from privcon.formats.graphs.documents.document import (
    Document,
    Link,
    Node,
    label_of,
    text_of,
    to_graph,
)
from privcon.formats.json_text import parse_json
from privcon.formats.names import appearance, suggestion
from privcon.formats.source import Source, unreadable
from privcon.formats.switches import truth
from privcon_schemas import Graph, GraphFileOptions


def read_node_link(source: Source, options: GraphFileOptions) -> Graph:
    document = _from_graphology(_unwrapped(parse_json(source.text.encode())))
    links = document.get("edges", document.get("links"))
    if not isinstance(links, list):
        raise unreadable("Node-link JSON is an object with a list `edges` or `links`.")
    source.limit("max_edges", len(links), "edges")
    for place, link in enumerate(links, 1):
        if not isinstance(link, dict) or not {"source", "target"} <= set(link):
            raise unreadable(f"Edge {place} must be an object with a `source` and a `target`.")
    listed, directed = document.get("nodes"), document.get("directed", False)
    if not isinstance(listed, list | None) or directed not in (True, False):
        raise unreadable("`nodes` must be a list, and `directed` true or false.")

    ends = [_end(link[side]) for link in links for side in ("source", "target")]
    if listed is None:
        nodes, by_label = [Node(one, {}) for one in dict.fromkeys(map(text_of, ends)) if one], False
    else:
        nodes = [
            Node(node.get("id", place), node) if isinstance(node, dict) else Node(node, {})
            for place, node in enumerate(listed)
        ]
        ends, by_label = _as_ids(ends, nodes, source)
    edges = (
        Link(one, other, _directed(link, bool(directed)), link)
        for one, other, link in zip(ends[::2], ends[1::2], links, strict=True)
    )
    declared = Document(nodes, edges, by_label, bool(directed), "unknown_agent", "duplicate_id")
    return to_graph(declared, source, options)


def _unwrapped(document: Any) -> dict[str, Any]:
    """The object that holds the links: bare, under `graph`, or as Cytoscape's `elements`."""
    if not isinstance(document, dict):
        return {"links": document} if isinstance(document, list) else {}
    if {"edges", "links"} & set(document):
        return document
    if isinstance(elements := document.get("elements"), dict):
        return document | {
            kind: [one.get("data") if isinstance(one, dict) else None for one in elements[kind]]
            for kind in ("nodes", "edges")
            if isinstance(elements.get(kind), list)
        }
    problem = document.get("problem")  # as a dispatch's import returns it
    inner = (problem if isinstance(problem, dict) else document).get("graph")
    return inner if isinstance(inner, dict) else {}


def _from_graphology(document: dict[str, Any]) -> dict[str, Any]:
    """Gephi and sigma.js give a node a `key`, nest attributes, and put direction in `options`."""
    nodes, edges, options = (document.get(name) for name in ("nodes", "edges", "options"))
    if not (isinstance(nodes, list) and isinstance(edges, list) and isinstance(options, dict)):
        return document
    if not all(isinstance(one, dict) for one in nodes + edges) or "type" not in options:
        return document
    if not all("key" in node and "id" not in node for node in nodes):
        return document

    def flat(one: dict[str, Any]) -> dict[str, Any]:
        nested = one.get("attributes")
        return nested | one | {"attributes": None} if isinstance(nested, dict) else one

    one_way = options["type"] != "undirected"
    return {
        "directed": options["type"] == "directed",
        "nodes": [flat(node) | {"id": node["key"]} for node in nodes],
        "edges": [flat(e) | {"directed": one_way and not e.get("undirected")} for e in edges],
    }


def _directed(link: dict[str, Any], default: bool) -> bool:
    own = truth(link["directed"]) if "directed" in link else None
    return default if own is None else own


def _end(end: object) -> object:
    """A D3 layout replaces each end by the whole node."""
    return end.get("id", label_of(end) or end.get("index")) if isinstance(end, dict) else end


def _as_ids(ends: list[object], nodes: list[Node], source: Source) -> tuple[list[object], bool]:
    """The ends as ids, be they given by id, name or position; and whether it was by name."""
    used = [appearance(text_of(end)) for end in ends]
    wanted, ids = set(used), {appearance(text_of(node.id)) for node in nodes}
    named = {appearance(label_of(node.attributes)): node.id for node in nodes}
    by_name = len(named) == len(nodes) and "" not in named and wanted <= named.keys()
    places = [end for end in ends if type(end) is int and 0 <= end < len(nodes)]
    only_names = not any("id" in node.attributes for node in nodes)
    if wanted <= ids and not (by_name and only_names and len(places) < len(ends)):
        return ends, False
    by_place = len(places) == len(ends)
    if by_name and not by_place:
        return [named[end] for end in used], True
    if by_place and (ids.isdisjoint(wanted) or len(wanted) == len(nodes)):
        if by_name and any(named[str(place)] != nodes[place].id for place in places):
            detail = "The links' numbers may be the nodes' names or their positions. Use their ids."
            raise unreadable(detail, code="ambiguous_file")
        if not ids.isdisjoint(wanted):
            source.warn(
                "links_by_position",
                "Some links name no node's id, so all were read as positions in `nodes`, from 0.",
            )
        return [nodes[place].id for place in places], False
    if len(wanted & named.keys()) > len(wanted & ids) and (strays := wanted - named.keys()):
        stray = min(strays)
        detail = f"An edge ends at {quoted(stray)}, which is no node's name."
        raise unreadable(detail + suggestion(stray, named), code="unknown_agent")
    return ends, False
