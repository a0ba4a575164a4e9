"""Tables that are nearly a matrix, or a matrix in two ways: the line and the label at fault."""

import re

from privcon.errors import quoted
from privcon.formats.graphs.tabular.adjacency import Matrix, is_zero, loose_label
from privcon.formats.names import suggestion, whole_ids
from privcon.formats.source import Source, unreadable
from privcon.formats.tables.decimals import is_fractional, is_quantity
from privcon.formats.tables.table import Row

RULE = "A matrix must be square and numeric, with the same labels, if any, on its rows and columns."

_AT_MOST_ONE = re.compile(r"1(?:[.,]0*(?:e\+00)?)?|0?[.,]\d+|[\d.]+e-\d+|\d+/\d+")


def refuse_broken_matrix(rows: list[Row]) -> None:
    """Refuse rows that are no matrix, if they were plainly meant to be one."""
    top, body = rows[0], rows[1:]
    width = max(len(row.cells) for row in rows)
    labels = [cell for cell in top.cells[len(top.cells) == width :] if cell]
    columns = {loose_label(label): label for label in labels}
    shared = columns.keys() & {loose_label(row.cells[0]) for row in body}
    bare = bool(top.cells[0]) and all(map(is_quantity, top.cells))
    if not any(map(is_fractional, labels)) and 2 * len(shared) >= len(columns) > 1 and not bare:
        _refuse_labels(top, body, labels, columns)
    if abs(len(rows) - width) <= 1:
        block = [(row.line, cell) for row in rows[not bare :] for cell in row.cells if cell]
        strays = [(line, cell) for line, cell in block if not is_quantity(cell)]
        if 0 < len(strays) < min(len(body), len(block) / 5):
            raise unreadable(f"{quoted(strays[0][1])} is not a number. {RULE}", strays[0][0])


def _refuse_labels(top: Row, body: list[Row], labels: list[str], columns: dict[str, str]) -> None:
    seen = set()
    for line, cells in body:
        label = loose_label(cells[0])
        if label not in columns or label in seen:
            fault = "is repeated" if label in seen else "is not among the columns' labels"
            unused = columns.keys() - {loose_label(row.cells[0]) for row in body}
            hint = suggestion(cells[0], [columns[key] for key in sorted(unused)])
            raise unreadable(f"The row label {quoted(cells[0])} {fault}.{hint} {RULE}", line)
        if len(cells) > len(labels) + 1:
            detail = f"The row {quoted(cells[0])} has more cells than there are columns. {RULE}"
            raise unreadable(detail, line)
        seen.add(label)
    for label in labels:
        if loose_label(label) not in seen:
            raise unreadable(f"The column {quoted(label)} has no row of its own. {RULE}", top.line)
        seen.remove(loose_label(label))


def question_corner(matrix: Matrix, source: Source) -> None:
    """Refuse or warn if a bare matrix's first row and column may be labels, around a corner cell.

    They are then the same distinct whole numbers. Labels tend to rise, and weights to be small.
    """
    top, body = matrix.rows[0], matrix.rows[1:]
    labels = whole_ids(top.cells[1:])
    if labels != whole_ids([row.cells[0] for row in body]) or len(set(labels)) < max(2, len(body)):
        return
    if not all(re.fullmatch("[0-9]{1,15}", label) for label in labels):
        return
    numbers = list(map(int, labels))
    inner = {cell for row in body for cell in row.cells[1:] if not is_zero(cell)}
    rising = len(numbers) > 2 and numbers == sorted(numbers)
    stand_out = all(map(_AT_MOST_ONE.fullmatch, inner)) and (min(numbers) > 1 or len(numbers) > 4)
    doubt = (
        "The first row and column may be labels or weights. Give `?header=true` (--header) if they "
        "are labels, or `false` (--no-header) if they are weights."
    )
    if rising and (numbers == list(range(1, len(body) + 1)) or (inner and stand_out)):
        raise unreadable(doubt, top.line, "ambiguous_file")
    if inner and (rising or stand_out):
        source.warn("first_row_read_as_weights", f"{doubt} They were read as weights.")
