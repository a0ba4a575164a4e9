"""Array types, and the few array idioms that the core shares."""

from typing import TypeAlias, cast

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Sparse: TypeAlias = "sparse.csr_array[np.float64, tuple[int, int]]"

EPSILON = float(np.finfo(np.float64).eps)


def magnitudes(values: Floats) -> Floats:
    """Each component's largest absolute value, or 1 where that is zero."""
    largest = np.abs(values).reshape(-1, values.shape[-1]).max(axis=0, initial=0.0)
    return np.where(largest > 0, largest, 1.0)


def product(matrix: Sparse, values: Floats) -> Floats:
    """`matrix @ values`, typed as the dense array that it is."""
    return cast(Floats, matrix @ values)


def row_norms(matrix: Sparse) -> Floats:
    """The Euclidean length of each row."""
    return np.sqrt(product(matrix.power(2), np.ones(matrix.shape[1])))


def selection(rows: Indices, size: int) -> Sparse:
    """The columns of the identity of this size that have their 1 in `rows`."""
    count = len(rows)
    return sparse.csr_array((np.ones(count), (rows, np.arange(count))), shape=(size, count))


def by_label(labels: Indices, agents: Indices) -> list[Indices]:
    """These agents in sets of one label, all in the graph's order."""
    agents = agents[np.argsort(labels[agents], kind="stable")]
    sets = np.split(agents, np.flatnonzero(np.diff(labels[agents])) + 1) if agents.size else []
    return sorted(sets, key=lambda members: int(members[0]))


def joined_labels(size: int, ones: Indices, others: Indices) -> Indices:
    """A label, from 0, for each agent's piece when each of `ones` is joined to its other."""
    links = sparse.csr_array((np.ones(len(ones)), (ones, others)), shape=(size, size))
    return csgraph.connected_components(links, directed=False)[1].astype(np.intp)
