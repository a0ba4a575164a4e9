"""Ids become indices here on the way in, and turn back here on the way out."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, compress
from typing import Any

import numpy as np

from privcon.core.arrays import Floats, Indices, Mask
from privcon.errors import NumericalError, RequestError, listed, pointer, quoted


class Agents:
    """The agents of a graph, in order. `at` is the place of a field in the request."""

    def __init__(self, numbers: dict[str, int]) -> None:
        self._numbers = numbers
        self.ids = list(numbers)

    def __len__(self) -> int:
        return len(self.ids)

    def indices(self, ids: Iterable[str], at: str, *, suffix: str = "") -> Indices:
        """The index of each id in a list, or of each key of a map."""
        try:
            return np.fromiter(map(self._numbers.__getitem__, ids), dtype=np.intp)
        except KeyError:
            places = ((one, one) for one in ids) if isinstance(ids, Mapping) else enumerate(ids)
            unknown = [(place, one) for place, one in places if one not in self._numbers]
        raise RequestError(
            "unknown_agent",
            f"The graph has no agent {listed(list(dict.fromkeys(one for _, one in unknown)))}. "
            "Use the graph's own ids, or add the agent to it.",
            faults=(
                (at + pointer(place) + suffix, f"The graph has no agent {quoted(one)}.")
                for place, one in unknown
            ),
        )

    def mask(self, ids: Iterable[str], at: str) -> Mask:
        mask = np.zeros(len(self), dtype=bool)
        mask[self.indices(ids, at)] = True
        return mask

    def chosen(self, ids: Iterable[str] | None, at: str) -> Indices:
        """The listed agents in the graph's order, or all if there is no list."""
        return np.arange(len(self)) if ids is None else np.flatnonzero(self.mask(ids, at))

    def require(self, needed: Mask, given: Iterable[str], at: str) -> None:
        """Refuse a map that has no entry for some needed agent."""
        missing = self.names(needed & ~self.mask(given, at))
        if missing:
            raise RequestError(
                "missing_agent",
                f"`{at[1:].replace('/', '.')}` has no entry for {listed(missing)}. Add one.",
                faults=(
                    (at + pointer(one), f"Missing for agent {quoted(one)}.") for one in missing
                ),
            )

    def some_values(
        self, values: Mapping[str, Sequence[float]], at: str, components: int, fill: float
    ) -> Floats:
        """An (N, d) array, with `fill` for the agents that are left out."""
        indices = self.indices(values, at)
        require_components(values, at, components)
        array = np.full((len(self), components), fill, dtype=np.float64)
        numbers = np.fromiter(chain.from_iterable(values.values()), dtype=np.float64)
        array[indices] = numbers.reshape(-1, components)
        return array

    def all_values(self, values: Mapping[str, Sequence[float]], at: str, components: int) -> Floats:
        """An (N, d) array from a map that must name every agent."""
        if len(values) < len(self):
            self.require(np.ones(len(self), dtype=bool), values, at)
        return self.some_values(values, at, components, np.nan)

    def names(self, agents: Indices | Mask | Sequence[int]) -> list[str]:
        if isinstance(agents, np.ndarray) and agents.dtype == bool:
            return list(compress(self.ids, agents.tolist()))
        return [self.ids[agent] for agent in np.asarray(agents).tolist()]

    def by_id(self, values: Floats, agents: Mask | None = None) -> dict[str, list[float]]:
        """Rows of an (N, d) array by id: all, or those of some agents."""
        ids, rows = (self.ids, values) if agents is None else (self.names(agents), values[agents])
        return dict(zip(ids, _finite(rows).tolist(), strict=True))

    def series(self, frames: Floats, agents: Indices) -> dict[str, Any]:
        """(time, agent, component) by id. The values stay arrays, which encode far faster."""
        by_agent = np.ascontiguousarray(_finite(frames).transpose(1, 0, 2))
        return dict(zip(self.names(agents), by_agent, strict=True))


def require_components(
    vectors: Mapping[str, Sequence[object]] | Sequence[Sequence[object]], at: str, components: int
) -> None:
    """Refuse a map or list of vectors in which some have another length."""
    if set(map(len, vectors.values() if isinstance(vectors, Mapping) else vectors)) <= {components}:
        return
    places: Iterable[tuple[str | int, Sequence[object]]] = (
        vectors.items() if isinstance(vectors, Mapping) else enumerate(vectors)
    )
    raise RequestError(
        "dimension_mismatch",
        f"Every value in this request must have the same number of components, here {components}.",
        faults=(
            (at + pointer(place), f"Has {len(vector)} components, not {components}.")
            for place, vector in places
            if len(vector) != components
        ),
    )


def open_list(values: Floats) -> list[float | None]:
    """A vector in which null stands for an infinite entry."""
    return [None if np.isinf(value) else value + 0.0 for value in values.tolist()]


def _finite(values: Floats) -> Floats:
    if not np.isfinite(values).all():
        raise NumericalError("The result")
    return values
