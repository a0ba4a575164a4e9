"""MATPOWER cases dealt round real parties, and their results judged apart from the product."""

import numpy as np
from pytest import approx

from tests.support.calls import call
from tests.support.grids import arrays
from tests.support.sealed_lines import grid_of


def inputs_of(path, count, *, grid):
    """Each party's input. On a grid, a generator that cannot move is given as a load."""
    problem = call("importDispatch", path.read_bytes())["problem"]
    units, loads = [], problem["loads_mw"]
    for unit in problem["generators"]:
        bus = unit.pop("agent")
        if unit["min_mw"] == unit["max_mw"] and grid is not None:
            loads[bus] = loads.get(bus, 0) - unit["min_mw"]
        else:
            units.append(unit | {"bus": bus} if grid else unit)
    shares = [dict(list(loads.items())[n::count]) for n in range(count)]
    return [
        {"generators": units[n::count]}
        | ({"loads_mw": own} if grid else {"load_mw": sum(own.values())})
        for n, own in enumerate(shares)
    ]


def cost_of(path, results):
    """Of a case with polynomial costs. A generator that no result lists is at its minimum."""
    case = arrays(path.read_text())
    on, outputs = case["gen"][:, 7] > 0, _outputs(case, results)
    return sum(
        np.polyval(row[4 : 4 + int(row[3])], mw)
        for row, mw in zip(case["gencost"][on], outputs[on], strict=True)
    )


def assert_keeps_to_the_grid(path, results):
    """The flows keep to the limits, and no generator would move at its bus's price."""
    case, first = arrays(path.read_text()), results[0]
    bus, gen = case["bus"], case["gen"]
    grid, index = grid_of(case)
    on, outputs = gen[:, 7] > 0, _outputs(case, results)
    injections = (
        np.bincount([index[n] for n in gen[on, 0]], outputs[on], len(bus)) - bus[:, 2] - bus[:, 4]
    )
    rounding = 0.005 * (len(first["watched"]) + 1)
    assert injections.sum() == approx(0, abs=0.001 + rounding)
    assert np.all(
        np.abs(grid.factors @ injections + grid.shifted) <= grid.limits + 0.001 + rounding
    )
    for unit, (quadratic, linear), mw in zip(
        gen[on], case["gencost"][on, 4:6], outputs[on], strict=True
    ):
        profit = first["prices"][f"{unit[0]:.0f}"] - linear - 2 * quadratic * mw
        allowed = rounding + quadratic * (unit[8] - unit[9]) / 8  # half a block's rise in cost
        assert profit <= allowed or mw == approx(unit[8])
        assert profit >= -allowed or mw == approx(unit[9])
    public = [{name: result[name] for name in ("prices", "tolls", "watched")} for result in results]
    assert public == public[:1] * len(results)


def _outputs(case, results):
    outputs = case["gen"][:, 9].copy()
    for result in results:
        for row, mw in result["outputs_mw"].items():
            outputs[int(row) - 1] = mw
    return outputs
