"""Economic dispatch."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from privcon_schemas.common import (
    Flag,
    Id,
    Input,
    Integer,
    Number,
    Output,
    Positive,
    Result,
    broken_rule,
)
from privcon_schemas.graph import Graph
from privcon_schemas.scenario import Attacker


class CostPoint(Input):
    """A corner of a piecewise-linear cost."""

    mw: Number
    cost: Number


class Cost(Input):
    """The convex cost of an output p, in one of three forms.

    `quadratic * p² + linear * p + constant`; or `(p + alpha)² / (2 * beta) + constant`; or the
    straight lines through `points`.
    """

    quadratic: Number | None = None
    linear: Number | None = None
    constant: Number | None = None
    alpha: Number | None = None
    beta: Positive | None = None
    points: Annotated[list[CostPoint], Field(min_length=2)] | None = None
    """In order of rising `mw`."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {name for name, value in self if value is not None}
        if not (
            given <= {"quadratic", "linear", "constant"}
            or given - {"constant"} == {"alpha", "beta"}
            or given == {"points"}
        ):
            raise broken_rule(
                "A cost is one of {quadratic?, linear?, constant?}, {alpha, beta, constant?} "
                "and {points}"
            )
        return self


class Generator(Input):
    """A unit that produces power, or consumes it where its output is negative."""

    id: Id
    agent: Id
    """The agent that runs it and knows its cost."""
    cost: Cost
    min_mw: Number | None = None
    """Default: no limit, or the first of the cost's `points`."""
    max_mw: Number | None = None
    """Default: no limit, or the last of the cost's `points`."""


class DispatchRequest(Input):
    """A fleet, a demand, and the graph that the agents talk over."""

    graph: Graph
    generators: Annotated[list[Generator], Field(min_length=1)]
    demand_mw: Number | None = None
    """Demand that everyone knows. It adds to `loads_mw`; give at least one of the two."""
    loads_mw: dict[Id, Number] | None = None
    """Each agent's private load."""
    attacker: Attacker | None = None
    """Give this to get `privacy`."""
    seed: Integer | None = None
    step_size: Positive | None = None
    """Default: the fastest."""
    reweight: Flag | None = None
    """Use Metropolis weights. Default: if undirected, with unit weights and no `step_size`."""
    max_steps: Integer | None = None
    """Give up after this many steps, over all runs. Default: what the limits allow."""

    @model_validator(mode="after")
    def _has_demand(self) -> Self:
        if self.demand_mw is None and self.loads_mw is None:
            raise broken_rule("Give `demand_mw`, `loads_mw` or both")
        return self


class CentralOptimum(Output):
    """The optimum that someone who knew every cost would compute."""

    price: float
    total_cost: float


class DispatchPrivacy(Output):
    """What the attacker learns from the dispatch. Its own agents are left out."""

    costs_exposed: list[str]
    """Agents with an adjustable unit whose offer at every trial price is exposed."""
    loads_exposed: list[str]
    """Agents with a load that is exposed."""
    disclosed: list[str]
    """What it learns besides, in sentences."""


class DispatchResult(Result):
    """The least-cost outputs. If `converged` is false there is no price, cost or output."""

    converged: bool
    price: float | None = None
    """The marginal cost of power."""
    total_cost: float | None = None
    outputs_mw: dict[str, float] | None = None
    imbalance_mw: float | None = None
    """Total output less total demand."""
    central: CentralOptimum | None = None
    consensus_runs: int
    steps: int
    """Consensus steps, over all runs."""
    step_size: float
    reweighted: bool
    """True if the runs used Metropolis weights instead of the graph's."""
    seed: int
    privacy: DispatchPrivacy | None = None


class DispatchImportResult(Result):
    """The dispatch problem in a MATPOWER case."""

    problem: DispatchRequest
