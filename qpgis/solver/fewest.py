"""How many trips must go unserved: a linear programme in which only the hub costs anything.

It keeps only the limits of the arcs that are full, which makes it small, and changes nothing if the flows
that it starts from spill no more than they must.
"""

import math
from dataclasses import replace

import numpy as np

from qpgis.solver.balance import new_arcs
from qpgis.solver.grow import Choosiness
from qpgis.solver.jit import Map
from qpgis.solver.prices import MOST_FULL_ARCS
from qpgis.solver.problem import Flags, Floats, Problem
from qpgis.solver.rounds import weighted
from qpgis.solver.router import Router
from qpgis.solver.solution import Solution

LEAST_FULL_ARCS = 30  # with fewer, the ordinary rounds are quick
QUICK_ROUNDS = 3


def counting(hub: Problem, spills: Floats, full: Flags) -> Problem:
    """The programme, with the limits of the ``full`` arcs."""
    return replace(
        hub,
        free_time=spills,
        coefficient=0 * spills,
        surcharge=0 * spills,
        capacity=np.where(full, hub.capacity, np.inf),
        profiles=hub.profiles and hub.profiles.bans(),
        curves=None,
    )


def quick_bound(programme: Problem, start: Solution, gap: float, margin: float, spread: Map) -> float:
    """A lower bound, from the exact prices on the routes in use.

    If those routes can spill the fewest, they mostly leave one set of prices possible, and that is the proof.
    It is not pursued once they can spill clearly fewer than ``start``, whose count is good to a ``margin``.
    """
    arc = np.flatnonzero(np.isfinite(programme.capacity) & (programme.capacity > 0))
    if not LEAST_FULL_ARCS <= len(arc) <= MOST_FULL_ARCS:
        return 0.0
    from qpgis.solver.barrier import Limits
    from qpgis.solver.interior import equilibrate

    spills, limit, allowed = programme.free_time, programme.capacity[arc], gap * programme.trips.sum()
    router = Router(programme, start.routes, spread)
    router.search(spills, Choosiness(math.inf, 0.0, False))
    arcs = new_arcs(spills, 0 * spills, 1 + 0 * spills)
    arcs["flow"], weight, bound = start.flow, np.minimum(start.price[arc], 1), 0.0
    for _ in range(QUICK_ROUNDS):
        market = router.market()
        found = equilibrate(arcs, market, Limits(arc, limit, weight, 1 / gap / limit), allowed / 5, gap)
        fewest = weighted(arcs["flow"], spills)
        if found is None or fewest < weighted(start.flow, spills) - margin / 3:
            break
        router.settle(market)
        weight, cost = found, spills + np.bincount(arc, found, len(spills))
        least = router.search(cost, router.choosiness(max(fewest - bound, allowed), keep_empty=True))
        bound = max(bound, weighted(router.trips, least) - weighted(weight, limit))
        if bound > fewest - allowed / 2:
            break
    return bound
