"""What GraphML, GEXF, GML, Pajek and node-link JSON share: declared nodes, and links among them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from privcon.errors import listed, quoted
from privcon.formats.graphs.direction import stated_direction, warn_of_overridden
from privcon.formats.graphs.links import make_edge, make_graph, mixed_graph
from privcon.formats.graphs.weights import Weights, is_weight
from privcon.formats.names import appearance, clean_id, suggestion
from privcon.formats.source import Source, unreadable
from privcon.formats.switches import is_status, marked_out, warn_of_marked
from privcon_schemas import Edge, Graph
from privcon_schemas.graph import GraphFileOptions, IdSource

Attributes = Mapping[str, object]


class Node(NamedTuple):
    id: object
    attributes: Attributes
    line: int | None = None


class Link(NamedTuple):
    source: object
    target: object
    directed: bool
    attributes: Attributes
    line: int | None = None
    arrows: tuple[bool, bool] | None = None
    """In a drawing, whether there is an arrowhead at the source, and at the target."""


@dataclass(frozen=True)
class Document:
    """A file's nodes and links, before they are checked."""

    nodes: Sequence[Node]
    links: Iterable[Link]
    prefers_labels: bool
    """Whether the ids are only the file's bookkeeping, so that users know agents by label."""
    directed: bool = False
    """What the file says of links that do not say."""
    unknown_code: str = "invalid_file"
    repeated_code: str = "invalid_file"


def to_graph(document: Document, source: Source, options: GraphFileOptions) -> Graph:
    source.limit("max_agents", len(document.nodes), "nodes")
    ids = _declared_ids(document)
    names = _names(document, ids, source, options.ids)
    by_id = dict(zip(ids, names, strict=True))
    by_appearance = {appearance(one): name for one, name in by_id.items()}

    def agent(end: object, line: int | None) -> str:
        if not (one := text_of(end)):
            raise unreadable("An edge needs both a source and a target.", line)
        if name := by_id.get(one) or by_appearance.get(appearance(one)):
            return name
        detail = f"An edge ends at {quoted(one)}, which is not a declared node."
        raise unreadable(detail + suggestion(one, ids), line, document.unknown_code)

    edges: dict[bool, list[Edge]] = {True: [], False: []}
    doubts: Counter[str] = Counter()
    weights, out_of_service, marked_one_way = Weights(), 0, 0
    for count, link in enumerate(document.links, 1):
        source.limit("max_edges", count, "edges")
        ends = agent(link.source, link.line), agent(link.target, link.line)
        edges[link.directed].append(make_edge(*ends, weights.of(link.attributes), link.line))
        stated = stated_direction(link.attributes)
        marked_one_way += bool(stated or (link.directed and not document.directed))
        doubts.update(_doubts(link, stated, options))
        out_of_service += marked_out(link.attributes.items())
    warn_of_marked(out_of_service, source)
    weights.warn(source)
    if options.directed is False:
        mixed = len(edges[True]) if edges[False] else 0
        warn_of_overridden(max(mixed, marked_one_way), False, source)
    for code, count in doubts.items():
        source.warn(code, _DOUBTS[code].format(count))
    if not any(edges.values()):
        return make_graph(names, [], directed=document.directed)
    return mixed_graph(names, edges[True], edges[False])


def attribute(attributes: Attributes, name: str, default: object = None) -> object:
    """The attribute of this name, in any case."""
    named = (value for key, value in attributes.items() if key.strip().lower() == name)
    return next(named, default)


def read_defaults(defaults: Iterable[tuple[str, object]]) -> dict[str, object]:
    """A few defaults, since each node and edge gets a copy: first those that will be read."""

    def unread(default: tuple[str, object]) -> bool:
        name = default[0].strip().lower()
        read = name in ("value", "label", "name", "directed", "type")
        return not (read or is_weight(name) or is_status(name))

    return dict(sorted(defaults, key=unread)[:10])


def label_of(attributes: Attributes) -> str:
    """A node's `label`, or else its `name`; empty if it has neither."""
    other_case = attribute(attributes, "label", attribute(attributes, "name"))
    return text_of(attributes.get("label", attributes.get("name", other_case)))


def text_of(name: object) -> str:
    """An id or label as text; empty if there is none."""
    if type(name) is int or (type(name) is str and name.isascii() and name.isalnum()):
        return str(name)  # most are, and this is called for both ends of every edge
    missing = name is None or isinstance(name, dict) or not appearance(str(name))
    return "" if missing else clean_id(name)


def _declared_ids(document: Document) -> list[str]:
    ids: dict[str, None] = {}
    for node in document.nodes:
        if not (one := text_of(node.id)):
            raise unreadable("A node has no id.", node.line)
        if one in ids:
            detail = f"Two nodes have the id {quoted(one)}. Declare each agent once."
            raise unreadable(detail, node.line, document.repeated_code)
        ids[one] = None
    return list(ids)


def _names(document: Document, ids: list[str], source: Source, asked: IdSource | None) -> list[str]:
    """The labels, if they are wanted and tell the nodes apart, and otherwise the ids."""
    if asked is IdSource.ID:
        return ids
    labels = [label_of(node.attributes) for node in document.nodes]
    counts = Counter(map(appearance, labels))
    fault = ""
    if "" in counts:
        fault = f"node {quoted(ids[labels.index('')])} has no label"
    elif repeated := [label for label, count in counts.items() if count > 1]:
        fault = f"several nodes have the label {quoted(repeated[0])}"
    if asked is IdSource.LABEL:
        if fault:
            raise unreadable(f"Agents cannot go by their labels, since {fault}. Leave `ids` out.")
        return labels
    standard = all({"label", "name"} & node.attributes.keys() for node in document.nodes)
    if document.prefers_labels and standard and not fault:
        return labels
    if unused := [label for label, one in zip(labels, ids, strict=True) if label not in ("", one)]:
        cure = f", since {fault}." if fault else ". Give `?ids=label` (--ids label) to use those."
        source.warn(
            "labels_ignored",
            f"Agents go by their ids ({listed(ids[:3])}...), not by the file's labels "
            f"({listed(unused[:3])}...){cure}",
        )
    return ids


_DOUBTS = {
    "direction_ignored": "{} edges have an attribute or an arrow that disagrees with the direction "
    "they are stored with, by which they were read. Check `directed` in the result.",
    "arrows_ignored": "{} edges are stored as directed, and were read so, but are not drawn with "
    "one arrow at the target. If links go both ways, give `?directed=false` (--undirected).",
}


def _doubts(link: Link, stated: bool | None, options: GraphFileOptions) -> Iterable[str]:
    if options.directed is False:
        return
    if link.directed and link.arrows not in (None, (False, True)) and not options.directed:
        yield "arrows_ignored"
    one_arrow = link.arrows in ((False, True), (True, False))
    if (one_arrow and not link.directed) or stated is (not link.directed):
        yield "direction_ignored"
