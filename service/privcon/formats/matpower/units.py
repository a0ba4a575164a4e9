"""A case's generators and their costs."""

import math

from privcon.formats.matpower.case import Case, CaseRow
from privcon.formats.source import unreadable
from privcon_schemas import Cost, CostPoint, Generator

_PIECEWISE, _POLYNOMIAL = 1, 2


def read_generators(case: Case) -> list[Generator]:
    """The units in service, named by their row. Cost rows past the last unit are reactive."""
    units = list(case.rows("gen", (1, 8, 9, 10)))
    if not case.has("gencost"):
        raise unreadable(
            "The case has no generator costs (`mpc.gencost`), so there is nothing to dispatch. "
            "Its network can still be imported as a graph.",
            code="missing_costs",
        )
    costs = list(case.whole_rows("gencost"))
    if len(costs) not in (len(units), 2 * len(units)):
        raise costs[0].fault(
            f"`mpc.gencost` has {len(costs)} rows for {len(units)} generators. It needs one "
            "for each, or two with reactive costs."
        )
    generators = []
    for row, cost_row in zip(units, costs, strict=False):
        number, status, most, least = row.values
        bus = case.bus(number, row)
        if status <= 0 or bus is None:
            continue
        cost = read_cost(cost_row)
        if cost.points and math.inf in (most, -least):
            raise row.fault("A generator with a piecewise-linear cost needs finite limits.")
        generators.append(
            Generator(
                id=str(row.number),
                agent=bus,
                cost=cost,
                min_mw=None if least == -math.inf else row.finite(least, "Pmin"),
                max_mw=None if most == math.inf else row.finite(most, "Pmax"),
            )
        )
    if not generators:
        raise unreadable("The case has no generator in service.")
    return generators


def read_cost(row: CaseRow) -> Cost:
    """The cost in a whole row of `gencost`."""
    cells = row.values
    model, count = (cells[0], cells[3]) if len(cells) > 3 else (0, 0)
    needed = count * (2 if model == _PIECEWISE else 1)
    if model not in (_PIECEWISE, _POLYNOMIAL) or count % 1 or not 0 <= needed <= len(cells) - 4:
        raise row.fault(
            "A cost row needs model 1 or 2, and as many points or coefficients as it counts."
        )
    numbers = [row.finite(number, "A cost") for number in cells[4 : 4 + int(needed)]]
    if model == _POLYNOMIAL:
        *higher, quadratic, linear, constant = [0.0, 0.0, 0.0, *numbers]
        if any(higher):
            detail = "This cost is cubic or higher. Make it quadratic or piecewise linear."
            raise row.fault(detail, "unsupported_cost")
        return Cost(quadratic=quadratic, linear=linear, constant=constant)
    points = list(dict.fromkeys(zip(numbers[::2], numbers[1::2], strict=True)))
    if len(points) < 2:
        return Cost(constant=points[0][1] if points else 0.0)
    return Cost(points=[CostPoint(mw=mw, cost=cost) for mw, cost in points])
