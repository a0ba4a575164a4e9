"""The Laplacian's eigenvalues, and the step sizes and speeds that follow from them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.sparse import linalg

from privcon.core.algorithms.base import Algorithm, Complexes
from privcon.core.network import Network

_DENSE_SYMMETRIC_AGENTS = 1_000
_LANCZOS_TOLERANCE = 1e-4
_LANCZOS_RESTARTS = 200
_RESOLUTION = 1e-13


@dataclass(frozen=True)
class Spectrum:
    """L's non-zero eigenvalues, or on a large graph stand-ins that cover their range."""

    eigenvalues: Complexes
    max_degree: float
    has_slowest: bool
    """False if the slow end is unknown: the step bound is still safe, but there are no rates."""

    def step_bound(self, algorithm: type[Algorithm]) -> float:
        """The least of -2 Re s / |s|² over the poles. Every smaller step size is stable."""
        poles = algorithm.poles(self.eigenvalues)
        bound = float(np.min(-2 * poles.real / np.abs(poles) ** 2, initial=math.inf))
        # Rounding in the eigenvalues must neither admit the bound itself nor refuse the default.
        return max(bound * (1 - 1e-12), algorithm.default_step(self.max_degree))

    def log_rate(self, algorithm: type[Algorithm], step_size: float) -> float:
        """The logarithm of the largest |1 + h s|, kept accurate when that is close to 1."""
        moves = step_size * algorithm.poles(self.eigenvalues)
        growth = float(np.max(2 * moves.real + np.abs(moves) ** 2, initial=-1.0))
        return math.log1p(growth) / 2 if growth > -1 else -math.inf

    def fastest_step(self, algorithm: type[Algorithm]) -> float:
        """The step size with the least rate."""
        bound = self.step_bound(algorithm)
        if not self.has_slowest or not self.eigenvalues.size:
            return algorithm.default_step(self.max_degree)
        best = optimize.minimize_scalar(
            lambda share: math.expm1(self.log_rate(algorithm, share * bound)),
            bounds=(0, 1),
            method="bounded",
            options={"xatol": 1e-10},
        )
        return float(best.x) * bound


def spectrum(network: Network, most_dense: int, *, slow_end: bool = True) -> Spectrum:
    """The spectrum of a connected, balanced network, with no dense array past `most_dense`."""
    if network.size <= (most_dense if network.directed else _DENSE_SYMMETRIC_AGENTS):
        solve = np.linalg.eigvals if network.directed else np.linalg.eigvalsh
        values = solve(network.laplacian.toarray()).astype(np.complex128)
        resolved = values[np.abs(values) > _RESOLUTION * network.max_degree]
        return Spectrum(resolved, network.max_degree, len(resolved) == network.size - 1)
    largest = 2 * network.max_degree  # Gershgorin
    smallest = None
    if not network.directed:
        found = _lanczos(network, "LA", 1)
        largest = min(largest, found * (1 + _LANCZOS_TOLERANCE)) if found else largest
        smallest = _second_smallest(network) if slow_end else None
    samples = np.linspace(smallest or largest / 1e6, largest, 1001)
    # The fast pole of `initialization_free` peaks at 2/3.
    samples = np.append(samples, np.clip(2 / 3, samples[0], largest))
    return Spectrum(samples.astype(np.complex128), network.max_degree, smallest is not None)


def _second_smallest(network: Network) -> float | None:
    if network.cheap_to_factor:
        found = _lanczos(network, "LM", 2, shift=-1e-9 * network.max_degree)
    else:
        found = _lanczos(network, "SA", 1, deflate=True)
    return found if found and found > _RESOLUTION * network.max_degree else None


def _lanczos(
    network: Network, which: str, count: int, shift: float | None = None, *, deflate: bool = False
) -> float | None:
    """The largest of the `count` eigenvalues asked for, or None if they do not converge."""
    laplacian = network.laplacian
    lift = network.max_degree
    lifted = linalg.LinearOperator(
        laplacian.shape, matvec=lambda x: laplacian @ x + lift * x.mean(), dtype=np.float64
    )
    try:
        values = linalg.eigsh(  # type: ignore[call-overload]
            lifted if deflate else laplacian,
            k=count,
            which=which,
            sigma=shift,
            v0=np.random.default_rng(0).normal(size=network.size),
            tol=_LANCZOS_TOLERANCE,
            maxiter=_LANCZOS_RESTARTS,
            return_eigenvectors=False,
            rng=0,
        )
    except linalg.ArpackError:
        return None
    return float(values.max())
