"""POST /v1/graphs/import and /v1/dispatch/import."""

from privcon.formats import matpower
from privcon.formats.graph_file import read_graph_file
from privcon.formats.source import decode
from privcon.operations.context import Context
from privcon.operations.network import read_any_graph, warn_if_unusable
from privcon_schemas import DispatchImportResult, FileOptions, GraphFileOptions, GraphImportResult


def import_graph(data: bytes, options: GraphFileOptions, context: Context) -> GraphImportResult:
    """Read a graph from a file.

    The body is a CSV edge list or adjacency matrix, networkx node-link JSON, GraphML, GML or a
    MATPOWER case. In a matrix, the agent of a row sends to the agent of a column.
    """
    source = decode(data, options.encoding, context.limits, context.warn)
    graph, found = read_graph_file(source, options.format, options.directed)
    named = read_any_graph(graph, context)
    warn_if_unusable(named, context)
    return GraphImportResult(graph=named.wire(), format=found, warnings=context.warnings)


def import_dispatch(data: bytes, options: FileOptions, context: Context) -> DispatchImportResult:
    """Read a dispatch problem from a MATPOWER case.

    Buses become agents with private loads, and in-service branches become links. The file is
    never executed. `problem` can be sent to /v1/dispatch as it is.
    """
    problem = matpower.read_dispatch(decode(data, options.encoding, context.limits, context.warn))
    warn_if_unusable(read_any_graph(problem.graph, context), context)
    return DispatchImportResult(problem=problem, warnings=context.warnings)
