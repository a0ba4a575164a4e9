"""The DC model: a line carries `b (θ_from - θ_to - shift)`, and flows balance at every bus."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from privcon.core.arrays import Floats, Indices, Mask, Sparse, product, selection

FLOW_TOLERANCE = 1e-5
"""A flow within this fraction of its limit is at the limit."""

_LARGEST_MISMATCH = 1e-6


class SingularGridError(Exception):
    """The lines do not determine the flows, as far as floating point can tell."""


class PowerFlow:
    """Connected buses and their lines, with one sparse factorisation of `B = Aᵀ diag(b) A`.

    A is the incidence matrix. The bus with the most lines is the reference: its angle is 0, and
    it takes up whatever the injections fail to balance.
    """

    def __init__(
        self, size: int, ends: Indices, susceptances: Floats, shifts: Floats, limits: Floats
    ) -> None:
        """`ends` has each line's two buses, `shifts` are in radians, and no limit is infinity."""
        self.size = size
        self.limits = limits
        self._free = np.arange(size) != np.bincount(ends.ravel(), minlength=size).argmax()
        incidence = (selection(ends[:, 0], size) - selection(ends[:, 1], size))[self._free]
        self._outflows: Sparse = sparse.csr_array(incidence)
        self._by_angle: Sparse = sparse.csr_array(sparse.diags_array(susceptances) @ incidence.T)
        try:
            self._factors = splu(sparse.csc_array(self._outflows @ self._by_angle))
        except RuntimeError:
            raise SingularGridError from None
        probe = 2 + np.cos(np.arange(size - 1))
        with np.errstate(all="ignore"):
            mismatch = probe - product(self._outflows, self._carry(probe))
        if not np.abs(mismatch).max(initial=0) <= _LARGEST_MISMATCH * size:
            raise SingularGridError
        self._shifted = -susceptances * shifts

    def _carry(self, injections: Floats) -> Floats:
        return product(self._by_angle, self._factors.solve(injections))

    def flows(self, injections: Floats) -> Floats:
        """Each line's flow, given each bus's output less its load."""
        flows = self._shifted
        for _ in range(3):  # the later passes carry what rounding left over
            flows = flows + self._carry(injections[self._free] - product(self._outflows, flows))
        return flows

    def transfer_factors(self, lines: Indices) -> Floats:
        """(line, bus): the flow on each of these lines for 1 MW from a bus to the reference."""
        factors = np.zeros((len(lines), self.size))
        factors[:, self._free] = self._factors.solve(self._by_angle[lines].toarray().T).T
        return factors

    def loading(self, flows: Floats) -> Floats:
        """Each flow as a fraction of its line's limit."""
        return np.abs(flows) / self.limits

    def binding(self, flows: Floats) -> Mask:
        return np.abs(self.loading(flows) - 1) <= FLOW_TOLERANCE


@dataclass(frozen=True)
class Sites:
    """Where on the grid the units and the demand are."""

    unit_buses: Indices
    load_buses: Indices
    """The bus of each agent's private load."""
    loads: Floats
    """Each agent's private load."""
    public_demand: Floats
    """By bus."""

    @property
    def demand(self) -> Floats:
        """By bus, private and public together."""
        private = np.bincount(self.load_buses, self.loads, len(self.public_demand))
        return self.public_demand + private

    def injections(self, outputs: Floats) -> Floats:
        """Each bus's output less its demand."""
        return np.bincount(self.unit_buses, outputs, len(self.public_demand)) - self.demand
