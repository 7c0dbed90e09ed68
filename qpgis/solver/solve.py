"""The least total time, or the user equilibrium, under hard capacities, with a proven lower bound.

Each round searches for cheaper routes, which also measures the gap, and then balances the flows over the
routes that it has, while the capacities' prices settle.
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qpgis.notes import Progress, no_progress
from qpgis.solver.balance import Arcs, new_arcs, reprice
from qpgis.solver.jit import workers
from qpgis.solver.prices import UPDATES_PER_ROUND, Prices
from qpgis.solver.problem import Floats, Problem, Solution, Status
from qpgis.solver.router import Router

GAP_LEFT_BY_ROUND = 0.05  # balancing further is wasted, as the next search finds new routes
GAP_LEFT_BY_SEARCH = 0.2  # at most, by leaving out the routes that save least
PATIENCE = 300  # rounds without progress before giving up


class Measures(NamedTuple):
    """How good the flows of a round are."""

    value: float = math.nan  # of the objective
    bound: float = math.nan
    routed: float = math.nan  # the cost of the routes taken, prices included
    excess: float = math.nan  # over the cost of the cheapest routes
    overload: float = 0.0
    slack: float = 0.0  # Σ price · |flow − capacity|


class Watch:
    """Follows the error from round to round, to report progress and to say when to give up."""

    def __init__(self, gap: float, time_limit: float | None) -> None:
        self._gap = gap
        self._deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
        self._worst, self._best, self._best_round = 0.0, math.inf, 0
        self.rounds = 0

    def gives_up(self, error: float) -> bool:
        """Count a round that ended above the gap."""
        self.rounds += 1
        self._worst = max(self._worst, error)
        if error < 0.9 * self._best:
            self._best, self._best_round = error, self.rounds
        return (
            time.monotonic() >= self._deadline
            or self.rounds > self._best_round + PATIENCE
            or math.isnan(error)
        )

    @property
    def stalled(self) -> bool:
        """Whether the last round brought nothing. Emptied routes are then kept, or the rounds could cycle."""
        return self.rounds > self._best_round

    @property
    def done(self) -> float:
        """The share of the way to the gap, in digits."""
        return math.log(self._worst / self._best) / math.log(self._worst / self._gap)


def solve(
    problem: Problem,
    *,
    objective: str = "so",
    gap: float = 1e-6,
    threads: int | None = None,
    time_limit: float | None = None,
    start: Solution | None = None,
    progress: Progress = no_progress,
    yardstick: Callable[[Floats], float] | None = None,
) -> Solution:
    """Solve to a relative ``gap``, for the ``objective`` "so" or "ue".

    A warm ``start`` has the same nodes, pairs and arcs, though arcs may have been appended or closed.
    The gap is relative to the objective, or to what ``yardstick`` makes of the flows.
    """
    watch = Watch(gap, time_limit)
    factor = problem.coefficient * (problem.power + 1 if objective == "so" else 1)
    with workers(threads, progress) as spread:
        arcs = new_arcs(problem.free_time + problem.surcharge, factor, problem.power)
        router = Router(problem, None if start is None else start.routes, spread)
        first_price = (
            np.zeros(len(arcs))
            if start is None
            else np.r_[start.price, np.zeros(len(arcs) - len(start.price))]
        )
        reachable = router.all_routed or np.isfinite(router.search(arcs["cost"] + first_price)).all()
        arcs["flow"] = router.load()
        reprice(arcs)
        trips = router.trips.sum() or 1.0
        prices = Prices(
            arcs, problem.capacity, weighted(arcs["flow"], arcs["cost"]) / trips or 1.0, trips, first_price
        )
        status: Status = "infeasible"
        now, worth, last_overload = Measures(), 0.0, math.inf
        while reachable:
            now = _measure(
                arcs, prices, weighted(router.trips, router.search(_search_cost(arcs), worth, watch.stalled))
            )
            size = max(now.value if yardstick is None else yardstick(arcs["flow"].clip(0)), 1e-9 * trips)
            error = max((now.excess + now.slack) / size, now.overload)
            if error <= gap:
                status = "optimal"
                break
            if (
                now.overload > max(gap, 0.5 * last_overload)
                and now.slack > 0.1 * now.excess
                and _cannot_fit(router, prices)
            ):
                break
            if watch.gives_up(error):
                status = "not_converged"
                break
            progress(f"Solving: round {watch.rounds}, gap {error:.1e}", watch.done)

            capacity_error = now.slack + 0.01 * now.overload * size
            if capacity_error > now.excess:
                prices.stiffen(gap)
            elif 3 * capacity_error < now.excess:
                prices.soften()
            target = max(GAP_LEFT_BY_ROUND * now.excess, 0.1 * gap * size)
            worth, last_overload = (
                GAP_LEFT_BY_SEARCH * max(min(now.excess, size), gap * size) / len(router.trips),
                now.overload,
            )
            # The first routes of a cold start are too few to say anything about prices.
            updates = 0 if watch.rounds == 1 and start is None else UPDATES_PER_ROUND
            market = router.market()
            prices.equilibrate(market, target, max(10 * target / size, gap / 2), updates)
            router.settle(market)
            del market  # the largest thing in memory, in the first rounds
        flow = router.load()
    return Solution(
        status=status,
        flow=flow,
        price=prices.by_arc(prices.price),
        served=problem.trips,
        total_time=weighted(flow, problem.time(flow)),
        objective_value=now.value,
        lower_bound=now.bound,
        relative_gap=max(now.excess, 0) / now.routed if now.routed else 0.0,
        overload=now.overload,
        rounds=watch.rounds + 1,
        routes=router.routes(),
    )


def weighted(weight: Floats, value: Floats) -> float:
    """Σ weight · value. Unlike a BLAS product, it is the same on any number of threads."""
    return float((weight * value).sum())


def _search_cost(arcs: Arcs) -> Floats:
    """The costs, capped where no cheapest route can go, so that one absurd cost does not blur the others."""
    cost = arcs["cost"]
    return np.minimum(cost, 2 * weighted(cost, arcs["flow"] > 0) or 1.0)


def _measure(arcs: Arcs, prices: Prices, cheapest: float) -> Measures:
    flow = np.maximum(arcs["flow"], 0)
    rise = arcs["cost"] - arcs["base"] - prices.by_arc(prices.price)
    value = weighted(flow, arcs["base"] + rise / (arcs["power"] + 1))
    routed = weighted(flow, arcs["cost"])
    # The objective lies above its tangent, and any prices give a Lagrangian bound.
    bound = value - (routed - cheapest) + weighted(prices.price, prices.flow - prices.limit)
    return Measures(value, bound, routed, routed - cheapest, *prices.errors())


def _cannot_fit(router: Router, prices: Prices) -> bool:
    """Whether the trips must pay more, at these prices, than the capacities can collect."""
    least = router.least_costs(prices.by_arc(prices.price))
    return weighted(prices.price, prices.limit) < (1 - 1e-10) * weighted(router.trips, least)
