"""Which of a link's attributes is its weight, and which others may have been meant as one."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache

from privcon.errors import listed
from privcon.formats.source import Source
from privcon.formats.switches import bare_name, is_status
from privcon.formats.tables.decimals import is_quantity
from privcon.formats.tables.header import WEIGHT

# Numbers that tools keep for themselves, or for the drawing.
_BOOKKEEPING = re.compile(
    r"(?:edge|link|su)?id|key|index|source|target|(?:is|un)?directed|selected"
    r"|\w*graphics|edgeanchor|colou?r|[rgbxyz]|networkxkey"
)


class Weights:
    """Reads the weights of a file's links, and then warns once of the numbers that it left."""

    def __init__(self) -> None:
        self._unread: dict[str, None] = {}
        self._values = 0

    def of(self, attributes: Mapping[str, object]) -> object:
        """`weight`, or else an attribute that a table would take for it, or else 1."""
        named = [name for name in attributes if is_weight(name)]
        if len(named) > 1:
            named.sort(key=lambda name: name.strip().lower() != "weight")
        weight = attributes[named[0]] if named else 1
        for name, value in attributes.items():
            if named:
                if name != named[0] and "weight" in name.lower() and value != weight:
                    self._unread[name] = None
            elif name == "value":
                self._values += 1
            elif not _is_bookkeeping(name):
                self._unread |= dict.fromkeys(_numbers(name, value))
        return weight

    def warn(self, source: Source) -> None:
        ignored = [f"the `value` of {self._values} edges"] if self._values else []
        ignored += [f"the edges' {listed(list(self._unread))}"] if self._unread else []
        if ignored:
            detail = f"Ignored {', and '.join(ignored)}. Only `weight` gives weights."
            source.warn("values_ignored", detail)


@lru_cache(maxsize=256)
def is_weight(name: str) -> bool:
    return bool(WEIGHT.fullmatch(bare_name(name)))


@lru_cache(maxsize=256)
def _is_bookkeeping(name: str) -> bool:
    return bool(_BOOKKEEPING.fullmatch(bare_name(name))) or is_status(name)


def _numbers(name: str, value: object) -> Iterator[str]:
    """The attribute's name if it holds a number, or the names of the numbers nested in it."""
    if isinstance(value, dict):
        for inner, one in value.items():
            if not _is_bookkeeping(inner) and _is_number(one):
                yield f"{name}.{inner}"
    elif _is_number(value) or "weight" in name.lower():
        yield name


def _is_number(value: object) -> bool:
    return type(value) in (int, float) or (isinstance(value, str) and is_quantity(value.strip()))
