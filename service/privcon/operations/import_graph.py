"""POST /v1/graphs/import."""

from privcon.formats.graphs.graph_file import read_graph_file
from privcon.formats.source import open_source
from privcon.inputs.context import Context
from privcon.inputs.graph import read_any_graph, warn_if_unusable
from privcon_schemas import GraphFileOptions, GraphImportResult


def import_graph(data: bytes, options: GraphFileOptions, context: Context) -> GraphImportResult:
    """Read a graph from a file.

    The body is an edge list or adjacency matrix (CSV or .xlsx), node-link JSON, GraphML, GEXF, GML,
    Pajek, Matrix Market, an adjacency list or a MATPOWER case, or gzip of one. In a matrix, the
    agent of a row sends to the agent of a column.
    """
    source = open_source(data, options.encoding, context.limits, context.warn)
    graph, found = read_graph_file(source, options)
    named = read_any_graph(graph, context)
    warn_if_unusable(named, context)
    return GraphImportResult(graph=named.wire(), format=found, warnings=context.warnings)
