"""Pool the offers that move flow between the same two sets of arcs, and settle them afterwards.

Thousands of pairs may face one choice, such as a bypass or the high street. As one variable with the sum
of their flows, it is balanced once instead of thousands of times.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qpgis.solver.forest import Forest
from qpgis.solver.grow import Offers
from qpgis.solver.hierarchy import Rows
from qpgis.solver.jit import Map, kernel
from qpgis.solver.problem import Floats

# A shift between ``low`` <= 0 and ``high`` >= 0 adds to the arcs first..middle and takes from middle..end.
EXCHANGE = np.dtype(
    [
        ("shift", np.float64),
        ("low", np.float64),
        ("high", np.float64),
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


def pool(forests: list[Forest], offers: list[Offers], arc_count: int, spread: Map) -> Market:
    """The distinct exchanges among the offers, in the order that they first appear."""
    total = sum(map(len, offers))
    slots = np.zeros(1 << (2 * total).bit_length(), np.uint32)
    exchanges = np.empty(total, EXCHANGE)
    starts = [0]
    for part in offers:
        starts.append(_number(part, slots, exchanges, starts[-1]))
    exchanges = exchanges[: starts[-1]]

    def describe(part: int) -> Rows:
        return _describe(forests[part], offers[part], exchanges[: starts[part + 1]], starts[part], arc_count)

    parts = dict(enumerate(spread(describe, range(len(forests)))))
    firsts = np.cumsum([0, *map(len, parts.values())])
    arcs = np.empty(firsts[-1], np.uint32)

    def gather(part: int) -> None:  # each part is freed as it is copied
        _gather(parts.pop(part), exchanges[starts[part] : starts[part + 1]], arcs, firsts[part])

    list(spread(gather, range(len(forests))))
    return Market(exchanges, arcs)


@kernel
def _number(offers: Offers, slots: Rows, exchanges: NDArray[np.void], count: int) -> int:
    """Give each offer its exchange, through a hash table of keys. Returns the new count of exchanges."""
    mask = len(slots) - 1
    for offer in offers:
        slot = abs(offer.key) & mask
        while slots[slot] and abs(exchanges[slots[slot] - 1].key) != abs(offer.key):
            slot = (slot + 1) & mask
        if not slots[slot]:
            exchange = exchanges[count]
            exchange.key, exchange.shift, exchange.low, exchange.high = offer.key, 0.0, 0.0, 0.0
            count += 1
            slots[slot] = count
        offer.exchange = slots[slot] - 1
        exchange = exchanges[offer.exchange]
        same_way = exchange.key == offer.key
        exchange.high += offer.take if same_way else offer.give
        exchange.low -= offer.give if same_way else offer.take
    return count


@kernel
def _describe(
    forest: Forest, offers: Offers, exchanges: NDArray[np.void], wanted: int, arc_count: int
) -> Rows:
    """List the arcs that the two routes do not share, for the exchanges from ``wanted`` on."""
    arcs = np.empty(100 * (len(exchanges) - wanted), np.uint32)
    trail = np.empty((2, arc_count), np.uint32)
    balance = np.zeros(arc_count, np.int8)
    count = 0
    for offer in offers:
        if offer.exchange != wanted:
            continue
        parent, arc = forest.parent[offer.root :], forest.arc[offer.root :]
        step, main_step = forest.leaf[offer.route], forest.leaf[offer.main]
        gaining = losing = 0
        while step != main_step:
            while step > main_step:
                trail[0, gaining] = arc[step]
                balance[arc[step]] += 1
                gaining += 1
                step = parent[step]
            while main_step > step:
                trail[1, losing] = arc[main_step]
                balance[arc[main_step]] -= 1
                losing += 1
                main_step = parent[main_step]
        if count + gaining + losing > len(arcs):
            longer = np.empty(2 * (count + gaining + losing), np.uint32)
            for at in range(count):
                longer[at] = arcs[at]
            arcs = longer
        exchange = exchanges[wanted]
        exchange.first = count
        for side in range(2):
            exchange.middle = count
            for at in range(losing if side else gaining):
                arcs[count] = trail[side, at]
                count += balance[trail[side, at]] != 0
                balance[trail[side, at]] = 0
        exchange.end = count
        wanted += 1
    return arcs[:count]


@kernel
def _gather(part: Rows, exchanges: NDArray[np.void], arcs: Rows, first: int) -> None:
    """Put a part's arcs in their place among all."""
    place = arcs[first:]
    for at in range(len(part)):
        place[at] = part[at]
    for exchange in exchanges:
        exchange.first += first
        exchange.middle += first
        exchange.end += first


@kernel
def settle(flow: Floats, offers: Offers, exchanges: NDArray[np.void]) -> None:
    """Share each exchange's shift among its offers, in proportion to what they offered."""
    for offer in offers:
        exchange = exchanges[offer.exchange]
        if exchange.shift == 0:
            continue
        share = exchange.shift / (exchange.high if exchange.shift > 0 else exchange.low)
        taking = (exchange.shift > 0) == (exchange.key == offer.key)
        amount = share * (offer.take if taking else -offer.give)
        if amount > flow[offer.main] * (1 - 1e-13):  # leave no crumb of rounding to keep a route alive
            amount = flow[offer.main]
        flow[offer.route] += amount
        flow[offer.main] -= amount
