"""Warnings for the parts of a case that the dispatch does not model."""

from collections.abc import Callable

from privcon.formats.matpower.case import Case
from privcon.formats.matpower.lines import UNLIMITED

_REFERENCE = 3
_EXTENSIONS = {
    "A": "extra constraints",
    "N": "extra costs",
    "userfcn": "callbacks",
    "reserves": "reserve requirements",
    "if": "interface limits",
    "softlims": "soft limits",
    "bus3p": "three-phase buses",
}


def _limits_angle(least: float = -360, most: float = 360) -> bool:
    """As in MATPOWER, 0 is a limit unless both are 0."""
    return bool(least or most) and (least > -360 or most < 360)


def warn_of_dropped_parts(case: Case, warn: Callable[[str, str], None], *, with_grid: bool) -> None:
    """Without the grid, only what would change MATPOWER's DC optimum is worth a warning."""
    fields = case.contents.fields
    branches = [number - 1 for number, _, _ in case.branches]

    def holds(name: str, column: int, test: Callable[[float], bool]) -> bool:
        """Whether a row passes the test, or could after a statement that was skipped."""
        rows = case.table(name).rows if case.has(name) else []
        rows = [rows[place] for place in branches] if name == "branch" else rows
        values = (row[column - 1] for row in rows if len(row) >= column)
        return (name, column) in case.contents.unknown or any(map(test, values))

    if "dcline" in fields:
        warn(
            "dc_lines_ignored",
            "The case's DC lines were left out: they make no links, and carry no power.",
        )
    parts = [f"{what} (`mpc.{field}`)" for field, what in _EXTENSIONS.items() if field in fields]
    if parts:
        warn(
            "extensions_ignored",
            f"The case's {', '.join(parts)} were left out, so MATPOWER's optimum may differ.",
        )
    angles = [case.table("branch").rows[place][11:13] for place in branches]
    unknown = {("branch", 12), ("branch", 13)} & case.contents.unknown
    if unknown or any(_limits_angle(*ends) for ends in angles):
        warn(
            "angle_limits_ignored",
            "The case limits the angles across branches. That is not modelled, so the dispatch "
            "may pass those limits.",
        )
    if not with_grid:
        if holds("branch", 6, lambda rating: 0 < rating < UNLIMITED):
            warn(
                "line_limits_ignored",
                "The case's branches have ratings, which a dispatch of this problem may pass. "
                "Import it with ?grid=true to keep to them.",
            )
        return
    if sum(row[1] == _REFERENCE for row in case.table("bus").rows) > 1:
        warn(
            "reference_angles_ignored",
            "The case has several reference buses. MATPOWER fixes the angle of each; here all but "
            "one are free, so its optimum may differ.",
        )
    if holds("branch", 3, bool):
        warn("losses_ignored", "The case's branches have resistance, but the DC model is lossless.")
    if holds("gencost", 2, bool) or holds("gencost", 3, bool):
        warn(
            "commitment_ignored",
            "The case has start-up or shut-down costs, but no generator is switched on or off.",
        )
