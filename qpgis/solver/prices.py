"""Capacities as an augmented Lagrangian: an arc's price is max(0, μ + penalty · (flow − limit))."""

from typing import NamedTuple

import numpy as np

from qpgis.solver.balance import Arcs, balance, reprice
from qpgis.solver.exchange import Market
from qpgis.solver.problem import Flags, Floats
from qpgis.solver.rounds import Accuracy

UPDATES_PER_ROUND = 5
SWEEPS_PER_UPDATE = 30
SOFTEST, FIRST_STIFFNESS, STIFFEST = 1 / 64, 2.0, 1e6  # a penalty, as a multiple of the usual one
MOST_BOOST = 1e4  # of the interior-point method's stiffness
MANY_FULL_ARCS, MOST_FULL_ARCS = 200, 6_000  # at the second, the interior-point method needs 300 MB


class Effort(NamedTuple):
    """How well to balance a market, and with how much work."""

    aim: Accuracy
    updates: int  # of the prices
    sweeps: int  # after each update
    settled: bool  # whether the routes are good enough for exact prices to pay


class Prices:
    """The prices of the limited arcs. μ is held in each arc's threshold, which is limit − μ / penalty."""

    def __init__(
        self, arcs: Arcs, capacity: Floats, trip_cost: float, trips: float, start: Floats, stiffness: float
    ) -> None:
        self.arcs = arcs
        self.limited = np.flatnonzero(np.isfinite(capacity) & (capacity > 0))
        self.limit = capacity[self.limited]
        # Usually, twice the limit costs as much as a whole trip.
        self._usual = trip_cost / np.minimum(self.limit, trips)
        self._penalty = self._usual * stiffness
        self._threshold = self.limit - start[self.limited] / self._penalty
        self._last_miss = np.full(len(self.limited), np.inf)
        self._seed = 0
        self.are_exact = False  # whether the interior-point method has taken over
        self._boost = 1.0
        self._work_in_vain = 0  # of sweeps over settled routes, since they last met their target
        self._publish()

    @property
    def stiffness(self) -> float:
        """The typical penalty of a priced arc, as a multiple of the usual one."""
        multiples = (self._penalty / self._usual)[self.price > 0]
        return float(np.median(multiples)) if len(multiples) else FIRST_STIFFNESS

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

    def boost(self, factor: float) -> None:
        """Let the interior-point method move the prices further, or less far."""
        self._boost = min(max(self._boost * factor, 1.0), MOST_BOOST)

    def equilibrate(self, market: Market, effort: Effort) -> bool:
        """Balance the market and update μ by turns, until the errors are small enough. Says if they are.

        Once that has cost a good part of what the interior-point method would, that method takes over.
        """
        target, overload, _ = effort.aim
        if not effort.updates or not self.price.any():
            self._balance(market, target, effort.sweeps)
            return not self.price.any()
        full = int(np.count_nonzero(self.price))
        may_switch = effort.settled
        # In a sweep's visits to arcs. With few full arcs, sweeps are seldom beaten.
        allowance = (30 * len(market.arcs) + full**3 / 30 + 1.5e6) * max(MANY_FULL_ARCS / full, 1) ** 2
        for left in range(effort.updates - 1, -1, -1):
            step = self._update()
            gap, work = self._balance(market, max(target, 0.3 * step) if left else target, effort.sweeps)
            worst, slack = self.errors()
            if max(gap, slack) <= target and worst <= overload:
                self._work_in_vain = 0
                return True
            self._work_in_vain += work if may_switch else 0
            if may_switch and self._work_in_vain > allowance:
                may_switch, self._work_in_vain = False, 0
                if self.solve_exactly(market, effort.aim):
                    return True
        return False

    def solve_exactly(self, market: Market, aim: Accuracy) -> bool:
        """Balance the market and find μ by the interior-point method. Says if that could be done."""
        from qpgis.solver.barrier import Limits
        from qpgis.solver.interior import equilibrate

        # Stiff, but not so stiff that a price leaps when the routes at hand cannot relieve its arc.
        stiffness = 3 * self._boost * (self._usual + self.price / self.limit) / np.sqrt(aim.overload)
        limits = Limits(self.limited, self.limit, self.price, np.maximum(stiffness, self._penalty))
        is_suited = 0 < np.count_nonzero(self.price) <= MOST_FULL_ARCS
        price = equilibrate(self.arcs, market, limits, aim) if is_suited else None
        self.are_exact = price is not None
        if price is not None:
            flow = self.arcs["flow"][self.limited]
            self._threshold = np.where(price > 0, flow - price / self._penalty, self.limit)
            self._publish()
        return self.are_exact

    def _balance(self, market: Market, target: float, sweeps: int) -> tuple[float, int]:
        self._seed += 1
        seed = self._seed if self.price.any() else 0  # a fixed order is kinder to the cache
        found = balance(self.arcs, market, target, sweeps, seed)
        self._read()
        return found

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
