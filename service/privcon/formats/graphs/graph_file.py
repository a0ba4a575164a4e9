"""Reading a graph from a file of any supported format."""

from collections.abc import Callable

from privcon.formats import matpower
from privcon.formats.detection import detect_graph, is_workbook, reported_format, without_title
from privcon.formats.graphs.adjacency_list import read_adjacency_list
from privcon.formats.graphs.documents.gexf import read_gexf
from privcon.formats.graphs.documents.gml import read_gml
from privcon.formats.graphs.documents.graphml import read_graphml
from privcon.formats.graphs.documents.node_link import read_node_link
from privcon.formats.graphs.documents.pajek import read_pajek
from privcon.formats.graphs.links import reverse
from privcon.formats.graphs.matrix_market import read_matrix_market
from privcon.formats.graphs.tabular.graph_table import read_graph_table
from privcon.formats.names import unify_names
from privcon.formats.source import Source
from privcon_schemas import Graph, GraphFileOptions, GraphFormat

_Reader = Callable[[Source, GraphFileOptions], Graph]

_WITH_LABELS: dict[GraphFormat, _Reader] = {
    GraphFormat.NODE_LINK: read_node_link,
    GraphFormat.GRAPHML: read_graphml,
    GraphFormat.GEXF: read_gexf,
    GraphFormat.GML: read_gml,
    GraphFormat.PAJEK: read_pajek,
}
_READERS: dict[GraphFormat, _Reader] = {
    **_WITH_LABELS,
    GraphFormat.MATRIX_MARKET: read_matrix_market,
    GraphFormat.ADJACENCY_LIST: read_adjacency_list,
    GraphFormat.MATPOWER: lambda source, _options: matpower.read_graph(source),
}


def read_graph_file(source: Source, options: GraphFileOptions) -> tuple[Graph, GraphFormat]:
    """The graph and its format. `directed`, if given, overrides what the file says."""
    source = without_title(source)
    found = detect_graph(source, options.format)
    if found is not None and found in _READERS:
        graph = _READERS[found](source, options)
    else:
        graph, found = read_graph_table(source, options)
    if options.directed and not graph.directed and found is not GraphFormat.EDGE_LIST:
        graph.edges += [reverse(edge) for edge in graph.edges]
    if options.directed is not None:
        graph.directed = options.directed
    unify_names(graph, source)

    applies = {
        "header": found not in _READERS,
        "ids": found in _WITH_LABELS,
        "sheet": is_workbook(source),
    }
    for name, applied in applies.items():
        if getattr(options, name) is not None and not applied:
            source.warn(
                "option_ignored", f"`{name}` has no meaning for this file, and was ignored."
            )
    return graph, options.format or reported_format(found, source)
