"""The largest multiple of the trips that fits: the maximum concurrent flow.

It is 1 / the least possible peak of flow / capacity. Any flow bounds that peak from above, and any weights
on the arcs bound it from below, by Σ trips · least weight crossed / Σ weight · capacity. An augmented
Lagrangian with a floating limit improves both, on the routes and exchanges of the main solver.
"""

import math
from dataclasses import replace

import numpy as np

from qpgis.notes import Progress, no_progress
from qpgis.solver.balance import Arcs, balance, new_arcs, reprice
from qpgis.solver.cuts import least_peak, tightest_zone
from qpgis.solver.exchange import Market
from qpgis.solver.jit import workers
from qpgis.solver.prices import MOST_FULL_ARCS
from qpgis.solver.problem import Flags, Floats, Problem
from qpgis.solver.rounds import GAP_LEFT_BY_ROUND, Accuracy, Watch, weighted
from qpgis.solver.router import Router
from qpgis.solver.solution import ScaleBracket
from qpgis.solver.thinning import is_worth_thinning

DEEPEST_CUT = 0.3  # the most, as a share of the peak, that a round tries to take off
FIRST_REGRET = 0.15  # routes chosen on empty roads cost at least this share more than the cheapest
UPDATES_PER_ROUND = 6
SWEEPS_PER_UPDATE = 10
CRAWLING_ROUNDS, NEAR_GAP = 2, 0.02  # stalled for so long below that gap, the sweeps give way
LEAST_CRAWLING_ARCS = 30  # with weights


def largest_scale(
    problem: Problem,
    *,
    gap: float = 1e-6,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: Progress = no_progress,
    deciding: int = 0,
) -> ScaleBracket:
    """Bracket the largest scale to a relative ``gap``. It is zero if a pair has no route.

    If only ``deciding`` whether the trips fit, stop once 1 is outside the bracket, or after so many rounds.
    """
    watch = Watch(gap, time_limit)
    is_full = is_worth_thinning(problem)  # so that a round costs many times what a trial of weights does
    limited = np.isfinite(problem.capacity) & (problem.capacity > 0)
    capacity = np.where(limited, problem.capacity, 0)
    per_capacity = np.divide(1, capacity, out=np.zeros(len(capacity)), where=limited)
    problem = replace(problem, profiles=problem.profiles and problem.profiles.bans())
    with workers(threads, progress) as spread:
        router = Router(problem, None, spread)

        router.fill(problem.free_time)
        floor, best_weight = tightest_zone(problem)
        if not (floor and router.all_routed) and (extreme := _zero_or_infinite(router, limited)):
            return extreme

        def floor_of(weight: Floats) -> float:
            return least_peak(router, capacity, weight)

        arcs = new_arcs(problem.free_time, per_capacity**4, np.full(len(capacity), 4.0))
        arcs["flow"], arcs["penalty"] = router.load(), per_capacity
        peak, guidance = math.inf, 0.1
        load = arcs["flow"] * per_capacity
        weight = np.maximum(load - (1 - DEEPEST_CUT) * load.max(), 0)
        _guide(arcs, problem.free_time, per_capacity, 1.0)
        tried: set[int] = set()
        crawls = False
        while True:
            if (arcs["flow"] * per_capacity).max() < peak:
                flow, routes = router.load(), router.routes()
                peak, route_flow = float((flow * per_capacity).max()), routes.flow
            is_worth_a_trial = floor < peak * (1 - gap) and (watch.rounds or not is_full)
            if is_worth_a_trial and (bound := floor_of(weight)) > floor:
                floor, best_weight = bound, weight
            fullest = int((flow * per_capacity).argmax())
            if is_full and peak * (1 - DEEPEST_CUT) < floor < peak * (1 - gap) and fullest not in tried:
                tried.add(fullest)  # it may be the whole cut, which weights take rounds to single out
                alone = (np.arange(len(capacity)) == fullest) * 1.0
                if (bound := floor_of(alone)) > floor:
                    floor, best_weight = bound, alone
            error = 1 - floor / peak
            is_decided = deciding and (not floor <= 1 < peak or watch.rounds >= deciding)
            if error <= gap or is_decided or watch.gives_up(error):
                break
            progress(f"Finding the largest scale: at least {1 / peak:.6g}", watch.done)
            routed = weighted(arcs["flow"], arcs["cost"])
            # Later on, a route that saves little may be the only way off the arc that sets the peak.
            passed_over = FIRST_REGRET * routed if is_full and watch.rounds == 1 else 0.0
            least = router.search(arcs["cost"], router.choosiness(passed_over, watch.stalled > 0))
            regret = max(1 - weighted(router.trips, least) / routed, 0)
            weight = weight * (peak * min(max(2 * error, 1e-4), DEEPEST_CUT) / weight.max())
            size = weighted(weight, capacity) * peak
            if watch.stalled:  # perhaps because the way round is a long one
                guidance = max(guidance / 3, 1e-12)
            _guide(arcs, problem.free_time, per_capacity, guidance * error * size)
            target = max(GAP_LEFT_BY_ROUND * min(regret, error) * size, 0.1 * gap * size)
            market = router.market()
            crawls = crawls or (watch.stalled >= CRAWLING_ROUNDS and error < NEAR_GAP)
            exact = _lower_inside(arcs, market, weight, capacity, target, error) if crawls else None
            weight = _lower_peak(arcs, market, weight, capacity, target) if exact is None else exact
            router.settle(market)

        # Traces of weight on other arcs are left over from the search: drop them if the proof holds without.
        share = best_weight * capacity
        clean = np.where(share > 1e-3 * share.max(), best_weight, 0)
        if (clean != best_weight).any() and (bound := floor_of(clean)) >= min(floor, peak * (1 - gap)):
            floor, best_weight = bound, clean
        best_weight = best_weight / weighted(best_weight, capacity)
        crossing = router.in_problem_order(router.least_costs(best_weight))
    crossing[crossing < 1e-9 * best_weight.max()] = 0
    upper = 1 / min(floor, peak) if floor > 1e-9 * peak else math.inf
    return ScaleBracket(
        error <= gap, 1 / peak, upper, flow / peak, best_weight, crossing, routes.with_flow(route_flow / peak)
    )


def _zero_or_infinite(router: Router, limited: Flags) -> ScaleBracket | None:
    """The answer if some trips have no route, or if none need use a limited arc."""
    crossed = router.least_costs(limited.astype(np.float64))
    most = crossed[router.trips > 0].max(initial=0)
    if 0.5 < most < math.inf:
        return None
    scale, nothing = 0.0 if math.isinf(most) else math.inf, np.zeros(len(limited))
    crossing = router.in_problem_order(np.isinf(crossed) * 1.0)
    return ScaleBracket(True, scale, scale, nothing, nothing, crossing, router.routes())


def _guide(arcs: Arcs, free_time: Floats, per_capacity: Floats, total: float) -> None:
    """Set faint costs that sum to ``total`` over the flow: half for time, half for load to the fourth power.

    They keep new routes short, and off the arcs that would be next to bind.
    """
    flow = arcs["flow"]
    time = weighted(flow, free_time + 0.01 * free_time.mean())  # the routes in use may all take no time
    arcs["base"] = free_time * (total / 2 / (time or math.inf))
    arcs["factor"] = per_capacity**4 * (total / 2 / weighted(flow, (flow * per_capacity) ** 4))
    reprice(arcs)


def _lower_peak(arcs: Arcs, market: Market, weight: Floats, capacity: Floats, target: float) -> Floats:
    """Balance the market and update the weights by turns, keeping Σ weight · capacity as it is."""
    total, limited, peak = weighted(weight, capacity), np.flatnonzero(capacity), math.inf
    width, own = capacity[limited], weight[limited]

    def above_level() -> tuple[float, Floats]:
        height = load + own
        level = _level(height, width, total, own > 0)
        return level, np.maximum(height - level, 0)

    load = arcs["flow"][limited] / width
    for left in range(UPDATES_PER_ROUND - 1, -1, -1):
        level, stepped = above_level()
        arcs["threshold"][limited] = (level - own) * width
        reprice(arcs)
        if load.max() != peak:  # or no exchange relieves the fullest arc, and only the weights need move
            peak, step = load.max(), weighted(width, (stepped - own) ** 2)
            balance(arcs, market, max(target, 0.3 * step) if left else target, SWEEPS_PER_UPDATE, left + 1)
            load = arcs["flow"][limited] / width
        own = above_level()[1]
    return np.bincount(limited, own, len(arcs)).astype(np.float64)


def _lower_inside(
    arcs: Arcs, market: Market, weight: Floats, capacity: Floats, target: float, error: float
) -> Floats | None:
    """As `_lower_peak`, by the interior-point method, if that suits the bottleneck and succeeds."""
    from qpgis.solver.barrier import Limits
    from qpgis.solver.interior import equilibrate

    if not LEAST_CRAWLING_ARCS <= np.count_nonzero(weight) <= MOST_FULL_ARCS:
        return None
    arc = np.flatnonzero(capacity)
    limit = capacity[arc] * (arcs["flow"] * arcs["penalty"]).max()
    limits = Limits(arc, limit, weight[arc], 5 * arcs["penalty"][arc])
    price = equilibrate(
        arcs, market, limits, Accuracy(target, 0.05 * error), rent=weighted(weight[arc], limit)
    )
    if price is None or not price.any():
        return None
    arcs["threshold"][arc] = np.where(price > 0, arcs["flow"][arc] - price * capacity[arc], np.inf)
    reprice(arcs)
    return np.bincount(arc, price, len(arcs)).astype(np.float64)


def _level(height: Floats, width: Floats, total: float, likely: Flags) -> float:
    """The level above which Σ width · height comes to ``total``, from a guess at what is above it."""
    above = height > (weighted(width[likely], height[likely]) - total) / width[likely].sum()
    while True:
        height, width = height[above], width[above]
        level = (weighted(width, height) - total) / width.sum()
        above = height > level
        if above.all():
            return float(level)
