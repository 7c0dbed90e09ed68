"""The least total time, or the user equilibrium, under hard capacities, with a proven lower bound.

Each round searches for cheaper routes, which also measures the gap, and then balances the flows over the
routes that it has, while the capacities' prices settle.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qpgis.notes import Progress, no_progress
from qpgis.solver.balance import Arcs, new_arcs, reprice
from qpgis.solver.cuts import SURELY_OVER, least_peak, tightest_zone
from qpgis.solver.doubt import Doubt
from qpgis.solver.jit import workers
from qpgis.solver.measures import Measures, Yardstick, measure
from qpgis.solver.pacing import improve, needs_old_routes
from qpgis.solver.prices import FIRST_STIFFNESS, UPDATES_PER_ROUND, Prices
from qpgis.solver.problem import Floats, Problem
from qpgis.solver.rounds import PATIENCE, Watch, weighted
from qpgis.solver.router import Router
from qpgis.solver.solution import Solution, Status
from qpgis.solver.thinning import Sample, is_worth_thinning

SAMPLE_GAP = 1e-3  # of a thinned table
GAP_AFTER_SAMPLE = 0.2  # a high guess for the whole on its routes, which keeps the next market small


class Aim(NamedTuple):
    """What the solvers that build on `solve` know or want, beyond a gap."""

    yardstick: Yardstick | None = None  # what the gap is relative to, if not the objective
    known_to_fit: bool = False  # spares the tests that would prove the contrary
    patience: int = PATIENCE
    is_enough: Callable[[Measures], bool] = lambda now: False  # a reason to stop before the gap


PLAIN_AIM = Aim()


def solve(
    problem: Problem,
    *,
    objective: str = "so",
    gap: float = 1e-6,
    threads: int | None = None,
    time_limit: float | None = None,
    start: Solution | None = None,
    progress: Progress = no_progress,
    aim: Aim = PLAIN_AIM,
) -> Solution:
    """Solve to a relative ``gap``, for the ``objective`` "so" or "ue".

    A warm ``start`` has the same nodes, pairs and arcs, though arcs may have been appended or closed.
    If the trips do not fit, the solution's ``price`` holds weights that prove it, unless a pair has no route.
    """
    watch = Watch(gap, time_limit, aim.patience)
    progress("Solving", None)
    zone_peak, proof = (0.0, None) if aim.known_to_fit else tightest_zone(problem)
    fits, expected = zone_peak <= SURELY_OVER, None
    if fits and start is None and is_worth_thinning(problem):
        start = _from_sample(problem, objective, max(gap, SAMPLE_GAP), threads, time_limit, progress, aim)
        expected = start.flow
    with workers(threads, progress) as spread:
        router = Router(problem, None if start is None else start.routes, spread)
        if expected is not None and start is not None and start.status == "infeasible":
            proof, start = start.price, None
            fits = least_peak(router, problem.capacity, proof) <= SURELY_OVER
        prices = _first_prices(problem, objective, start, router, expected, fits)
        is_warm, start = start is not None, None  # whose routes can now be freed
        status: Status = "infeasible"
        now, doubt = Measures(), Doubt(problem, gap, threads)
        flow = prices.arcs["flow"]
        size = weighted(flow, prices.arcs["base"]) if aim.yardstick is None else aim.yardstick(flow)
        excess = size * (gap if expected is None else GAP_AFTER_SAMPLE)
        while fits and router.all_routed:
            keep_empty = needs_old_routes(now, prices, watch.stalled)
            least = router.search(_search_cost(prices.arcs, router), router.choosiness(excess, keep_empty))
            before, now = now, measure(problem, objective, router, prices, least, aim.yardstick)
            del least
            if now.error <= gap or aim.is_enough(now):
                status = "optimal"
                break
            if watch.gives_up(now.error):
                status = "not_converged"
                break
            if not aim.known_to_fit and watch.rounds > 1:
                proof = doubt.proof(router, prices, before, now, watch.seconds_left)
                if proof is not None:
                    break
            progress(f"Solving: round {watch.rounds}, gap {now.error:.1e}", watch.done)
            # The first routes of a cold start are too few to say anything about prices.
            updates = UPDATES_PER_ROUND if is_warm or watch.rounds > 1 else 0
            improve(router, prices, now, gap, updates, watch)
            excess = min(max(now.excess, gap * now.size), now.size)
        flow = router.load()
    return Solution(
        status=status,
        flow=flow,
        price=proof if status == "infeasible" and proof is not None else prices.by_arc(prices.price),
        served=problem.trips,
        total_time=weighted(flow, problem.time(flow)),
        objective_value=now.value,
        lower_bound=now.bound,
        relative_gap=max(now.excess, 0) / now.routed if now.routed else 0.0,
        overload=now.overload,
        rounds=watch.rounds + (status == "optimal"),
        routes=router.routes(),
        stiffness=prices.stiffness,
    )


def _from_sample(
    problem: Problem,
    objective: str,
    gap: float,
    threads: int | None,
    time_limit: float | None,
    progress: Progress,
    aim: Aim,
) -> Solution:
    """The rough solution of a thinned table, as a start for the whole."""
    with workers(threads, progress) as spread:
        sample = Sample(problem, spread)
    found = solve(
        sample.problem,
        objective=objective,
        gap=gap,
        threads=threads,
        time_limit=time_limit,
        progress=progress,
        aim=aim._replace(patience=3),
    )
    return replace(found, routes=sample.for_the_whole(found.routes))


def _first_prices(
    problem: Problem,
    objective: str,
    start: Solution | None,
    router: Router,
    expected: Floats | None,
    fits: bool,
) -> Prices:
    """The arcs and their prices, once every trip that ``fits`` is on a route for the ``expected`` flows."""
    factor = problem.coefficient * (problem.power + 1 if objective == "so" else 1)
    arcs = new_arcs(
        problem.free_time + problem.surcharge, factor, problem.power, problem.curves, objective == "so"
    )
    price = np.zeros(len(arcs))
    if start is not None:
        price[: len(start.price)] = start.price

    def cost_at(flow: Floats) -> Floats:
        """Costs beyond capacity say nothing about the answer."""
        arcs["flow"] = np.minimum(flow, problem.capacity)
        reprice(arcs)
        return arcs["cost"]

    if fits and not router.all_routed:
        router.fill(cost_at(router.load() if expected is None else expected) + price)
    flow, trips = router.load(), router.trips.sum() or 1.0
    trip_cost = weighted(flow, cost_at(flow)) / trips or 1.0
    arcs["flow"] = flow
    return Prices(
        arcs, problem.capacity, trip_cost, trips, price, FIRST_STIFFNESS if start is None else start.stiffness
    )


def _search_cost(arcs: Arcs, router: Router) -> Floats:
    """The costs, capped where no cheapest route can go, so that one absurd cost does not blur the others."""
    cost = arcs["cost"]
    return np.minimum(cost, 2 * (weighted(cost, arcs["flow"] > 0) + router.all_surcharges) or 1.0)
