"""Who could expose whom under a plan, by the rules of the service's own verdicts."""

from dataclasses import dataclass

from privcon.party.documents.plan import Plan


@dataclass(frozen=True)
class Exposure:
    """What a plan gives away. In a dispatch, a party that is not listed may still leak."""

    exposed_to: dict[str, list[str]]
    """For each exposed party, every other party that could work out its input alone."""
    notes: list[str]
    """What leaks besides, in sentences."""


def exposure(plan: Plan) -> Exposure:
    """Judge the plan against each single party, which follows the protocol and gets the result."""
    return Exposure(_exposed_to(plan), _notes(plan))


def _exposed_to(plan: Plan) -> dict[str, list[str]]:
    fewest_links = min(map(len, plan.topology.neighbours))
    if plan.algorithm == "masked" and not plan.no_units and fewest_links > 1:
        return {}  # no one can be left alone in a group; saying so here spares loading SciPy

    import numpy as np

    from privcon.core.algorithms import ALGORITHMS
    from privcon.core.graphs.network import Network
    from privcon.core.privacy.view import View

    size, algorithm = len(plan.names), ALGORITHMS[plan.algorithm]
    sources, targets = np.array(plan.pairs).T
    network = Network.from_edges(size, sources, targets, np.ones(len(sources)), directed=False)
    no_one, unitless = np.zeros(size, dtype=bool), np.isin(plan.names, plan.no_units or ())

    exposers: dict[str, list[str]] = {name: [] for name in plan.names}
    for attacker, own in zip(plan.names, np.eye(size, dtype=bool), strict=True):
        freedom = algorithm.secret.verdict(network, View.of(network, own, no_one, no_one))
        exposed = ~freedom.protected
        if unitless.any():  # their part in every trial is the same, so for costs they are known
            freedom = algorithm.secret.verdict(network, View.of(network, own, no_one, unitless))
            exposed |= ~freedom.protected & ~unitless
        for victim in np.flatnonzero(exposed & ~own).tolist():
            exposers[plan.names[victim]].append(attacker)
    return {name: found for name, found in exposers.items() if found}


def _notes(plan: Plan) -> list[str]:
    notes = []
    if plan.algorithm == "masked":
        notes.append(
            "Each party learns the total of each group of others that stays linked without it."
        )
    else:
        notes.append(
            "Each party learns the others' total, and weighted sums of their values. Only the "
            "start spread keeps it from estimating single values closely."
        )
    if plan.task == "dispatch":
        notes += [
            "Those totals show supply less load at every trial price. Where only one party's "
            "output moves between two prices, that rise is its own, and whoever knows the units' "
            "sizes can often tell whose it is. So any cost may leak, listed or not.",
            "For costs, parties with no adjustable unit count as known: they cover no one. "
            + (
                f"The plan says so of {', '.join(plan.no_units)}; any other exposes more."
                if plan.no_units
                else "The plan names none (`--no-units`), so any such party exposes more."
            )
            + " For loads, the same goes for parties with no load.",
        ]
    notes.append(
        "Parties that pool what they hear learn more: all of a party's neighbours together "
        "expose it. All are trusted to follow the protocol."
    )
    return notes
