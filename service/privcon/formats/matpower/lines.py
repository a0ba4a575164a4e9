"""A case's branches as the lines of the DC model."""

from collections.abc import Container

from privcon.formats.matpower.case import Case, CaseRow
from privcon.formats.source import unreadable
from privcon_schemas import Grid, Line
from privcon_schemas.common import LARGEST_NUMBER
from privcon_schemas.grid import NO_REACTANCE

LINE_COLUMNS = (4, 6, 9, 10)
"""Reactance, long-term rating, tap ratio and phase shift."""

UNLIMITED = 1e10
"""MATPOWER takes a rating of this or more, like one of 0, for no limit."""


def read_lines(case: Case, buses: Container[str]) -> Grid:
    """The branches in service between these buses, named by their row."""
    base = case.contents.base_mva
    if not 0 < base <= LARGEST_NUMBER:
        raise unreadable("The grid needs `mpc.baseMVA`, as a positive number.")
    rows = list(case.rows("branch", LINE_COLUMNS))
    branches = [(rows[number - 1], ends) for number, *ends in case.branches if ends[0] in buses]
    return Grid(lines=[read_line(str(row.number), ends, row, base) for row, ends in branches])


def read_line(name: str, ends: list[str], row: CaseRow, base_mva: float) -> Line:
    """The line for a branch's `LINE_COLUMNS`."""
    reactance, rating, tap, shift = row.values
    if rating < 0:
        raise row.fault("A branch's rating must not be negative.")
    reactance, tap = row.finite(reactance, "The reactance"), row.finite(tap, "The tap") or 1
    susceptance = base_mva / reactance / tap if reactance else NO_REACTANCE
    return Line(
        id=name,
        from_bus=ends[0],
        to_bus=ends[1],
        susceptance_mw=row.finite(susceptance, "The susceptance"),
        shift_degrees=row.finite(shift, "The phase shift") or None,
        limit_mw=rating if 0 < rating < UNLIMITED else None,
    )
