"""Pool the offers that move flow between the same two sets of arcs, and settle them afterwards.

Thousands of pairs may face one choice, such as a bypass or the high street. As one variable with the sum
of their flows, it is balanced once instead of thousands of times.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qpgis.solver.forest import Forest
from qpgis.solver.grow import OFFER, Offers, copy, longer
from qpgis.solver.hierarchy import Rows
from qpgis.solver.jit import Map, aligned, helper, kernel, prefetch
from qpgis.solver.problem import Flags, Floats
from qpgis.solver.search import Ticks

# A shift between ``low`` <= 0 and ``high`` >= 0 adds to the arcs first..middle and takes from middle..end.
EXCHANGE = np.dtype(
    [
        ("shift", np.float64),
        ("low", np.float64),
        ("high", np.float64),
        ("bias", np.float64),  # what a unit of shift adds to the surcharges of a profile
        ("key", np.int64),
        ("first", np.int64),
        ("middle", np.int64),
        ("end", np.int64),
    ],
    align=True,
)


class Market(NamedTuple):
    """All exchanges of a round."""

    exchanges: NDArray[np.void]
    arcs: Rows


class View(NamedTuple):
    """The arcs as one profile's exchanges see them."""

    key: Ticks  # random, so that different sets of arcs have different sums
    original: Rows  # the arc that takes this one's flow
    matters: Flags  # by original arc: whether its flow or cost bears on any choice
    surcharge: Floats
    is_special: bool  # whether it has any copy or surcharge


class Bundle(NamedTuple):
    """The offers of one forest, and the same pooled among themselves, which a thread can do alone."""

    offers: Offers
    pooled: Offers


def bundled(offers: Offers) -> Bundle:
    """Pool one forest's offers."""
    pooled = np.empty(len(offers), OFFER)
    return Bundle(offers, pooled[: _add_up(offers, _slots(len(offers)), pooled, 0)].copy())


def _slots(count: int) -> Rows:
    return np.zeros(1 << (2 * count).bit_length(), np.uint32)


def pool(forests: list[Forest], bundles: list[Bundle], views: list[View], spread: Map) -> Market:
    """The distinct exchanges among the offers, in the order that they first appear."""
    total = sum(len(bundle.pooled) for bundle in bundles)
    slots, pooled = _slots(total), np.empty(total, OFFER)
    starts = [0]
    for bundle in bundles:
        starts.append(_add_up(bundle.pooled, slots, pooled, starts[-1]))
    exchanges = aligned(starts[-1], EXCHANGE)

    def describe(part: int) -> Rows:
        new = slice(starts[part], starts[part + 1])
        return _describe(forests[part], pooled[new], exchanges[new], views[part])

    parts = dict(enumerate(spread(describe, range(len(forests)))))
    firsts = np.cumsum([0, *map(len, parts.values())])
    arcs = np.empty(firsts[-1], np.uint32)

    def gather(part: int) -> None:  # each part is freed as it is copied
        _gather(parts.pop(part), exchanges[starts[part] : starts[part + 1]], arcs, firsts[part])

    list(spread(gather, range(len(forests))))
    return Market(exchanges, arcs)


@kernel
def _add_up(offers: Offers, slots: Rows, pooled: Offers, count: int) -> int:
    """Add each offer to the pooled one with its key, through a hash table. Returns the new count of those."""
    mask = len(slots) - 1
    for offer in offers:
        slot = abs(offer.key) & mask
        while slots[slot] and abs(pooled[slots[slot] - 1].key) != abs(offer.key):
            slot = (slot + 1) & mask
        if not slots[slot]:
            new = pooled[count]
            new.key, new.route, new.main, new.root = offer.key, offer.route, offer.main, offer.root
            new.take = new.give = 0.0
            count += 1
            slots[slot] = count
        offer.pooled = slots[slot] - 1
        total = pooled[offer.pooled]
        same_way = total.key == offer.key
        total.take += offer.take if same_way else offer.give
        total.give += offer.give if same_way else offer.take
    return count


@helper
def _look_ahead(forest: Forest, coming: Offers) -> None:
    prefetch(forest.leaf, coming[min(4, len(coming) - 1)].route)
    soon = coming[min(2, len(coming) - 1)]
    for route in (soon.route, soon.main):
        prefetch(forest.parent, soon.root + forest.leaf[route])
        prefetch(forest.arc, soon.root + forest.leaf[route])


@kernel
def _describe(forest: Forest, offers: Offers, exchanges: NDArray[np.void], view: View) -> Rows:
    """Make an exchange of each offer. Returns the arcs that matter and that its two routes do not share."""
    arcs = np.empty(100 * len(offers), np.uint32)
    trail = np.empty((2, len(view.key)), np.uint32)
    balance = np.zeros(len(view.key), np.int8)
    count = 0
    for number, offer in enumerate(offers):
        parent, arc = forest.parent[offer.root :], forest.arc[offer.root :]
        _look_ahead(forest, offers[number:])
        step, main_step = forest.leaf[offer.route], forest.leaf[offer.main]
        gaining = losing = 0
        bias = 0.0
        while step != main_step:
            while step > main_step:
                trail[0, gaining] = arc[step]
                gaining += 1
                step = parent[step]
            while main_step > step:
                trail[1, losing] = arc[main_step]
                losing += 1
                main_step = parent[main_step]
        if count + gaining + losing > len(arcs):
            arcs = longer(arcs[:count], 2 * (count + gaining + losing))
        for side in range(2):
            sign = 1 - 2 * side
            for at in range(losing if side else gaining):
                if view.is_special:
                    bias += sign * view.surcharge[trail[side, at]]
                    trail[side, at] = view.original[trail[side, at]]
                balance[trail[side, at]] += sign
        exchange = exchanges[number]
        exchange.key, exchange.shift, exchange.low, exchange.high = offer.key, 0.0, -offer.give, offer.take
        exchange.bias, exchange.first = bias, count
        for side in range(2):
            exchange.middle, sign = count, 1 - 2 * side
            for at in range(losing if side else gaining):
                member = arcs[count] = trail[side, at]
                unshared = balance[member] * sign > 0
                balance[member] -= sign * unshared
                count += unshared & view.matters[member]
        exchange.end = count
    return arcs[:count]


@kernel
def _gather(part: Rows, exchanges: NDArray[np.void], arcs: Rows, first: int) -> None:
    """Put a part's arcs in their place among all."""
    copy(part, arcs[first:])
    for exchange in exchanges:
        exchange.first += first
        exchange.middle += first
        exchange.end += first


@kernel
def settle(flow: Floats, bundle: Bundle, exchanges: NDArray[np.void]) -> None:
    """Share each exchange's shift among its offers, in proportion to what they offered."""
    for offer in bundle.offers:
        exchange = exchanges[bundle.pooled[offer.pooled].pooled]
        if exchange.shift == 0:
            continue
        share = exchange.shift / (exchange.high if exchange.shift > 0 else exchange.low)
        taking = (exchange.shift > 0) == (exchange.key == offer.key)
        amount = share * (offer.take if taking else -offer.give)
        if amount > flow[offer.main] * (1 - 1e-13):  # leave no crumb of rounding to keep a route alive
            amount = flow[offer.main]
        amount = max(amount, -flow[offer.route])
        flow[offer.route] += amount
        flow[offer.main] -= amount
