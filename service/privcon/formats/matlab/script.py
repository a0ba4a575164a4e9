"""Working out a case file's tables without running it.

Tables, scalars and rescalings of columns are followed. Any other statement is skipped if it cannot
change what is read, and refused if it can.
"""

import math
import re
from collections.abc import Container, Mapping
from enum import IntEnum

from privcon.errors import RequestError
from privcon.formats.matlab.arithmetic import NotConstantError, evaluate, scaling
from privcon.formats.matlab.columns import COLUMNS, INDEX_FUNCTIONS
from privcon.formats.matlab.matrix import CaseTable, Contents, read_matrix
from privcon.formats.matlab.statements import Statement, count_lines, statements
from privcon.formats.source import unreadable

_FUNCTION = re.compile(r"(?m)^[ \t]*+function[ \t]++mpc[ \t]*+=")
_ASSIGNMENT = re.compile(r"(?<![=<>~!])=(?!=)")
_TARGET = re.compile(r"([A-Za-z]\w*(?:\.\w+)?)(.*)", re.DOTALL)
_INDEX = re.compile(r"\((.+?),\s*(\[[^\[\]()]*\]|[^,\[\]()]*)\s*\)", re.DOTALL)
_CELL = re.compile(r"(?<![\w.])([\w.]+)\(\s*(\d{1,9})\s*,\s*(\w+)\s*\)")
_EMPTY = re.compile(r"\[[\s;]*\]")
_HARMLESS = {"define_constants", "disp", "fprintf", "warning", "clc", "close", "format"}
_RUNS_CODE = re.compile(r"\b(?:eval|evalc|evalin|assignin|feval)\b")
_OPENERS = {"if", "for", "parfor", "while", "switch", "try"}
_BRANCHES = {"elseif", "else", "case", "otherwise", "catch"}
_CLOSERS = {"end", "endif", "endfor", "endwhile", "endswitch", "endfunction"}
_DEEPEST = 50
_MOST_RESCALINGS = 100
_WIDEST = 1000


class _Runs(IntEnum):
    """Whether a statement would run."""

    NO = 0
    MAYBE = 1
    YES = 2


def read_tables(text: str, wanted: Mapping[str, Container[int]]) -> Contents:
    """The wanted tables, right in the wanted columns."""
    script = _Script(wanted)
    for statement in statements(_without_title(text)):
        if not script.follow(statement):
            break
    return script.contents()


def _without_title(text: str) -> str:
    """Text above a case's function is no part of it, unless it assigns or opens a comment."""
    start = _FUNCTION.search(text, 0, 65_536)
    title = text[: start.start()] if start else ""
    return text if re.search(r"=|[%#]\{", title) else "\n" * title.count("\n") + text[len(title) :]


def _refusal(line: int, what: str = "the case") -> RequestError:
    return unreadable(
        f"This statement could change {what}, and the file is never executed. Only whole columns "
        "multiplied or divided by a constant are applied. Save the case again with MATPOWER's "
        "savecase, which writes plain numbers.",
        line,
        "unsupported_statement",
    )


class _Script:
    def __init__(self, wanted: Mapping[str, Container[int]]) -> None:
        self.tables: dict[str, CaseTable] = {}
        self._assigned: set[str] = set()
        self._unknown: set[tuple[str, int]] = set()
        self._wanted = wanted
        self._prefix = "mpc."
        self._in_function = False
        self._names = dict(COLUMNS)
        self._rescalings = 0
        self._ceiling = _Runs.YES
        self._blocks: list[tuple[_Runs, _Runs]] = []
        """For each open block: whether this branch runs, and whether a later one could."""

    def contents(self) -> Contents:
        """A case of version 1 has no fields but its tables: its other variables are its own."""
        prefix = self._prefix
        fields = {name.removeprefix(prefix) for name in self._assigned if name.startswith(prefix)}
        base_mva = self._names.get(f"{prefix}baseMVA", math.nan)
        return Contents(self.tables, fields if prefix else set(), base_mva, self._unknown)

    @property
    def _runs(self) -> _Runs:
        return min([self._ceiling, *(branch for branch, _ in self._blocks)])

    def follow(self, statement: Statement) -> bool:
        """Take in one statement, and say whether more can follow."""
        line, text = statement
        word = re.split(r"\W", text[:40], maxsplit=1)[0]
        if word == "function":
            return self._enter_function(text)
        if word in _OPENERS | _BRANCHES | _CLOSERS:
            self._branch(word, text[len(word) :].strip(), line)
        elif self._runs is _Runs.NO:
            pass
        elif word == "return":
            self._ceiling = _Runs(_Runs.YES - self._runs)
        elif _RUNS_CODE.search(text):
            raise _refusal(line)
        elif word in _HARMLESS or (word == "clear" and not (self._assigned or self.tables)):
            pass
        elif assignment := _ASSIGNMENT.search(text):
            target = text[: assignment.start()]
            self._assign(target.strip(), text[assignment.end() :], line + count_lines(target))
        else:
            raise _refusal(line)
        return True

    def _enter_function(self, text: str) -> bool:
        if self._in_function or self.tables:
            return False
        self._in_function = True
        outputs = re.findall(r"\w+", text.partition("=")[0])[1:] if "=" in text else ["mpc"]
        self._prefix = f"{outputs[0]}." if len(outputs) == 1 else ""  # version 1 returns each table
        return True

    def _branch(self, word: str, rest: str, line: int) -> None:
        if word in _OPENERS:
            self._blocks.append((_Runs.NO, _Runs.YES))
        if len(self._blocks) > _DEEPEST or (word in _BRANCHES and not self._blocks):
            raise _refusal(line)
        if word in _CLOSERS:
            del self._blocks[-1:]
            return
        holds = _Runs.YES if word == "else" else _Runs.MAYBE
        if word in ("if", "elseif") and not math.isnan(value := self._scalar(rest)):
            holds = _Runs.YES if value else _Runs.NO
        still_open = self._blocks[-1][1]
        self._blocks[-1] = min(holds, still_open), min(_Runs(_Runs.YES - holds), still_open)
        if word in ("for", "parfor"):
            self._names.update(dict.fromkeys(re.findall(r"\w+", rest)[:1], math.nan))
        elif _ASSIGNMENT.search(rest) and self._runs is not _Runs.NO:
            raise _refusal(line)  # a statement on the same line, with no comma before it

    def _scalar(self, text: str) -> float:
        """The expression's value, or NaN if it is not known."""
        try:
            return evaluate(
                _CELL.sub(self._cell, text) if len(text) < _WIDEST else text, self._names
            )
        except NotConstantError:
            return math.nan

    def _cell(self, found: re.Match[str]) -> str:
        """The number that `mpc.bus(1, BASE_KV)` stands for, or else the text as it is."""
        table, row, column = self._table(found[1]), int(found[2]), self._scalar(found[3])
        rows = self.tables[table].rows if table in self.tables else []
        known = 1 <= row <= len(rows) and column in range(1, len(rows[row - 1]) + 1)
        if not known or (table, column) in self._unknown:
            return found[0]
        return f"({rows[row - 1][int(column) - 1]!r})"

    def _table(self, name: str) -> str | None:
        field = name.removeprefix(self._prefix)
        return field if name.startswith(self._prefix) and field in self._wanted else None

    def _assign(self, target: str, value: str, line: int) -> None:
        sure = self._runs is _Runs.YES
        parts = _TARGET.fullmatch(target)
        if parts is None:  # several outputs
            returned = iter(INDEX_FUNCTIONS.get(value.strip(" \v()"), {}).values() if sure else ())
            for name in re.findall(r"[\w.]+|~", target):
                if self._table(name) or f"{name.rstrip('.')}." == self._prefix:
                    raise _refusal(line)
                self._names[name] = next(returned, math.nan)
            return
        name, index = parts[1], parts[2].strip()
        table, bare = self._table(name), value.strip()
        if not _EMPTY.fullmatch(bare):
            self._assigned.add(name)
        if f"{name}." == self._prefix:
            if self.tables or index or bare not in ("struct", "struct()", "[]"):
                raise _refusal(line)
        elif table is None:
            self._names[name] = self._scalar(value) if sure and not index else math.nan
        elif index:
            self._change_part(table, name, index, bare, line)
        elif sure and bare.startswith("[") and bare.endswith("]"):
            first_line = line + count_lines(value[: value.index("[")])
            self.tables[table] = read_matrix(bare[1:-1], first_line, self._names)
        else:
            raise _refusal(line, f"`{name}`")

    def _change_part(self, table: str, name: str, index: str, value: str, line: int) -> None:
        refusal = _refusal(line, f"`{name}`")
        place = _INDEX.fullmatch(index) if len(index) < _WIDEST else None
        if place is None or table not in self.tables or not value.strip("[] '"):
            raise refusal  # an empty value deletes, which moves the later columns
        matrix, rows = self.tables[table], place[1].strip()
        columns = self._columns(place[2], matrix.width)
        if (
            columns is None
            or self._scalar(rows) > len(matrix.rows)
            or "end+" in "".join(rows.split())
        ):
            raise refusal
        if not any(column in self._wanted[table] for column in columns):
            self._unknown.update((table, column) for column in columns)
            return

        def placeholder(found: re.Match[str]) -> str:
            return "_columns_" if self._columns(found[1], matrix.width) == columns else found[0]

        self._rescalings += 1
        if rows != ":" or self._runs is not _Runs.YES or self._rescalings > _MOST_RESCALINGS:
            raise refusal
        itself = re.escape(name) + r"\s*\(\s*:\s*,([^()]*)\)"
        try:
            times, over = scaling(
                re.sub(itself, placeholder, value[:_WIDEST]), "_columns_", self._names
            )
        except NotConstantError:
            raise refusal from None
        for row in matrix.rows:
            for column in set(columns):
                if column <= len(row):
                    row[column - 1] = row[column - 1] * times / over

    def _columns(self, text: str, width: int) -> list[int] | None:
        """The columns that an index such as `[PD, QD]` or `5:end` names."""
        text = re.sub(r"\bend\b", str(width), text.strip())
        items = text[1:-1].replace(",", " ").split() if text.startswith("[") else [text]
        columns: list[int] = []
        for item in items:
            ends = [self._scalar(end) for end in item.split(":")] if item != ":" else [1.0, width]
            if len(ends) > 2 or not all(end % 1 == 0 and 1 <= end <= _WIDEST for end in ends):
                return None
            columns += range(int(ends[0]), int(ends[-1]) + 1)
        return columns
