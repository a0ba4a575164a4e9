"""Reading a graph from a file of any supported format."""

import re

from privcon.errors import quoted
from privcon.formats import adjacency, documents, edge_list, matpower
from privcon.formats.source import Source, unreadable
from privcon.formats.table import read_table
from privcon_schemas import Graph, GraphFormat

_READERS = {
    GraphFormat.NODE_LINK: (r"\A\s*[{\[]\s*[\"{\[}\]]", documents.read_node_link),
    GraphFormat.GRAPHML: (r"\A\s*<(?:[?!]|(?:\w+:)?graphml)", documents.read_graphml),
    GraphFormat.GML: (r"(?m)^[ \t]*graph\s{0,40}\[", documents.read_gml),
    GraphFormat.MATPOWER: (
        r"(?m)^[ \t]*function[ \t\[][^=\n]{0,200}=|\.bus[ \t]{0,40}=",
        matpower.read_graph,
    ),
}


def read_graph_file(
    source: Source, given: GraphFormat | None, directed: bool | None
) -> tuple[Graph, GraphFormat]:
    """The graph and its format. `directed`, if given, overrides what the file says."""
    detected = (name for name, (sign, _) in _READERS.items() if re.search(sign, source.text))
    found = given or next(detected, None)
    if found is not None and found in _READERS:
        graph = _READERS[found][1](source)
    else:
        graph, found = _read_table(source, found, directed)
    if directed and not graph.directed and found is not GraphFormat.EDGE_LIST:
        graph.edges += [e | {"source": e["target"], "target": e["source"]} for e in graph.edges]
    if directed is not None:
        graph.directed = directed

    ids = graph.nodes or [edge[end] for edge in graph.edges for end in ("source", "target")]
    if source.guessed_encoding and not all(map(str.isascii, ids)):
        garbled = next((one for one in ids if _looks_like_utf8(one)), None)
        if garbled:
            detail = (
                f"The file mixes UTF-8, as in {quoted(garbled)}, with other bytes. Save it again."
            )
            raise unreadable(detail, code="ambiguous_file")
        source.warn(
            "encoding_guessed",
            "The file is not UTF-8, so it was read as Windows-1252. If the ids look wrong, give "
            "`encoding`, such as cp1250 or cp1251.",
        )
    return graph, found


def _looks_like_utf8(text: str) -> bool:
    """Whether this is UTF-8 that was read as Windows-1252."""
    data = text.encode("cp1252", "ignore")
    return not data.isascii() and "\ufffd" not in data.decode(errors="replace")


def _read_table(
    source: Source, given: GraphFormat | None, directed: bool | None
) -> tuple[Graph, GraphFormat]:
    table = read_table(source)
    if given is GraphFormat.ADJACENCY or not (given or edge_list.find_header(table)):
        matrix = adjacency.find_matrix(table, source)
        if matrix and (given or adjacency.is_surely_matrix(matrix, table)):
            return adjacency.read_matrix(matrix, table, source, directed), GraphFormat.ADJACENCY
        if given:
            raise unreadable(
                "An adjacency matrix must be square and numeric, with the same labels, if any, "
                "on its rows and columns."
            )
    return edge_list.read_edge_list(table, source), GraphFormat.EDGE_LIST
