"""Pajek's .net: numbered vertices, then sections of edges (two-way) and arcs (one-way).

networkx's reader is not used: it misreads a file with two sections, or with neighbour lists.
"""

import html
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from privcon.errors import quoted
from privcon.formats.graphs.documents.document import Document, Link, Node, to_graph
from privcon.formats.graphs.links import matrix_graph
from privcon.formats.source import Source, unreadable
from privcon.formats.switches import is_status
from privcon_schemas import Graph, GraphFileOptions

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_TIMES = re.compile(r"\[[\d*,-]+\]")
# A comment is in no label's quotes, and is no colour.
_COMMENTED = re.compile(r'^([^"]*?)\s(?:%|//|#(?!\w{6}\b)).*')
_LINKS = {"*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix"}
_NOT_LINKS = {"*partition", "*vector", "*permutation", "*cluster", "*hierarchy"}


class _Section(NamedTuple):
    line: int
    heading: list[str]
    rows: list[tuple[int, str]]


def read_pajek(source: Source, options: GraphFileOptions) -> Graph:
    sections = _network_sections(source.text)
    if not sections or sections[0].heading[0] != "*vertices":
        raise unreadable("A Pajek network starts with `*Vertices` and their number.")
    (line, heading, rows), *rest = sections
    if not 1 < len(heading) < 4 or not all(re.fullmatch("[0-9]{1,18}", n) for n in heading[1:]):
        raise unreadable("`*Vertices` must be followed by their number.", line)
    count = int(heading[1])
    source.limit("max_agents", count, "vertices")
    if not rest:
        raise unreadable("The Pajek network has no `*Edges`, `*Arcs` or `*Matrix`.")
    first_mode = int(heading[2]) if len(heading) > 2 else 0
    links = (link for section in rest for link in _links(section, count, first_mode))
    one_way = not any(section.heading[0].startswith("*edges") for section in rest)
    document = Document(_nodes(rows, count), links, prefers_labels=True, directed=one_way)
    graph = to_graph(document, source, options)
    if graph.directed and all(section.heading[0] == "*matrix" for section in rest):
        assert graph.nodes is not None
        return matrix_graph(graph.nodes, graph.edges, source, options.directed)
    return graph


def _network_sections(text: str) -> list[_Section]:
    """The sections of the one network, without the partitions and vectors of a project file."""
    sections: list[_Section] = []
    skipping = False
    for line, row in enumerate(map(str.strip, text.split("\n")), 1):
        heading = row.lower().split() if row.startswith("*") else [""]
        if heading[0] == "*network" or heading[0] in _NOT_LINKS:
            skipping = heading[0] != "*network"
        elif skipping or not row or row.startswith("%"):
            continue
        elif heading[0]:
            if sections and heading[0] not in _LINKS:
                detail = f"Expected edges or arcs of the one network, not {quoted(heading[0])}."
                raise unreadable(detail, line)
            sections.append(_Section(line, heading, []))
        elif sections:
            sections[-1].rows.append((line, row))
    return sections


def _nodes(rows: list[tuple[int, str]], count: int) -> list[Node]:
    """Every vertex. One that is not described has its number for a label."""
    labels: dict[int, str] = {}
    for line, row in rows:
        number, *rest = (word[1] or word[2] or "" for word in islice(_WORD.finditer(row), 2))
        if (vertex := _vertex(number, count, line)) in labels:
            raise unreadable(f"Vertex {vertex} is described twice.", line)
        labels[vertex] = re.sub(r"&#\d{1,7};", lambda e: html.unescape(e[0]), "".join(rest))
    return [Node(n, {"label": labels.get(n) or n}) for n in range(1, count + 1)]


def _links(section: _Section, count: int, first_mode: int) -> Iterator[Link]:
    kind = section.heading[0]
    if kind == "*matrix":
        yield from _matrix(section, count, first_mode)
        return
    for line, row in section.rows:
        link = commented[1] if (commented := _COMMENTED.match(row)) else row
        words = re.sub(r"^\d+:", "", link).split()  # a row may start with its relation's number
        if any(map(_TIMES.fullmatch, words[2:4] + words[-1:])):
            raise unreadable("The graph changes over time. Export one moment of it.", line)
        if kind.endswith("list"):
            for word in words[1:]:
                one, other = _vertex(words[0], count, line), _vertex(word, count, line)
                yield Link(one, other, kind == "*arcslist", {}, line)
        elif len(words) < 2:
            raise unreadable("An edge needs both a source and a target.", line)
        else:
            one, other = (_vertex(word, count, line) for word in words[:2])
            valued = len(words) > 2 and not re.fullmatch(r"[a-zA-Z]\w?|fos|font|lphi", words[2])
            attributes = _named(" ".join(words[2 + valued :])) if len(words) > 3 else {}
            attributes["weight"] = words[2] if valued else "1"
            yield Link(one, other, kind == "*arcs", attributes, line)


def _named(text: str) -> dict[str, str]:
    """What follows a link's value: names in turn with values, which networkx uses for its own."""
    words = [word[1] or word[2] or "" for word in islice(_WORD.finditer(text), 100)]
    pairs = zip(words[::2], words[1::2], strict=False)
    return {name: value for name, value in pairs if is_status(name) or "weight" in name.lower()}


def _matrix(section: _Section, count: int, first_mode: int) -> Iterator[Link]:
    """In a two-mode network, the rows are the first mode's vertices and the columns the rest."""
    height, width = first_mode or count, count - first_mode
    cells = ((line, cell) for line, row in section.rows for cell in row.split())
    if sum(len(row.split()) for _, row in section.rows) != height * width:
        raise unreadable(f"The matrix must have {height} rows of {width} numbers.", section.line)
    for place, (line, cell) in enumerate(cells):
        if cell.strip("0."):
            row, column = divmod(place, width)
            yield Link(row + 1, first_mode + column + 1, not first_mode, {"weight": cell}, line)


def _vertex(word: str, count: int, line: int) -> int:
    if not (re.fullmatch("[0-9]{1,18}", word) and 1 <= int(word) <= count):
        raise unreadable(f"{quoted(word)} is not a vertex's number, from 1 to {count}.", line)
    return int(word)
