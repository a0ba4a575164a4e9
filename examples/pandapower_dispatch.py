"""Dispatch a pandapower network through a running service, and compare with pandapower's DC OPF.

The two agree as long as no line limit binds, since PrivCon does not model line limits.

    python examples/pandapower_dispatch.py [http://127.0.0.1:8000]
"""

import sys

import pandapower
import pandapower.networks
import pandapower.topology

from privcon.client import Client, from_networkx
from privcon_schemas import Cost, DispatchRequest, Generator


def dispatch_request(net: pandapower.pandapowerNet) -> DispatchRequest:
    """Buses become agents. This covers networks whose units all have polynomial costs."""
    generators = []
    for cost in net.poly_cost.itertuples():
        unit = net[cost.et].loc[cost.element]
        if unit.in_service:
            generators.append(
                Generator(
                    id=f"{cost.et} {cost.element}",
                    agent=str(unit.bus),
                    cost=Cost(
                        quadratic=cost.cp2_eur_per_mw2,
                        linear=cost.cp1_eur_per_mw,
                        constant=cost.cp0_eur,
                    ),
                    min_mw=unit.min_p_mw,
                    max_mw=unit.max_p_mw,
                )
            )
    loads = net.load[net.load.in_service]
    by_bus = (loads.p_mw * loads.scaling).groupby(loads.bus).sum()
    return DispatchRequest(
        graph=from_networkx(pandapower.topology.create_nxgraph(net), weight=None),
        generators=generators,
        loads_mw={str(bus): load for bus, load in by_bus.items()},
    )


def main() -> None:
    net = pandapower.networks.case30()
    with Client(*sys.argv[1:2]) as client:
        result = client.dispatch(dispatch_request(net))
    if result.outputs_mw is None:
        sys.exit(result.warnings[0].detail)

    pandapower.rundcopp(net)
    print(f"{'':12}{'PrivCon':>12}{'pandapower':>12}")
    for name, output in result.outputs_mw.items():
        table, index = name.split()
        print(f"{name:12}{output:12.4f}{net[f'res_{table}'].p_mw[int(index)]:12.4f}")
    print(f"{'cost':12}{result.total_cost:12.4f}{net.res_cost:12.4f}")
    print(f"The busiest line is at {net.res_line.loading_percent.max():.0f}% of its limit.")


if __name__ == "__main__":
    main()
