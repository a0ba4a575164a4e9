"""A party's generators and loads, from a table with a row for each.

A generator may take several rows: one for each point of its cost, or for each period's limits. No
message here may quote a cell that might be a value.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from privcon.errors import listed, quoted
from privcon.formats.names import clean_id, whole_ids
from privcon.formats.source import Source, unreadable
from privcon.formats.tables.decimals import number_reader
from privcon.formats.tables.header import HEADER_ROWS, is_index
from privcon.formats.tables.table import MISSING, Row, Table, warn_of_titles

_MONEY = r"(?:usd|eur|gbp|chf)?(?:per)?"
_NAMES = {
    "id": r"id|name|(?:generator|gen|unit|plant)(?:id|name)?",
    "bus": r"(?:bus|node)(?:id|name|no|number)?",
    "period": r"period|hour|time|timestamp|datetime|interval|quarterhour",
    "quadratic": rf"(?:quadratic|c2)(?:cost)?{_MONEY}(?:mw2h?|mwh2)?|costquadratic",
    "linear": rf"(?:linear|c1|marginal|price)(?:cost)?{_MONEY}(?:mwh?)?|costlinear",
    "constant": rf"(?:constant|c0)(?:cost)?{_MONEY}h?|costconstant",
    "alpha": r"(?:cost)?alpha",
    "beta": r"(?:cost)?beta",
    "min_mw": r"(?:p?min|minp|minimum)(?:mw)?",
    "max_mw": r"(?:p?max|maxp|maximum|capacity)(?:mw)?",
    "load_mw": r"(?:loads?|demand|pd)(?:mw)?",
    "mw": r"mw",
    "cost": r"cost",
}
_LABELS, _LIMITS = ("id", "bus", "period"), ("min_mw", "max_mw")
_COSTS = ("quadratic", "linear", "constant", "alpha", "beta")
_STATUS = re.compile(r"status|inservice|active|enabled|online|available")
_KNOWN = f"The columns are {', '.join(_NAMES)}."


class _Record(NamedTuple):
    """A row's filled cells, by the name of their column."""

    line: int
    labels: dict[str, str]
    numbers: dict[str, float]


def names_units(table: Table) -> bool:
    return _header(table.rows) is not None


def read_units(table: Table, source: Source, periods: int) -> dict[str, Any]:
    """The input of a dispatch, as its JSON would have it."""
    records = _records(table, source)
    order = _periods(records, periods, source)
    units = defaultdict(list)
    for record in records:
        if record.numbers.keys() - {"load_mw"}:
            if "id" not in record.labels:
                raise unreadable("The generator has no id.", record.line)
            units[record.labels["id"]].append(record)
        elif not record.numbers:
            raise unreadable("The row has no number.", record.line)
    generators = [_generator(name, rows, order) for name, rows in units.items()]
    return {"generators": generators} | _loads(
        [r for r in records if "load_mw" in r.numbers], order
    )


def _plain(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell.lower().replace("²", "2"))


def _role(cell: str) -> str | None:
    return next((name for name, form in _NAMES.items() if re.fullmatch(form, _plain(cell))), None)


def _header(rows: list[Row]) -> int | None:
    for place, row in enumerate(rows[:HEADER_ROWS]):
        roles = {_role(cell) for cell in row.cells[:100]} - {None}
        alone = row.filled == 1 and place + 1 < len(rows) and rows[place + 1].filled > 1
        if roles - set(_LABELS) and not alone:
            return place
    return None


def _records(table: Table, source: Source) -> list[_Record]:
    if (place := _header(table.rows)) is None:
        raise unreadable(f"The table needs a header, and a row for each generator. {_KNOWN}")
    warn_of_titles(table.rows[:place], source)
    top, rows = table.rows[place], table.rows[place + 1 :]
    if not rows:
        raise unreadable("The table has a header and no rows.")
    if long := [row for row in rows if len(row.cells) > len(top.cells)]:
        detail = "The row has more cells than the header. Quote a decimal comma, or write a point."
        raise unreadable(detail, long[0].line, "ambiguous_file")
    columns = _columns(top, rows, source)
    labels = {
        name: whole_ids([clean_id(row.cell(column)) for row in rows])
        for name, column in columns.items()
        if name in _LABELS
    }
    numeric = {name: column for name, column in columns.items() if name not in _LABELS}
    cells = (row.cell(column) for row in rows for column in numeric.values())
    read = number_reader(cells, table.delimiter, secret=True)

    def numbers(row: Row) -> Iterable[tuple[str, float]]:
        for name, column in numeric.items():
            cell = row.cell(column)
            if cell in MISSING:
                raise unreadable(f"{name} is marked as missing. Fill it in, or empty it.", row.line)
            if cell and (name, cell.lower()) not in (("max_mw", "inf"), ("min_mw", "-inf")):
                yield name, read(cell, row.line)

    return [
        _Record(row.line, {k: v[n] for k, v in labels.items() if v[n]}, dict(numbers(row)))
        for n, row in enumerate(rows)
    ]


def _columns(top: Row, rows: list[Row], source: Source) -> dict[str, int]:
    """Unknown columns of words are notes. One of numbers might be a limit, and is refused."""
    columns: dict[str, int] = {}
    notes = []
    for column, cell in enumerate(top.cells):
        cells = [row.cell(column) for row in rows]
        if role := _role(cell):
            if columns.setdefault(role, column) != column:
                raise unreadable(f"Two columns give {role}.", top.line, "ambiguous_file")
        elif not any(cells) or (column == 0 and is_index(cell)):
            continue
        elif _STATUS.fullmatch(_plain(cell)) or any(re.match(r"\W{0,3}\d", one) for one in cells):
            detail = f"The column {quoted(cell)} is not known. Rename it, or take it out. {_KNOWN}"
            raise unreadable(detail, top.line)
        else:
            notes.append(cell)
    if ("cost" in columns) != ("mw" in columns):
        raise unreadable(
            "The columns mw and cost go together, as the points of a cost. A cost for each MWh is "
            "called linear, and a limit max_mw.",
            top.line,
            "ambiguous_file",
        )
    if notes:
        source.warn("columns_ignored", f"Ignored {listed(notes)}.")
    return columns


def _periods(records: list[_Record], periods: int, source: Source) -> list[str]:
    """The periods' labels, in order. A bare column of loads is given some."""
    if periods > 1 and all(not r.labels and r.numbers.keys() == {"load_mw"} for r in records):
        for number, record in enumerate(records if records[1:] else ()):
            record.labels["period"] = str(number)
    labels = list(dict.fromkeys(r.labels["period"] for r in records if "period" in r.labels))
    if labels and len(labels) != periods:
        raise unreadable(f"The table has {len(labels)} periods, and the plan has {periods}.")
    ordered = sorted(labels, key=lambda one: [int(n) for n in re.findall(r"\d{1,9}", one)])
    counted = all(re.fullmatch(r"\d{1,9}", label, re.ASCII) for label in labels)
    if ordered != labels:
        how = "by their numbers" if counted else "in the order of the file"
        source.warn("periods_out_of_order", f"The periods are out of order, and are taken {how}.")
    return ordered if counted else labels


def _generator(name: str, records: list[_Record], periods: list[str]) -> dict[str, Any]:
    points = [record for record in records if record.numbers.keys() & {"mw", "cost"}]
    keys = [record.labels.get("period") for record in records if record not in points]
    if len(set(keys)) < len(keys):
        raise unreadable(f"{quoted(name)} has another row too. Give each once.", records[-1].line)
    cost: dict[str, Any] = {
        field: value
        for field in _COSTS
        if (value := _steady(records, field, f"of {quoted(name)}")) is not None
    }
    if points:
        cost["points"] = [{f: r.numbers.get(f) for f in ("mw", "cost")} for r in points]
    if not cost:
        raise unreadable(f"{quoted(name)} has no cost. If it is free, give 0.", records[0].line)
    limits = {field: _series(records, field, periods, f"of {quoted(name)}") for field in _LIMITS}
    return {
        "id": name,
        "bus": _steady(records, "bus", f"of {quoted(name)}"),
        "cost": cost,
        **limits,
    }


def _steady(records: list[_Record], field: str, whose: str) -> Any:
    """The one value that these rows give, if any."""
    given = [((r.labels | r.numbers).get(field), r.line) for r in records]
    given = [(value, line) for value, line in given if value is not None]
    if other := [line for value, line in given if value != given[0][0]]:
        raise unreadable(f"The {field} {whose} differs from that on line {given[0][1]}.", other[0])
    return given[0][0] if given else None


def _series(records: list[_Record], field: str, periods: list[str], whose: str) -> Any:
    """One value, or one for each period. A row without a period fills in for those not listed."""
    by_period = defaultdict(list)
    for record in records:
        if field in record.numbers:
            by_period[record.labels.get("period")].append(record)
    usual = _steady(by_period.pop(None, []), field, whose)
    if not by_period:
        return usual
    if usual is None and (missing := [one for one in periods if one not in by_period]):
        raise unreadable(f"The {field} {whose} is missing in the periods {listed(missing)}.")
    return [_steady(by_period[one], field, whose) if one in by_period else usual for one in periods]


def _loads(records: list[_Record], periods: list[str]) -> dict[str, Any]:
    """Loads with different ids add up. One that is repeated beside each generator must not."""
    loads: dict[tuple[str | None, str | None], list[_Record]] = defaultdict(list)
    for record in records:
        own_id = record.labels.get("id") if len(record.numbers) == 1 else None
        rows = loads[record.labels.get("bus"), own_id]
        if same := [r for r in rows if r.labels.get("period") == record.labels.get("period")]:
            raise unreadable(
                f"Line {same[0].line} has a load too. Give a load once; or give each a row of its "
                "own, with its id, bus or period.",
                record.line,
                "ambiguous_file",
            )
        rows.append(record)
    totals: dict[str | None, list[float]] = {}
    size = max(len(periods), 1)
    for (bus, _), rows in loads.items():
        series = _series(rows, "load_mw", periods, "of this party")
        series = series if isinstance(series, list) else [series] * size
        totals[bus] = [a + b for a, b in zip(totals.get(bus, [0.0] * size), series, strict=True)]
    found = {bus: total if size > 1 else total[0] for bus, total in totals.items()}
    return {"load_mw": found.pop(None, None), "loads_mw": found or None}
