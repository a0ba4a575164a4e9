"""What a party is told of a run that is held up or has broken off."""

from collections.abc import Mapping

from privcon.core.rounds import Fault
from privcon.errors import listed, quoted
from privcon.party.documents.plan import Plan
from privcon.party.errors import PeerError
from privcon.party.protocol.messages import Blame

_SENTENCES = {
    Fault.NEVER_JOINED: "{culprits} did not join within {timeout:g} s{report}.",
    Fault.DISCONNECTED: "{culprits} left before the end{report}.",
    Fault.STALLED: "{culprits} stalled, and the timeout of {timeout:g} s ran out{report}.",
    Fault.INVALID_MESSAGE: "{culprits} sent a message that breaks the protocol{report}.",
    Fault.DIFFERENT_PLAN: (
        "{culprits} holds a different plan from {witness}, or a release of PrivCon with another "
        "protocol. Compare fingerprints."
    ),
    Fault.DIFFERENT_LENGTH: "{culprits} has an input of a different length from {witness}.",
    Fault.DIFFERENT_RESULT: (
        "{culprits} came to a different result from {witness}. Check that all run one release "
        "of PrivCon."
    ),
    Fault.GAVE_UP: "{culprits} stopped of its own accord. Its own screen says why.",
    Fault.GARBLED_TOTAL: (
        "A total is out of range, so some party sent a wrong number. The masks hide which."
    ),
    Fault.GARBLED_SHARES: (
        "The judges' shares do not fit together, so some party sent a wrong one. They do not show "
        "which."
    ),
}


def peer_error(plan: Plan, me: int, blame: Blame, obstacles: Mapping[int, str]) -> PeerError:
    """`obstacles` says why parties could not be reached."""
    culprits = [plan.names[party] for party in blame.culprits]
    seen_here = blame.witness == me
    witness = "this party" if seen_here else quoted(plan.names[blame.witness])
    sentence = _SENTENCES[blame.fault].format(
        culprits=listed(culprits) + (" (this party)" if blame.culprits == (me,) else ""),
        witness=witness,
        report="" if seen_here else f", as {witness} reports",
        timeout=plan.timeout,
    )
    detail = f"{sentence}{_attempts(plan, blame, obstacles)} There is no result."
    return PeerError(blame.fault.name.lower(), detail, culprits)


def waiting_for(plan: Plan, blame: Blame, obstacles: Mapping[int, str]) -> str:
    names = [plan.names[party] for party in blame.culprits]
    return f"Waiting for {listed(names)}.{_attempts(plan, blame, obstacles)}"


def waiting_to_tell(plan: Plan, me: int, blame: Blame, untold: list[int]) -> str:
    """It gives the cause at once, since the wait can last for the whole timeout."""
    names = [plan.names[party] for party in untold]
    return f"{peer_error(plan, me, blame, {}).detail} Waiting to tell {listed(names)}."


def _attempts(plan: Plan, blame: Blame, obstacles: Mapping[int, str]) -> str:
    if blame.fault is not Fault.NEVER_JOINED:
        return ""
    tried = [party for party in blame.culprits if party in obstacles][:3]
    return "".join(f" Tried {quoted(plan.names[n])} at {obstacles[n]}." for n in tried)
