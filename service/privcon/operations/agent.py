"""POST /v1/agent/start and /v1/agent/step."""

from random import SystemRandom

import numpy as np

from privcon.core.algorithms.private import agent_step
from privcon.errors import NumericalError, RequestError
from privcon.operations.agents import require_components
from privcon.operations.context import Context
from privcon.operations.scenario import count_components
from privcon_schemas import AgentResult, AgentStartRequest, AgentState, AgentStepRequest
from privcon_schemas.common import LARGEST_NUMBER


def start_agent(request: AgentStartRequest, context: Context) -> AgentResult:
    """Start one real participant of `private` consensus.

    Call this on your own copy of the service. The secret start comes from the operating system's
    randomness. Keep `state`, and broadcast `message`.
    """
    components = count_components(len(request.reference), 1, "/reference", context)
    if request.start_spread < max(map(abs, request.reference)):
        context.warn(
            "small_start_spread",
            "`start_spread` is smaller than the reference, so the start hides little of it.",
        )
    randomness = SystemRandom()
    start = [randomness.normalvariate(0, request.start_spread) for _ in range(components)]
    return _result(start, [0.0] * components, context)


def step_agent(request: AgentStepRequest, context: Context) -> AgentResult:
    """Take one participant's next step.

    Wait for this step's message from every agent that you hear: a step taken without one can
    expose your reference.
    """
    components = count_components(len(request.reference), 1, "/reference", context)
    require_components(dict(request.state), "/state", components)
    messages = [heard.message for heard in request.heard]
    require_components(messages, "/heard", components)
    weights = np.array([heard.weight for heard in request.heard])
    # L's largest eigenvalue is at least each degree, so these steps diverge on any graph.
    bound = 2 / max(1.0, weights.sum())
    if request.step_size >= bound:
        raise RequestError(
            "unstable_step_size",
            f"With these weights, no graph is stable unless 0 < step_size < {bound:.7g}. "
            "/v1/graphs/inspect gives the range for yours.",
            at="/step_size",
        )
    if not request.heard:
        context.warn("nothing_heard", "A step without any message gives the reference away.")
    value, integral = agent_step(
        np.array(request.reference),
        np.array(request.state.value),
        np.array(request.state.integral),
        request.step_size,
        weights,
        np.reshape(messages, (-1, components)),
    )
    return _result(value.tolist(), integral.tolist(), context)


def _result(value: list[float], integral: list[float], context: Context) -> AgentResult:
    if not max(map(abs, value + integral)) <= LARGEST_NUMBER:
        raise NumericalError("The next state")
    state = AgentState(value=value, integral=integral)
    return AgentResult(state=state, message=value, warnings=context.warnings)
