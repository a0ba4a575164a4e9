"""A table with a row for each edge."""

import re
from dataclasses import dataclass

from privcon.errors import listed
from privcon.formats.decimals import is_number, number_reader
from privcon.formats.header import column_roles
from privcon.formats.links import clean_id, make_edge, make_graph
from privcon.formats.source import NO_LINE_BREAKS, Source, unreadable
from privcon.formats.table import HEADER_ROWS, Row, Table
from privcon_schemas import Graph

_WHOLE = re.compile(r"\d{1,15}(?:[.,]0+|\.\d{1,20}[eE]\+\d{1,2})?")
_NAME_COLUMNS = "Name the columns `source`, `target` and, if there is one, `weight`."


@dataclass(frozen=True)
class Header:
    """The row that names the columns, and the column of each role."""

    row: int
    columns: dict[str, int]


def find_header(table: Table) -> Header | None:
    for place, row in enumerate(table.rows[:HEADER_ROWS]):
        roles = column_roles(row.cells)
        for role, columns in roles.items():
            if len(columns) > 1:
                raise unreadable(
                    f"Several columns could be the {role}.", row.line, "ambiguous_file"
                )
        if roles:
            return Header(place, {role: columns[0] for role, columns in roles.items()})
    return None


def without_titles(rows: list[Row], source: Source) -> list[Row]:
    """The rows from the first that has two cells."""
    first = next((n for n, row in enumerate(rows) if sum(map(bool, row.cells)) > 1), None)
    if first is None:
        raise unreadable("No row has two cells, so this is not a graph in any supported format.")
    warn_of_titles(rows[:first], source)
    return rows[first:]


def warn_of_titles(rows: list[Row], source: Source) -> None:
    if rows:
        source.warn("title_skipped", f"Took the text up to line {rows[-1].line} for a title.")


def read_edge_list(table: Table, source: Source) -> Graph:
    header = find_header(table)
    if header is None:
        rows, columns = _unnamed_columns(without_titles(table.rows, source), source)
        width = len(columns)
    else:
        names = table.rows[header.row].cells
        warn_of_titles(table.rows[: header.row], source)
        rows = [row for row in table.rows[header.row + 1 :] if row.cells != names]
        columns, width = header.columns, len(names)
        ignored = [name for n, name in enumerate(names) if name and n not in columns.values()]
        if ignored:
            source.warn(
                "columns_ignored", f"Ignored {listed(ignored)}. Only `weight` gives weights."
            )

    def column(role: str) -> list[str]:
        place = columns.get(role, width)
        return [cells[place] if place < len(cells) else "" for _, cells in rows]

    for line, cells in rows:
        if len(cells) > width:
            raise unreadable(
                f"The row has more than {width} cells. Quote a name or a decimal comma that holds "
                "the delimiter.",
                line,
                "ambiguous_file",
            )
    sources, targets, weights = column("source"), column("target"), column("weight")
    if all(map(_WHOLE.fullmatch, sources + targets)):
        sources, targets = list(map(_whole, sources)), list(map(_whole, targets))
    number = number_reader(weights, table.delimiter)
    edges = []
    for row, one, other, weight in zip(rows, sources, targets, weights, strict=True):
        if not one or not other:
            raise unreadable("An edge needs both a source and a target.", row.line)
        if "\n" in one + other:
            raise unreadable("An id runs over several lines. Check the quotes.", row.line)
        edges.append(make_edge(one, other, number(weight, row.line) if weight else 1, row.line))
    if not edges:
        raise unreadable("The table has a header and no edge.")
    if any(weights) and not all(weights):
        source.warn("default_weights", f"Gave weight 1 to {weights.count('')} edges without one.")
    kinds = {kind.lower() for kind in column("type")}
    if {"directed", "undirected"} <= kinds:
        raise unreadable("The edges must be all directed or all undirected.", code="ambiguous_file")
    return make_graph(None, edges, directed="directed" in kinds)


def _whole(cell: str) -> str:
    """3 for 3.0 or 3.000e+00, as numerical tools write ids."""
    return cell if cell.isdigit() else clean_id(float(cell.replace(",", ".")))


def _unnamed_columns(rows: list[Row], source: Source) -> tuple[list[Row], dict[str, int]]:
    """Take the columns in order, unless the first row may be a header that we cannot read."""
    first, rest = rows[0], rows[1:]
    if len(first.cells) > 3:
        hint = "" if rest else NO_LINE_BREAKS
        raise unreadable(
            "This is neither an edge list nor a matrix. A matrix must be square and numeric, with "
            f"the same labels on its rows and columns. For an edge list: {_NAME_COLUMNS}{hint}",
            first.line,
        )
    later = {cell for row in rest for cell in row.cells[:2]}
    stands_apart = rest and later.isdisjoint(first.cells[:2]) and not is_number(first.cells[0])
    if stands_apart or (len(first.cells) == 3 and not is_number(first.cells[2])):
        if max(len(row.cells) for row in rows) > 2 or not all(map(is_number, later)):
            detail = f"This may be a header, a title or an edge. {_NAME_COLUMNS}"
            raise unreadable(detail, first.line, "ambiguous_file")
        warn_of_titles([first], source)
        rows = rest
    elif rest and first.cells in (["0", "1"], ["0", "1", "2"]) and "0" not in later:
        source.warn(
            "first_row_read_as_edge",
            "The first row was read as an edge from agent 0. If it is the column numbers that "
            "pandas writes, remove it.",
        )
    return rows, {"source": 0, "target": 1, "weight": 2}
