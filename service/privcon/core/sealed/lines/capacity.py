"""How large a problem the judges take on. Public facts alone decide, so all parties agree."""

from dataclasses import dataclass

import numpy as np

from privcon.core.sealed.lines.arithmetic import pairs
from privcon.core.sealed.lines.market import PublicGrid
from privcon.core.sealed.lines.scales import MOST_FACTOR, MOST_MW
from privcon.core.sealed.numbers import share_size
from privcon.errors import RequestError

MOST_WATCHED = 500
MOST_FACTORS = 10_000_000
"""Lines times buses."""
MOST_BYTES = 600e6
"""What a pass may add to a judge's memory, by `Scope.memory`."""


@dataclass(frozen=True)
class Scope:
    """The sizes that do not change during a run."""

    judges: int
    parties: int
    buses: int
    lines: int
    """Those with a limit."""
    blocks: int

    def memory(self, rows: int, width: int) -> float:
        size = share_size(width)
        compared = max(pairs(self.blocks + 1), pairs(rows + 1), 2 * self.lines, 30 * rows)
        return compared * size * 50 * self.judges

    def fits(self, rows: int, width: int) -> bool:
        return rows - 1 <= MOST_WATCHED and self.memory(rows, width) <= MOST_BYTES

    def advice(self, watched: int) -> str:
        return (
            f"With {self.blocks:,} blocks, {watched:,} watched lines and {self.judges} judges, "
            "this problem is too large for a sealed dispatch. Offer fewer blocks (a quadratic "
            "cost takes eight), or plan with fewer judges or fewer limited lines."
        )


def check_grid_size(lines: int, buses: int) -> None:
    """Raises `RequestError` for a grid whose transfer factors are too many to work out."""
    if lines * buses > MOST_FACTORS:
        raise RequestError(
            "limit_exceeded",
            f"The grid has {lines:,} lines and {buses:,} buses, and a sealed dispatch takes a "
            f"product of {MOST_FACTORS:,} at most. Reduce the grid to fewer buses.",
            at="/grid",
        )


def check_grid(grid: PublicGrid) -> None:
    """Raises `RequestError` for a grid whose numbers could overflow."""
    lines = grid.limited
    largest = max((np.abs(grid.factors[line]).max() for line in lines), default=0)
    if not (largest <= MOST_FACTOR and np.all(np.abs(grid.shifted[lines]) <= MOST_MW)):
        raise RequestError(
            "invalid_request",
            f"A line of this grid carries more than {MOST_FACTOR:,} times what a bus injects, or "
            f"more than {MOST_MW:,} MW from phase shifts alone. Check the reactances and shifts.",
            at="/grid",
        )
    if not np.abs(grid.demand).sum() <= MOST_MW * (1 + 1e-9):
        raise RequestError(
            "invalid_request",
            f"In a sealed dispatch, the plan's demand may total {MOST_MW:,} MW in size.",
            at="/demand_mw",
        )
