"""POST /v1/agent/start."""

from random import SystemRandom

from privcon.inputs.context import Context
from privcon.inputs.scenario import count_components
from privcon.results.wire import agent_result
from privcon_schemas import AgentResult, AgentStartRequest


def start_agent(request: AgentStartRequest, context: Context) -> AgentResult:
    """Start one real participant of `private` consensus.

    Call this on your own copy of the service. The secret start comes from the operating system's
    randomness. Keep `state`, and broadcast `message`. With a `step_size`, the run is checked:
    broadcast `step` and `step_size` too, and pass them on with each message that you hear.
    """
    components = count_components(len(request.reference), 1, "/reference", context)
    if request.start_spread < max(map(abs, request.reference)):
        context.warn(
            "small_start_spread",
            "`start_spread` is smaller than the reference, so the start hides little of it.",
        )
    randomness = SystemRandom()
    start = [randomness.normalvariate(0, request.start_spread) for _ in range(components)]
    return agent_result(start, [0.0] * components, 0, request.step_size, context)
