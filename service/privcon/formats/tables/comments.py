"""Comments at the end of a table's line, and how they are told from ids such as `unit #3`."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from privcon.errors import quoted
from privcon.formats.source import Source
from privcon.formats.tables.decimals import is_quantity
from privcon.formats.tables.header import column_roles
from privcon.formats.tables.table import Row, trimmed

_MARKS = ("#", "%", "//", "/*", "<!--", "--", "!", ";")
_ANY_MARK = "|".join(map(re.escape, _MARKS))
_START = re.compile(rf"(?<!\S)(?:{_ANY_MARK})")
# After a name, which may hold any mark itself, only the plainest form counts.
_PLAIN = re.compile(r"(?:#+|%+|//+|/\*)\s.*[^\W\d]{2}")
_WORDED = re.compile(r"#+(?:\s|$)|(?!#N/A|#[A-Z/0]+[!?]|%/).*[^\W\d]")
# What comes before a mark, or before a space and any sign; or a number before a word.
_STEM = re.compile(rf"(.+?)(?:\s{{0,9}}+(?:{_ANY_MARK})\W{{0,9}}+\w|\s{{1,9}}+[^\w\s])|(\d+)\s+\D")
_WORD_AFTER_MARK = re.compile(rf"(?:#|\s(?:{_ANY_MARK})\s?)[A-Z]?[a-z]++\b")
_QUOTED = re.compile(r'"([^"\n]*)"')
# Two or more numbers, and then a comment; or names between commas, and then one after a semicolon.
_AFTER_NUMBERS = re.compile(rf"(?m)^([\d.]++(?:[,;\t| ][\d.]++)++)[ \t]++(?:{_ANY_MARK}).*")
_AFTER_NAMES = re.compile(r"(?m)^([^\W\d]\w*+(?:,[\w.]++)++)[ \t]++;[ \t]*+[^\W\d][^,;\n]*+$")
_LONGEST = 500


def for_sniffing(text: str) -> str:
    """The text as it is judged for its delimiter, since its comments may hold another."""
    numeric = text.lstrip()[:1].isdigit()
    return (_AFTER_NUMBERS if numeric else _AFTER_NAMES).sub(r"\1", text)


def comment_hint(rows: Sequence[Row]) -> str:
    """Advice for a table that is refused, if a comment may be why."""
    marked = (row.line for row in rows if any(map(_START.search, row.cells)))
    return f" If line {line} ends in a comment, remove it." if (line := next(marked, 0)) else ""


def without_end_comments(
    rows: list[Row], delimiter: str, source: Source, *, ragged: bool = False
) -> list[Row]:
    """The rows without what is surely a comment. The warning quotes none, as it may hold values."""
    if not any(mark in source.text for mark in _MARKS if mark != delimiter):
        return rows
    quoted_cells = set(_QUOTED.findall(source.text))
    ids = quoted_cells | {row.cells[0] for row in rows}
    splits = {n: split for n, row in enumerate(rows) if (split := _split(row, delimiter, ids))}
    if not splits:
        return rows
    plain = [len(row.cells) for n, row in enumerate(rows) if n not in splits and row.filled > 1]
    width = 1 if ragged else max(plain, default=2)
    seen = Counter(c for n, row in enumerate(rows) for c in splits.get(n, (row.cells,))[0])
    kept, lines = list(rows), []
    for n, (head, comment) in splits.items():
        stem, whole = head[-1], trimmed(list(head))
        in_last_cell = stem and len(head) == len(rows[n].cells)
        if not whole or not (in_last_cell or len(head) - (not stem) >= width):
            continue
        if (
            _WORDED.match(comment)
            if not stem or is_quantity(stem)
            else _PLAIN.match(comment) and (seen[stem] > 1 or column_roles(head))
        ):
            kept[n] = Row(rows[n].line, whole)
            lines.append(rows[n].line)
    if lines:
        source.warn(
            "comments_skipped",
            f"Left out comments that end a line: {len(lines)}, the first on line {lines[0]}. "
            "If one is part of a name, put the name in quotes.",
        )
    return kept


def _split(row: Row, delimiter: str, ids: set[str]) -> tuple[list[str], str] | None:
    """The cells before the first mark, the last of them perhaps empty, and the text from it."""
    for column, cell in enumerate(row.cells):
        if cell not in ids and (mark := _START.search(cell)):
            comment = delimiter.join([cell[mark.start() :], *row.cells[column + 1 :]])
            return [*row.cells[:column], cell[: mark.start()].rstrip()], comment[:_LONGEST]
    return None


def warn_of_commented(
    agents: Iterable[str], rows: Sequence[Row], source: Source, *, secret: bool = False
) -> None:
    """Warn of a name that was kept whole, though it may be a shorter one and a comment."""
    names = dict.fromkeys(agents)
    odd = [name for name in names if not name.isalnum() and len(name) <= _LONGEST]
    if not odd:
        return
    leading = {row.cells[0] for row in rows}
    known = set(names)
    if 2 * sum(map(str.isdigit, names)) > len(names):  # then any number may be an agent
        known |= {stem for name in odd if (stem := _stem(name)) and stem.isdigit()}
    doubtful = [name for name in odd if _may_hold_comment(name, known, name in leading)]
    if doubtful:
        quoted_cells = set(_QUOTED.findall(source.data.decode(errors="ignore").replace("\0", "")))
        name = next((name for name in doubtful if name not in quoted_cells), None)
        if line := next((row.line for row in rows if name in row.cells), None):
            source.warn(
                "comment_read_as_name",
                f"Line {line}: {'An id' if secret else quoted(name)} was read as one agent's name, "
                "but may hold a comment. Remove the comment, or put the name in quotes.",
            )


def _stem(name: str) -> str | None:
    found = _STEM.match(name)
    return found and (found[1] or found[2])


def _may_hold_comment(name: str, known: set[str], leading: bool) -> bool:
    if re.match(rf"(?:{_ANY_MARK})(?:\s|$)", name):
        return True
    if (mark := _START.search(name)) and _PLAIN.match(name, mark.start()):
        return True
    if leading:  # no comment starts a row's first cell and leaves the rest of the row
        return False
    if _WORD_AFTER_MARK.search(name):
        return True
    return _stem(name) in known or bool(mark and len(name[mark.end() :].split()) > 1)
