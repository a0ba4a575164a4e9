"""Where `rundcopp` reads a network in a way that its author may not have meant."""

from collections.abc import Iterator

from pandapower.auxiliary import pandapowerNet

from privcon.errors import listed
from privcon.pandapower.conversion import Conversion
from privcon.pandapower.tables import COST_TABLES, PLACEHOLDER_MW, SIGNS
from privcon_schemas import DispatchRequest


def doubts(net: pandapowerNet, converted: Conversion, request: DispatchRequest) -> Iterator[str]:
    if unsupplied := converted.unsupplied_buses():
        yield (
            f"No slack reaches the buses {listed(unsupplied)}, so they are left out with their "
            "loads and generators, as in pandapower."
        )
    if unlimited := _without_limits(request):
        yield (
            f"`min_p_mw` or `max_p_mw` is not set for {listed(unlimited)}. As in pandapower, such "
            "an element may give or take 1e9 MW, whether it is a generator or a load. Set both."
        )
    if scaled := _scaled(converted):
        yield (
            f"A dispatch ignores the `scaling` of {listed(scaled)}, as `rundcopp` does, and "
            "`write_back` sets it to 1. Scale `p_mw` and the limits instead, or clear `in_service` "
            "to switch a generator off."
        )
    if strays := _stray_costs(net):
        yield f"The costs of {listed(strays)} are ignored, since the network has no such element."


def _without_limits(request: DispatchRequest) -> list[str]:
    """One external grid is meant to have none, and the other units' limits hold it."""
    names = [
        unit.id
        for unit in request.generators
        if PLACEHOLDER_MW in (-(unit.min_mw or 0), unit.max_mw)
    ]
    return [] if len(names) == 1 and names[0].startswith("ext_grid") else names


def _scaled(converted: Conversion) -> list[str]:
    return [
        f"{table} {index}"
        for table, index in converted.units
        if table in SIGNS and table != "ext_grid" and converted.net[table].scaling[index] != 1
    ]


def _stray_costs(net: pandapowerNet) -> list[str]:
    return [
        f"{table} {index}"
        for name in COST_TABLES
        for table, index in zip(net[name].et, net[name].element, strict=True)
        if table not in (*SIGNS, "dcline") or index not in net[table].index
    ]
