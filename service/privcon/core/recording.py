"""Watchers that keep part of a run."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from privcon.core.algorithms.base import Iteration
from privcon.core.arrays import Floats, Indices


def kept_steps(last: int, every: int) -> list[int]:
    return [*range(0, last, every), last]


@dataclass
class Recorder:
    """Keeps some agents' rows of what `read` returns, at most `capacity` times."""

    read: Callable[[Iteration], Floats | None]
    agents: Indices
    capacity: int
    every: int = 1
    _frames: list[Floats] = field(default_factory=list, init=False)

    def __call__(self, step: int, run: Iteration) -> None:
        if step % self.every == 0 and len(self._frames) < self.capacity:
            values = self.read(run)
            if values is not None:
                self._frames.append(values.take(self.agents, axis=0))

    def frames(self) -> Floats:
        """What was kept, as (time, agent, component)."""
        return np.array(self._frames)


class Tap:
    """Keeps all that the heard agents broadcast, for the first `capacity` steps."""

    def __init__(self, heard: Indices, capacity: int) -> None:
        self._messages = Recorder(lambda run: run.messages, heard, capacity)
        self._integrals = Recorder(lambda run: run.integrals, heard, capacity)

    def __call__(self, step: int, run: Iteration) -> None:
        self._messages(step, run)
        self._integrals(step, run)

    def messages(self) -> Floats:
        return self._messages.frames()

    def integrals(self) -> Floats | None:
        frames = self._integrals.frames()
        return frames if frames.size else None


class EnergyMeter:
    """Sums the squared distance of all states from `limit`."""

    def __init__(self, limit: Floats, size: int) -> None:
        self._limits = np.tile(limit, (size, 1))  # broadcasting short rows is several times slower
        self.energy = 0.0

    def __call__(self, step: int, run: Iteration) -> None:
        distance = run.states - self._limits
        self.energy += float(np.vdot(distance, distance))
