"""The cheapest links that keep k agents from splitting a graph, as an integer program."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import optimize, sparse

from privcon.core.arrays import Indices
from privcon.core.graphs.cuts import Cuts
from privcon.core.graphs.neighbourhoods import Link
from privcon.core.graphs.paths import Mesh
from privcon.core.hardening.masks.needs import edges_of, pieces
from privcon.core.hardening.starts.optimal import comparable

# The effort is counted and not timed, so that a request always gets the same answer.
_MOST_ROUNDS = 40
_MOST_COALITIONS = 6_000
_MOST_ENTRIES_IN_ALL_ROUNDS = 3_000_000
_MOST_NODES = 200


def cheapest_links(mesh: Mesh, most: int, costs: Mapping[Link, float]) -> list[Link] | None:
    """The cheapest links that leave every coalition the groups that all of `costs` would.

    Each round adds the coalitions that split the last solution. Returns None if that is too hard.
    """
    if not comparable(costs.values()):
        return None
    program = _Program(mesh, most, costs)
    links: list[Link] | None = []
    for _ in range(_MOST_ROUNDS):
        if links is None:
            break
        mesh.add(links)
        broken = program.require_all()
        mesh.remove(links)
        if program.exhausted:
            break
        if not broken:
            return links
        links = program.solve()
    return None


class _Program:
    """A 0/1 variable for each link, and rows that each ask for so many of some links."""

    def __init__(self, mesh: Mesh, most: int, costs: Mapping[Link, float]) -> None:
        self._mesh, self._most = mesh, most
        self._links = list(costs)
        self._ends = np.array(self._links, dtype=np.intp)
        prices = np.array(list(costs.values()))
        self._objective = prices / prices[prices > 0].min(initial=prices.max() or 1)
        self._rows: list[Indices] = []
        self._at_least: list[int] = []
        self._coalitions = self._entries = 0

    @property
    def exhausted(self) -> bool:
        return self._coalitions > _MOST_COALITIONS or self._entries > _MOST_ENTRIES_IN_ALL_ROUNDS

    def require_all(self) -> bool:
        """Rule out the splits of the mesh that links could mend, and say if there were any."""
        count, edges = len(self._rows), edges_of(self._mesh)
        for agent in Cuts(self._mesh.neighbours).cutters():
            self._require(edges, [agent])
        if self._most > 1 and len(self._rows) == count:
            for pair in self._pairs():
                self._require(edges, list(pair))
        return len(self._rows) > count

    def _pairs(self) -> Iterator[Link]:
        seen = set()
        for one in range(self._mesh.size):
            for other in Cuts(self._mesh.neighbours, without=one).cutters():
                if (other, one) not in seen:
                    seen.add((one, other))
                    yield one, other

    def _require(self, edges: Indices, coalition: list[int]) -> None:
        self._coalitions += 1
        if self.exhausted:
            return
        count, labels = pieces(self._mesh.size, edges, coalition)
        sides = labels[self._ends]
        crossing = np.flatnonzero(
            (sides[:, 0] != sides[:, 1]) & ~np.isin(self._ends, coalition).any(axis=1)
        )
        sides = sides[crossing]
        # Were one link to leave a piece, a larger coalition would take in an end of it.
        enough = self._most + 1 - len(coalition)
        for piece in np.unique(sides).tolist():
            leaving = crossing[(sides == piece).any(axis=1)]
            self._rows.append(leaving)
            self._at_least.append(min(enough, len(leaving)))
        joins = count - pieces(count, sides, ())[0]
        if joins > 1:
            self._rows.append(crossing)
            self._at_least.append(joins)

    def solve(self) -> list[Link] | None:
        """The links that meet the rows so far, if the solver proves them cheapest."""
        columns = np.concatenate(self._rows)
        self._entries += len(columns)
        if self.exhausted:
            return None
        starts = np.cumsum([0, *map(len, self._rows)])
        shape = len(self._rows), len(self._links)
        matrix = sparse.csr_array((np.ones(len(columns)), columns, starts), shape=shape)
        result = optimize.milp(
            self._objective,
            integrality=np.ones(len(self._links), dtype=np.int64),
            bounds=optimize.Bounds(0, 1),
            constraints=optimize.LinearConstraint(matrix, self._at_least, np.inf),
            options={"mip_rel_gap": 0, "node_limit": _MOST_NODES},
        )
        if result.status != 0 or result.x is None:
            return None
        return [self._links[number] for number in np.flatnonzero(result.x > 0.5)]
