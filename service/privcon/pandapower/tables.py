"""A network's tables, checked and put in the form that pandapower's conversion takes."""

import copy
import math
from collections.abc import Iterator

import numpy as np
import pandas
from pandapower.auxiliary import pandapowerNet

from privcon.errors import listed

SIGNS = {"ext_grid": 1, "gen": 1, "sgen": 1, "load": -1, "storage": -1}
"""The tables that hold units, and the output that 1 MW of their `p_mw` stands for."""

COST_TABLES = ("poly_cost", "pwl_cost")

PLACEHOLDER_MW = 1e9
"""What pandapower puts for a limit that is not stated."""

_CARRIED = {*SIGNS, "bus", "line", "trafo", "trafo3w", "impedance", "shunt", "motor", "ward"}
_CARRIED |= {"xward", "controller", "protection"}

_FLAG_DEFAULTS = {
    ("gen", "controllable"): True,
    ("gen", "slack"): False,
    **{(table, "controllable"): False for table in ("sgen", "load", "storage")},
}


class UnsupportedNetworkError(ValueError):
    """The network has a part that a dispatch cannot carry. The message names it."""


def prepared(net: pandapowerNet) -> pandapowerNet:
    """A copy with plain flags, finite limits, and costs only for what may be dispatched."""
    net = copy.deepcopy(net)
    # This flag frees only the voltage, and pandapower fails on gaps in it or in its table's index.
    net.ext_grid = net.ext_grid.drop(columns="controllable", errors="ignore")
    net.ext_grid["va_degree"] = net.ext_grid.va_degree.astype(float).fillna(0.0)
    _settle_flags(net)
    _settle_limits(net)
    keep_costs(net, {(table, at) for table in SIGNS for at in _dispatchable(net, table)})
    _refuse_unsupported(net)
    for name in not_carried(net):  # pandapower trips over some even when they are out of service
        net[name] = net[name].iloc[:0]
    return net


def not_carried(net: pandapowerNet) -> list[str]:
    """The tables of elements that a dispatch does not know. A later pandapower may add some."""
    return [
        name for name, table in _elements(net) if "in_service" in table and name not in _CARRIED
    ]


def in_service(table: pandas.DataFrame) -> list[int]:
    return [int(index) for index in table.index[table["in_service"].to_numpy(dtype=bool)]]


def keep_costs(net: pandapowerNet, units: set[tuple[str, int]]) -> bool:
    """Drop the costs of all other elements, and say whether there were any."""
    tables = {name: net[name] for name in COST_TABLES}
    for name, costs in tables.items():
        used = [unit in units for unit in zip(costs.et, costs.element, strict=True)]
        net[name] = costs[np.array(used, dtype=bool)]
    return any(len(net[name]) < len(costs) for name, costs in tables.items())


def _elements(net: pandapowerNet) -> Iterator[tuple[str, pandas.DataFrame]]:
    for name, table in net.items():
        if isinstance(table, pandas.DataFrame) and not name.startswith(("res_", "_")):
            yield name, table


def _dispatchable(net: pandapowerNet, name: str) -> list[int]:
    table = net[name]
    if name in ("ext_grid", "gen"):
        return in_service(table)
    return in_service(table[table.controllable]) if "controllable" in table else []


def _settle_flags(net: pandapowerNet) -> None:
    """An empty cell takes its default. pandapower reads most of them, and any text, as true."""
    columns = [(name, "in_service") for name, _ in _elements(net)]
    for name, column in [*columns, ("switch", "closed"), *_FLAG_DEFAULTS]:
        if column in net[name]:
            cells = net[name][column].astype(object)
            cells = cells.where(cells.notna(), _FLAG_DEFAULTS.get((name, column)))
            _refuse_cells(name, ~cells.isin([True, False]), f"`{column}` must be true or false")
            net[name][column] = cells.astype(bool)


def _settle_limits(net: pandapowerNet) -> None:
    """pandapower works out some costs at the limits, so an endless one becomes its placeholder."""
    for name in SIGNS:
        for column, side in (("min_p_mw", -1), ("max_p_mw", 1)):
            if column in net[name]:
                cells = net[name][column]
                numbers = pandas.to_numeric(cells, errors="coerce").astype(float)
                _refuse_cells(name, numbers.isna() & cells.notna(), f"`{column}` must be a number")
                if len(net.pwl_cost):
                    numbers = numbers.replace([side * math.inf, math.nan], side * PLACEHOLDER_MW)
                net[name][column] = numbers


def _refuse_cells(name: str, faulty: pandas.Series, rule: str) -> None:
    if faulty.any():
        rows = [f"{name} {index}" for index in faulty.index[faulty]]
        raise UnsupportedNetworkError(f"{rule}, and is not for {listed(rows)}.")


def _refuse_unsupported(net: pandapowerNet) -> None:
    parts = [f"{name} {index}" for name in not_carried(net) for index in in_service(net[name])]
    if parts:
        raise UnsupportedNetworkError(
            f"A dispatch does not model {listed(parts)}. Take them out of service, or replace "
            "them with loads and static generators."
        )
    costs = net.poly_cost
    curved = costs[costs[["cp2_eur_per_mw2", "cq2_eur_per_mvar2"]].to_numpy().any(axis=1)]
    if len(curved) and len(net.pwl_cost):
        names = [f"{table} {at}" for table, at in zip(curved.et, curved.element, strict=True)]
        raise UnsupportedNetworkError(
            f"pandapower cannot mix piecewise-linear costs with the quadratic ones of "
            f"{listed(names)}. Use one kind."
        )
    slack_gens = net.gen[net.gen.slack]
    if not (in_service(net.ext_grid) or in_service(slack_gens)):
        raise UnsupportedNetworkError(
            "The network has no slack in service. Add an `ext_grid`, or set `slack` on a `gen`."
        )
