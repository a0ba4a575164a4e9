"""From a dispatch request to a checked problem, and the one run that both its operations judge."""

from dataclasses import dataclass

import numpy as np

from privcon.core.algorithms import ALGORITHMS
from privcon.core.arrays import Floats, Mask
from privcon.core.dispatch.fleet import Fleet, Schedule
from privcon.core.dispatch.leakage.exposure import FlowSites
from privcon.core.dispatch.simulator import Simulator
from privcon.core.dispatch.totals import Consensus, OutOfStepsError, PrivateTotals
from privcon.core.graphs.network import Network
from privcon.core.graphs.reweight import metropolis
from privcon.core.grid.movers import lone_movers
from privcon.core.grid.relief import Carried
from privcon.core.randomness import Stream, generator
from privcon.errors import NumericalError, RequestError
from privcon.inputs.algorithm import fastest_pace
from privcon.inputs.context import Context, choose_seed
from privcon.inputs.fleet import read_fleet, require_solvable
from privcon.inputs.graph import NamedNetwork, read_graph
from privcon.inputs.grid import NamedGrid, read_grid
from privcon.inputs.scenario import affordable_steps, require_affordable
from privcon_schemas import DispatchAuditRequest, PrivateAlgorithm

_LARGEST_IMBALANCE = 1e-6


@dataclass(frozen=True)
class DispatchRun:
    """What the agents did. If the steps ran out, there is no schedule."""

    simulator: Simulator
    totals: PrivateTotals
    schedule: Schedule | None
    carried: Carried | None


@dataclass(frozen=True)
class DispatchProblem:
    """A request that has passed every check. `named` has the weights that the runs use."""

    named: NamedNetwork
    reweighted: bool
    fleet: Fleet
    loads: Floats
    public_demand: float
    grid: NamedGrid | None
    consensus: Consensus
    most_steps: int
    seed: int

    @property
    def demand(self) -> float:
        return float(self.loads.sum()) + self.public_demand

    @property
    def sellers(self) -> Mask:
        """The agents that have an adjustable unit."""
        return self.fleet.agents_with(self.fleet.adjustable, len(self.loads))

    def run(self, context: Context) -> DispatchRun:
        """Search for the price, and then keep to the line limits if that is asked for."""
        totals = PrivateTotals(
            self.consensus,
            generator(self.seed, Stream.STARTS),
            self.most_steps,
            context.limits.max_work // max(self.named.network.edge_count, 1),
            lambda runs, steps: context.progress(f"consensus run {runs}, {steps:,} steps so far"),
        )
        simulator = Simulator.of(self.fleet, self.loads, self.public_demand)
        try:
            schedule = simulator.run(totals)
            carried = self.grid.carry(self.fleet, schedule, totals.answer) if self.grid else None
        except OutOfStepsError:
            return DispatchRun(simulator, totals, None, None)
        schedule = carried.schedule if carried else schedule
        scale = np.abs(schedule.outputs).sum() + np.abs(self.loads).sum() + abs(self.public_demand)
        if not abs(schedule.outputs.sum() - self.demand) <= _LARGEST_IMBALANCE * max(scale, 1e-3):
            raise NumericalError("A dispatch that meets the demand")
        return DispatchRun(simulator, totals, schedule, carried)

    def exposed_to_all(self, run: DispatchRun) -> Mask:
        """The agents whose costs show in the public totals of the line trials."""
        found = np.zeros(len(self.loads), dtype=bool)
        if self.grid and run.carried and run.carried.trials:
            found[lone_movers(run.carried.trials, self.fleet, self.grid.sites)] = True
        return found

    def flow_sites(self, run: DispatchRun) -> tuple[FlowSites, FlowSites] | tuple[None, None]:
        """Where the adjustable units and where the loads are, if some lines were watched."""
        if self.grid is None or run.carried is None or not run.carried.watched.size:
            return None, None
        sites, factors = self.grid.sites, self.grid.model.transfer_factors(run.carried.watched)
        free, loaded = self.fleet.adjustable, np.flatnonzero(self.loads)
        return (
            FlowSites.of(
                self.fleet.agents[free], sites.unit_buses[self.fleet.units[free]], factors
            ),
            FlowSites.of(loaded, sites.load_buses[loaded], factors),
        )


def read_dispatch(request: DispatchAuditRequest, context: Context) -> DispatchProblem:
    given = read_graph(request.graph, context)
    agents, network = given.agents, _weighted(request, given.network)
    fleet = read_fleet(request.generators, agents, context)
    loads, given_loads = np.zeros(len(agents)), request.loads_mw or {}
    loads[agents.indices(given_loads, "/loads_mw")] = list(given_loads.values())
    demand = request.demand_mw or 0.0
    require_solvable(fleet, loads + demand / len(agents), request.generators)
    grid = read_grid(request, agents, context)
    most_steps = affordable_steps(network, 1, context)
    if request.max_steps is not None:
        most_steps = request.max_steps
        require_affordable(most_steps, network, 1, "/max_steps", context)
    algorithm = ALGORITHMS[request.algorithm or PrivateAlgorithm.PRIVATE]
    pace = fastest_pace(request.step_size, request.accelerate, algorithm, network, context)
    return DispatchProblem(
        NamedNetwork(agents, network),
        network is not given.network,
        fleet,
        loads,
        demand,
        grid,
        Consensus(network, algorithm, *pace),
        most_steps,
        choose_seed(request.seed),
    )


def _weighted(request: DispatchAuditRequest, network: Network) -> Network:
    """The network that the runs use."""
    if request.reweight and network.directed:
        detail = "Metropolis weights need an undirected graph. Leave `reweight` out."
        raise RequestError("undirected_graph_required", detail, at="/reweight")
    chosen = network.directed or request.step_size or np.any(network.adjacency.data != 1)
    reweight = not chosen if request.reweight is None else request.reweight
    return metropolis(network) if reweight else network
