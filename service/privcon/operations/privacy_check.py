"""POST /v1/privacy-check."""

from typing import Any

import numpy as np
from scipy import sparse

from privcon.core.algorithms.base import Iteration
from privcon.core.arrays import Floats, Mask, product, row_norms, selection
from privcon.core.graphs.network import Network
from privcon.core.intervals.fitting import intervals
from privcon.core.privacy.freedom import CoveredFreedom, Freedom
from privcon.core.privacy.masks import MaskFreedom
from privcon.core.privacy.secret_starts import SecretStartFreedom
from privcon.core.privacy.spread import decaying_noise_std
from privcon.core.privacy.view import View
from privcon.errors import NumericalError, RequestError, listed
from privcon.inputs import attacker as wire
from privcon.inputs.algorithm import (
    choose_algorithm,
    choose_step_size,
    laplace_std,
    read_noise,
)
from privcon.inputs.context import Context
from privcon.inputs.graph import read_graph
from privcon.inputs.ids import Agents, open_list
from privcon.inputs.scenario import read_references
from privcon.results.explanations import agent_verdicts, assumptions
from privcon_schemas import Leak, PrivacyCheckRequest, PrivacyCheckResult

_THIN_COVER = 1e-3
_QUICK_BASIS_AGENTS = 500


def privacy_check(request: PrivacyCheckRequest, context: Context) -> PrivacyCheckResult:
    """Say who is protected from an attacker.

    The verdict is exact. With `references` and `bounds` it adds intervals, with `start_spread`
    the attacker's standard deviation, and with `include_leaks` the sums that it learns.
    """
    named = read_graph(request.graph, context)
    agents, network = named.agents, named.network
    algorithm = choose_algorithm(request.algorithm, request, network)
    step_size = choose_step_size(request.step_size, algorithm, network, context)
    view = wire.read_attacker(request.attacker, named, algorithm)
    references = None
    if request.references is not None:
        references = read_references(request.references, agents, context)
    if request.include_leaks:
        wire.require_affordable_leaks(network, algorithm, view, context)

    freedom = wire.decide(network, algorithm, view, context)
    verdicts = agent_verdicts(agents, algorithm.secret, view, freedom)
    if request.bounds is not None or request.intervals_for is not None:
        _add_intervals(verdicts, request, references, agents, freedom, context)
    spread = _spread(request, network, algorithm, view, freedom, step_size, context)
    if spread is not None:
        components = 1 if references is None else references.shape[1]
        for verdict, std in zip(verdicts, open_list(spread), strict=True):
            verdict["std"] = [std] * components
    if request.noise is not None and not algorithm.secret.in_every_message:
        context.warn(
            "field_has_no_effect",
            "Perturbing `private` protects no one more, so `noise` changes nothing here. Did you "
            "mean the algorithm `decaying_noise`?",
        )
    thin = _thinly_covered(network, algorithm, view, freedom)
    if thin.any():
        context.warn(
            "weak_protection",
            f"The weights let the secrets move the references of {listed(agents.names(thin))} by "
            f"less than {_THIN_COVER:g} of their own size, so the attacker can estimate them "
            "closely. Raise the weights to hidden agents, or widen the spread to match.",
        )

    groups = list(map(agents.names, freedom.groups())) if isinstance(freedom, MaskFreedom) else None
    return PrivacyCheckResult.model_construct(
        protected=agents.names(freedom.protected),
        exposed=agents.names(~freedom.protected & ~view.own),
        hidden=agents.names(view.hidden),
        groups=groups,
        free_dimensions=freedom.dimension,
        agents=dict(zip(agents.ids, verdicts, strict=True)),
        leaks=_leaks(freedom, references, agents) if request.include_leaks else None,
        assumptions=assumptions(algorithm.secret, view),
        warnings=context.warnings,
    )


def _add_intervals(
    verdicts: list[dict[str, Any]],
    request: PrivacyCheckRequest,
    references: Floats | None,
    agents: Agents,
    freedom: Freedom,
    context: Context,
) -> None:
    chosen = wire.interval_agents(request.intervals_for, request.bounds, agents)
    if references is None:
        raise RequestError("missing_field", "Intervals need `references`.", at="/references")
    box = wire.read_bounds(request.bounds, agents, references.shape[1])
    wire.require_within(box, references, agents)
    wire.require_affordable_intervals(
        int(freedom.protected[chosen].sum()), references.shape, context
    )
    found = intervals(freedom, references, box, chosen)
    if found is None:
        raise NumericalError("An interval")
    truth = references[chosen]
    lower, upper = np.minimum(found.lower, truth), np.maximum(found.upper, truth)
    for row, agent in enumerate(chosen.tolist()):
        verdicts[agent].update(lower=open_list(lower[row]), upper=open_list(upper[row]))

    closed = np.any(upper - lower <= 1e-9 * np.abs(references).max(axis=0), axis=1)
    pinned = agents.names(chosen[closed & freedom.protected[chosen]])
    if pinned:
        context.warn(
            "pinned_by_bounds",
            f"The messages alone do not determine the references of {listed(pinned)}, but with "
            "the bounds they do, in at least one component. Treat these agents as exposed.",
        )


def _spread(
    request: PrivacyCheckRequest,
    network: Network,
    algorithm: type[Iteration],
    view: View,
    freedom: Freedom,
    step_size: float,
    context: Context,
) -> Floats | None:
    """The attacker's least standard deviation for each agent, if the request says enough."""
    if request.differential_privacy is not None:
        return np.where(freedom.protected, laplace_std(request.differential_privacy), 0.0)
    noise = read_noise(request.noise)
    if not isinstance(freedom, CoveredFreedom):
        return None if request.start_spread is None else np.where(freedom.protected, np.inf, 0.0)
    if algorithm.secret.in_every_message and noise is not None:
        assert isinstance(freedom, SecretStartFreedom)
        what = "agents in the estimator's covariance"
        context.limit("max_estimator_agents", network.size, what, "Leave out `noise`", at="/noise")
        return decaying_noise_std(network, view, freedom, noise, step_size)
    if request.start_spread is None:
        return None
    if isinstance(freedom, MaskFreedom):
        known, cure = int(np.sum(view.known & ~view.own)), "Leave out `start_spread`"
        context.limit(
            "max_dense_agents", known, "known references eliminated", cure, at="/attacker"
        )
    return request.start_spread * freedom.spread()


def _thinly_covered(
    network: Network, algorithm: type[Iteration], view: View, freedom: Freedom
) -> Mask:
    """Protected agents that a unit change of the hidden starts hardly moves."""
    if not algorithm.secret.replaces_start or not isinstance(freedom, SecretStartFreedom):
        return np.zeros(network.size, dtype=bool)
    if 0 < freedom.exact_size(network, view) <= _QUICK_BASIS_AGENTS:
        cover = row_norms(freedom.directions)
    else:
        cover = np.where(view.hidden, network.degrees, network.adjacency @ (view.hidden * 1.0))
    return freedom.protected & (cover < _THIN_COVER)


def _leaks(freedom: Freedom, references: Floats | None, agents: Agents) -> list[Leak]:
    whole = selection(np.flatnonzero(~freedom.protected), len(agents)).T
    weights = sparse.csr_array(sparse.vstack([freedom.combinations(), whole]))
    return wire.wire_leaks(
        weights, agents, None if references is None else product(weights, references)
    )
