"""Dispatch as the agents do it: each knows only its own costs and load, and the agreed totals."""

from dataclasses import dataclass

import numpy as np

from privcon.core.arrays import Floats
from privcon.core.dispatch.fleet import Fleet, Schedule
from privcon.core.dispatch.totals import PrivateTotals
from privcon.errors import NumericalError

_TOTAL_ACCURACY = 1e-9
_SINGLE_RUN_ACCURACY = 1e-11
_PRICE_ACCURACY = 1e-8
_SMALLEST_PRICE = 1e-15
_LARGEST_PRICE = 1e150
_WIDENING = 8
_MOST_CORRECTIONS = 12


@dataclass(frozen=True)
class Market:
    """A fleet, each agent's load with its share of the public demand, and the way to sum."""

    fleet: Fleet
    loads: Floats
    totals: PrivateTotals

    def dispatch(self) -> Schedule:
        """The least-cost schedule. Demand must be feasible, and linear-cost units capped."""
        if self.fleet.unlimited:
            return self._single_consensus()
        if not self.fleet.adjustable.any():
            return Schedule(0.0, self.fleet.by_unit(self.fleet.lower))
        return self._mix(*self._bracket())

    def _single_consensus(self) -> Schedule:
        """The paper's way: p = β price - α, so price = (demand + Σ α) / Σ β."""
        fleet, size = self.fleet, len(self.loads)
        betas = 1 / (2 * fleet.quadratic)
        values = np.column_stack(
            [fleet.by_agent(fleet.linear * betas, size) + self.loads, fleet.by_agent(betas, size)]
        )
        sizes = np.abs(values).sum(axis=0)
        accuracy = _SINGLE_RUN_ACCURACY * np.where(sizes > 0, sizes, 1)
        alpha, beta = self.totals.total(values, accuracy)
        price = float(alpha / beta)
        parts = fleet.supply(price)
        # With nearly linear costs, the least error in the price is a large error in the outputs.
        parts, moved = self._meet_demand(parts, betas, beta, accuracy[0], -np.inf, np.inf)
        return Schedule(price + moved, fleet.by_unit(parts))

    def _surplus(self, parts: Floats) -> Floats:
        return self.fleet.by_agent(parts, len(self.loads)) - self.loads

    def _accuracy(self, parts: Floats) -> float:
        return _TOTAL_ACCURACY * (float(np.abs(parts).sum() + np.abs(self.loads).sum()) or 1.0)

    def _sign(self, price: float) -> int:
        """Whether supply at this price is over (1), under (-1) or too close to demand to tell."""
        parts = self.fleet.supply(price)
        accuracy = np.array([self._accuracy(parts)])
        low, high = self.totals.between(self._surplus(parts)[:, None], accuracy, sign_only=True)
        rounding = 1e-4 * accuracy[0]
        return int(low[0] > rounding) - int(high[0] < -rounding)

    def _bracket(self) -> tuple[float, float]:
        """Two close prices around the lowest that meets demand, found from 0 by signs alone."""
        # If the minimum outputs already meet demand, every low price does: seek the highest.
        lowest = self.fleet.lower
        at_minimum = np.isfinite(lowest).all() and (
            self._surplus(lowest).sum() > -2 * self._accuracy(lowest)
        )
        enough = 1 if at_minimum else 0

        upward = self._sign(0.0) < enough
        near, far = 0.0, 1.0 if upward else -1.0
        while (self._sign(far) < enough) == upward:
            near, far = far, far * _WIDENING
            if abs(far) > _LARGEST_PRICE:
                raise NumericalError("The price")
        low, high = sorted((near, far))
        while high - low > max(_PRICE_ACCURACY * max(-low, high), _SMALLEST_PRICE):
            middle = (low + high) / 2
            low, high = (middle, high) if self._sign(middle) < enough else (low, middle)
        return low, high

    def _mix(self, low: float, high: float) -> Schedule:
        """Blend the outputs at the bracket's ends to meet demand. This also shares out ties."""
        below, above = self.fleet.supply(low), self.fleet.supply(high)
        accuracy = np.array([self._accuracy(below), self._accuracy(above)])
        ends = np.column_stack([self._surplus(below), self._surplus(above)])
        short, over = self.totals.total(ends, accuracy)
        jump = float(over - short)
        share = float(np.clip(-short / jump, 0, 1)) if jump > 0 else 1.0
        parts = below + share * (above - below)
        if jump > 0:
            error = float((1 - share) * accuracy[0] + share * accuracy[1])
            parts, _ = self._meet_demand(parts, above - below, jump, error, below, above)
        return Schedule(low + share * (high - low), self.fleet.by_unit(parts))

    def _meet_demand(
        self,
        parts: Floats,
        direction: Floats,
        gain: float,
        error: float,
        lower: Floats | float,
        upper: Floats | float,
    ) -> tuple[Floats, float]:
        """Correct outputs that came from totals far larger than the outputs themselves.

        They move along `direction`, whose total is `gain`. Also returns how far they moved.
        """
        moved = 0.0
        for _ in range(_MOST_CORRECTIONS):
            accuracy = self._accuracy(parts)
            if error <= 10 * accuracy:
                break
            surplus = self.totals.total(self._surplus(parts)[:, None], np.array([accuracy]))[0]
            parts = np.clip(parts - surplus / gain * direction, lower, upper)
            moved -= float(surplus / gain)
            error = accuracy
        return parts, moved
