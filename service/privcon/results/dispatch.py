"""The course of a dispatch: its trials, and what to do if it ran out of steps."""

from privcon.inputs.context import Context
from privcon.inputs.dispatch import DispatchProblem
from privcon.inputs.scenario import affordable_steps
from privcon.studies.dispatch import DispatchRun
from privcon_schemas import DispatchAuditRequest, PriceTrial


def wire_trials(run: DispatchRun) -> list[PriceTrial]:
    known = {
        trial.price: trial.surplus
        for trial in run.simulator.search.trials
        if not (trial.rough or trial.selling or trial.buying)
    }
    return [PriceTrial(price=price, surplus_mw=known.get(price)) for price in run.simulator.prices]


def warn_if_unfinished(
    request: DispatchAuditRequest, problem: DispatchProblem, run: DispatchRun, context: Context
) -> None:
    """Advise only what the request does not do already."""
    if run.schedule is not None:
        return
    network, totals = problem.named.network, run.totals
    cures = []
    if totals.short_of_work:
        cures.append("raise PRIVCON_MAX_WORK")
    elif problem.most_steps < affordable_steps(network, 1, context):
        cures.append("raise `max_steps`")
    else:
        limit = "STEPS" if problem.most_steps == context.limits.max_steps else "WORK"
        cures.append(f"raise PRIVCON_MAX_{limit}")
    if request.step_size is not None:
        cures.append("leave `step_size` out")
    if not network.directed:
        if not problem.consensus.momentum:
            cures.append("set `accelerate` to true")
        if not problem.reweighted:
            cures.append("set `reweight` to true")
    if problem.grid and problem.grid.enforced and run.simulator.found_price:
        cures.append("set `line_limits` to `check`")
    if len(cures) == 1:
        cures.append("add links where the graph is thinnest")
    context.warn(
        "not_converged",
        f"The steps ran out in consensus run {totals.runs}, after {totals.steps:,} in all, so "
        f"there is no dispatch. To get one, {', or '.join(cures)}.",
    )
