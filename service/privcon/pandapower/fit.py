"""Whether a dispatch still solves a network, which may have been edited since it was made.

It does if it meets the load and the limits, and if no unit would gain by moving at its bus's price.
"""

import math
from collections.abc import Iterator

import numpy as np

from privcon.errors import listed
from privcon_schemas import Cost, DispatchRequest, DispatchResult, Generator, Line

_POWER_ROUNDING = 1e-6
_MONEY_ROUNDING = 1e-5
_AT_LIMIT = 0.999
_TRIAL_MOVE = 0.01
"""As a share of all the power."""


def misfits(
    request: DispatchRequest, result: DispatchResult, flows: dict[str, float]
) -> Iterator[str]:
    """What speaks against it. `flows` are those that its outputs cause in the network as it is."""
    units, outputs = request.generators, result.outputs_mw or {}
    loads, imbalance = list((request.loads_mw or {}).values()), abs(result.imbalance_mw or 0)
    power = sum(map(abs, [*outputs.values(), *loads])) or 1.0
    slack = _POWER_ROUNDING * power + imbalance
    if abs(sum(outputs.values()) - sum(loads)) > slack:
        yield "its outputs do not add up to the load"
    if names := [u.id for u in units if abs(_within(u, outputs[u.id]) - outputs[u.id]) > slack]:
        yield f"{listed(names)} would run outside the limits"
    lines = request.grid.lines if request.grid else []
    if names := [line.id for line in lines if _differs(line, flows[line.id], result, slack)]:
        yield f"the flow or the limit has changed on {listed(names)}"

    prices = {u.id: (result.prices or {}).get(u.agent, result.price or 0.0) for u in units}
    total = result.total_cost or 0.0
    money = _MONEY_ROUNDING * (abs(total) + power * max(1, *map(abs, prices.values())))
    if abs(sum(_cost(u.cost, outputs[u.id]) for u in units) - total) > money:
        yield "its outputs now have another total cost"
    move = _TRIAL_MOVE * power
    if names := [u.id for u in units if _gain(u, outputs[u.id], prices[u.id], move) > money]:
        yield f"it is no longer the cheapest for {listed(names)}"


def _differs(line: Line, flow: float, result: DispatchResult, slack: float) -> bool:
    if result.flows_mw is None:  # it was dispatched without the grid
        return False
    limit = line.limit_mw or math.inf
    return (
        abs(flow - result.flows_mw.get(line.id, 0.0)) > slack
        or (abs(flow) > limit / _AT_LIMIT + slack and line.id not in (result.overloaded or ()))
        or (abs(flow) < limit * _AT_LIMIT - slack and line.id in (result.binding or ()))
    )


def _within(unit: Generator, mw: float) -> float:
    mw = mw if unit.min_mw is None else max(mw, unit.min_mw)
    return mw if unit.max_mw is None else min(mw, unit.max_mw)


def _gain(unit: Generator, mw: float, price: float, move: float) -> float:
    """The most that the unit would earn by moving this far, up or down."""
    return max(
        price * (moved - mw) - _cost(unit.cost, moved) + _cost(unit.cost, mw)
        for moved in (_within(unit, mw - move), _within(unit, mw + move))
    )


def _cost(cost: Cost, mw: float) -> float:
    if not cost.points:
        return ((cost.quadratic or 0) * mw + (cost.linear or 0)) * mw + (cost.constant or 0)
    after = 1 + int(np.searchsorted([point.mw for point in cost.points[1:-1]], mw))
    start, end = cost.points[after - 1 : after + 1]
    return start.cost + (end.cost - start.cost) / (end.mw - start.mw) * (mw - start.mw)
