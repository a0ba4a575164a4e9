"""Recognising the row that names an edge list's columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from privcon.formats.source import unreadable
from privcon.formats.switches import bare_name
from privcon.formats.tables.decimals import is_quantity
from privcon.formats.tables.table import Table

HEADER_ROWS = 12
WEIGHT = re.compile(r"(?:edge|link)?weights?")

_KIND = r"(?:bus|node|agent|vertex)?(?:id|name|number|no)?"
_ROLES = {
    "source": re.compile(
        rf"(?:source|src|from|start|origin|sender){_KIND}|fbus|(?:bus|node)from|endnodes1"
    ),
    "target": re.compile(
        rf"(?:target|dst|dest|destination|to|end|receiver){_KIND}|tbus|(?:bus|node)to|endnodes2"
    ),
    "weight": WEIGHT,
    "type": re.compile(r"type"),
    "directed": re.compile(r"(?:is)?directed"),
}
# The names of an edge's two ends, and the name that would make them two of three.
_ENDS = [
    *(
        tuple(kind + suffix for suffix in suffixes)
        for kind in ("bus", "node", "agent", "vertex")
        for suffixes in ("012", "123", "abc")
    ),
    ("hvbus", "lvbus", "mvbus"),
    ("u", "v", ""),
    ("i", "j", "k"),
]
# What pandas, R, MATLAB and spreadsheets call columns that have no names.
_DEFAULT_NAMES = re.compile(r"0,1(?:,2)?|(v|x|var|col|column)1,\1[2](?:,\1[3])?")


@dataclass(frozen=True)
class Header:
    """The row that names the columns, and the column of each role."""

    row: int
    columns: dict[str, int]
    sure: bool
    """False if the names are ones that agents have too."""


def is_index(name: str) -> bool:
    """Whether a first column of this name only numbers the rows."""
    return (
        not name
        or bool(re.fullmatch(r"no|nr|row|index|unnamed\d+", bare_name(name)))
        or name == "#"
    )


def column_roles(cells: Sequence[str]) -> dict[str, list[int]]:
    """The columns that could have each role, or nothing unless this row is surely a header.

    Names such as `bus1, bus2` may also be agents, so they count only beside a `weight`.
    """
    names = _names(cells)
    roles = _roles(names)
    if "source" in roles and "target" in roles:
        return roles
    ends = _paired_ends(names) if "weight" in roles else {}
    return roles | ends if ends else {}


def named_header(table: Table) -> Header | None:
    """The row that surely names the ends of an edge."""
    for place, row in enumerate(table.rows[:HEADER_ROWS]):
        if roles := column_roles(row.cells):
            return _header(table, place, roles, sure=True)
    return None


def likely_header(table: Table) -> Header | None:
    """A row such as `bus0,bus1` or `V1,V2`, if no edge below has those names for its ends."""
    wide = [n for n, row in enumerate(table.rows[:-1][:HEADER_ROWS]) if row.filled > 1]
    for place in wide:
        row = table.rows[place]
        names = _names(row.cells)
        if any(map(is_quantity, row.cells)):
            indexed = place == wide[0] and is_index(row.cells[0])
            if indexed and (roles := _default_roles(row.cells)):
                return _header(table, place, roles)  # pandas, with its index
        elif place == wide[0] or row.filled > 2:
            ends = _paired_ends(names) or _default_roles(row.cells)
            columns = [ends[end][0] for end in ("source", "target") if ends]
            later = {below.cell(n) for below in table.rows[place + 1 :] for n in columns}
            if ends and later.isdisjoint(row.cells[n] for n in columns):
                return _header(table, place, _roles(names) | ends)
    return None


def lists_edges(table: Table) -> bool:
    return bool(named_header(table) or likely_header(table))


def declared_header(table: Table) -> Header | None:
    """The first row, which the user says is a header. Unknown columns are taken in order."""
    for place, row in enumerate(table.rows):
        if row.filled > 1:
            names = _names(row.cells)
            first, second = [n for n, cell in enumerate(row.cells) if cell][:2]
            ends = _paired_ends(names) or _default_roles(row.cells)
            ends = ends or {"source": [first], "target": [second]}
            return _header(table, place, _roles(names) | ends)
    return None


def _names(cells: Sequence[str]) -> list[str]:
    return [bare_name(cell) for cell in cells[:100]]


def _roles(names: list[str]) -> dict[str, list[int]]:
    return {
        role: columns
        for role, pattern in _ROLES.items()
        if (columns := [n for n, name in enumerate(names) if pattern.fullmatch(name)])
    }


def _paired_ends(names: list[str]) -> dict[str, list[int]]:
    for one, other, third in _ENDS:
        if one in names and other in names:
            three = third and third in names and "weight" not in names
            return {} if three else {"source": [names.index(one)], "target": [names.index(other)]}
    return {}


def _default_roles(cells: Sequence[str]) -> dict[str, list[int]]:
    """Source, target and weight in order, after an index column if there is one."""
    start = int(is_index(cells[0]))
    if not _DEFAULT_NAMES.fullmatch(",".join(cells[start:]).lower()):
        return {}
    columns = zip(("source", "target", "weight"), range(start, len(cells)), strict=False)
    return {role: [column] for role, column in columns}


def _header(table: Table, place: int, roles: dict[str, list[int]], sure: bool = False) -> Header:
    for role, columns in roles.items():
        if len(columns) > 1:
            detail = f"Several columns could be the {role}. Rename all but one."
            raise unreadable(detail, table.rows[place].line, "ambiguous_file")
    return Header(place, {role: columns[0] for role, columns in roles.items()}, sure)
