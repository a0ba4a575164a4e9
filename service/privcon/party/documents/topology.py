"""Who is linked to whom, and the tree that sums travel along. Parties are numbered."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Topology:
    """Each party's neighbours, in order. Plain Python, since SciPy would double a launch."""

    neighbours: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, size: int, links: Iterable[tuple[int, int]]) -> "Topology":
        linked: list[set[int]] = [set() for _ in range(size)]
        for one, other in links:
            linked[one].add(other)
            linked[other].add(one)
        return cls(tuple(tuple(sorted(others)) for others in linked))

    @property
    def size(self) -> int:
        return len(self.neighbours)

    def distances(self, start: int) -> dict[int, int]:
        """The fewest links from `start` to each party that it can reach."""
        found, queue = {start: 0}, [start]
        for party in queue:
            if len(found) == self.size:
                break
            reached = [other for other in self.neighbours[party] if other not in found]
            found |= dict.fromkeys(reached, found[party] + 1)
            queue += reached
        return found

    @cached_property
    def _reaches(self) -> list[int]:
        return [max(self.distances(party).values()) for party in range(self.size)]

    @property
    def diameter(self) -> int:
        """The rounds in which news from anyone reaches everyone."""
        return max(self._reaches)

    @cached_property
    def levels(self) -> dict[int, int]:
        """Each party's distance from the root: the first party that gives the shallowest tree."""
        return self.distances(self._reaches.index(self.depth))

    @property
    def depth(self) -> int:
        return min(self._reaches)

    def parent(self, party: int) -> int | None:
        nearer = (n for n in self.neighbours[party] if self.levels[n] < self.levels[party])
        return next(nearer, None)

    def children(self, party: int) -> tuple[int, ...]:
        return tuple(other for other in self.neighbours[party] if self.parent(other) == party)
