"""Recognising the row that names an edge list's columns."""

import re
from collections.abc import Sequence

_KIND = r"(?:bus|node|agent|vertex)?(?:id|name|number|no)?"
_ROLES = {
    "source": re.compile(rf"(?:source|src|from|start|origin|sender){_KIND}|fbus|(?:bus|node)from"),
    "target": re.compile(
        rf"(?:target|dst|dest|destination|to|end|receiver){_KIND}|tbus|(?:bus|node)to"
    ),
    "weight": re.compile(r"(?:edge|link)?weights?"),
    "type": re.compile(r"type"),
}
_NUMBERED_ENDS = re.compile(r"(bus|node|agent|endnodes)[01a],\1[12b]|u,v")


def column_roles(cells: Sequence[str]) -> dict[str, list[int]]:
    """The columns that could have each role, or nothing if this row is no header.

    Names such as `bus1, bus2` may also be agents, so they count only beside a `weight`.
    """
    names = [re.sub(r"\(.*|\[.*|[\W_]", "", cell[:100].lower()) for cell in cells[:100]]
    roles = {
        role: columns
        for role, pattern in _ROLES.items()
        if (columns := [n for n, name in enumerate(names) if pattern.fullmatch(name)])
    }
    if "source" in roles and "target" in roles:
        return roles
    if "weight" in roles and _NUMBERED_ENDS.fullmatch(",".join(names[:2])):
        return roles | {"source": [0], "target": [1]}
    return {}
