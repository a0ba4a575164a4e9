"""Tables for a spreadsheet, in which users' text stays text."""

import csv
import io
import re
from collections.abc import Iterable

# Where the separator is not a comma, a spreadsheet starts a new cell after any of ; \t \r \n.
_FORMULA = re.compile(r'(?<![^;\t\r\n])(?=[ "]*+[-=+@＝＋－＠])')


def defused(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return _FORMULA.sub("'", text.replace("\0", ""))


def csv_text(rows: Iterable[Iterable[object]], line_end: str = "\r\n") -> str:
    text = io.StringIO()
    cells = ([defused(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(text, lineterminator=line_end).writerows(cells)
    return text.getvalue()
