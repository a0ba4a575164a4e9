"""One party in one run, without I/O: its input, its script, and how it ended."""

from typing import Any

from privcon.core.rounds import Script
from privcon.party.documents.plan import Plan
from privcon.party.errors import LocalError, NoSolutionError
from privcon.party.protocol.rounds import Sums, confirm_result, confirm_start
from privcon.party.protocol.session import Session
from privcon.party.protocol.wording import peer_error
from privcon.party.sums.masked import MaskedSums
from privcon.party.tasks.average import Average
from privcon.party.tasks.work import AverageResult, DispatchResult, Range, Work


class Participant:
    """Checks the input as it is made. Raises `LocalError`."""

    def __init__(
        self, plan: Plan, me: int, data: object, *, accept_exposure: bool, record: bool = False
    ) -> None:
        self._plan, self.me = plan, me
        allowed = Range(None if accept_exposure else plan.start_spread)
        if record and (plan.task, plan.algorithm) != ("average", "private"):
            detail = "Only an average by `private` has a transcript to save."
            raise LocalError("no_transcript", detail)

        # NumPy, SciPy and the wire models load only for the plans that need them.
        self.work: Work
        if plan.task == "average":
            self.work = Average(plan, data, allowed)
        else:
            from privcon.party.tasks.dispatch import Dispatch

            self.work = Dispatch(plan, me, data, allowed)
        self.sums: Sums
        if plan.start_spread is None:
            self.sums = MaskedSums(plan.topology, me)
        else:
            from privcon.party.sums.private import PrivateSums

            self.sums = PrivateSums(plan.topology, me, plan.start_spread, record=record)

    def script(self) -> Script[None]:
        yield from confirm_start(self._plan, self.me, self.work.length)
        public = yield from self.work.run(self.sums)
        yield from confirm_result(self._plan, self.me, public)

    def conclude(
        self, session: Session, obstacles: dict[int, str]
    ) -> AverageResult | DispatchResult:
        """The result of a session that has ended, or else its error, raised.

        `obstacles` says why parties could not be reached.
        """
        if session.blame:
            raise session.own_error or peer_error(self._plan, self.me, session.blame, obstacles)
        assert session.finished
        result = self.work.result(session.round)
        if isinstance(result, NoSolutionError):
            raise result
        return result

    def transcript(self) -> dict[str, Any]:
        """What this party heard, as a whole request for `/v1/observer-attack`."""
        from privcon.party.sums.private import PrivateSums, step_size

        assert isinstance(self.sums, PrivateSums)
        assert isinstance(self.work, Average)
        plan, names, me = self._plan, self._plan.names, self.me
        speakers = [names[party] for party in (me, *plan.topology.neighbours[me])]
        messages = {
            name: [step[row].tolist() for step in self.sums.heard]
            for row, name in enumerate(speakers)
        }
        edges = [{"source": names[one], "target": names[other]} for one, other in plan.pairs]
        return {
            "graph": {"nodes": names, "edges": edges},
            "algorithm": plan.algorithm,
            "step_size": step_size(plan.topology),
            "start_spread": plan.start_spread,
            "attacker": {"agents": [names[me]]},
            "transcript": {"references": {names[me]: self.work.values}, "messages": messages},
        }
