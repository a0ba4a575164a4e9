"""An array as MATLAB, NumPy or JSON write it: `A = [0 1; 1 0];` or `[[0, 1], [1, 0]]`."""

import re

from privcon.errors import quoted
from privcon.formats.source import Source, unreadable
from privcon.formats.tables.decimals import is_number, is_quantity
from privcon.formats.tables.table import Row, Table

_ARRAY = re.compile(
    r"\s*+(?:[\w.]++\s*+=\s*+)?(?:[\w.]*(?:array|sparse)\(\s*+)?\[(.*)\]\s*+\)?[\s;]*+", re.DOTALL
)


def read_array(source: Source) -> Table:
    source.limit("max_edges", source.text.count(";") // 2 + source.text.count("\n") // 2, "rows")
    text = re.sub(r"[%#].*", "", source.text)
    found = _ARRAY.fullmatch(text)
    if not found:
        raise unreadable(
            "The file must hold one array of numbers, such as `A = [0 1; 1 0];`, and nothing "
            "else: it is not run. Save the result with MATLAB's writematrix or numpy.savetxt."
        )
    # A row ends at its bracket if it has one, and otherwise at a semicolon or the end of a line.
    row_ends = ("]",) if "[" in found[1] else (";", "\n")
    line = text.count("\n", 0, found.start(1)) + 1
    rows: list[Row] = []
    fresh = True
    for match in re.finditer(r"\.\.\..*\n|[\];\n]|(?:(?!\.\.\.)[^\s,;\[\]])+", found[1]):
        token = match[0]
        if token in row_ends:
            fresh = True
        elif is_quantity(token) or token in ("true", "false", "True", "False"):
            if fresh:
                rows.append(Row(line, []))
            rows[-1].cells.append(_cell(token))
            fresh = False
        elif not token.endswith("\n"):
            raise unreadable(f"The array holds {quoted(token)}, which is not a number.", line)
        line += token.endswith("\n")
    for row in rows:
        if len(row.cells) != len(rows[0].cells):
            detail = (
                f"This row has {len(row.cells)} numbers, but the first has {len(rows[0].cells)}."
            )
            raise unreadable(detail, row.line)
    return Table(rows, ",")


def _cell(token: str) -> str:
    """`1.` is how NumPy prints 1."""
    return token.removesuffix(".") if is_number(token) else token
