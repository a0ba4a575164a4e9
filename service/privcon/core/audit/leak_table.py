"""What any coalition learns when starts are secret, from one exact solve with L.

A coalition learns w·r when wᵀL is zero at the hidden agents. With G the inverse of L less its last
row and column, padded with zeros, those w are spanned by the vector of ones and the differences
of G's rows at heard agents. An agent is exposed when, over the unknown references alone, that span
holds its unit vector.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from flint import nmod_mat

from privcon.core.arrays import Indices, Mask
from privcon.core.exact import modular
from privcon.core.exact.modular import Residues
from privcon.core.graphs.neighbourhoods import neighbourhoods
from privcon.core.graphs.network import Network


class LeakTable:
    """G's columns at the unknown agents, modulo a prime."""

    def __init__(self, network: Network, unknown: Mask) -> None:
        self.hears = neighbourhoods(network)[0]
        self.unknown = np.flatnonzero(unknown)
        self.prime = next(modular.primes(network))
        self._inverse = np.zeros((network.size, len(self.unknown)), dtype=np.int64)
        if network.size > 1 and self.unknown.size:
            self._invert(network)

    def _invert(self, network: Network) -> None:
        size, count, prime = network.size - 1, len(self.unknown), self.prime
        grounded = modular.laplacian_rows(network, np.arange(size), prime)[:, :size]
        left, right = nmod_mat(size, size, prime), nmod_mat(size, count, prime)
        for place, value in grounded.todok().items():
            left[int(place[0]), int(place[1])] = int(value)
        for column, agent in enumerate(self.unknown[self.unknown < size].tolist()):
            right[agent, column] = 1
        solved = left.solve(right)
        for row in range(size):
            self._inverse[row] = [int(solved[row, column]) for column in range(count)]

    def exposed(self, coalition: Iterable[int]) -> Indices:
        """The unknown agents outside the coalition that it exposes."""
        members = list(coalition)
        keep = np.ones(len(self.hears), dtype=bool)
        keep[members] = False
        columns = np.flatnonzero(keep[self.unknown])
        if not columns.size:
            return columns
        heard = sorted(set().union(*(self.hears[member] for member in members)))
        agents = self.unknown[columns]
        free = modular.Echelon.of(self.leaks(heard, agents), self.prime).null_vector()
        return agents[np.flatnonzero(free == 0)]

    def leaks(self, heard: Sequence[int] | Indices, agents: Indices) -> Residues:
        """Rows that span the sums leaked by hearing `heard`, at these unknown agents."""
        rows = self._inverse[np.asarray(heard)][:, np.searchsorted(self.unknown, agents)]
        leaks: Residues = (rows - rows[0]) % self.prime
        leaks[0] = 1
        return leaks

    def exposers(self) -> dict[int, list[int]]:
        """For each agent that has any, the single agents that expose it."""
        found: dict[int, list[int]] = {}
        for attacker in range(len(self.hears)):
            for agent in self.exposed([attacker]).tolist():
                found.setdefault(agent, []).append(attacker)
        return found
