"""Balance a market and price its full arcs together, by an interior-point method.

One exchange at a time crawls once hundreds of full arcs tie the exchanges to each other. This takes ten or
twenty Newton steps whatever the ties, but each costs as much as dozens of sweeps.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from qpgis.solver.balance import Arcs
from qpgis.solver.barrier import Limits, Model, Point, first_point, next_point
from qpgis.solver.exchange import Market
from qpgis.solver.newton import incidence
from qpgis.solver.problem import Flags, Floats
from qpgis.solver.rounds import Accuracy, weighted
from qpgis.solver.sparse import Sparse

MOST_STEPS = 40
NEARLY_FULL = 0.7  # an emptier arc is taken to have no limit, unless that overloads it
MOST_FLOAT = 0.1  # the share by which limits with a rent may rise or fall
CLOSE = 1.5  # times the target, from where it is mostly plain which shifts end on a bound
AT_BOUND = 0.02  # of its range, within which a shift that is heading for a bound is put there
TIDYING_STEPS = 6  # spent on making an answer free of crumbs

_libraries = cache(ThreadpoolController)


def equilibrate(
    arcs: Arcs, market: Market, limits: Limits, aim: Accuracy, rent: float = 0.0
) -> Floats | None:
    """Set the shifts and flows, and return the limits' prices.

    With a ``rent``, the limits rise or fall together, at that cost for doubling them. If the method fails,
    change nothing and return None.
    """
    near = arcs["flow"][limits.arc] > NEARLY_FULL * limits.limit
    touched, by_exchange = incidence(market, len(arcs), limits.arc[near & (rent > 0)])
    movable, exchanges = np.isin(limits.arc, touched, kind="table"), market.exchanges
    opened = (exchanges["high"] > exchanges["low"]) & (exchanges["end"] > exchanges["first"])
    by_exchange = by_exchange.rows(opened)

    def solved(held: Flags) -> tuple[Floats, Floats, Floats]:
        """The shifts, flows and prices when only these limits hold."""
        kept = Limits(np.searchsorted(touched, limits.arc[held]), *(values[held] for values in limits[1:]))
        model, start = _model(arcs[touched], exchanges[opened], by_exchange, kept, rent)
        shift, held_price = _follow_path(model, start, aim)
        shift, flow = shift[: by_exchange.height], arcs["flow"].copy()
        flow[touched] += by_exchange.transposed_times(shift - start[: len(shift)])
        price = np.maximum(limits.price + limits.stiffness * (flow[limits.arc] - limits.limit), 0)
        price[held] = held_price
        return shift, flow, price * (held | (limits.price > 0))

    try:
        # On more threads, LAPACK would round differently from one machine to the next.
        with _libraries().limit(limits=1, user_api="blas"), np.errstate(all="raise", under="ignore"):
            shift, flow, price = solved(near & movable)
            if (flow[limits.arc] > limits.limit * (1 + 3 * aim.overload))[movable & ~near].any():
                shift, flow, price = solved(movable)
    except FloatingPointError:
        return None
    exchanges["shift"][opened], arcs["flow"] = shift, flow
    return price


def _model(
    arcs: Arcs, exchanges: NDArray[np.void], by_exchange: Sparse, limits: Limits, rent: float
) -> tuple[Model, Floats]:
    """The model, and its shifts. Raising the limits is one more exchange, which takes flow off them all."""
    arcs["threshold"] = np.inf
    if rent:
        raising = np.zeros(1, exchanges.dtype)
        raising["low"], raising["high"], raising["bias"] = -MOST_FLOAT, MOST_FLOAT, rent
        exchanges, by_exchange = np.r_[exchanges, raising], by_exchange.with_row(limits.arc, -limits.limit)
    bias, low, high, shift = (exchanges[name].copy() for name in ("bias", "low", "high", "shift"))
    return Model(by_exchange, bias, low, high, arcs, limits), shift


def _follow_path(model: Model, shift: Floats, aim: Accuracy) -> tuple[Floats, Floats]:
    """The shifts, and the prices of the model's limits."""
    point, patience = first_point(model, shift, aim.target), TIDYING_STEPS if aim.is_final else 0
    for _ in range(MOST_STEPS):
        point, vanishing = next_point(model, point)
        if weighted(point.room, point.push) < CLOSE * aim.target:
            for stir in (np.inf,) if patience > 0 else (np.inf, 10, 1, 0.01):
                if found := _tidied(model, point, vanishing, stir * aim.target, aim):
                    return found
            patience -= 1
    raise FloatingPointError


def _tidied(
    model: Model, point: Point, vanishing: Flags, stir: float, aim: Accuracy
) -> tuple[Floats, Floats] | None:
    """The shifts and prices with what is vanishing set to zero, if those are accurate enough.

    Whatever would upset the full arcs by more than its share of ``stir`` is left as it is.
    """
    (to_low, to_high, binding), (above, below, _) = model.parts(vanishing), model.parts(point.room)
    price, matrix, limit = model.parts(point.push)[2], model.by_exchange, model.limits.limit
    move = below * (to_high & (below < AT_BOUND * above)) - above * (to_low & (above < AT_BOUND * below))
    if stir < np.inf:
        crossed = matrix._replace(value=np.abs(matrix.value)).times(model.on_arcs(price))
        move *= np.abs(move) * crossed * len(move) <= stir
    kept = price * (binding | (price * limit * len(price) > 30 * stir))
    inside = np.minimum(model.low + above, model.high)
    shift = np.select([move > 0, move < 0], [model.high, model.low], inside)
    flow = point.flow + matrix.transposed_times(move)
    gradient, spare = model.gradient(flow, kept), model.spare(flow, price)
    saving = weighted(gradient, shift - np.where(gradient > 0, model.low, model.high))
    is_accurate = saving + weighted(kept, np.abs(spare)) <= aim.target
    return (shift, kept) if is_accurate and (spare >= -aim.overload * limit).all() else None
