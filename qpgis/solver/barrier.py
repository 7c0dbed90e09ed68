"""One step of Mehrotra's predictor and corrector, on the exchanges of a market."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qpgis.solver.balance import Arcs, reprice
from qpgis.solver.newton import Equations
from qpgis.solver.problem import Flags, Floats
from qpgis.solver.rounds import weighted
from qpgis.solver.sparse import Sparse

FIRST_ROOM = 0.03, 0.01  # the most that a shift, and a full arc's flow, starts inside its range
TO_THE_EDGE = 0.98  # of the way that a step may go
SHORT_STEP = 0.7  # below which a second corrector is tried


class Limits(NamedTuple):
    """Capacities that give a little: flow ≤ limit + (new price − price) / stiffness."""

    arc: NDArray[np.intp]
    limit: Floats
    price: Floats
    stiffness: Floats


class Point(NamedTuple):
    """A point inside all bounds, or a step from one.

    ``room`` holds the shifts' distances from their lower bounds, then from their upper bounds, then the
    limited arcs' spare capacities. ``push`` holds the price of each of those bounds.
    """

    room: Floats
    push: Floats
    flow: Floats


class Model(NamedTuple):
    """The exchanges that can move, and the arcs that they move."""

    by_exchange: Sparse
    bias: Floats
    low: Floats
    high: Floats
    arcs: Arcs  # with no penalties
    limits: Limits

    def parts(self, values: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """A ``room`` or a ``push``, as its three parts."""
        count = len(self.bias)
        return values[:count], values[count : 2 * count], values[2 * count :]

    def on_arcs(self, values: Floats) -> Floats:
        """Values of the limited arcs, spread over all."""
        spread = np.zeros(len(self.arcs))
        spread[self.limits.arc] = values
        return spread

    def spare(self, flow: Floats, price: Floats) -> Floats:
        """What these flows leave of each limit, with what it gives at this price."""
        limits = self.limits
        return limits.limit + (price - limits.price) / limits.stiffness - flow[limits.arc]

    def gradient(self, flow: Floats, price: Floats) -> Floats:
        """The cost of each exchange. It also brings the arcs to these flows."""
        self.arcs["flow"] = flow
        reprice(self.arcs)
        return self.bias + self.by_exchange.times(self.arcs["cost"] + self.on_arcs(price))


def first_point(model: Model, shift: Floats, target: float) -> Point:
    """Near the present shifts and prices, with each bound holding an equal share of the present error."""
    limits, flow = model.limits, model.arcs["flow"].copy()
    above, width = shift - model.low, model.high - model.low
    gradient, spare = model.gradient(flow, limits.price), limits.limit - flow[limits.arc]
    error = weighted(gradient, above - width * (gradient < 0)) + weighted(limits.price, np.abs(spare))
    share = max(error, target) / max(len(width) + int(np.count_nonzero(limits.price)), 1)

    def margin(most: Floats, push: Floats) -> Floats:
        return share / np.maximum(np.abs(push), share / most)

    least = margin(FIRST_ROOM[0] * width, gradient)
    inside = np.clip(above, least, width - least)
    spare = np.maximum(spare, margin(FIRST_ROOM[1] * limits.limit, limits.price))
    room = np.r_[inside, np.maximum(width - inside, least), spare]
    push = share / room + np.r_[np.maximum(gradient, 0), np.maximum(-gradient, 0), np.zeros(len(spare))]
    model.parts(push)[2][:] = np.maximum(share / spare, limits.price)
    return Point(room, push, flow + model.by_exchange.transposed_times(inside - above))


def next_point(model: Model, point: Point) -> tuple[Point, Flags]:
    """The next point, and which rooms are heading for zero."""
    room, push, limits = point.room, point.push, model.limits
    (_, _, spare), (_, _, price) = model.parts(room), model.parts(push)
    gradient, true_spare = model.gradient(point.flow, price), model.spare(point.flow, price)
    from_low, from_high, _ = model.parts(push / room)
    own, slope = from_low + from_high, model.arcs["slope"].copy()
    yielding = spare + price / limits.stiffness
    barrier = model.on_arcs(price / yielding)
    equations = Equations(model.by_exchange, own, slope, barrier)

    def towards(products: Floats) -> Point:
        """The Newton step to the point where each room · push is as given."""
        wanted_low, wanted_high, _ = model.parts(products / room)
        jump = model.on_arcs((model.parts(products)[2] - price * true_spare) / yielding)
        shift, change, rise = equations.solve(wanted_low - wanted_high - gradient, jump, 0.03 * total)
        more_price = (rise - slope * change)[limits.arc]
        more_room = np.r_[shift, -shift, (model.parts(products)[2] - spare * more_price) / price - spare]
        more_push = (products - push * more_room) / room - push
        model.parts(more_push)[2][:] = more_price
        return Point(more_room, more_push, change)

    def lengths(step: Point, share: float) -> tuple[float, float]:
        return (
            share / max((-step.room / room).max(initial=0), share),
            share / max((-step.push / push).max(initial=0), share),
        )

    total = weighted(room, push)
    if not total:
        return point, np.zeros(0, bool)
    straight = towards(np.zeros(len(room)))
    primal, dual = lengths(straight, 1)
    left = weighted(room + primal * straight.room, push + dual * straight.push) / total
    # The few products that start far above the mean shrink by the same share, or they would block the step.
    shrunk = max(max(left, 0) ** 1.5, 0.01) * np.maximum(room * push, total / len(room))
    products = shrunk - (primal * dual) ** 0.5 * straight.room * straight.push
    step = towards(products)
    primal, dual = lengths(step, TO_THE_EDGE)
    if min(primal, dual) < SHORT_STEP:  # Gondzio's corrector: centre what a longer step would lead to
        further = [min(1.5 * length + 0.2, 1) for length in (primal, dual)]
        reached, mean = (room + further[0] * step.room) * (push + further[1] * step.push), shrunk.min()
        other = towards(products + np.maximum(np.clip(reached, mean / 10, 10 * mean) - reached, -10 * mean))
        if sum(longer := lengths(other, TO_THE_EDGE)) > 1.02 * (primal + dual):
            step, (primal, dual) = other, longer
    moved = Point(room + primal * step.room, push + dual * step.push, point.flow + primal * step.flow)
    return moved, straight.room < -0.5 * room
