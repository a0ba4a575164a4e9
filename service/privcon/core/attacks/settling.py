"""How far a run has come after some steps, from the public facts alone."""

import numpy as np

from privcon.core.algorithms.base import Iteration, Setup
from privcon.core.algorithms.laplacian import Laplacian
from privcon.core.graphs.links import Links, mix_many
from privcon.core.graphs.network import Network
from privcon.core.randomness import fading_steps
from privcon.core.simulation import StopRule, simulate

_PROBES = 3


def remaining_share(
    network: Network, algorithm: type[Iteration], step_size: float, momentum: float, steps: int
) -> float:
    """How much of the initial disagreement is left after this many steps, on made-up references.

    Heard agents can agree long before those behind a weak link do, so their messages alone
    cannot show that the run has settled.
    """
    rng = np.random.default_rng(0)
    algorithm = algorithm if algorithm.secret.replaces_start else Laplacian
    references = rng.normal(size=(network.size, _PROBES))
    start = algorithm.draw_start(network, references, np.ones(_PROBES), rng)
    setup = Setup(references, start, step_size, momentum=momentum)
    stepwise = steps
    if not (network.directed or momentum or algorithm.sends_integrals):
        # Once its secret start has faded, `private` only mixes too.
        fading = 0 if algorithm is Laplacian else fading_steps(abs(1 - step_size))
        stepwise = min(steps, fading)
    outcome = simulate(network, algorithm, setup, StopRule(stepwise, tolerance=1e-13))
    left = outcome.states - outcome.limits
    if stepwise < steps and not outcome.settled:
        left = mix_many(Links(network, step_size), left, steps - stepwise)
    return float(np.abs(left).max())
