"""An edge list whose columns have no names that we know: what else it might be."""

import re

from privcon.formats.source import NO_LINE_BREAKS, Source, unreadable
from privcon.formats.switches import bare_name
from privcon.formats.tables.comments import comment_hint
from privcon.formats.tables.decimals import is_fractional, is_number, is_quantity
from privcon.formats.tables.table import Row
from privcon_schemas import GraphFileOptions

_NAME_COLUMNS = "Name the columns `source`, `target` and, if there is one, `weight`."
_VALUE = re.compile(
    r"(?:values?|references?|ref|load|demand|cost|price|power|alpha|beta|p)?(?:mw)?"
)


def edge_rows(rows: list[Row], source: Source, options: GraphFileOptions) -> list[Row]:
    """The rows that are edges, each a source, a target and perhaps a weight."""
    first, rest = rows[0], rows[1:]
    if len(first.cells) > 3:
        hint = comment_hint(rows) if rest else NO_LINE_BREAKS
        raise unreadable(
            f"With {len(rows)} rows, of which this has {len(first.cells)} cells, the table is "
            "neither an edge list nor a matrix. A matrix must be square and numeric, with the same "
            f"labels on its rows and columns. For an edge list: {_NAME_COLUMNS} For an adjacency "
            f"list, set `format` to `adjacency_list`.{hint}",
            first.line,
        )
    _warn_of_index(rows, source)
    if options.header is False:
        return rows
    later = {cell for row in rest for cell in row.cells[:2]}
    stands_apart = rest and later.isdisjoint(first.cells[:2]) and not is_number(first.cells[0])
    if stands_apart or (len(first.cells) == 3 and not is_quantity(first.cells[2])):
        if max(len(row.cells) for row in rows) > 2 or not all(map(is_number, later)):
            raise unreadable(
                f"This may be a header, a title or an edge. {_NAME_COLUMNS} Or say which with "
                f"`?header=true` or `false` (--header, --no-header).{comment_hint(rows)}",
                first.line,
                "ambiguous_file",
            )
        warn_of_header(first, source)
        return rest
    doubts = {
        "the column numbers that pandas writes": first.cells in (["0", "1"], ["0", "1", "2"]),
        "the numbers of agents and links": first.cells == [str(len(later)), str(len(rest))],
    }
    if rest and (doubt := next(filter(doubts.get, doubts), None)):
        source.warn(
            "first_row_read_as_edge",
            f"The first row was read as an edge from agent {first.cells[0]}. If it is {doubt}, "
            "give `?header=true` (--header); if not, `?header=false` (--no-header).",
        )
    return rows


def warn_of_header(row: Row, source: Source) -> None:
    source.warn(
        "title_skipped",
        f"Took line {row.line} for a header. If it is an edge, give `?header=false` (--no-header).",
    )


def refuse_values(rows: list[Row]) -> None:
    """Refuse a table of agents and their values. No message may quote one.

    It names each agent once, beside a number. Read as links, that is a graph in several parts.
    """
    top = rows[0]
    headed = not is_quantity(top.cell(1)) or not top.cells[0]
    body = rows[headed:]
    agents, values = ([row.cell(column) for row in body] for column in (0, 1))
    if not body or len(set(agents)) < len(agents) or not all(map(is_quantity, values)):
        return
    dead_ends = set(values) - set(agents)
    name = bare_name(top.cell(1))
    apart = set(values) == dead_ends and (headed or not any(map(is_number, agents)))
    unlike_ids = apart or any(map(is_fractional, dead_ends))
    if (headed and name and _VALUE.fullmatch(name)) or (len(dead_ends) > 1 and unlike_ids):
        raise unreadable(
            "This table looks like values, not links: it names each agent once, beside a number. "
            f"Give it as the references. If it does hold links: {_NAME_COLUMNS}"
        )


def _warn_of_index(rows: list[Row], source: Source) -> None:
    """Rows numbered from 0, then two columns that could be the ends of a connected graph's edges,
    as pandas writes with no header."""
    if all(row.cells[0] == str(n) and row.cell(2).isdigit() for n, row in enumerate(rows)):
        ends = {cell for row in rows for cell in row.cells[1:]}
        if 2 < len(ends) <= len(rows) + 1 and all(row.cells[1] != row.cells[2] for row in rows):
            source.warn(
                "index_read_as_source",
                "The first column counts from 0, and was read as each edge's source. If it only "
                f"numbers the rows, remove it. {_NAME_COLUMNS}",
            )
