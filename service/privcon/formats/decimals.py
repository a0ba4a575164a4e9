"""Cells as numbers, with a decimal point or a decimal comma."""

import re
from collections.abc import Callable, Iterable

from privcon.errors import quoted
from privcon.formats.source import unreadable

_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def number_reader(cells: Iterable[str], delimiter: str) -> Callable[[str, int], float]:
    """A reader of (cell, line) that follows the decimal mark which these cells use."""
    marks = set()
    for cell in set(filter(is_number, cells)):
        last = max(cell.rfind("."), cell.rfind(","))
        if last >= 0 and not _GROUPED[cell[last]].fullmatch(cell):
            marks.add(cell[last])
    known = next(iter(marks)) if len(marks) == 1 else None

    def read(cell: str, line: int) -> float:
        if not is_number(cell):
            raise unreadable("A weight is missing or is not a number.", line)
        mark = known or ("," if "," in cell else ".")
        unsure = _GROUPED[mark].fullmatch(cell) and (mark == ",") != (delimiter == ";")
        if not known and (unsure or (marks and _GROUPED[mark].fullmatch(cell))):
            raise unreadable(
                f"In {quoted(cell)}, {quoted(mark)} may mark decimals or thousands. Write the "
                "number without grouping, or with one more decimal.",
                line,
                "ambiguous_file",
            )
        other = "." if mark == "," else ","
        whole, point, fraction = cell.partition(mark)
        if _GROUPED[other].fullmatch(whole):
            whole = whole.replace(other, "")
        try:
            return float(whole + (point and ".") + fraction)
        except ValueError:
            raise unreadable("A weight is not a number.", line) from None

    return read
