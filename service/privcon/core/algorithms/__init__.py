"""The consensus algorithms: a file each, and this table."""

from privcon.core.algorithms.base import Iteration
from privcon.core.algorithms.decaying_noise import DecayingNoise
from privcon.core.algorithms.differentially_private import DifferentiallyPrivate
from privcon.core.algorithms.initialization_free import InitializationFree
from privcon.core.algorithms.laplacian import Laplacian
from privcon.core.algorithms.masked import Masked
from privcon.core.algorithms.private import Private

_ALL: tuple[type[Iteration], ...] = (
    Laplacian,
    Private,
    InitializationFree,
    DecayingNoise,
    DifferentiallyPrivate,
    Masked,
)
ALGORITHMS = {algorithm.name: algorithm for algorithm in _ALL}
