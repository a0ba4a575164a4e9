"""An average of vectors."""

from collections.abc import Iterable, Mapping, Set
from numbers import Real

from privcon.core.rounds import Script
from privcon.party.errors import LocalError
from privcon.party.protocol.messages import MOST_BODY_BYTES
from privcon.party.results import AverageResult, RunWarning
from privcon.party.sums import ValueRange, make_sums
from privcon.party.sums.fixed_point import RESIDUE_BYTES
from privcon.party.tasks.work import Seat, Work, counted

MOST_NUMBERS = MOST_BODY_BYTES // RESIDUE_BYTES

_MOST_QUICK_MASKS = 100_000


class Average(Work):
    """One party's part in an average."""

    def __init__(self, seat: Seat, data: object) -> None:
        plan = seat.plan
        self.values = _read_values(data)
        ValueRange(seat.spread_to_keep).require(self.values, "Each number of the input")
        self.sums = make_sums(plan.topology, seat.me, plan.start_spread, record=seat.record)
        self.length, self._parties = len(self.values), len(plan.parties)
        self.slow = self.length * self._parties > _MOST_QUICK_MASKS
        self.summary, self.warnings = counted(self.length, "number"), []

    def run(self) -> Script[bytes]:
        self._average, errors = yield from self.sums.total(self.values, self._parties)
        if any(error > 1e-6 * abs(mean) for mean, error in zip(self._average, errors, strict=True)):
            detail = (
                f"The average may be off by {max(errors):.1g}, which is not small beside it. A "
                "smaller `--start-spread`, or `masked`, gives more digits."
            )
            self.warnings.append(RunWarning("few_digits", detail))
        return repr(self._average).encode()

    def result(self, rounds: int) -> AverageResult:
        return AverageResult(self._average, rounds)


def _read_values(data: object) -> list[float]:
    flat = getattr(data, "ndim", 1) == 1  # a pandas table would yield its column numbers
    listed = flat and not isinstance(data, str | bytes | bytearray | Mapping | Set)
    items = list(data) if listed and isinstance(data, Iterable) else []
    if not 1 <= len(items) <= MOST_NUMBERS:
        raise LocalError(
            "invalid_input",
            f"The input of an average is a list of 1 to {MOST_NUMBERS:,} numbers, such as [2.5].",
        )
    for place, item in enumerate(items, 1):
        if isinstance(item, bool) or not isinstance(item, Real):
            raise LocalError("invalid_input", f"Item {place} of the input is not a number.")
    try:
        return list(map(float, items))
    except OverflowError:
        return [float("inf")]
