"""POST /v1/dispatch/audit."""

import numpy as np

from privcon.core.dispatch.leakage.audit import Exposers, audit_masked, audit_private
from privcon.core.dispatch.leakage.exposure import mover_sets
from privcon.core.dispatch.leakage.sight import Harmonics
from privcon.core.graphs.cuts import Cuts
from privcon.inputs.context import Context
from privcon.inputs.dispatch import DispatchProblem, DispatchRun, read_dispatch
from privcon.results.dispatch import warn_if_unfinished, wire_trials
from privcon.results.dispatch_privacy import warn_if_more_leaks, warn_if_undecided
from privcon.results.grid import warn_of_overloads
from privcon_schemas import DispatchAuditRequest, DispatchAuditResult


def dispatch_audit(request: DispatchAuditRequest, context: Context) -> DispatchAuditResult:
    """Say whose costs and loads a dispatch exposes to any single agent.

    The dispatch is run once, and judged with each agent in turn as the attacker, by the rule of
    /v1/dispatch. An agent that is not listed may still give its cost away.
    """
    problem = read_dispatch(request, context)
    agents, masked = problem.named.agents, problem.consensus.algorithm.secret.on_links
    if not masked:
        what, cure = "agents in an exact inverse", "Set `algorithm` to `masked`"
        context.limit("max_dense_agents", len(agents), what, cure, at="/graph")
    run = problem.run(context)
    warn_if_unfinished(request, problem, run, context)
    warn_if_more_leaks(run, context)
    if problem.grid and run.carried:
        warn_of_overloads(problem.grid, run.carried, context)
    found = _masked(problem, run) if masked else _private(problem, run, context)
    for agent in np.flatnonzero(problem.exposed_to_all(run)).tolist():
        found[0][agent] = [*range(agent), *range(agent + 1, len(agents))]
    count = sum(len(attackers) for exposers in found for attackers in exposers.values())
    context.limit_numbers(count, "Ask /v1/dispatch about one attacker")
    costs, loads = (
        {agents.ids[agent]: agents.names(exposers[agent]) for agent in sorted(exposers)}
        for exposers in found
    )
    return DispatchAuditResult(
        converged=run.schedule is not None,
        costs_exposed_to=costs,
        loads_exposed_to=loads,
        trials=wire_trials(run),
        seed=problem.seed,
        warnings=context.warnings,
    )


def _masked(problem: DispatchProblem, run: DispatchRun) -> tuple[Exposers, Exposers]:
    cuts, (units, loads) = Cuts.of(problem.named.network), problem.flow_sites(run)
    return audit_masked(cuts, problem.sellers, units), audit_masked(cuts, problem.loads != 0, loads)


def _private(
    problem: DispatchProblem, run: DispatchRun, context: Context
) -> tuple[Exposers, Exposers]:
    network, limits = problem.named.network, context.limits
    sellers, loaded, (units, loads) = problem.sellers, problem.loads != 0, problem.flow_sites(run)
    harmonics = Harmonics(network, sellers | loaded, limits.max_dense_agents, limits.max_numbers)
    movers = mover_sets(problem.fleet, run.simulator.prices, network.size)

    def report(attacker: int) -> None:
        context.progress(f"attacker {attacker + 1:,} of {network.size:,}")

    found = (
        audit_private(network, harmonics, sellers, movers, units, report),
        audit_private(network, harmonics, loaded, [], loads, report),
    )
    warn_if_undecided(harmonics, context)
    return found
