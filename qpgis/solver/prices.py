"""Capacities as an augmented Lagrangian: an arc's price is max(0, μ + penalty · (flow − limit))."""

import numpy as np

from qpgis.solver.balance import Arcs, balance, reprice
from qpgis.solver.exchange import Market
from qpgis.solver.problem import Flags, Floats

UPDATES_PER_ROUND = 10
SWEEPS_PER_UPDATE = 30
SOFTEST, STIFFEST = 1 / 64, 1e6  # the range of a penalty, around its first value


class Prices:
    """The prices of the limited arcs. μ is held in each arc's threshold, which is limit − μ / penalty."""

    def __init__(self, arcs: Arcs, capacity: Floats, trip_cost: float, trips: float, start: Floats) -> None:
        self.arcs = arcs
        self.limited = np.flatnonzero(np.isfinite(capacity) & (capacity > 0))
        self.limit = capacity[self.limited]
        # At first, twice the limit costs as much as a whole trip.
        self._usual = trip_cost / np.minimum(self.limit, trips)
        self._penalty = self._usual.copy()
        self._threshold = self.limit - start[self.limited] / self._penalty
        self._last_miss = np.full(len(self.limited), np.inf)
        self._seed = 0
        self._publish()

    def by_arc(self, values: Floats) -> Floats:
        """Values of the limited arcs, spread over all arcs."""
        spread = np.zeros(len(self.arcs))
        spread[self.limited] = values
        return spread

    def errors(self) -> tuple[float, float]:
        """The worst relative overload, and Σ price · |flow − limit|."""
        excess = self.flow - self.limit
        return float((excess / self.limit).max(initial=0.0)), float((self.price * np.abs(excess)).sum())

    def stiffen(self, tolerance: float) -> None:
        """Double the penalty of each priced arc that has not halved its distance from the limit."""
        miss = np.where(self.price > 0, np.abs(self.flow / self.limit - 1), 0)
        stalled = (miss > tolerance) & (miss > 0.5 * self._last_miss)
        self._last_miss = np.where(miss > tolerance, miss, np.inf)
        self._scale_penalty(stalled & (self._penalty < STIFFEST * self._usual), 2.0)

    def soften(self) -> None:
        """Halve the penalties. Stiff ones find prices sooner, but make routes slow to balance."""
        self._scale_penalty(self._penalty > SOFTEST * self._usual, 0.5)

    def equilibrate(self, market: Market, target: float, overload: float, updates: int) -> bool:
        """Balance the market and update μ by turns, until the errors are within these. Says if they are."""
        if not updates or not self.price.any():
            self._balance(market, target)
            return not self.price.any()
        for left in range(updates - 1, -1, -1):
            step = self._update()
            gap = self._balance(market, max(target, 0.3 * step) if left else target)
            worst, slack = self.errors()
            if max(gap, slack) <= target and worst <= overload:
                return True
        return False

    def _balance(self, market: Market, target: float) -> float:
        self._seed += 1
        seed = self._seed if self.price.any() else 0  # a fixed order is kinder to the cache
        gap = balance(self.arcs, market, target, SWEEPS_PER_UPDATE, seed)
        self._read()
        return gap

    def _update(self) -> float:
        """Take the prices as the new μ. Returns the size of that step, in units of the objective."""
        threshold = self.limit - self.price / self._penalty
        step = (self._penalty * (threshold - self._threshold) ** 2).sum()
        self._threshold = threshold
        self._publish()
        return float(step)

    def _scale_penalty(self, chosen: Flags, factor: float) -> None:
        if chosen.any():
            self._penalty[chosen] *= factor
            self._threshold[chosen] = self.limit[chosen] - (self.limit - self._threshold)[chosen] / factor
            self._publish()

    def _publish(self) -> None:
        self.arcs["threshold"][self.limited] = self._threshold
        self.arcs["penalty"][self.limited] = self._penalty
        reprice(self.arcs)
        self._read()

    def _read(self) -> None:
        self.flow: Floats = self.arcs["flow"][self.limited]
        self.price: Floats = self._penalty * np.maximum(self.flow - self._threshold, 0)
