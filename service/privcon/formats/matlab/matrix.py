"""A case's tables, and reading one that is written out between brackets."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from privcon.formats.matlab.arithmetic import NotConstantError, evaluate
from privcon.formats.matlab.statements import CONTINUED
from privcon.formats.source import unreadable

_DIGITS_AT_COMMA = re.compile(r"\d,\d")
_NUMBERS_AT_SPACE = re.compile(r"\d[ \t]+-?\d")


@dataclass(frozen=True)
class CaseTable:
    """Rows of numbers, and in a text file the line that each starts on."""

    rows: list[list[float]]
    lines: list[int]

    @cached_property
    def width(self) -> int:
        return max(map(len, self.rows), default=0)


@dataclass
class Contents:
    """What a case file holds."""

    tables: dict[str, CaseTable]
    """Those that were asked for."""
    fields: set[str]
    """The names of all the fields that are not empty."""
    base_mva: float
    """NaN if it is not known."""
    unknown: set[tuple[str, int]]
    """The tables' columns that a skipped statement may have changed."""


def read_matrix(body: str, line: int, names: Mapping[str, float]) -> CaseTable:
    """Read the text between the brackets, which starts on this line."""
    matrix = CaseTable([], [])
    for text in body.split("\n"):
        for row in text.split(";"):
            if "," in row and _DIGITS_AT_COMMA.search(row) and _NUMBERS_AT_SPACE.search(row):
                raise unreadable(
                    "A number in this row has a comma in it, which MATLAB would take for two "
                    "columns. Write decimals with a point, and no thousands separator.",
                    line,
                )
            cells = row.replace(",", " ").split()
            if cells:
                matrix.rows.append(_numbers(cells, line, names))
                matrix.lines.append(line)
            line += row.count(CONTINUED)
        line += 1
    return matrix


def _numbers(cells: list[str], line: int, names: Mapping[str, float]) -> list[float]:
    numbers = []
    for cell in cells:
        try:
            numbers.append(float(cell))
        except ValueError:
            try:
                numbers.append(evaluate(cell, names))
            except NotConstantError:
                raise unreadable(f"Column {len(numbers) + 1} is not a number.", line) from None
    return numbers
