"""Words for a link's direction, and signs that a table which states none holds a digraph."""

import re
from collections.abc import Mapping

from privcon.formats.detection import is_workbook
from privcon.formats.source import Source
from privcon.formats.switches import bare_name, truth
from privcon_schemas import Graph

ONE_WAY = {"directed": True, "undirected": False, "mutual": False}
DIRECTION_WORDS = re.compile(r"(?i)direct(?:ed|ion)|mutual|(?:one|two|both).?way|^both$")

# Attributes that are true of a one-way link, or of a two-way one.
_FLAGS = dict.fromkeys(("directed", "isdirected", "oneway"), True) | dict.fromkeys(
    ("undirected", "bidirectional", "twoway", "mutual"), False
)
_WORDS = ONE_WAY | _FLAGS | {"both": False}

# How the SNAP and KONECT collections head a digraph.
_COMMENT = re.compile(r"(?im)^[#%][ \t]*+(?:directed|asym)\b")


def stated_direction(attributes: Mapping[str, object]) -> bool | None:
    """Whether a link's attributes call it one-way; None if they do not say. A flag such as
    `directed` counts before a word, such as Gephi's `type`."""
    by_word = None
    for name, value in attributes.items():
        name = name.strip().lower().replace("_", "")
        if name in _FLAGS and (flag := truth(value)) is not None:
            return flag == _FLAGS[name]
        if name in ("type", "direction") and isinstance(value, str):
            by_word = _WORDS.get(bare_name(value), by_word)
    return by_word


def warn_of_overridden(count: int, directed: bool, source: Source) -> None:
    """Warn that the option has overruled the direction that some links state for themselves."""
    if count:
        said, read = ("Undirected", "one way") if directed else ("Directed", "both ways")
        source.warn(
            "direction_overridden",
            f"{count} edges are marked {said}, but go {read}, as was asked. Leave `directed` out "
            "to keep each edge's own direction.",
        )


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
