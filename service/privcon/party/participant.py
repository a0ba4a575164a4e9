"""One party in one run, without I/O: its input, its session, and how it ended."""

from dataclasses import replace
from typing import Any

from privcon.core.rounds import Script
from privcon.party.documents.plan import Plan
from privcon.party.errors import LocalError, NoSolutionError
from privcon.party.protocol.agreement import confirm_result, opening_claim
from privcon.party.protocol.messages import LONGEST_LABEL, Hello
from privcon.party.protocol.session import Session
from privcon.party.protocol.wording import Hints, peer_error
from privcon.party.results import AnyResult
from privcon.party.tasks import make_work
from privcon.party.tasks.work import Seat


class Participant:
    """Checks the input and the run's label as it is made. Raises `LocalError`."""

    def __init__(
        self,
        plan: Plan,
        me: int,
        data: object,
        *,
        accept_exposure: bool,
        record: bool = False,
        run: str | None = None,
    ) -> None:
        self._plan, self.me, self._run = plan, me, run
        _check_label(run, plan)
        if record and (plan.task, plan.algorithm) != ("average", "private"):
            detail = "Only an average by `private` has a transcript to save."
            raise LocalError("no_transcript", detail)
        self.work = make_work(Seat(plan, me, accept_exposure, record), data)

    def session(self, now: float) -> Session:
        hello = Hello(opening_claim(self._plan, self.work.length), self._run)
        return Session(self._plan, self.me, hello, self._script(), now, slow=self.work.slow)

    def _script(self) -> Script[None]:
        public = yield from self.work.run()
        yield from confirm_result(self._plan, self.me, public)

    def conclude(self, session: Session, hints: Hints) -> AnyResult:
        """The result of a session that has ended, or else its error, raised."""
        plan = self._plan
        if session.blame:
            raise session.own_error or peer_error(plan, session, hints)
        assert session.finished
        result = self.work.result(session.round)
        if isinstance(result, NoSolutionError):
            raise result
        return replace(
            result,
            fingerprint=plan.fingerprint,
            parties=plan.names,
            run=self._run,
            warnings=list(self.work.warnings),
        )

    def transcript(self) -> dict[str, Any]:
        """What this party heard, as a whole request for `/v1/observer-attack`."""
        from privcon.party.sums.private import PrivateSums, step_size
        from privcon.party.tasks.average import Average

        assert isinstance(self.work, Average)
        assert isinstance(self.work.sums, PrivateSums)
        plan, names, me = self._plan, self._plan.names, self.me
        speakers = [names[party] for party in (me, *plan.topology.neighbours[me])]
        messages = {
            name: [step[row].tolist() for step in self.work.sums.heard]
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


def _check_label(run: object, plan: Plan) -> None:
    if run is None and plan.recurring:
        raise LocalError(
            "run_needed",
            "This plan is recurring, so `run` must give this run a label: the same at every "
            "party, and new each time, such as 2027-01-05T14.",
        )
    sound = isinstance(run, str) and 1 <= len(run) <= LONGEST_LABEL and run.isprintable()
    if run is not None and not sound:
        detail = f"A run's label is text of 1 to {LONGEST_LABEL} printable characters."
        raise LocalError("invalid_run", detail)
