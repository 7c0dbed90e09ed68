"""The least total time, or the user equilibrium, under hard capacities, with a proven lower bound."""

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

GAP_LEFT_BY_ROUND = 0.03  # balancing further is wasted, as the next search finds new routes
PATIENCE = 300  # rounds without progress before giving up


class Measures(NamedTuple):
    """How good the flows of a round are."""

    value: float  # of the objective
    bound: float
    routed: float  # the cost of the routes taken, prices included
    excess: float  # over the cost of the cheapest routes
    overload: float
    slack: float  # Σ price · |flow − capacity|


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
    deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
    factor = problem.coefficient * (problem.power + 1 if objective == "so" else 1)
    with workers(threads, progress) as spread:
        arcs = new_arcs(problem.free_time + problem.surcharge, factor, problem.power)
        router = Router(problem, None if start is None else start.routes, spread)
        reachable = np.isfinite(router.search(arcs["cost"])).all()
        arcs["flow"] = router.load()
        reprice(arcs)
        trips = router.trips.sum()
        prices = Prices(
            arcs, problem.capacity, weighted(arcs["flow"], arcs["cost"]) / (trips or 1) or 1, trips or 1
        )
        status: Status = "infeasible"
        rounds, worth, best, best_round, first_error, last_overload = 0, 0.0, math.inf, 0, 0.0, math.inf
        now = Measures(math.nan, math.nan, math.nan, math.nan, 0.0, 0.0)
        while reachable:
            rounds += 1
            now = _measure(arcs, prices, weighted(router.trips, router.search(arcs["cost"], worth)))
            size = max(now.value if yardstick is None else yardstick(arcs["flow"].clip(0)), 1e-9 * trips) or 1
            error = max((now.excess + now.slack) / size, now.overload)
            if error <= gap:
                status = "optimal"
                break
            if now.overload > max(gap, 0.5 * last_overload) and _cannot_fit(router, prices):
                break
            if error < 0.9 * best:
                best, best_round = error, rounds
            if time.monotonic() > deadline or rounds > best_round + PATIENCE:
                status = "not_converged"
                break
            first_error, last_overload = max(first_error, error), now.overload
            progress(
                f"Solving: round {rounds}, gap {error:.1e}", math.log(first_error / best, first_error / gap)
            )
            market = router.market()
            if now.slack + 0.01 * now.overload * size > now.excess:
                prices.stiffen(gap)
            target = max(GAP_LEFT_BY_ROUND * now.excess, 0.1 * gap * size)
            prices.equilibrate(
                market, target, max(10 * target / size, gap / 2), UPDATES_PER_ROUND if rounds > 1 else 0
            )
            router.settle(market)
        flow = router.load()
    return Solution(
        status=status,
        flow=flow,
        price=prices.by_arc(prices.price),
        served=problem.trips,
        total_time=weighted(flow, problem.time(flow)),
        objective_value=now.value,
        lower_bound=now.bound,
        relative_gap=max(now.excess, 0) / (now.routed or 1),
        overload=now.overload,
        rounds=rounds,
        routes=router.routes(),
    )


def weighted(weight: Floats, value: Floats) -> float:
    """Σ weight · value. Unlike a BLAS product, it is the same on any number of threads."""
    return float((weight * value).sum())


def _measure(arcs: Arcs, prices: Prices, cheapest: float) -> Measures:
    flow, price = np.maximum(arcs["flow"], 0), prices.price
    rise = arcs["cost"] - arcs["base"] - prices.by_arc(price)
    value = weighted(flow, arcs["base"] + rise / (arcs["power"] + 1))
    routed = weighted(flow, arcs["cost"])
    # The objective lies above its tangent, and any prices give a Lagrangian bound.
    bound = value - (routed - cheapest) + weighted(price, prices.flow - prices.limit)
    return Measures(value, bound, routed, routed - cheapest, *prices.errors())


def _cannot_fit(router: Router, prices: Prices) -> bool:
    """Whether the trips must pay more, at these prices, than the capacities can collect."""
    price = prices.price
    return weighted(price, prices.limit) < (1 - 1e-10) * weighted(
        router.trips, router.least_costs(prices.by_arc(price))
    )
