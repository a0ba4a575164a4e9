"""The communication graph, and the operations on a graph alone."""

from collections.abc import Iterator
from enum import StrEnum
from operator import itemgetter
from typing import Annotated, Any, NotRequired

from pydantic import ConfigDict, Field, ValidatorFunctionWrapHandler, WrapValidator, with_config
from typing_extensions import TypedDict

from privcon_schemas.common import Finite, Flag, Id, Ids, Input, Output, Result
from privcon_schemas.foreign import is_mapping

LARGEST_WEIGHT = 1e15

_BATCH = 512


# A TypedDict, because a model for each edge makes large graphs several times slower to read.
@with_config(ConfigDict(extra="forbid"))
class Edge(TypedDict):
    """A link on which `target` hears `source`. Its weight is 1 unless given."""

    source: Id
    target: Id
    weight: NotRequired[Annotated[Finite, Field(ge=0, le=LARGEST_WEIGHT)]]


def in_batches(edges: list[Edge]) -> Iterator[list[Edge]]:
    """Slices small enough that several passes over one stay in the processor's cache."""
    return (edges[start : start + _BATCH] for start in range(0, len(edges), _BATCH))


def _plainly_valid(edges: list[Edge]) -> bool:
    if set(map(type, edges)) != {dict}:
        return False
    try:
        for end in ("source", "target"):
            "".join(map(itemgetter(end), edges))  # fails unless all are text
    except (TypeError, LookupError):
        return False
    extra = sum(map(len, edges)) - 2 * len(edges)
    weights = [edge["weight"] for edge in edges if "weight" in edge] if extra else []
    numeric = len(weights) == extra and set(map(type, weights)) <= {int, float}
    return numeric and all(0 <= weight <= LARGEST_WEIGHT for weight in weights)


def _without_copying(edges: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """Keep edges that are plainly valid as they are. Copying them is most of a large request."""
    plain = isinstance(edges, list) and all(map(_plainly_valid, in_batches(edges)))
    if not plain and isinstance(edges, list | tuple):
        edges = [dict(edge.items()) if is_mapping(edge) else edge for edge in edges]
    return edges if plain else validate(edges)


class Graph(Input):
    """Who hears whom. Consensus needs it strongly connected and weight-balanced."""

    nodes: Ids | None = None
    """Every agent, in the order of the results. Default: the order of first appearance."""
    edges: Annotated[list[Edge], WrapValidator(_without_copying)]
    directed: Flag = False
    """If false, each edge carries messages both ways."""


class GraphRequest(Input):
    """A request that needs a graph and nothing else."""

    graph: Graph


class GraphResult(Result):
    """A graph that can be sent to any other operation."""

    graph: Graph


class ReweightMethod(StrEnum):
    """`metropolis` speeds up an undirected graph; `balance` makes a digraph weight-balanced."""

    METROPOLIS = "metropolis"
    BALANCE = "balance"


class ReweightRequest(GraphRequest):
    """New weights on the same links."""

    method: ReweightMethod


class GraphFormat(StrEnum):
    """The file formats that a graph can be read from. A workbook holds one of the first two."""

    EDGE_LIST = "edge_list"
    ADJACENCY = "adjacency"
    NODE_LINK = "node_link"
    GRAPHML = "graphml"
    GML = "gml"
    MATPOWER = "matpower"
    GEXF = "gexf"
    PAJEK = "pajek"
    MATRIX_MARKET = "matrix_market"
    ADJACENCY_LIST = "adjacency_list"


class IdSource(StrEnum):
    """Whether agents are named by their nodes' ids in the file, or by their labels."""

    ID = "id"
    LABEL = "label"


class FileOptions(Input):
    """How to read a file."""

    encoding: Annotated[str, Field(max_length=40)] | None = None
    """The file's text encoding, such as `cp1250`. Default: detected."""


class TableOptions(FileOptions):
    """How to read a file that may be a table."""

    header: bool | None = None
    """Whether a table's first row names its columns. Default: detected."""
    sheet: Annotated[str, Field(max_length=100)] | None = None
    """The name of the sheet to read in an .xlsx workbook. Default: the only one that fits."""


class GraphFileOptions(TableOptions):
    """How to read a graph file."""

    format: GraphFormat | None = None
    """Default: detected from the content. `adjacency_list` is read only when asked for."""
    directed: bool | None = None
    """Default: what the file says; for a table, directed only if it is an asymmetric matrix."""
    ids: IdSource | None = None
    """Default: labels in GML, in Pajek and in GraphML whose ids are n0, n1...; otherwise ids."""


class GraphImportResult(GraphResult):
    """The graph in a file."""

    format: GraphFormat
    """The format that the file was read as."""


class Convergence(Output):
    """How one algorithm behaves on the graph. A figure that could not be computed is absent."""

    default_step_size: float
    step_bound: float | None = None
    """Every step size between 0 and this, both excluded, is stable."""
    fastest_step_size: float | None = None
    rate: float | None = None
    """The factor by which the error shrinks each step, at the default step size."""
    predicted_steps: int | None = None
    """Steps until the error has shrunk by 1e-9, at the default step size."""
    fastest_rate: float | None = None
    fastest_predicted_steps: int | None = None


class InspectResult(Result):
    """Whether consensus can run on a graph, and how fast."""

    agent_count: int
    edge_count: int
    directed: bool
    usable: bool
    """True if the graph is strongly connected and weight-balanced."""
    strongly_connected: bool
    components: list[list[str]]
    """The strongly connected components, largest first."""
    weight_balanced: bool
    imbalance: dict[str, float]
    """For each unbalanced agent, its incoming weight less its outgoing weight."""
    algorithms: dict[str, Convergence]
    """By name, each algorithm that can run on this graph."""
