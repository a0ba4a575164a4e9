"""Economic dispatch."""

import math
from typing import Annotated, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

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
from privcon_schemas.grid import Grid, LineLimits
from privcon_schemas.scenario import Attacker, PrivateAlgorithm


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


def open_limit(value: object, info: ValidationInfo) -> object:
    """A generator's `min_mw` or `max_mw`, with None for an infinite one."""
    endless = -math.inf if info.field_name == "min_mw" else math.inf
    if not isinstance(value, float) or value != endless:
        return value
    if getattr(info.data.get("cost"), "points", None):  # there, None would mean the outer point
        raise broken_rule("A generator whose cost has `points` needs finite limits")
    return None


class Generator(Input):
    """A source of power. It consumes where its output is negative."""

    id: Id
    agent: Id
    """The agent that runs it and knows its cost."""
    cost: Cost
    min_mw: Number | None = None
    """Default: no limit, or the first of the cost's `points`."""
    max_mw: Number | None = None
    """Default: no limit, or the last of the cost's `points`."""
    bus: Id | None = None
    """Where it feeds the `grid`. Default: the bus that has its agent's id."""

    _open_limits = field_validator("min_mw", "max_mw", mode="before")(open_limit)


class DispatchAuditRequest(Input):
    """A fleet, a demand, and the graph that the agents talk over."""

    graph: Graph
    generators: Annotated[list[Generator], Field(min_length=1)]
    demand_mw: Number | None = None
    """Demand that everyone knows. It adds to `loads_mw`; give at least one of the two."""
    loads_mw: dict[Id, Number] | None = None
    """Each agent's private load."""
    grid: Grid | None = None
    """The lines that carry the power. Default: none, so any schedule is taken to be deliverable."""
    line_limits: LineLimits | None = None
    """Needs `grid`. Default: `enforce`."""
    algorithm: PrivateAlgorithm | None = None
    """How totals are summed. Default: `private`."""
    accelerate: Flag | None = None
    """Use momentum. Default: if undirected, with no `step_size`."""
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

    @model_validator(mode="after")
    def _has_lines(self) -> Self:
        if self.line_limits is not None and self.grid is None:
            raise broken_rule("`line_limits` needs a `grid`")
        return self


class DispatchRequest(DispatchAuditRequest):
    """A fleet, a demand, the graph that the agents talk over, and who may be listening."""

    attacker: Attacker | None = None
    """Give this to get `privacy`."""


class CentralOptimum(Output):
    """The optimum that someone who knew every cost would compute."""

    price: float
    total_cost: float


class PriceTrial(Output):
    """One step of the price search."""

    price: float
    surplus_mw: float | None = None
    """Total output less demand. Absent if the agents stopped at its sign, or if it is endless."""


class SupplyRise(Output):
    """How much an agent's output rises between two neighbouring trial prices."""

    from_price: float
    to_price: float
    rise_mw: float


class DispatchPrivacy(Output):
    """What the attacker learns, leaving out its own agents. An agent not listed may still leak."""

    costs_exposed: list[str]
    """Agents whose output, or its rise between two trial prices, the attacker can single out."""
    loads_exposed: list[str]
    """Agents with a load that is exposed."""
    groups: list[list[str]] = []
    """The agents with an adjustable generator, in sets whose joint supply shows in each trial."""
    supply_recovered: dict[str, list[SupplyRise]] = {}
    """By agent, the rises that the attacker works out from what it hears in the price search."""
    disclosed: list[str]
    """What it learns besides, in sentences."""
    watched_lines: list[str] | None = None
    """With a `grid`: the lines whose flows were summed privately."""
    line_trials: int | None = None
    """With a `grid`: the trials, after the price search, that the line limits took."""
    line_sums: int | None = None
    """With a `grid`: how many totals those trials disclosed."""
    schedules_checked: int | None = None
    """With a `grid`: how many schedules its operator saw."""


class DispatchResult(Result):
    """The least-cost outputs. If `converged` is false there is no price, cost or output."""

    converged: bool
    price: float | None = None
    """The marginal cost of power. Where lines bind, the mean of `prices`, weighted by demand."""
    total_cost: float | None = None
    outputs_mw: dict[str, float] | None = None
    imbalance_mw: float | None = None
    """Total output less total demand."""
    central: CentralOptimum | None = None
    flows_mw: dict[str, float] | None = None
    """With a `grid`: each line's flow, positive from `from_bus` to `to_bus`."""
    overloaded: list[str] | None = None
    """With a `grid`: the lines that are past their limits."""
    binding: list[str] | None = None
    """With a `grid`: the lines that are at their limits."""
    prices: dict[str, float] | None = None
    """With a `grid`: the marginal cost of power at each bus."""
    tolls: dict[str, float] | None = None
    """With a `grid`: for each binding line, what one more MW of limit would save."""
    trials: list[PriceTrial] = []
    """The price search, in order. Empty if no search was needed."""
    consensus_runs: int
    steps: int
    """Consensus steps, over all runs."""
    step_size: float
    momentum: float | None = None
    """Absent if the runs used none."""
    reweighted: bool
    """True if the runs used Metropolis weights instead of the graph's."""
    seed: int
    privacy: DispatchPrivacy | None = None


class DispatchAuditResult(Result):
    """Whose costs and loads leak to a single other agent. An agent not listed may still leak."""

    converged: bool
    """If false, the lists cover only the trials that were made."""
    costs_exposed_to: dict[str, list[str]]
    """For each agent whose cost is exposed, every agent that can expose it alone."""
    loads_exposed_to: dict[str, list[str]]
    """The same for loads."""
    trials: list[PriceTrial]
    """The price search that was judged."""
    seed: int


class DispatchImportResult(Result):
    """The dispatch problem in a MATPOWER case."""

    problem: DispatchRequest
