"""A sample of a very full OD table that loads the roads as the whole does, for the first rounds to work on.

Most pairs of a modelled table hold a fraction of a trip. They make the first rounds slow and large, while the
costs that those rounds look for depend on them only in sum.
"""

from dataclasses import replace
from itertools import repeat

import numpy as np

from qpgis.solver.jit import Map
from qpgis.solver.problem import Flags, Floats, Problem
from qpgis.solver.route_set import RouteSet, no_routes

SHARE_KEPT = 0.1
LEAST_PAIRS, LEAST_PAIRS_AN_ORIGIN = 500_000, 400  # with fewer, a round's time goes to the hierarchy's sweeps


def is_worth_thinning(problem: Problem) -> bool:
    """Whether the table is large and full enough."""
    pairs = len(problem.trips)
    if pairs < LEAST_PAIRS or not problem.trips.any():
        return False
    return pairs >= LEAST_PAIRS_AN_ORIGIN * int(np.count_nonzero(np.bincount(problem.origin)))


class Sample:
    """The large pairs and some small ones, which take the trips of those beside them."""

    def __init__(self, whole: Problem, spread: Map) -> None:
        self._blank = blank = no_routes(whole)
        wanted = SHARE_KEPT * np.count_nonzero(whole.trips)
        parts = [blank.pairs[pairs] for _, pairs in blank.parts()]
        trips = list(spread(whole.trips.take, parts))
        large = whole.trips.sum() / wanted
        for _ in range(4):
            large = sum(spread(lambda own, most: np.minimum(own, most).sum(), trips, repeat(large))) / wanted

        def draw(part: int) -> tuple[Flags, Floats]:
            first_pair = blank.forests[part].first_pair.astype(np.intp)
            chance = np.minimum(trips[part] / large, 1)
            # Each origin counts from another start, or all might pick the same destinations.
            starts = np.random.default_rng(part).random(len(first_pair) - 1)
            count = np.cumsum(chance) + np.repeat(starts, np.diff(first_pair))
            kept = count - np.floor(count) < chance
            carried = np.maximum(trips[part], large * kept)
            kept[first_pair[:-1]] = True  # so that the sample has the same origins, in the same parts
            return kept, carried[kept]

        self._kept, carried = zip(*spread(draw, range(len(parts))), strict=True)
        chosen = np.concatenate([pairs[kept] for pairs, kept in zip(parts, self._kept, strict=True)])
        self.problem = replace(whole.with_pairs(chosen), trips=np.concatenate(carried))

    def for_the_whole(self, routes: RouteSet) -> RouteSet:
        """The sample's routes, as a start for all pairs."""
        forests = []
        for forest, blank, kept in zip(routes.forests, self._blank.forests, self._kept, strict=True):
            first_route = forest.first_route[np.r_[0, np.cumsum(kept)]]
            forests.append(forest._replace(first_pair=blank.first_pair, first_route=first_route))
        return replace(self._blank, forests=forests, shape=routes.shape)
