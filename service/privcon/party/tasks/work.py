"""What the two tasks share: their results, and the range of values that a plan can carry."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from privcon.core.rounds import Script
from privcon.party.errors import LocalError, NoSolutionError
from privcon.party.protocol.rounds import Sums
from privcon.party.sums.fixed_point import LARGEST_VALUE


@dataclass(frozen=True)
class AverageResult:
    """The mean of the parties' lists. Every party gets the same bits."""

    average: list[float]
    rounds: int
    """The one-way message delays on the longest chain."""


@dataclass(frozen=True)
class DispatchResult:
    """The price, which is the same at every party, and the outputs of this party's own units."""

    price: float
    outputs_mw: dict[str, float]
    rounds: int
    """The one-way message delays on the longest chain."""


@dataclass(frozen=True)
class Range:
    """The values that a party is willing to put into a sum."""

    spread: float | None
    """Under `private`, the starts' spread, unless the party accepts exposure."""

    def require(self, values: Sequence[float], what: str) -> None:
        if not all(abs(value) <= LARGEST_VALUE for value in values):
            detail = f"{what} must be finite, and at most {LARGEST_VALUE:g} in size."
            raise LocalError("value_out_of_range", detail)
        if self.spread is not None and max(map(abs, values)) > self.spread:
            raise LocalError(
                "value_out_of_range",
                f"{what} must not exceed the plan's start spread, {self.spread:g}, or the starts "
                "hide little. Make a plan with a larger `--start-spread`, or give "
                "`--accept-exposure`.",
            )


class Work(Protocol):
    """A party's checked input, and its part in the task."""

    length: int
    """What must be equal at every party."""
    warnings: list[str]
    """About the input, and once the task is done, about the result."""

    def run(self, sums: Sums) -> Script[bytes]:
        """Do the task. Returns the public part of the result, for the parties to compare."""

    def result(self, rounds: int) -> AverageResult | DispatchResult | NoSolutionError: ...
