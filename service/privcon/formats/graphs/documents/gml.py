"""GML: nested lists of keys and values.

networkx's reader is not used: it refuses igraph's `Inf` and parallel edges, reads 1e-05 as 1, and
does not heed an edge's own direction.
"""

import re
from contextlib import suppress
from html.entities import name2codepoint
from typing import Any

from privcon.errors import RequestError, quoted
from privcon.formats.graphs.documents.document import Document, Link, Node, attribute, to_graph
from privcon.formats.source import Source, unreadable
from privcon.formats.switches import truth
from privcon_schemas import Graph, GraphFileOptions

_TOKEN = r'#[^\n]*|{string}|[^\s\[\]"#]+|\S'
_TOKENS = re.compile(_TOKEN.format(string=r'"[^"]*+"'))
_TOKENS_WITH_ESCAPES = re.compile(_TOKEN.format(string=r'"(?:[^"\\]|\\.)*+"'), re.DOTALL)
_KEY = re.compile(r"\w[\w.:-]*")
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*+|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_ENTITY = re.compile(r"&(?:#(\d{1,7})|#x([\da-fA-F]{1,6})|(\w{1,10}));", re.ASCII)
_DEEPEST = 100
_ARROWS = {
    "none": (False, False),
    "first": (True, False),
    "last": (False, True),
    "both": (True, True),
}


class _List(dict[str, Any]):
    """The values in one pair of brackets by key. A repeated key holds a list."""

    line: int = 1

    def add(self, key: str, value: object) -> None:
        if key not in self:
            self[key] = value
        elif isinstance(self[key], list):
            self[key].append(value)
        else:
            self[key] = [self[key], value]

    def lists(self, key: str) -> list["_List"]:
        found = self.get(key, [])
        lists = found if isinstance(found, list) else [found]
        if not all(isinstance(one, _List) for one in lists):
            raise _invalid(f"each `{key}` must be followed by a list in brackets", self.line)
        return lists


def read_gml(source: Source, options: GraphFileOptions) -> Graph:
    try:
        top = _parse(source.text, _TOKENS)
    except RequestError:
        if '\\"' not in source.text:
            raise
        top = _parse(source.text, _TOKENS_WITH_ESCAPES)  # as OGDF writes quotes
    graphs = top.lists("graph")
    if len(graphs) != 1:
        raise unreadable("A GML file must hold exactly one graph.")
    graph, from_yed = graphs[0], top.get("Creator") == "yFiles"
    default = _directed(graph, default=False)
    nodes = [Node(node.get("id"), node, node.line) for node in graph.lists("node")]
    links = (
        Link(
            e.get("source"), e.get("target"), _directed(e, default), e, e.line, _arrows(e, from_yed)
        )
        for e in graph.lists("edge")
    )
    return to_graph(Document(nodes, links, prefers_labels=True, directed=default), source, options)


def _directed(item: _List, default: bool) -> bool:
    flag = attribute(item, "directed")
    if flag is None:
        return default
    if (directed := truth(flag)) is None:
        raise unreadable(f"`directed` is {quoted(flag)}. It must be 1 or 0.", item.line)
    return directed


def _arrows(edge: _List, from_yed: bool) -> tuple[bool, bool] | None:
    drawn = edge.get("graphics")
    if not isinstance(drawn, _List):
        return None
    if "arrow" in drawn or not from_yed:
        return _ARROWS.get(str(drawn.get("arrow")))
    return drawn.get("sourceArrow", "none") != "none", drawn.get("targetArrow", "none") != "none"


def _parse(text: str, tokens: re.Pattern[str]) -> _List:
    open_lists, key, line, seen = [_List()], None, 1, 0
    for found in tokens.finditer(text):
        token = found[0]
        if token[0] == "#":
            continue
        line, seen = line + text.count("\n", seen, found.start()), found.start()
        if token == '"':
            raise _invalid("a quote is not closed", line)
        if key is None and token == "]" and len(open_lists) > 1:
            open_lists.pop()
        elif key is None:
            if not _KEY.fullmatch(key := token):
                raise _invalid(f"{quoted(token)} stands where a key should", line)
        elif token == "]":
            raise _invalid(f"{quoted(key)} has no value", line)
        elif token == "[":
            if len(open_lists) > _DEEPEST:
                raise _invalid("its lists are nested too deeply", line)
            inner = _List()
            inner.line = line
            open_lists[-1].add(key, inner)
            open_lists.append(inner)
            key = None
        else:
            open_lists[-1].add(key, _value(token))
            key = None
    if key is not None or len(open_lists) > 1:
        raise _invalid("the file ends before a value or a closing bracket", open_lists[-1].line)
    return open_lists[0]


def _value(token: str) -> object:
    if token[0] == '"':
        text = " ".join(map(str.strip, token.split("\n")))
        return _ENTITY.sub(_character, text[1:-1])
    if len(token) < 400 and _NUMBER.fullmatch(token):
        return int(token) if token.lstrip("+-").isdigit() else float(token)
    return token


def _character(entity: re.Match[str]) -> str:
    decimal, hexadecimal, name = entity.groups()
    with suppress(KeyError, ValueError):
        return chr(
            name2codepoint[name] if name else int(decimal or hexadecimal, 10 if decimal else 16)
        )
    return entity[0]


def _invalid(cause: str, line: int) -> RequestError:
    return unreadable(f"This is not valid GML: {cause}.", line)
