"""What every task must define."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from privcon.core.rounds import Script
from privcon.party.documents.plan import Plan
from privcon.party.errors import NoSolutionError
from privcon.party.results import AnyResult, RunWarning


@dataclass(frozen=True)
class Seat:
    """A party's place in a plan, and its own choices."""

    plan: Plan
    me: int
    accept_exposure: bool
    record: bool
    """Whether to keep what it hears."""

    @property
    def name(self) -> str:
        return self.plan.names[self.me]

    @property
    def spread_to_keep(self) -> float | None:
        """The start spread that its values must stay within, if any."""
        return None if self.accept_exposure else self.plan.start_spread


class Work(ABC):
    """One party's part in a task. Making it checks the input, and raises `LocalError`."""

    length = 0
    """What must be equal at every party."""
    slow = False
    """Whether a round's computing can take so long that it needs a thread."""
    summary: str
    """What the input holds, without its values."""
    warnings: list[RunWarning]
    """About the input, and once the task is done, about the result."""
    status: str | None = None
    """How far a long task has come."""

    @abstractmethod
    def __init__(self, seat: Seat, data: object) -> None: ...

    @abstractmethod
    def run(self) -> Script[bytes]:
        """Do the task. Returns the public part of the result, for the parties to compare."""

    @abstractmethod
    def result(self, rounds: int) -> AnyResult | NoSolutionError: ...


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
