"""Network-wide totals, from private consensus runs."""

from collections.abc import Callable

import numpy as np

from privcon.core.algorithms.base import Setup
from privcon.core.algorithms.private import Private
from privcon.core.arrays import Floats, magnitudes
from privcon.core.links import Links
from privcon.core.network import Network
from privcon.core.randomness import Stream, fading_steps, generator


class OutOfStepsError(Exception):
    """The runs have used all the steps allowed."""


class PrivateTotals:
    """Sums the agents' values, each time from fresh secret starts.

    Agents must all take the same decision, so they take it on the largest and smallest state,
    which a max-consensus gives everyone exactly. They ask for those only once the masks have faded
    to rounding: from then on the true mean lies between the two, and no state depends on a start.
    """

    def __init__(
        self,
        network: Network,
        step_size: float,
        seed: int,
        most_steps: int,
        on_run: Callable[[int, int], None],
    ) -> None:
        """`on_run` is told the number of each run as it starts, and the steps taken so far."""
        self._on_run = on_run
        self.size = network.size
        self.runs = 0
        self.steps = 0
        self._links = Links(network, step_size)
        self._step_size = step_size
        self._most_steps = most_steps
        self._rng = generator(seed, Stream.STARTS)

    def between(
        self, values: Floats, accuracy: Floats, *, sign_only: bool = False
    ) -> tuple[Floats, Floats]:
        """Bounds on each column's total that are `accuracy` apart, or else agree in sign."""
        self.runs += 1
        self._on_run(self.runs, self.steps)
        start = Private.draw_start(values, magnitudes(values), self._rng)
        run = Private(Setup(values, start, self._step_size))
        began, stride = self.steps, fading_steps(abs(1 - self._step_size))
        while self.steps + stride <= self._most_steps:
            for _ in range(stride):
                run.advance(self._links)
            self.steps += stride
            low, high = self.size * run.states.min(axis=0), self.size * run.states.max(axis=0)
            if np.all((high - low <= accuracy) | (sign_only & ((low > 0) | (high < 0)))):
                return low, high
            stride = 8 + (self.steps - began) // 16
        raise OutOfStepsError

    def total(self, values: Floats, accuracy: Floats) -> Floats:
        """Each column's total."""
        low, high = self.between(values, accuracy)
        return (low + high) / 2
