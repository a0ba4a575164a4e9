"""Cells as numbers: with a decimal point or a decimal comma, or as fractions."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress

from privcon.errors import quoted
from privcon.formats.source import unreadable

_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_FRACTION = re.compile(r"([-+]?\d{1,18}) ?/ ?([1-9]\d{0,17})", re.ASCII)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[ '’\xa0\u2009\u202f]\d{3})+(?:[.,]\d+)?", re.ASCII)


class Numeral(str):
    """A cell that was stored as a number, so that its point is surely a decimal point."""


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_quantity(cell: str) -> bool:
    """Whether it is a number, or a fraction or other form that could also be a name."""
    return is_number(cell) or is_number(_plain(cell)) or bool(_FRACTION.fullmatch(cell))


def is_fractional(cell: str) -> bool:
    """Whether it is a quantity that is written as less or more than a whole number."""
    return is_quantity(cell) and bool(re.search(r"[.,]0*[1-9]\d*$|[eE]-|/", cell[:400]))


def number_reader(
    cells: Iterable[str], delimiter: str, *, secret: bool = False
) -> Callable[[str, int], float]:
    """A reader of (cell, line) that follows the decimal mark which these cells use.

    Errors quote the cell, unless it is `secret`.
    """
    marks = set()
    typed = {cell for cell in cells if not isinstance(cell, Numeral)}
    for cell in filter(is_number, map(_plain, typed)):
        last = max(cell.rfind("."), cell.rfind(","))
        if last >= 0 and not _GROUPED[cell[last]].fullmatch(cell):
            marks.add(cell[last])
    known = next(iter(marks)) if len(marks) == 1 else None

    def read(cell: str, line: int) -> float:
        if isinstance(cell, Numeral):
            return float(cell)
        if "/" in cell and (fraction := _FRACTION.fullmatch(cell)):
            return int(fraction[1]) / int(fraction[2])
        number = _plain(cell)
        mark = known or ("," if "," in number else ".")
        unsure = (mark == ",") != (delimiter == ";") or marks
        if not known and unsure and _GROUPED[mark].fullmatch(number):
            raise unreadable(
                f"In {'a value' if secret else quoted(cell)}, {quoted(mark)} may mark decimals or "
                "thousands. Write the number without grouping, or with one more decimal.",
                line,
                "ambiguous_file",
            )
        other = "." if mark == "," else ","
        whole, point, decimals = number.partition(mark)
        if _GROUPED[other].fullmatch(whole):
            whole = whole.replace(other, "")
        if is_number(number):
            with suppress(ValueError):
                return float(whole + (point and ".") + decimals)
        what = "A value" if secret else f"A weight, {quoted(cell)},"
        cure = "Write it with no unit, sign of currency or comment, and one kind of decimal mark."
        raise unreadable(f"{what} is not a number. {cure}", line)

    return read


def _plain(cell: str) -> str:
    """With an ASCII minus, and without spaces or apostrophes between thousands."""
    cell = cell.replace("\u2212", "-")
    return re.sub(r"[^-+\d.,]", "", cell) if _SPACED.fullmatch(cell) else cell
