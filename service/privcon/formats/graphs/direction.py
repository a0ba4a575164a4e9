"""Words for a link's direction, and signs that a table which states none holds a digraph."""

import re

from privcon.formats.detection import is_workbook
from privcon.formats.source import Source
from privcon_schemas import Graph

ONE_WAY = {"directed": True, "undirected": False, "mutual": False}

# How the SNAP and KONECT collections head a digraph.
_COMMENT = re.compile(r"(?im)^[#%][ \t]*+(?:directed|asym)\b")


def warn_if_one_way(graph: Graph, source: Source) -> None:
    """Warn if an edge list that was read as undirected seems to have been written as a digraph."""
    pairs = {(edge["source"], edge["target"]) for edge in graph.edges}
    if not is_workbook(source) and _COMMENT.search(source.text[:2000]):
        sign = "a comment calls it directed"
    elif len({(other, one) in pairs for one, other in pairs if one != other}) > 1:
        sign = "it lists some links both ways and others one way"
    else:
        return
    source.warn(
        "direction_assumed",
        f"The table was read as undirected, though {sign}. Say which with `?directed=true` "
        "(--directed) or `false` (--undirected).",
    )
