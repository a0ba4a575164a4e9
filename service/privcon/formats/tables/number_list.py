"""A column or a row of numbers. No message here may quote a cell."""

import re
from itertools import pairwise

from privcon.formats.source import Source, unreadable
from privcon.formats.switches import bare_name
from privcon.formats.tables.decimals import number_reader
from privcon.formats.tables.header import is_index
from privcon.formats.tables.series import in_order, refuse_summary, warn_of_gaps
from privcon.formats.tables.table import MISSING, Row, Table

_COUNTER = re.compile(r"(?:hour|period|step|interval|time|slot)s?(?:no|number)?")
_STAMP = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}(?:[ T].*)?|\d\d?:\d\d.*|\d{4}-\d\d")
_ONE_NUMBER = re.compile(r"[-+]?(?:\d+|\d{1,3}(?:[., ]\d{3})+)(?:[.,]\d+)?")
_SHAPE = "Give one column or one row of numbers, with or without names."


def read_numbers(table: Table, source: Source) -> list[float]:
    """The numbers, without a header and without the names, times or counters beside them."""
    rows = table.rows
    first = next((n for n, row in enumerate(rows) if not _is_heading(row)), None)
    if first is None:
        raise unreadable(f"The table holds no numbers. {_SHAPE}")
    if first:
        _check_heading(rows[:first], rows[first:], source)
    top, rows = rows[first - 1].cells if first else [], rows[first:]
    if len(rows) == 2 and _counts_across(*rows):
        top, rows = rows[0].cells, rows[1:]
    width = max(len(row.cells) for row in rows)
    columns = [n for n in range(width) if not _labels([row.cell(n) for row in rows], n, top, width)]
    for row in rows if len(rows) > 1 else ():
        refuse_summary(row.cells[0], row.line)
    if not columns or (len(rows) > 1 and len(columns) > 1) or 0 < len(top) < len(columns) == 2:
        raise unreadable(
            f"The table has {len(rows)} rows with {len(columns)} columns of numbers. {_SHAPE} If a "
            "comma marks decimals, write a point.",
            code="ambiguous_file",
        )
    cells = [(row.cell(column), row.line) for row in rows for column in columns]
    if empty := [line for cell, line in cells if not cell or cell in MISSING]:
        raise unreadable("A value is missing.", empty[0])
    if len(rows) > 1:
        _warn_of_disorder(rows, [n for n in range(width) if n not in columns], source)
    elif len(top) > width > 1:
        raise unreadable("A value is missing.", rows[0].line)
    elif len(top) == width > 2:
        refuse_summary(top[-1], rows[0].line)
    elif len(top) < width > 1 and _may_be_one_number(rows[0], table.delimiter):
        source.warn(
            "read_as_several_numbers",
            f"Read the line as {width} numbers. If it is one, write it with a decimal point, and "
            "without grouping.",
        )
    number = number_reader((cell for cell, _ in cells), table.delimiter, secret=True)
    return [number(cell, line) for cell, line in cells]


def _is_word(cell: str) -> bool:
    return not (
        re.match(r"\W{0,3}\d|#[A-Z/0]+[!?]", cell)
        or cell in MISSING
        or cell.lower() in ("inf", "-inf")
    )


def _is_heading(row: Row) -> bool:
    """Words or times alone, or the name that pandas gives a column."""
    return all(_is_word(c) or _STAMP.fullmatch(c) for c in row.cells) or row.cells == ["", "0"]


def _check_heading(heading: list[Row], body: list[Row], source: Source) -> None:
    """What is taken for a heading may be a first row whose value is missing or mistyped."""
    top, first = heading[-1], body[0]
    if len(body) == 1 and len(first.cells) > 2:
        doubtful = False  # it names a row of numbers
    elif all(_STAMP.fullmatch(row.cells[0]) for row in (top, first)):
        raise unreadable("A value is missing, or is not a number.", top.line)
    elif len(first.cells) == 1:
        doubtful = top.cells[-1][-1].isdigit() or (len(body) > 1 and first.line > top.line + 1)
    else:
        doubtful = len(top.cells) < len(first.cells) and len(body) > 1
    if doubtful or len(heading) > 1:
        source.warn("title_skipped", f"Took the text before line {first.line} for a heading.")


def _counts_across(top: Row, row: Row) -> bool:
    return len(top.cells) == len(row.cells) > 2 and bool(
        _COUNTER.fullmatch(bare_name(top.cells[0]))
    )


def _labels(cells: list[str], column: int, top: list[str], width: int) -> bool:
    """Whether a column only says which number is which."""
    if len(cells) == 1 and column:  # in a row, a word after the first cell is a faulty value
        return False
    if all(_is_word(cell) or _STAMP.fullmatch(cell) for cell in cells):
        return True
    name = top[column] if column < len(top) else None
    counter = name is not None and (is_index(name) or _COUNTER.fullmatch(bare_name(name)))
    return bool(counter) and column < width - 1 and all(map(str.isdigit, cells))


def _may_be_one_number(row: Row, delimiter: str) -> bool:
    return delimiter in (",", " ") and bool(_ONE_NUMBER.fullmatch(delimiter.join(row.cells)))


def _warn_of_disorder(rows: list[Row], label_columns: list[int], source: Source) -> None:
    steps = [later.line - row.line for row, later in pairwise(rows)]
    if len(set(steps)) > 1 or steps == [2]:
        line = rows[steps.index(max(steps))].line
        source.warn("gap_skipped", f"Skipped a gap after line {line}. Is a value missing there?")
    times = [n for n in label_columns if not _is_word(rows[0].cell(n))]
    labels = [" ".join(row.cell(n) for n in times) for row in rows]
    if labels != in_order(labels):
        detail = "The periods are out of order, and are taken in the order of the file."
        source.warn("periods_out_of_order", detail)
    warn_of_gaps(labels, source)
