"""The form of a verdict: the changes of the references that an attacker cannot notice."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import sparse

from privcon.core.arrays import Indices, Mask, Sparse, selection

NO_WITNESS = -1


class Freedom(ABC):
    """A subspace of references. The attributes are exact; the matrices are floating-point."""

    protected: Mask
    """The agents at which some free direction is not zero."""
    dimension: int
    witnesses: Indices
    """For each protected agent, a hidden agent whose secret moves it."""

    @cached_property
    @abstractmethod
    def directions(self) -> Sparse:
        """A basis, as (N, dimension), that is exactly zero at unprotected agents."""

    @abstractmethod
    def combinations(self) -> Sparse:
        """Rows w, over protected agents alone, that are a basis of the sums w·r that leak."""


class OneShotFreedom(Freedom):
    """Noise that is added once and never taken back can explain any unknown reference."""

    def __init__(self, known: Mask) -> None:
        self.protected = ~known
        self.dimension = int(self.protected.sum())
        self.witnesses = np.full(len(known), NO_WITNESS)

    @cached_property
    def directions(self) -> Sparse:
        return selection(np.flatnonzero(self.protected), len(self.protected))

    def combinations(self) -> Sparse:
        return sparse.csr_array((0, len(self.protected)))
