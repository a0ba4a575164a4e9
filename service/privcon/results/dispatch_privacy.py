"""What one attacker learns from a dispatch, as lists and as sentences."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from privcon.core.arrays import Mask, by_label
from privcon.core.dispatch.leakage.exposure import Onlooker, mover_sets
from privcon.core.dispatch.leakage.recovery import overhear, recover_rises
from privcon.core.dispatch.leakage.sight import Harmonics, piece_labels
from privcon.core.privacy.freedom import Freedom, OneShotFreedom
from privcon.core.randomness import Stream, generator
from privcon.inputs.attacker import read_attacker
from privcon.inputs.context import Context
from privcon.inputs.dispatch import DispatchProblem, DispatchRun
from privcon.inputs.scenario import affordable_steps
from privcon.results.grid import grid_privacy
from privcon.studies.verdict import decide
from privcon_schemas import Attacker, DispatchPrivacy, SupplyRise


@dataclass(frozen=True)
class Suspicion:
    """An attacker, and what one trial leaves open to it. That needs no run, so it comes first."""

    onlooker: Onlooker
    costs: Freedom
    loads: Freedom


def suspect(attacker: Attacker, problem: DispatchProblem, context: Context) -> Suspicion:
    """The attacker knows who has no adjustable unit, or no load, so they count as known."""
    network, algorithm, limits = problem.named.network, problem.consensus.algorithm, context.limits
    view = read_attacker(attacker, problem.named, algorithm)

    def one_trial(holders: Mask) -> Freedom:
        informed = replace(view, known=view.known | ~holders)
        if informed.known.all():
            return OneShotFreedom(network, informed)
        cure = "Set `algorithm` to `masked`, with secret starts, or dispatch without `attacker`"
        return decide(network, algorithm, informed, context, cure)

    costs, loads = one_trial(problem.sellers), one_trial(problem.loads != 0)
    harmonics = Harmonics(network, costs.protected, limits.max_dense_agents, limits.max_numbers)
    return Suspicion(Onlooker(network, algorithm, view, harmonics), costs, loads)


def dispatch_privacy(
    suspicion: Suspicion, problem: DispatchProblem, run: DispatchRun, context: Context
) -> DispatchPrivacy:
    context.progress("judging the trials")
    onlooker, agents = suspicion.onlooker, problem.named.agents
    sellers, loaded = (
        problem.sellers & ~onlooker.view.own,
        (problem.loads != 0) & ~onlooker.view.own,
    )
    movers = mover_sets(problem.fleet, run.simulator.prices, len(agents))
    alone = sellers & ~suspicion.costs.protected
    costs = alone | onlooker.across_trials(suspicion.costs, movers)
    recovered = _supply_recovered(onlooker, costs, problem, run, context)
    # For loads the attacker is granted every output, so further trials repeat the first one's sums.
    loads = loaded & ~suspicion.loads.protected

    sentences, fields = _disclosed(onlooker, problem), dict[str, Any]()
    if problem.grid and run.carried:
        fields, more = grid_privacy(problem.grid, run.carried)
        sentences += more
    unit_sites, load_sites = problem.flow_sites(run)
    if unit_sites and load_sites:
        costs |= onlooker.through_flows(suspicion.costs, unit_sites)
        costs |= sellers & problem.exposed_to_all(run)
        loads |= onlooker.through_flows(suspicion.loads, load_sites)
    warn_if_more_leaks(run, context)
    warn_if_undecided(onlooker.harmonics, context)

    labels = piece_labels(onlooker.network, onlooker.algorithm, onlooker.view)
    labels[alone] = len(agents) + np.flatnonzero(alone)
    return DispatchPrivacy(
        costs_exposed=agents.names(costs),
        loads_exposed=agents.names(loads),
        groups=[agents.names(group) for group in by_label(labels, np.flatnonzero(sellers))],
        supply_recovered=recovered,
        disclosed=sentences,
        **fields,
    )


def warn_if_undecided(harmonics: Harmonics, context: Context) -> None:
    if harmonics.fell_short:
        context.warn(
            "exposure_undecided",
            "The graph is too large, or its weights too far apart, to work out what all trials "
            "leak. Agents that they may expose are listed as exposed. `masked` has no such limit.",
        )


def warn_if_more_leaks(run: DispatchRun, context: Context) -> None:
    """Say so if the lists of exposed agents leave some sums of the run unjudged."""
    if run.carried and run.carried.watched.size:
        context.warn(
            "line_limits_leak_more",
            f"Keeping to the line limits disclosed {run.carried.sums:,} more sums in "
            f"{len(run.carried.trials)} trials, and more may leak than is listed. The exposed "
            "agents include those that one or two of these trials single out. Fitting costs to all "
            "of them can expose any unit that moved, whatever the algorithm or the graph. Where "
            "costs tie, another `seed` can watch other lines, and expose other agents.",
        )
    elif run.schedule is None:
        context.warn(
            "exposure_incomplete",
            "The dispatch did not finish, and only the price trials that it made are judged. "
            "More agents may be exposed than are listed.",
        )


def _supply_recovered(
    onlooker: Onlooker, exposed: Mask, problem: DispatchProblem, run: DispatchRun, context: Context
) -> dict[str, list[SupplyRise]]:
    prices = sorted(run.simulator.prices)
    if run.schedule is None or len(prices) < 2 or not exposed.any():
        return {}
    if len(prices) * (len(exposed) + 3 * exposed.sum()) > context.limits.max_numbers:
        context.warn(
            "attack_skipped",
            "`supply_recovered` is empty only because the attack would pass the limit max_numbers. "
            "Raise PRIVCON_MAX_NUMBERS to see it.",
        )
        return {}
    context.progress("running the attack")
    seen = overhear(
        problem.consensus,
        onlooker.view,
        run.simulator.surpluses(),
        generator(problem.seed, Stream.TWINS),
        affordable_steps(onlooker.network, len(prices), context),
    )
    rises = recover_rises(onlooker, seen, problem.sellers, exposed)
    return {
        problem.named.agents.ids[agent]: [
            SupplyRise(from_price=prices[pair], to_price=prices[pair + 1], rise_mw=rise)
            for pair, rise in enumerate(rises[agent].tolist())
            if rise > 0
        ]
        for agent in np.flatnonzero((rises > 0).any(axis=1)).tolist()
    }


def _disclosed(onlooker: Onlooker, problem: DispatchProblem) -> list[str]:
    masked = onlooker.algorithm.secret.against(onlooker.view).on_links
    parts = "each group's sum" if masked else "each group's sum, and other weighted sums,"
    if problem.fleet.unlimited:
        trials = [
            "The consensus discloses the fleet's total β, and its total α plus the demand.",
            f"It also discloses {parts} of the agents' α, β and loads.",
        ]
    else:
        trials = [
            "Each trial price discloses total output less total demand at that price, which traces "
            "the fleet's supply curve.",
            f"Each trial also discloses {parts} of the agents' outputs less their loads.",
        ]
    return [
        "The final price is public, and is the marginal cost of every unit between its limits.",
        *trials,
        "The attacker is taken to know where the adjustable units and the loads are. One that also "
        "knows the units' sizes can often tell whose output a sum shows, so an agent that is not "
        "listed may still give its cost away.",
    ]
