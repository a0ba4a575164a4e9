"""Splitting MATLAB text into statements."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from privcon.formats.source import unreadable

CONTINUED = "\v"
"""Stands for a line break after `...`: white space that still counts as a line."""

# A quote right after a name or a bracket is a transpose.
_TOKEN = re.compile(r"""(?<![\w\])}.'])'(?:[^']|'')*+'|"[^"]*"|[%#]|\.\.\.""")
_OUTSIDE = re.compile(r"[\[\](){};,\n]")
_INSIDE = re.compile(r"[\[\](){}]")


class Statement(NamedTuple):
    line: int
    text: str
    """Without comments, and with every string emptied."""


def count_lines(text: str) -> int:
    return text.count("\n") + text.count(CONTINUED)


def statements(text: str) -> Iterator[Statement]:
    code = "".join(_code_lines(text)) + "\n"
    line, start, position, depth = 1, 0, 0, 0
    while mark := (_INSIDE if depth else _OUTSIDE).search(code, position):
        position = mark.end()
        depth += (mark[0] in "[({") - (mark[0] in "])}")
        if depth < 0:
            raise unreadable(
                "A bracket closes that never opened.",
                line + count_lines(code[start : mark.start()]),
            )
        if mark[0] in ";,\n":
            if statement := code[start : mark.start()].strip():
                yield Statement(line, statement)
            line += count_lines(code[start:position])
            start = position
    if depth:
        raise unreadable("A bracket opens and never closes. Is the file cut short?", line)


def _code_lines(text: str) -> Iterator[str]:
    block_depth = 0
    for line in text.replace(CONTINUED, " ").split("\n"):
        bare = line.strip()
        block_depth += bare in ("%{", "#{")
        yield "\n" if block_depth else _without_comment(line)
        block_depth -= bool(block_depth) and bare in ("%}", "#}")


def _without_comment(line: str) -> str:
    parts, position = [], 0
    for token in _TOKEN.finditer(line):
        parts.append(line[position : token.start()])
        if token[0][0] not in "'\"":
            return "".join(parts) + (CONTINUED if token[0] == "..." else "\n")
        parts.append("''")
        position = token.end()
    return "".join(parts) + line[position:] + "\n"
