"""How many trips must go unserved: a linear programme in which only the hub costs anything.

It keeps only the limits of the arcs that are full, which makes it small, and changes nothing if the flows
that it starts from spill no more than they must.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qpgis.notes import no_progress
from qpgis.solver.balance import new_arcs
from qpgis.solver.grow import Choosiness
from qpgis.solver.jit import Map, workers
from qpgis.solver.measures import Measures
from qpgis.solver.problem import Flags, Floats, Problem
from qpgis.solver.rounds import Accuracy, weighted
from qpgis.solver.router import Router
from qpgis.solver.solution import Solution
from qpgis.solver.solve import Aim

NEARLY_FULL = 0.9
LEAST_FULL_ARCS, MOST_FULL_ARCS = 30, 600  # outside these, ordinary rounds are quicker than exact prices
QUICK_ROUNDS = 3

Run = Callable[[Problem, Solution | None, float, Aim], Solution]


class Fewest:
    """Gathers proof of how few trips can spill."""

    def __init__(self, hub: Problem, spills: Floats, gap: float, run: Run, threads: int | None) -> None:
        self._hub, self._spills, self._gap, self._run, self._threads = hub, spills, gap, run, threads
        self._trips = float(hub.trips.sum())
        self._solved_for: Flags | None = None  # the limits of the last proof, if that reached its optimum
        self.bound = 0.0
        self.proof: Solution | None = None  # the programme's last solution

    def are_spilled_by(self, found: Solution, flat: float, margin: float) -> bool:
        """Whether the solution at this ``flat`` cost spills at most a ``margin`` more than it must."""
        spilled, capacity, proof = weighted(found.flow, self._spills), self._hub.capacity, self.proof
        if spilled - self.bound <= margin:
            return True
        solved, self._solved_for = self._solved_for, None
        if solved is not None and solved[found.flow >= 0.999 * capacity].all():  # so its bound is the answer
            return False
        full = found.flow >= NEARLY_FULL * capacity
        if proof is not None:  # it may have leant on a limit that it lacked
            full |= (proof.flow > capacity) | (proof.price > 0)
        programme = replace(
            self._hub,
            free_time=self._spills,
            coefficient=0 * self._spills,
            surcharge=0 * self._spills,
            capacity=np.where(full, capacity, np.inf),
            profiles=self._hub.profiles and self._hub.profiles.bans(),
            curves=None,
        )
        price = found.price / flat if proof is None else proof.price
        start = replace(found, price=price * full, stiffness=4.0)
        is_suited = LEAST_FULL_ARCS <= full[capacity > 0].sum() <= MOST_FULL_ARCS
        if is_suited and proof is None and found.status == "optimal":
            with workers(self._threads, no_progress) as spread:
                self.bound = max(self.bound, quick_bound(programme, start, self._gap, margin, spread))
        if spilled - self.bound > margin:
            self._solve(programme, start, spilled, margin)
        return spilled - self.bound <= margin

    def _solve(self, programme: Problem, start: Solution, spilled: float, margin: float) -> None:
        """Work on the programme until it is plain whether it can spill fewer."""
        allowed = self._gap * self._trips / 2

        def is_plain(now: Measures) -> bool:
            error = now.slack + now.excess
            # Spilling what is over the limits would make it fit. The rest waits for prices that are of use.
            doubt = min(now.surplus, now.overload * self._trips) + 3 * error
            if is_solved := error <= allowed and now.overload < 10 * self._gap:
                self._solved_for = np.isfinite(programme.capacity)
            return is_solved or now.bound >= spilled - allowed or now.value + doubt < spilled - margin

        aim = Aim(lambda flow: self._trips, True, is_enough=is_plain)
        self.proof = self._run(programme, start, self._gap / 2, aim)
        self.bound = max(self.bound, self.proof.lower_bound)


def quick_bound(programme: Problem, start: Solution, gap: float, margin: float, spread: Map) -> float:
    """A lower bound, from the exact prices on the routes in use.

    If those routes can spill the fewest, they mostly leave one set of prices possible, and that is the proof.
    It is not pursued once they can spill clearly fewer than ``start``, whose count is good to a ``margin``.
    """
    from qpgis.solver.barrier import Limits
    from qpgis.solver.interior import equilibrate

    arc = np.flatnonzero(np.isfinite(programme.capacity) & (programme.capacity > 0))
    spills, limit, allowed = programme.free_time, programme.capacity[arc], gap * programme.trips.sum()
    router = Router(programme, start.routes, spread)
    router.search(spills, Choosiness(math.inf, 0.0, False))
    arcs = new_arcs(spills, 0 * spills, 1 + 0 * spills)
    arcs["flow"], weight, bound = start.flow, np.minimum(start.price[arc], 1), 0.0
    for _ in range(QUICK_ROUNDS):
        market, limits = router.market(), Limits(arc, limit, weight, 10 / gap / limit)
        found = equilibrate(arcs, market, limits, Accuracy(allowed / 5, gap, True))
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
