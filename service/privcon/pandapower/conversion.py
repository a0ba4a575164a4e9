"""pandapower's own conversion of a network to a PYPOWER case, with a name for each row."""

import numpy as np
from pandapower.auxiliary import _init_rundcopp_options, pandapowerNet
from pandapower.opf.make_objective import _make_objective
from pandapower.pd2ppc import _pd2ppc
from pandapower.pypower.idx_bus import BUS_TYPE, REF

from privcon.errors import listed
from privcon.pandapower.tables import UnsupportedNetworkError, in_service, keep_costs, prepared


class Conversion:
    """The case that `rundcopp` would solve, made from a copy of the network."""

    def __init__(self, net: pandapowerNet) -> None:
        self.net = net = prepared(net)
        _init_rundcopp_options(
            net, check_connectivity=True, switch_rx_ratio=0.5, delta=0.0, trafo3w_losses="hv"
        )
        try:
            with np.errstate(all="ignore"):  # what is not finite is refused later, by name
                cases = _pd2ppc(net)
        except (ArithmeticError, LookupError, TypeError, ValueError, UserWarning) as error:
            detail = f"pandapower cannot convert the network: {error!r}"
            raise UnsupportedNetworkError(detail) from error
        self.whole_case, self.case = cases
        """With and without the parts that are out of service."""
        self.buses = self._real_buses()
        """By row, the lowest of the buses that switches join there. pandapower adds other rows."""
        self.units = self._units()
        """By row, the table and the index."""
        self._require_one_island()
        # pandapower can give the cost of an element that it does not dispatch to its last unit.
        if keep_costs(net, set(self.units)):
            _make_objective(self.case, net)

    def branch_names(self) -> list[str]:
        names = []
        for table in self.net._pd2ppc_lookups["branch"]:
            index = self.net[table].index
            index = index[self.net._impedance_bb_switches] if table == "switch" else index
            sides = (" hv", " mv", " lv") if table == "trafo3w" else ("",)
            names += [f"{table} {one}{side}" for side in sides for one in index]
        return [names[row] for row in np.flatnonzero(self.case["internal"]["branch_is"])]

    def unsupplied_buses(self) -> list[int]:
        """Those in service that no path joins to a slack. pandapower leaves them out."""
        rows, buses = self.net._pd2ppc_lookups["bus"], in_service(self.net.bus)
        return [bus for bus in buses if rows[bus] not in self.buses]

    def _real_buses(self) -> dict[int, str]:
        rows, buses = self.net._pd2ppc_lookups["bus"], sorted(in_service(self.net.bus))
        names: dict[int, str] = {}
        for bus in buses:
            if rows[bus] < len(self.case["bus"]):
                names.setdefault(int(rows[bus]), str(bus))
        return names

    def _units(self) -> list[tuple[str, int]]:
        return [
            (table, int(index))
            for kind in self.net._gen_order
            for table in [kind.removesuffix("_controllable")]
            for index in self.net[table].index[self.net._is_elements[kind]]
        ]

    def _require_one_island(self) -> None:
        """pandapower has left one reference bus in each island."""
        slacks = np.flatnonzero(self.case["bus"][:, BUS_TYPE] == REF).tolist()
        if len(slacks) > 1:
            raise UnsupportedNetworkError(
                f"The network falls into {len(slacks)} islands, whose slacks are at the buses "
                f"{listed([self.buses[row] for row in slacks])}. Dispatch each by itself; "
                "`pandapower.toolbox.select_subnet` makes it a network."
            )
