"""One participant's own side of `private` consensus."""

from typing import Annotated

from pydantic import Field

from privcon_schemas.common import Finite, Input, Positive, Result, Vector
from privcon_schemas.graph import LARGEST_WEIGHT


class AgentState(Input):
    """What an agent carries from step to step. It is as secret as the reference."""

    value: Vector
    """x, the agent's estimate of the average."""
    integral: Vector
    """v, its summed disagreement with those it hears."""


class AgentStartRequest(Input):
    """An agent's private value, and how widely to draw its secret start."""

    reference: Vector
    start_spread: Positive
    """The std of the start. All agents should agree on one, well above any likely reference."""


class HeardMessage(Input):
    """One neighbour's message of this step."""

    weight: Annotated[Finite, Field(gt=0, le=LARGEST_WEIGHT)]
    message: Vector


class AgentStepRequest(Input):
    """An agent's state, and this step's message from every agent that it hears."""

    reference: Vector
    state: AgentState
    step_size: Positive
    heard: list[HeardMessage]


class AgentResult(Result):
    """The state to keep and the message to broadcast."""

    state: AgentState
    message: list[float]
