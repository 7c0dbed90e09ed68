"""The routes of a problem while it is being solved, and the threads that work on them."""

import math
import threading
from dataclasses import replace

import numpy as np

from qpgis.solver.exchange import Bundle, Market, View, bundled, pool, settle
from qpgis.solver.forest import load, route_sums
from qpgis.solver.grow import Choosiness, Pairs, grow
from qpgis.solver.hierarchy import Hierarchy, build_hierarchy
from qpgis.solver.jit import Map
from qpgis.solver.problem import Floats, Problem
from qpgis.solver.rounds import weighted
from qpgis.solver.route_set import RouteSet, no_routes
from qpgis.solver.search import Metric, Ticks, customize, least_costs, new_table

OFFERS_WORTH_THREADS = 30_000
# The most of the gap that a search leaves by adding no route that saves little, and by following old ones.
GAP_PASSED_OVER, GAP_FOLLOWED = 0.4, 0.2


class Router:
    """Finds routes and moves flow between them. Values by pair are in the order of ``trips``.

    Its callers see one cost and one flow for each arc. Copies of arcs and the profiles' own costs end here.
    """

    def __init__(self, problem: Problem, start: RouteSet | None, spread: Map) -> None:
        self._spread = spread
        self._start = no_routes(problem) if start is None else start
        self.trips = problem.trips[self._start.pairs]
        self._hierarchy = hierarchy = _hierarchy_for(problem, self._start)
        self._shape = (problem.tail, problem.head, problem.through, hierarchy)
        own_costs = problem.own_costs()
        self._original, self._usable = problem.original, np.isfinite(own_costs)
        self._views = _views(problem, np.where(self._usable, own_costs, 0))
        targets, profile = hierarchy.entry_row[problem.destination[self._start.pairs]], problem.profile
        # Small pairs count for little, and are most of a full table; the floor keeps their routes sensible.
        least_weight = 0.01 * float(self.trips.sum()) / max(len(self.trips), 1)
        self._pairs, self._profiles = [], []
        for origins, pairs in self._start.parts():
            origin_rows = hierarchy.exit_row[self._start.origins[origins]]
            self._pairs.append(Pairs(origin_rows, targets[pairs], self.trips[pairs], least_weight))
            self._profiles.append(int(profile[self._start.pairs[pairs][:1]].sum()))
        self._forests = list(self._start.forests)
        self._bundles: list[Bundle] = []
        self._scratch = threading.local()
        self.all_routed = start is not None and all(list(spread(self._refit, self._parts)))
        self._start = replace(self._start, forests=[])  # or the first routes would never be freed

    def fill(self, cost: Floats) -> None:
        """Put each pair that has no route on a cheap one, along its origin's other routes where it can."""
        self.all_routed = bool(np.isfinite(self.search(cost, Choosiness(math.inf, math.inf, False))).all())

    def choosiness(self, excess: float, keep_empty: bool) -> Choosiness:
        """What a search may pass over, when the routes cost about ``excess`` more than the cheapest."""
        worth = GAP_PASSED_OVER * excess / max(len(self.trips), 1)
        return Choosiness(worth, GAP_FOLLOWED * excess / (float(self.trips.sum()) or 1.0), keep_empty)

    def search(self, cost: Floats, choosiness: Choosiness) -> Floats:
        """Give each pair a cheaper route where that is worth it. Returns the least costs."""
        metrics = self._metrics([cost[self._original] + view.surcharge for view in self._views])
        self._bundles = []

        def grow_part(part: int) -> tuple[Bundle, Floats]:
            profile = self._profiles[part]
            self._forests[part], offers, costs = grow(
                self._hierarchy,
                metrics[profile],
                self._views[profile].key,
                self._pairs[part],
                self._forests[part],
                self._table(),
                choosiness,
            )
            return bundled(offers), costs

        bundles, costs = zip(*self._spread(grow_part, self._parts), strict=True)
        self._bundles = list(bundles)
        return np.concatenate(costs)

    def least_costs(self, cost: Floats) -> Floats:
        """Each pair's least cost, without its profile's surcharges, and with no change to its routes."""
        metrics = self._metrics([cost[self._original]] * len(self._views))

        def search_part(part: int) -> Floats:
            pairs, first_pair = self._pairs[part], self._forests[part].first_pair
            metric = metrics[self._profiles[part]]
            return least_costs(
                self._hierarchy, metric, self._table(), pairs.origin_row, first_pair, pairs.target_row
            )

        return np.concatenate(list(self._spread(search_part, self._parts)))

    def market(self) -> Market:
        """The exchanges open after the last search."""
        views = [self._views[profile] for profile in self._profiles]
        return pool(self._forests, self._bundles, views, self._spread_offers)

    def settle(self, market: Market) -> None:
        """Move the routes' flows by the market's shifts."""

        def settle_part(part: int) -> None:
            settle(self._forests[part].flow, self._bundles[part], market.exchanges)

        list(self._spread_offers(settle_part, self._parts))

    def load(self) -> Floats:
        """The flow on each arc."""
        arcs = len(self._original)
        flow = sum(self._spread(lambda forest: load(forest, arcs), self._forests), np.zeros(arcs))
        return np.bincount(self._original, flow, arcs).astype(np.float64)

    def surcharges_paid(self) -> float:
        """What the routes pay of their profiles' surcharges."""

        def paid(part: int) -> float:
            surcharge = self._views[self._profiles[part]].surcharge
            return weighted(surcharge, load(self._forests[part], len(surcharge))) if surcharge.any() else 0.0

        return sum(self._spread(paid, self._parts)) if self.all_surcharges else 0.0

    @property
    def all_surcharges(self) -> float:
        """More than any one route can pay of its profile's surcharges."""
        return max(float(view.surcharge.sum()) for view in self._views)

    def routes(self) -> RouteSet:
        """The routes as they are after the last search. Their flows change if its market is settled."""
        return replace(self._start, forests=list(self._forests), shape=self._shape)

    def in_problem_order(self, by_pair: Floats) -> Floats:
        """Values by pair, in the order of the problem's pairs."""
        values = np.empty(len(by_pair))
        values[self._start.pairs] = by_pair
        return values

    @property
    def steps(self) -> int:
        """The size of the routes, which is what a search costs."""
        return sum(len(forest.arc) for forest in self._forests)

    @property
    def _parts(self) -> range:
        return range(len(self._pairs))

    @property
    def _spread_offers(self) -> Map:
        offers = sum(len(bundle.offers) for bundle in self._bundles)
        return self._spread if offers > OFFERS_WORTH_THREADS else map

    def _metrics(self, costs: list[Floats]) -> list[Metric]:
        return list(
            self._spread(lambda cost, usable: customize(self._hierarchy, cost, usable), costs, self._usable)
        )

    def _table(self) -> Ticks:
        if not hasattr(self._scratch, "table"):
            self._scratch.table = new_table(self._hierarchy)
        return self._scratch.table

    def _refit(self, part: int) -> bool:
        """Empty earlier routes where an arc has closed, and scale them to the trips. Says if all have one."""
        forest, trips, usable = (
            self._forests[part],
            self._pairs[part].trips,
            self._usable[self._profiles[part]],
        )
        flow = forest.flow if usable.all() else forest.flow * (route_sums(forest, 1.0 - usable) == 0)
        pair = np.repeat(np.arange(len(trips)), np.diff(forest.first_route))
        carried = np.bincount(pair, flow, len(trips))
        self._forests[part] = forest._replace(flow=flow * (trips / np.where(carried > 0, carried, 1))[pair])
        return bool(carried.all())


def _hierarchy_for(problem: Problem, routes: RouteSet) -> Hierarchy:
    shape = (problem.tail, problem.head, problem.through)
    if routes.shape is not None and all(map(np.array_equal, shape, routes.shape[:3])):
        return routes.shape[3]
    return build_hierarchy(*shape)


def _views(problem: Problem, surcharges: Floats) -> list[View]:
    """How each profile sees the arcs. Profiles pool their exchanges wherever they pay no surcharge."""
    keys = np.random.default_rng(0).integers(-(2**63), 2**63, (1 + len(surcharges), len(problem.tail)))
    # The flow on an arc that costs nothing and has no limit bears on no choice.
    matters = (problem.free_time + problem.surcharge + problem.coefficient > 0) | np.isfinite(
        problem.capacity
    )
    if problem.curves is not None:
        matters[problem.curves.arc] = True
    original = problem.original.astype(np.uint32)
    has_copies = bool((original != np.arange(len(original))).any())
    return [
        View(
            (keys[0] * matters)[original] + own_keys * (surcharge != 0),
            original,
            matters,
            surcharge,
            has_copies or bool(surcharge.any()),
        )
        for own_keys, surcharge in zip(keys[1:], surcharges, strict=True)
    ]
