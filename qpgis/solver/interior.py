"""Balance a market and price its full arcs together, by an interior-point method.

One exchange at a time crawls once hundreds of full arcs tie the exchanges to each other. This takes ten or
twenty Newton steps whatever the ties, but each costs as much as dozens of sweeps.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from qpgis.solver.balance import Arcs
from qpgis.solver.barrier import Limits, Model, first_point, next_point, without
from qpgis.solver.exchange import Market
from qpgis.solver.newton import incidence
from qpgis.solver.problem import Flags, Floats
from qpgis.solver.rounds import weighted
from qpgis.solver.sparse import Sparse

MOST_STEPS = 40
NEARLY_FULL = 0.7  # an emptier arc is taken to have no limit, unless that overloads it
MOST_FLOAT = 0.1  # the share by which limits with a rent may rise or fall
TIDY_WITHIN = 3  # times the target, from where it is mostly plain which shifts end on a bound
AT_BOUND = 0.02  # of its range, within which a shift that is heading for a bound is put there

_libraries = cache(ThreadpoolController)


def equilibrate(
    arcs: Arcs, market: Market, limits: Limits, target: float, overload: float, rent: float = 0.0
) -> Floats | None:
    """Set the shifts and flows to within ``target`` and ``overload``, and return the limits' prices.

    With a ``rent``, the limits rise or fall together, at that cost for doubling them. If the method fails,
    change nothing and return None.
    """
    near = arcs["flow"][limits.arc] > NEARLY_FULL * limits.limit
    touched, by_exchange = incidence(market, len(arcs), limits.arc[near & (rent > 0)])
    movable = np.isin(limits.arc, touched, kind="table")

    def solved(held: Flags) -> tuple[Floats, Floats, Floats]:
        """The shifts, flows and prices when only these limits hold."""
        kept = Limits(np.searchsorted(touched, limits.arc[held]), *(values[held] for values in limits[1:]))
        model, exchanges = _model(arcs[touched], market.exchanges, by_exchange, kept, rent)
        shift, held_price = _follow_path(model, exchanges, target, overload)
        shift, flow = shift[: len(market.exchanges)], arcs["flow"].copy()
        flow[touched] += by_exchange.transposed_times(shift - market.exchanges["shift"])
        price = np.maximum(limits.price + limits.stiffness * (flow[limits.arc] - limits.limit), 0)
        price[held] = held_price
        return shift, flow, price * (held | (limits.price > 0))

    try:
        # On more threads, LAPACK would round differently from one machine to the next.
        with _libraries().limit(limits=1, user_api="blas"), np.errstate(all="raise", under="ignore"):
            shift, flow, price = solved(near & movable)
            if (flow[limits.arc] > limits.limit * (1 + 3 * overload))[movable & ~near].any():
                shift, flow, price = solved(movable)
    except FloatingPointError:
        return None
    market.exchanges["shift"], arcs["flow"] = shift, flow
    return price


def _model(
    arcs: Arcs, exchanges: NDArray[np.void], by_exchange: Sparse, limits: Limits, rent: float
) -> tuple[Model, NDArray[np.void]]:
    """The model, and its exchanges. Raising the limits is one more, which takes flow off all of them."""
    arcs["threshold"] = np.inf
    movable = (exchanges["high"] > exchanges["low"]) & (exchanges["end"] > exchanges["first"])
    if rent:
        raising = np.zeros(1, exchanges.dtype)
        raising["low"], raising["high"], raising["bias"] = -MOST_FLOAT, MOST_FLOAT, rent
        exchanges, movable = np.r_[exchanges, raising], np.r_[movable, True]
        by_exchange = by_exchange.with_row(limits.arc, -limits.limit)
    chosen = np.flatnonzero(movable)
    return Model(chosen, by_exchange.rows(movable), exchanges["bias"][chosen], arcs, limits), exchanges


def _follow_path(
    whole: Model, exchanges: NDArray[np.void], target: float, overload: float
) -> tuple[Floats, Floats]:
    """The shifts of all exchanges, and the prices of the model's limits.

    Near the end, shifts are put on their bounds and prices at zero. Both are guesses, and so are checked.
    """
    shift, low, high = (exchanges[name].copy() for name in ("shift", "low", "high"))
    model, limits = whole, whole.limits
    point = first_point(model, (shift - low)[model.open], (high - low)[model.open], target)
    binding, untidy, tidy_within = np.ones(len(limits.arc), bool), None, TIDY_WITHIN * target

    def saving(part: Model, gradient: Floats) -> float:
        """What a model's exchanges could still save."""
        return weighted(gradient, shift[part.open] - np.where(gradient > 0, low[part.open], high[part.open]))

    for _ in range(MOST_STEPS):
        (above, _, spare), price = model.parts(point.room), model.parts(point.push)[2]
        shift[model.open] = np.minimum(low[model.open] + above, high[model.open])
        gradient = model.gradient(point.flow, price)
        true_spare = limits.limit + (price - limits.price) / limits.stiffness - point.flow[limits.arc]
        if untidy is not None:
            left = saving(model, gradient)
            is_done = left + weighted(price, np.abs(true_spare)) <= target
            is_done &= bool((true_spare >= -overload * limits.limit).all())
            if is_done and saving(whole, whole.gradient(point.flow, price * binding)) <= 1.5 * target:
                return shift, price * binding
            if saving(whole, whole.gradient(point.flow, price)) - left > (1 if is_done else 10) * target:
                model, point, untidy, tidy_within = whole, untidy, None, tidy_within / 30
                continue
        close = weighted(point.room, point.push) < tidy_within
        point, vanishing = next_point(model, point, gradient, true_spare - spare)
        (to_low, to_high, binding), (above, below, _) = model.parts(vanishing), model.parts(point.room)
        to_low, to_high = to_low & (above < AT_BOUND * below), to_high & (below < AT_BOUND * above)
        if close and (untidy is None or (to_low | to_high).sum() > 0.3 * len(above)):
            for bound, chosen in ((low, model.open[to_low]), (high, model.open[to_high])):
                shift[chosen] = bound[chosen]
            untidy = untidy or point
            model, point = without(model, point, to_low, to_high)
    raise FloatingPointError
