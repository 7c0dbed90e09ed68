"""Minimise the objective over a round's exchanges, by Newton steps on one exchange at a time."""

import math
from functools import partial
from typing import Any

import numpy as np
from numba.extending import overload
from numpy.typing import NDArray

from qpgis.solver.curves import Curves
from qpgis.solver.exchange import Market
from qpgis.solver.hierarchy import Rows
from qpgis.solver.jit import aligned, helper, interruptible, kernel, prefetch
from qpgis.solver.problem import Floats

# One cache line an arc: cost = base + factor · flow^power + penalty · max(0, flow - threshold).
_FIELDS = ("flow", "cost", "slope", "base", "factor", "power", "threshold", "penalty")
ARC = np.dtype([(name, np.float64) for name in _FIELDS], align=True)
# With `Curves`, whose power is ``order``, and 1 in ``marginal`` where the cost includes the delay to others.
# Its own fields come first, or numba would take it for a kind of ARC and leave them out.
_CURVE_FIELDS = ("height", "knee", "lean", "ease", "order", "preload", "marginal")
CURVED_ARC = np.dtype([(name, np.float64) for name in _CURVE_FIELDS + _FIELDS], align=True)
Arcs = NDArray[np.void]

LEAST_WORK = 200_000  # arc visits: under a millisecond
LONG_MARKET = 2_000_000  # arcs: enough to keep Ctrl-C waiting


def new_arcs(
    base: Floats, factor: Floats, power: Floats, curves: Curves | None = None, marginal: bool = False
) -> Arcs:
    """Empty arcs with these costs, and no penalties."""
    arcs = aligned(len(base), ARC if curves is None else CURVED_ARC)
    if curves is not None:
        for name, values in zip(_CURVE_FIELDS[:-1], curves[1:], strict=True):
            arcs[name][curves.arc] = values
        arcs["marginal"] = marginal
    constant = (power == 0) | (factor == 0)
    arcs["base"] = np.where(constant, base + factor, base)
    arcs["factor"] = np.where(constant, 0, factor)
    arcs["power"] = np.where(constant, 1, power)
    arcs["threshold"] = np.inf
    reprice(arcs)
    return arcs


def _add_curve(arc: Any, flow: float) -> None:
    """Add the curve of a `CURVED_ARC` to its cost and slope."""
    if arc.height > 0:
        x = (flow + arc.preload) / arc.knee
        if arc.order > 0:
            x = max(x, 1e-12)
            delay = x**arc.order
            rise = arc.order * delay / x
            bend = (arc.order - 1) * rise / x
        else:
            root = math.sqrt((x - 1) ** 2 + arc.lean * x + arc.ease)
            tilt = (x - 1 + arc.lean / 2) / root
            delay, rise, bend = x + root - math.sqrt(1 + arc.ease), 1 + tilt, (1 - tilt * tilt) / root
        others = arc.marginal * flow / arc.knee
        arc.cost += arc.height * (delay + others * rise)
        arc.slope += arc.height / arc.knee * ((1 + arc.marginal) * rise + others * bend)


@overload(_add_curve, jit_options={"error_model": "numpy"})
def _for_this_kind_of_arc(arc: Any, flow: float) -> Any:
    def nothing(arc: Any, flow: float) -> None:
        pass

    return _add_curve if "height" in arc.fields else nothing


@helper
def _reprice(arc: Any) -> None:
    flow = max(arc.flow, 0.0)
    if arc.power == 1:
        rise = arc.factor
    elif arc.power == 4:
        rise = arc.factor * flow * flow * flow
    else:
        rise = arc.factor * max(flow, 1e-12) ** (arc.power - 1)
    excess = max(flow - arc.threshold, 0.0)
    arc.cost = arc.base + rise * flow + arc.penalty * excess
    arc.slope = arc.power * rise + (arc.penalty if excess > 0 else 0.0)
    _add_curve(arc, flow)


@kernel
def reprice(arcs: Arcs) -> None:
    """Bring every arc's cost and slope up to date."""
    for arc in arcs:
        _reprice(arc)


@helper
def _derivatives(arcs: Arcs, members: Rows, exchange: Any) -> tuple[float, float]:
    gradient, curvature = exchange.bias, 0.0
    first, middle, end = np.uint64(exchange.first), np.uint64(exchange.middle), np.uint64(exchange.end)
    for at in range(first, middle):
        gradient += arcs[members[at]].cost
        curvature += arcs[members[at]].slope
    for at in range(middle, end):
        gradient -= arcs[members[at]].cost
        curvature += arcs[members[at]].slope
    return gradient, curvature


@helper
def _move(arcs: Arcs, members: Rows, exchange: Any, shift: float) -> tuple[float, float]:
    """Set an exchange's shift. Returns the derivatives there."""
    change = shift - exchange.shift
    exchange.shift = shift
    gradient, curvature = exchange.bias, 0.0
    first, middle, end = np.uint64(exchange.first), np.uint64(exchange.middle), np.uint64(exchange.end)
    for at in range(first, end):
        arc = arcs[members[at]]
        sign = 1.0 if at < middle else -1.0
        arc.flow += sign * change
        _reprice(arc)
        gradient += sign * arc.cost
        curvature += arc.slope
    return gradient, curvature


@helper
def _descend(arcs: Arcs, members: Rows, exchange: Any, gradient: float, curvature: float) -> None:
    """Take a Newton step, and come back if a kink or a steep cost makes it overshoot."""
    start, first_gradient = exchange.shift, gradient
    shift = min(max(start - gradient / curvature, exchange.low), exchange.high)
    for _ in range(30):
        gradient, curvature = _move(arcs, members, exchange, shift)
        if gradient / first_gradient > -0.25:
            break
        newton = shift - gradient / curvature
        shift = newton if (newton - start) * (shift - newton) > 0 else (start + shift) / 2


@helper
def _shuffle(active: Rows, count: int, state: int) -> int:
    """Shuffle repeatably. Exchanges that share a full arc converge far more slowly in a fixed order."""
    for at in range(count if state else 0):
        state = state * 6364136223846793005 + 1442695040888963407
        other = at + ((state >> 33 & 0x7FFFFFFF) * (count - at) >> 31)
        active[at], active[other] = active[other], active[at]
    return state


@helper
def _look_ahead(market: Market, coming: Rows) -> None:
    """Fetch exchanges and their arcs early, or half of the time on a large market is spent waiting."""
    prefetch(market.exchanges, coming[min(6, len(coming) - 1)])
    first = market.exchanges[coming[min(2, len(coming) - 1)]].first
    for at in range(0, 80, 16):
        prefetch(market.arcs, first + at)


@helper
def _sweep(arcs: Arcs, market: Market, active: Rows, count: int, negligible: float) -> tuple[float, int, int]:
    """Step along the first ``count`` active exchanges, keeping active those that were out of balance.

    Returns the gap met, how many stay active, and the work done.
    """
    gap = 0.0
    kept = work = 0
    for at in range(count):
        _look_ahead(market, active[at:count])
        exchange = market.exchanges[active[at]]
        gradient, curvature = _derivatives(arcs, market.arcs, exchange)
        saving = gradient * (exchange.shift - (exchange.low if gradient > 0 else exchange.high))
        gap += saving
        length = exchange.end - exchange.first
        work += length
        if saving > negligible:
            _descend(arcs, market.arcs, exchange, gradient, curvature)
            work += 2 * length
            active[kept] = active[at]
            kept += 1
    return gap, kept, work


def balance(arcs: Arcs, market: Market, target: float, sweeps: int, seed: int) -> tuple[float, int]:
    """Sweep until the exchanges could save less than ``target``, or for as much work as ``sweeps`` full ones.

    A ``seed`` other than zero shuffles each sweep. Returns what they could still save, and the work done.
    """
    work = partial(_balance, arcs, market, target, sweeps * len(market.arcs) + LEAST_WORK, seed)
    return interruptible(work) if len(market.arcs) > LONG_MARKET else work()


@kernel
def _balance(arcs: Arcs, market: Market, target: float, budget: int, seed: int) -> tuple[float, int]:
    count = len(market.exchanges)
    active = np.empty(count, np.uint32)
    negligible = 0.3 * target / max(count, 1)
    spent = 0
    while True:
        for at in range(count):
            active[at] = at
        seed = _shuffle(active, count, seed)
        gap, kept, work = _sweep(arcs, market, active, count, negligible)
        spent += work
        if not gap > target or spent >= budget:
            return gap, spent
        limit, rest = spent + 3 * work, gap
        while spent < limit and rest > max(0.1 * gap, 0.5 * target):
            seed = _shuffle(active, kept, seed)
            rest, kept, work = _sweep(arcs, market, active, kept, negligible)
            spent += work
