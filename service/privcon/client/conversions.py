"""Between the wire models and networkx or NumPy, which load only when they are needed."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import privcon_schemas as wire
from privcon_schemas.foreign import networkx_fields

if TYPE_CHECKING:
    import networkx as nx
    import numpy as np
    from numpy.typing import NDArray


def from_networkx(graph: Any, *, weight: str | None = "weight") -> wire.Graph:
    """A networkx graph on the wire. Ids are `str(node)`; `weight=None` gives unit weights.

    An edge without the attribute gets weight 1, with a warning if that looks like a mistake.
    """
    return wire.Graph(**networkx_fields(graph, weight))


def to_networkx(graph: wire.Graph) -> "nx.Graph[str]":
    """A `Graph`, or a `DiGraph` if it is directed, with the agents in order and a `weight`."""
    import networkx as nx

    result: nx.Graph[str] = nx.DiGraph() if graph.directed else nx.Graph()
    result.add_nodes_from(graph.nodes or ())
    for edge in graph.edges:
        if weight := edge.get("weight", 1):  # an edge of weight 0 is no link
            result.add_edge(edge["source"], edge["target"], weight=weight)
        else:
            result.add_nodes_from((edge["source"], edge["target"]))
    return result


def to_array(
    values: wire.Trajectory | Mapping[str, Sequence[Any]], agents: Iterable[object] | None = None
) -> "NDArray[np.float64]":
    """Values by agent as one array.

    States or references give the axes (agent, component). A trajectory, or a transcript's
    `messages`, gives (step, agent, component). The agents are in the order of `agents`, or by
    default in that of the result.
    """
    import numpy as np

    by_id = values.states if isinstance(values, wire.Trajectory) else values
    if not isinstance(by_id, Mapping):
        raise ValueError(
            "Give a field of a result, such as `final_states`. A `trajectory` is there only if "
            "the request has `record`."
        )
    rows = list(by_id.values()) if agents is None else [by_id[str(agent)] for agent in agents]
    if len(set(map(len, rows))) > 1:
        raise ValueError("Some agents have fewer steps, as after a departure. Choose `agents`.")
    array = np.array(rows, dtype=np.float64)
    return array.swapaxes(0, 1) if array.ndim == 3 else array
