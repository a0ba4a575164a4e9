"""A party's generators and loads, from a table with a row for each.

A generator may take several rows: one for each point of its cost, or for each period's limits. No
message here may quote a cell that might be a value.
"""

import re
from collections import defaultdict
from collections.abc import Container
from math import inf
from typing import Any, NamedTuple

from privcon.errors import listed, quoted
from privcon.formats.names import check_encoding, clean_id, whole_ids
from privcon.formats.source import Source, unreadable
from privcon.formats.switches import truth
from privcon.formats.tables.decimals import number_reader
from privcon.formats.tables.header import HEADER_ROWS, is_index
from privcon.formats.tables.series import are_counted, in_order, refuse_summary, warn_of_gaps
from privcon.formats.tables.table import MISSING, Row, Table, warn_of_titles

_MONEY = r"(?:usd|eur|gbp|chf)?(?:per)?"
_NAMES = {
    "id": r"id|name|(?:generator|gen|unit|plant)(?:id|name)?",
    "bus": r"(?:bus|node)(?:id|name|no|number)?",
    "date": r"date|day",
    "period": r"period|hour(?:ending)?|time|timestamp|datetime|interval|quarterhour|snapshot",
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
_LABELS, _LIMITS = ("id", "bus", "date", "period"), ("min_mw", "max_mw")
_COSTS = ("quadratic", "linear", "constant", "alpha", "beta")
_OPEN = {("max_mw", "inf"): inf, ("min_mw", "-inf"): -inf}
_STATUS = re.compile(r"status|state|inservice|active|enabled|online|available|committed|outage")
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
    labels = [label for record in records for label in record.labels.values()]
    check_encoding(labels, source, "save it as UTF-8")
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
    if any("max_mw" in record.numbers for record in records):
        _warn_of_open_limits(units, source)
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
        alone = len(row.cells) == 1 and place + 1 < len(rows) and rows[place + 1].filled > 1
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
    owned = _owned_columns(top, rows)
    columns = _columns(top, rows, owned, source)
    numeric = {column: name for name, column in columns.items() if name not in _LABELS}
    cells = (row.cell(column) for row in rows for column in (*numeric, *owned))
    read = number_reader(cells, table.delimiter, secret=True)

    def number(row: Row, column: int, name: str) -> float:
        if (cell := row.cell(column)) in MISSING:
            raise unreadable(f"{name} is marked as missing. Fill it in, or empty it.", row.line)
        return _OPEN.get((name, cell.lower())) or read(cell, row.line)

    records = []
    for row, labels in zip(rows, _labels(rows, columns), strict=True):
        numbers = {name: number(row, n, name) for n, name in numeric.items() if row.cell(n)}
        limits: dict[str, dict[str, float]] = defaultdict(dict)
        for column, (owner, name) in owned.items():
            if row.cell(column):
                limits[owner][name] = number(row, column, name)
        if numbers or not limits:
            records.append(_Record(row.line, labels, numbers))
        when = {name: label for name, label in labels.items() if name == "period"}
        records += [_Record(row.line, when | {"id": owner}, own) for owner, own in limits.items()]
    return records


def _labels(rows: list[Row], columns: dict[str, int]) -> list[dict[str, str]]:
    """Each row's id, bus and period. Dates are part of the periods if they tell them apart."""
    found: list[dict[str, str]] = [{} for _ in rows]
    for name in columns.keys() & set(_LABELS):
        cells = {n: cell for n, row in enumerate(rows) if (cell := row.cell(columns[name]))}
        for n, label in zip(cells, whole_ids([*map(clean_id, cells.values())]), strict=True):
            found[n][name] = label
    dated = len({labels["date"] for labels in found if "date" in labels}) > 1
    for row, labels in zip(rows, found, strict=True):
        for label in labels.values() if len(rows) > 1 else ():
            refuse_summary(label, row.line)
        if (date := labels.pop("date", None)) and dated:
            labels["period"] = f"{date} {labels.get('period', '')}".strip()
    return found


def _owned_columns(top: Row, rows: list[Row]) -> dict[int, tuple[str, str]]:
    """The generator and the limit of each column with a name such as `coal max_mw`."""
    places = [column for column, cell in enumerate(top.cells) if _role(cell) == "id"]
    ids = {row.cell(column) for row in rows for column in places[:1]}
    owned: dict[int, tuple[str, str]] = {}
    for column, cell in enumerate(top.cells):
        named = re.fullmatch(r"(.+)[ _.](min_mw|max_mw)", cell)
        if named and named[1] in ids:
            if (named[1], named[2]) in owned.values():
                raise unreadable(f"Two columns give {quoted(cell)}.", top.line, "ambiguous_file")
            owned[column] = named[1], named[2]
    return owned


def _columns(top: Row, rows: list[Row], owned: Container[int], source: Source) -> dict[str, int]:
    """Unknown columns of words are notes. One that may hold limits or switches is refused."""
    columns: dict[str, int] = {}
    notes = []
    for column, cell in enumerate(top.cells):
        cells = [row.cell(column) for row in rows]
        if role := _role(cell):
            if columns.setdefault(role, column) != column:
                raise unreadable(f"Two columns give {role}.", top.line, "ambiguous_file")
        elif column in owned or not any(cells) or (column == 0 and is_index(cell)):
            continue
        elif _STATUS.fullmatch(_plain(cell)) or any(map(_may_matter, (cell, *cells))):
            which = f"Column {column + 1}" if _has_number(cell) else f"The column {quoted(cell)}"
            raise unreadable(f"{which} is not known. Rename it, or take it out. {_KNOWN}", top.line)
        else:
            notes.append(f"column {column + 1}" if _has_number(cell) else cell)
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


def _may_matter(cell: str) -> bool:
    return bool(re.match(r"\W{0,3}\d", cell)) or truth(cell) is not None


def _has_number(cell: str) -> bool:
    """Such a name may be a value, in a row that was taken for the header."""
    return bool(re.search(r"(?<![^\W\d])\d", cell))


def _warn_of_open_limits(units: dict[str, list[_Record]], source: Source) -> None:
    stated = {"max_mw", "mw"}
    if names := [
        n for n, rows in units.items() if not any(r.numbers.keys() & stated for r in rows)
    ]:
        detail = f"The max_mw of {listed(names)} is empty, so there is none. If so, write inf."
        source.warn("no_maximum", detail)


def _periods(records: list[_Record], periods: int, source: Source) -> list[str]:
    """The periods' labels, in order. A bare column of loads is given some."""
    if periods > 1 and all(not r.labels and r.numbers.keys() == {"load_mw"} for r in records):
        for number, record in enumerate(records if records[1:] else ()):
            record.labels["period"] = str(number)
    labels = list(dict.fromkeys(r.labels["period"] for r in records if "period" in r.labels))
    if labels and len(labels) != periods:
        raise unreadable(f"The table has {len(labels)} periods, and the plan has {periods}.")
    series: dict[object, dict[str, None]] = defaultdict(dict)
    for record in records:
        if "period" in record.labels:
            series[record.labels.get("id"), record.labels.get("bus")][record.labels["period"]] = (
                None
            )
    # A few periods' exceptions may come before the rows that list them all.
    whole = (list(one) for one in series.values() if len(one) == len(labels))
    ordered, counted = in_order(labels), are_counted(labels)
    labels = next(whole, ordered if counted else labels)
    warn_of_gaps(ordered, source)
    if ordered != labels:
        start = labels.index(ordered[0])
        if counted and labels[start:] + labels[:start] == ordered:
            detail = "The periods' numbers start again, as at midnight. Number them in their order."
            raise unreadable(detail, code="ambiguous_file")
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
