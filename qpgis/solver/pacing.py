"""How much work a round deserves. Early ones are hurried, as the next search undoes fine work."""

import math

from qpgis.solver.exchange import Market
from qpgis.solver.measures import Measures
from qpgis.solver.prices import SWEEPS_PER_UPDATE, Effort, Prices
from qpgis.solver.rounds import GAP_LEFT_BY_ROUND, Accuracy, Watch
from qpgis.solver.router import Router

GAP_LEFT_UNDER_PRICES = 0.15  # more than without them, as the prices move too
LAST_PASSES = 4
BOOST = 4
CHEAP_MARKET = 5  # sweeps for the price of a search, from which a market is worth doing that much better
FAR_GAP = 0.05  # above which exact prices are of no use
CYCLING_ROUNDS, LONG_STALL = 3, 6  # stalled, after which no work is spared, and then no route
SETTLED_GAP, SETTLED_ROUNDS = 1e-3, 5  # below the first, or stalled for the second, few new routes matter


def needs_old_routes(now: Measures, prices: Prices, stalled: int) -> bool:
    """Whether the rounds may cycle for want of the routes that they emptied."""
    if prices.are_exact:  # and would wander wherever no route holds them
        return True
    if not now.excess > 0.3 * now.error * now.size:  # it is the prices that lag
        return stalled >= LONG_STALL
    return stalled > 0


def improve(router: Router, prices: Prices, now: Measures, gap: float, updates: int, watch: Watch) -> None:
    """Balance the routes of the last search."""
    market = router.market()
    search = router.steps / max(len(market.arcs), 1)  # in sweeps of this market, near enough
    share = GAP_LEFT_UNDER_PRICES if prices.price.any() else GAP_LEFT_BY_ROUND
    target = share * now.excess / (CHEAP_MARKET if search > CHEAP_MARKET else 1)
    was_exact = prices.are_exact
    prices.are_exact &= now.error < FAR_GAP
    if not (prices.are_exact and _exactly(prices, market, now, gap, target, watch)):
        is_near = now.excess < SETTLED_GAP * now.size or watch.stalled >= SETTLED_ROUNDS
        settled = is_near and now.error < FAR_GAP and not was_exact
        is_cycling = watch.stalled >= CYCLING_ROUNDS or was_exact
        is_hurried = prices.price.any() and not (settled or is_cycling)
        sweeps = min(math.ceil(3 * search) + 1, SWEEPS_PER_UPDATE) if is_hurried else SWEEPS_PER_UPDATE
        effort = Effort(_aim(now, gap, target), updates, sweeps, settled)
        _by_sweeps(prices, market, now, gap, effort, is_cycling)
    router.settle(market)


def _aim(now: Measures, gap: float, target: float) -> Accuracy:
    """A target that is no finer than the gap needs, and the overload to go with it."""
    target = max(target, 0.1 * gap * now.size)
    return Accuracy(target, max(8 * target / now.size, gap / 2), target < 2 * gap * now.size)


def _exactly(prices: Prices, market: Market, now: Measures, gap: float, target: float, watch: Watch) -> bool:
    """Go on with the interior-point method. Says if it succeeded."""
    if now.capacity_error > now.excess:
        prices.boost(BOOST)
    elif 4 * now.capacity_error < now.excess and now.overload > 0:
        prices.boost(1 / BOOST)
    # A rough interior point would undo what earlier rounds reached.
    aim = _aim(now, gap, min(target, watch.best * now.size / 2))
    # A market hides most of the gap of a pair that has very many routes.
    return prices.solve_exactly(market, aim._replace(target=aim.target / 2 ** min(watch.stalled // 2, 8)))


def _by_sweeps(
    prices: Prices, market: Market, now: Measures, gap: float, effort: Effort, is_cycling: bool
) -> None:
    """Sweep, with penalties that favour whichever error lags."""
    tolerance = gap * now.size / max(2 * now.routed, now.size)  # high prices magnify a small miss
    if now.capacity_error > now.excess:
        prices.stiffen(tolerance)
    elif (4 if is_cycling else 20) * now.capacity_error < now.excess and now.overload > 0:
        prices.soften()
    # Once the routes are as good as they need to be, only the prices are left, and they need no search.
    for left in range(LAST_PASSES if effort.aim.target < gap * now.size else 1, 0, -1):
        if prices.equilibrate(market, effort) or left == 1:
            break
        prices.stiffen(tolerance)
