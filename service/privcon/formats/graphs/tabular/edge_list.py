"""A table with a row for each edge."""

import re

from privcon.errors import listed, quoted
from privcon.formats.graphs.direction import (
    DIRECTION_WORDS,
    ONE_WAY,
    warn_if_one_way,
    warn_of_overridden,
)
from privcon.formats.graphs.links import make_edge, mixed_graph
from privcon.formats.graphs.tabular import headless
from privcon.formats.names import clean_id, whole_ids
from privcon.formats.source import Source, unreadable
from privcon.formats.switches import is_status, rows_in_service, truth
from privcon.formats.tables.comments import warn_of_commented
from privcon.formats.tables.decimals import number_reader
from privcon.formats.tables.header import Header
from privcon.formats.tables.table import MISSING, Row, Table, warn_of_titles, without_titles
from privcon_schemas import Edge, Graph, GraphFileOptions

_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NAME\?|(?:REF|VALUE|NUM|NULL|DIV/0)!)")
_IN_ORDER = {"source": 0, "target": 1, "weight": 2}


def read_edge_list(
    table: Table, header: Header | None, source: Source, options: GraphFileOptions
) -> Graph:
    if header is None:
        rows = headless.edge_rows(without_titles(table.rows, source), source, options)
        names, columns = [""] * len(_IN_ORDER), _IN_ORDER
    else:
        rows = _rows_below(header, table, source, options)
        names, columns = table.rows[header.row].cells, header.columns
    check_rows(rows, len(names), columns)

    def column(role: str) -> list[str]:
        return [row.cell(columns[role]) for row in rows] if role in columns else [""] * len(rows)

    ends = whole_ids(column("source") + column("target"))
    sources, targets, weights = ends[: len(rows)], ends[len(rows) :], column("weight")
    in_service = _in_service(rows, names, columns, source)
    stated = _directions(rows, column("type"), column("directed"), source)
    unstated = True in stated or (bool(options.directed) and None in stated)
    one_way = [unstated if one is None else one for one in stated]
    if options.directed is False or (options.directed and True not in one_way):
        warn_of_overridden(stated.count(not options.directed), options.directed, source)
    number = number_reader(weights, table.delimiter)
    edges: dict[bool, list[Edge]] = {True: [], False: []}
    for n, (line, _) in enumerate(rows):
        if in_service[n]:
            weight = number(weights[n], line) if weights[n] else 1
            edges[one_way[n]].append(make_edge(sources[n], targets[n], weight, line))
    if any(weights) and not all(weights):
        source.warn("default_weights", f"Gave weight 1 to {weights.count('')} edges without one.")
    # An agent whose links are all out of service stays, so that the graph is seen to be in parts.
    named = dict.fromkeys(end for pair in zip(sources, targets, strict=True) for end in pair)
    warn_of_commented(named, rows, source)
    if missing := [name for name in named if name in MISSING]:
        detail = "is how tools write a missing value, but was read as an agent's name."
        source.warn("missing_read_as_agent", f"{quoted(missing[0])} {detail}")
    graph = mixed_graph(dict.fromkeys(map(clean_id, named)), edges[True], edges[False])
    if options.directed is None and set(stated) == {None}:
        warn_if_one_way(graph, source)
    return graph


def _rows_below(
    header: Header, table: Table, source: Source, options: GraphFileOptions
) -> list[Row]:
    """The rows under a header, without its repeats. Warns if it could have been an edge."""
    top = table.rows[header.row]
    warn_of_titles(table.rows[: header.row], source)
    rows = [row for row in table.rows[header.row + 1 :] if row.cells != top.cells]
    if not rows:
        raise unreadable("The table has a header and no edge.")
    if options.header is None and len(top.cells) == 2:
        later = {cell for row in rows for cell in row.cells}
        if not header.sure or not later.isdisjoint(top.cells):
            headless.warn_of_header(top, source)
    return rows


def check_rows(rows: list[Row], width: int, columns: dict[str, int]) -> None:
    for row in rows:
        one, other = row.cell(columns["source"]), row.cell(columns["target"])
        if len(row.cells) > width:
            raise unreadable(
                f"The row has more than {width} cells. Quote a name or a decimal comma that holds "
                "the delimiter, give every column a name, and remove any comment.",
                row.line,
                "ambiguous_file",
            )
        if not one or not other:
            raise unreadable("An edge needs both a source and a target.", row.line)
        for end in (one, other):
            if "\n" in end:
                raise unreadable("An id runs over several lines. Check the quotes.", row.line)
            if end[0] == "#" and _SPREADSHEET_ERROR.fullmatch(end):
                raise unreadable(f"{quoted(end)} is a formula's error, not an agent.", row.line)


def _in_service(
    rows: list[Row], names: list[str], columns: dict[str, int], source: Source
) -> list[bool]:
    """Whether each row is a link, by every status column. Warns of the columns that go unread."""
    others = {n: name for n, name in enumerate(names) if name and n not in columns.values()}
    statuses = [n for n, name in others.items() if n < 100 and is_status(name)]
    ignored = [name for n, name in others.items() if n not in statuses]
    unnamed = (n for n, name in enumerate(names[:100]) if not name and n > min(columns.values()))
    ignored += [
        f"column {n + 1}"
        for n in unnamed
        if n not in columns.values() and any(row.cell(n) for row in rows)
    ]
    if ignored:
        source.warn("columns_ignored", f"Ignored {listed(ignored)}. Only `weight` gives weights.")
    lines, links = [row.line for row in rows], [True] * len(rows)
    for n in statuses:
        said = rows_in_service(names[n], [row.cell(n) for row in rows], lines, source)
        links = [so_far and now for so_far, now in zip(links, said, strict=True)]
    if out := [line for line, link in zip(lines, links, strict=True) if not link]:
        source.warn(
            "out_of_service_dropped",
            f"Left out the links that are out of service: {len(out)}, the first on line {out[0]}.",
        )
    return links


def _directions(
    rows: list[Row], kinds: list[str], flags: list[str], source: Source
) -> list[bool | None]:
    """Whether each row is one-way, by Gephi's `type` or by `directed`; None if it does not say."""
    by_kind = {kind: ONE_WAY.get(kind.lower()) for kind in set(kinds)}
    of_direction = set(by_kind.values()) != {None}
    said, unread = [], []
    for row, kind, flag in zip(rows, kinds, flags, strict=True):
        said.append(ONE_WAY.get(flag.lower(), truth(flag)) if flag else by_kind[kind])
        if flag and said[-1] is None:
            raise unreadable(f"`directed` is {quoted(flag)}. It must be true or false.", row.line)
        if kind and by_kind[kind] is None:
            if not flag and (of_direction or DIRECTION_WORDS.search(kind)):
                unread.append((row.line, kind))
        elif kind and by_kind[kind] != said[-1]:
            unread.append((row.line, kind))
    if unread:
        source.warn(
            "direction_ignored",
            f"Line {unread[0][0]}: The type {quoted(unread[0][1])} did not set the link's "
            "direction. Write Directed or Undirected, and in one column only.",
        )
    if set(said) == {True, False, None}:
        detail = "Some edges are directed and some undirected, and this one does not say."
        raise unreadable(detail, rows[said.index(None)].line, "ambiguous_file")
    return said
