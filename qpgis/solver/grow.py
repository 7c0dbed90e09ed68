"""One round for some origins: drop empty routes, add the cheaper ones, and offer flow for exchange."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qpgis.solver.forest import Forest
from qpgis.solver.hierarchy import Hierarchy, Rows
from qpgis.solver.jit import helper, kernel
from qpgis.solver.problem import Floats
from qpgis.solver.search import LANES, UNREACHED, Metric, Ticks, sweep

LARGE = 0.15  # of the flow on a pair's largest route: enough for other routes to take from
FAN = 4  # the routes that take from one, besides the cheapest, unless too few are large

# Flow may move between a route and a ``main`` route of its pair, which has more.
OFFER = np.dtype(
    [
        ("key", np.int64),  # equal, up to sign, for offers that exchange the same arcs
        ("take", np.float64),  # the most that the route may take from the main one
        ("give", np.float64),  # the most that it can give back
        ("route", np.uint32),
        ("main", np.uint32),
        ("root", np.uint32),  # the first step of their origin
        ("pooled", np.uint32),  # the sum of offers that it went into
    ],
    align=True,
)
Offers = NDArray[np.void]

_int: Any = np.int64  # in a kernel, one type for every integer argument means one compilation


class Pairs(NamedTuple):
    """The trips of some origins."""

    origin_row: Rows
    target_row: Rows  # by pair
    trips: Floats
    least_weight: float  # a minute saved on a pair counts by its trips, and at least by this


class Choosiness(NamedTuple):
    """Which routes a search adds and keeps."""

    worth: float  # a pair gains a route only if the cheapest would save it more than this in all
    slack: float  # a new route follows an old one as far as that costs at most this more than the cheapest
    keep_empty: bool


class Tree(NamedTuple):
    """Scratch for the origin at hand."""

    parent: Rows  # by step
    arc: Rows
    ticks: Ticks  # the cost from the origin
    key: Ticks  # the sum of the arcs' random keys
    renumbered: Rows  # by step of the old tree
    anchor: Ticks  # by row, and a spare one: a step that reaches it cheaply, plus the origin's stamp
    trail: Rows
    ranked: Rows  # the routes of the pair at hand, by falling flow


@helper
def _price(tree: Tree, step: int | np.uint64, metric: Metric, arc_key: Ticks) -> None:
    before, arc = tree.parent[step], tree.arc[step]
    tree.ticks[step] = tree.ticks[before] + metric.arc_ticks[arc]
    tree.key[step] = tree.key[before] + arc_key[arc]


@helper
def _keep_used(old: Forest, origin: int, empty: float, metric: Metric, arc_key: Ticks, tree: Tree) -> int:
    """Copy and price the steps of routes with more flow than ``empty``. Returns how many there are."""
    root = old.first_step[origin]
    parent, arc = old.parent[root:], old.arc[root:]
    steps = np.int64(old.first_step[origin + 1]) - root
    used = tree.renumbered
    for step in range(steps):
        used[step] = 0
    for route in range(old.first_route[old.first_pair[origin]], old.first_route[old.first_pair[origin + 1]]):
        used[old.leaf[route]] |= old.flow[route] > empty
    for step in range(steps - 1, 0, -1):
        used[parent[step]] |= used[step]
    tree.renumbered[0] = tree.parent[0] = tree.arc[0] = tree.ticks[0] = tree.key[0] = 0
    count = np.uint64(1)
    for step in range(1, steps):  # without a branch: an unused step is overwritten by the next
        tree.parent[count], tree.arc[count] = tree.renumbered[parent[step]], arc[step]
        advance = used[step]
        tree.renumbered[step] = count
        count += advance
    for step in range(np.uint64(1), count):
        _price(tree, step, metric, arc_key)
    return _int(count)


@helper
def _anchor(hierarchy: Hierarchy, least: Ticks, tree: Tree, steps: int, stamp: int, slack: int) -> None:
    """Note the steps that are within ``slack`` of the least cost, so that new routes branch from them."""
    for step in range(1, steps):
        row = hierarchy.head_row[tree.arc[step]]
        tree.trail[step] = row if tree.ticks[step] - least[row] <= slack else len(least)
    for step in range(1, steps):  # in a loop of its own, no store waits for those loads
        tree.anchor[tree.trail[step]] = stamp + step


@helper
def _add_cheapest(
    hierarchy: Hierarchy,
    metric: Metric,
    arc_key: Ticks,
    least: Ticks,
    tree: Tree,
    steps: int,
    stamp: int,
    row: int,
) -> int:
    """Trace back from a row to an anchor, and add the steps between. Returns the new count of steps."""
    length = 0
    while tree.anchor[row] < stamp:
        at = np.int64(hierarchy.first_in[row])
        arc = hierarchy.in_arc[at]
        while least[hierarchy.tail_row[arc]] + metric.arc_ticks[arc] != least[row]:
            at += 1
            arc = hierarchy.in_arc[at]
        tree.trail[length] = arc
        length += 1
        row = hierarchy.tail_row[arc]
    before = tree.anchor[row] - stamp
    for back in range(length - 1, -1, -1):
        arc = tree.trail[back]
        tree.parent[steps], tree.arc[steps] = before, arc
        _price(tree, np.uint64(steps), metric, arc_key)
        tree.anchor[hierarchy.head_row[arc]] = stamp + steps
        before = steps
        steps += 1
    return steps


@helper
def _offer(leaf: Rows, flow: Floats, first: int, end: int, tree: Tree, root: int, offers: Offers) -> None:
    """Offer each route of a pair, but the one with most flow, an exchange with a larger one.

    That is the largest, unless there are many. Each could then take only a crumb of it, so they form a heap.
    """
    count, ranked, cheapest = end - first, tree.ranked, first
    for route in range(first, end):
        at = route - first
        while at and flow[ranked[at - 1]] < flow[route]:
            ranked[at] = ranked[at - 1]
            at -= 1
        ranked[at] = route
        if tree.ticks[leaf[route]] < tree.ticks[leaf[cheapest]]:
            cheapest = route
    large = 1
    while large < count and flow[ranked[large]] > LARGE * flow[ranked[0]]:
        large += 1
    fan = max(FAN, (count + large - 2) // large)
    takers = min(count - 1, fan + 1)
    favour = 0 if cheapest == ranked[0] else 3 * takers
    share = flow[ranked[0]] / (takers + favour)
    for at in range(1, count):
        route, offer = ranked[at], offers[at - 1]
        above = 0 if route == cheapest else (at - 1) // fan
        main = ranked[above]
        offer.key = tree.key[leaf[route]] - tree.key[leaf[main]]
        offer.take = flow[main] / (2 * fan) if above else share * (1 + favour * (route == cheapest))
        offer.give = flow[route] / 2 if at * fan + 1 < count else flow[route]
        offer.route, offer.main, offer.root = route, main, root


@helper
def copy(values: Rows, place: Rows) -> None:
    """Write values at the start of a place. Assigning to a slice is slower, to compile and to run."""
    for at in range(len(values)):
        place[at] = values[at]


@kernel
def longer(array: Rows, size: int) -> Rows:
    """The array with more room after it."""
    grown = np.empty(size, np.uint32)
    copy(array, grown)
    return grown


@kernel
def grow(
    hierarchy: Hierarchy,
    metric: Metric,
    arc_key: Ticks,
    pairs: Pairs,
    old: Forest,
    table: Ticks,
    choosiness: Choosiness,
) -> tuple[Forest, Offers, Floats]:
    """The next forest, its offers, and each pair's least cost (infinite if it has no route).

    A pair with no flow puts all its trips on its new route. Any other gains that route empty.
    """
    origins, rows = len(pairs.origin_row), len(table)
    largest = 0
    for origin in range(origins):
        largest = max(largest, np.int64(old.first_step[origin + 1]) - old.first_step[origin])
    room = largest + rows + 1
    tree = Tree(
        np.empty(room, np.uint32),
        np.empty(room, np.uint32),
        np.empty(room, np.int64),
        np.empty(room, np.int64),
        np.empty(room, np.uint32),
        np.zeros(rows + 1, np.int64),
        np.empty(room, np.uint32),
        np.empty(len(old.leaf) + 1, np.uint32),
    )
    reached = np.empty(rows, np.bool_)
    first_step = np.empty(origins + 1, np.uint32)
    parent = np.empty(len(old.parent) * 5 // 4, np.uint32)
    arc = np.empty(len(parent), np.uint32)
    first_route = np.empty(len(pairs.trips) + 1, np.uint32)
    leaf = np.empty(len(old.leaf) + len(pairs.trips), np.uint32)
    flow = np.empty(len(leaf), np.float64)
    offers = np.empty(len(old.leaf), OFFER)
    costs = np.empty(len(pairs.trips), np.float64)
    empty = -1.0 if choosiness.keep_empty else 0.0
    slack = _int(min(choosiness.slack / metric.unit, UNREACHED))
    root = routes = offered = _int(0)
    for origin in range(origins):
        if origin % LANES == 0:
            sweep(hierarchy, metric, pairs.origin_row[origin : origin + LANES], table, reached)
        least = table[:, origin % LANES]
        steps = _keep_used(old, origin, empty, metric, arc_key, tree)
        stamp = (origin + 1) * room
        for pair in range(old.first_pair[origin], old.first_pair[origin + 1]):
            first = first_route[pair] = routes
            best = 2 * UNREACHED
            for route in range(old.first_route[pair], old.first_route[pair + 1]):
                if old.flow[route] > empty:
                    leaf[routes], flow[routes] = tree.renumbered[old.leaf[route]], old.flow[route]
                    best = min(best, tree.ticks[leaf[routes]])
                    routes += 1
            target = _int(pairs.target_row[pair])
            costs[pair] = least[target] * metric.unit if least[target] < UNREACHED else np.inf
            saving = (best - least[target]) * metric.unit * max(pairs.trips[pair], pairs.least_weight)
            if least[target] < UNREACHED and (saving > choosiness.worth or routes == first):
                if tree.anchor[pairs.origin_row[origin]] != stamp:
                    _anchor(hierarchy, least, tree, steps, stamp, slack)
                    tree.anchor[pairs.origin_row[origin]] = stamp
                steps = _add_cheapest(hierarchy, metric, arc_key, least, tree, steps, stamp, target)
                leaf[routes] = tree.anchor[target] - stamp
                flow[routes] = pairs.trips[pair] if routes == first else 0.0
                routes += tree.ticks[leaf[routes]] < best
            if routes - first > 1:
                _offer(leaf, flow, first, routes, tree, root, offers[offered:])
                offered += routes - first - 1
        if root + steps > len(parent):
            size = (root + steps) * origins // (origin + 1) * 9 // 8
            parent, arc = longer(parent, size), longer(arc, size)
        copy(tree.parent[:steps], parent[root:])
        copy(tree.arc[:steps], arc[root:])
        first_step[origin] = root
        root += steps
    first_step[origins], first_route[-1] = root, routes
    forest = Forest(
        old.first_pair, first_step, parent[:root], arc[:root], first_route, leaf[:routes], flow[:routes]
    )
    return forest, offers[:offered], costs
