"""The rounds with which every run begins and ends, and what a task asks of the sums."""

import hashlib
from collections.abc import Callable, Sequence
from typing import Protocol

from privcon.core.rounds import Fault, ProtocolError, Round, Script
from privcon.party.documents.plan import Plan
from privcon.party.documents.topology import Topology

_PROTOCOL = b"privcon 1"


class Sums(Protocol):
    """One party's part in any number of private sums."""

    def total(
        self, values: Sequence[float], divisor: int = 1
    ) -> Script[tuple[list[float], list[float]]]:
        """Each component's sum over all parties, divided by `divisor`, and about how far it is off.

        Every party gets the same bits.
        """


def confirm_start(plan: Plan, me: int, length: int) -> Script[None]:
    """Ends once every party is known to be there, with this plan and an input of this length."""
    prefix = _PROTOCOL + plan.digest

    def fault(body: bytes) -> Fault:
        return Fault.DIFFERENT_LENGTH if body.startswith(prefix) else Fault.DIFFERENT_PLAN

    return _confirm(plan.topology, me, prefix + length.to_bytes(4), fault)


def confirm_result(plan: Plan, me: int, public: bytes) -> Script[None]:
    """Ends once every party is known to have come to the same public result."""
    digest = hashlib.sha256(public).digest()

    def fault(body: bytes) -> Fault:
        return Fault.DIFFERENT_RESULT if len(body) == len(digest) else Fault.INVALID_MESSAGE

    return _confirm(plan.topology, me, digest, fault)


def _confirm(
    topology: Topology, me: int, claim: bytes, fault: Callable[[bytes], Fault]
) -> Script[None]:
    """After k rounds of repeating the claim, all within k links are known to share it."""

    def read(_sender: int, body: bytes) -> None:
        if body != claim:
            raise ProtocolError(fault(body))

    neighbours = topology.neighbours[me]
    for _ in range(topology.diameter):
        yield Round(dict.fromkeys(neighbours, claim), neighbours, read)
