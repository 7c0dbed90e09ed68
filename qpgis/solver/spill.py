"""Serve as many trips as fit, and among the ways to do that, take the least total time.

Every pair gets a way round the network, through an added hub, at one flat cost. That cost is raised until no
more trips take the hub than must.
"""

import math
import time
from dataclasses import replace

import numpy as np

from qpgis.notes import Progress, no_progress
from qpgis.solver.fewest import Fewest, Run
from qpgis.solver.jit import workers
from qpgis.solver.problem import Floats, Problem
from qpgis.solver.rounds import weighted
from qpgis.solver.router import Router
from qpgis.solver.solution import Solution
from qpgis.solver.solve import PLAIN_AIM, Aim, solve

FIRST_FLAT = 2  # times the longest trip on empty roads
RAISE = 8
STRICT_PATIENCE = 8  # rounds without progress, after which a large flat cost is allowed to blur the gap
ROUGH_GAP = 3e-3  # enough while the flat cost is still being found
LEAST_SHARE = 0.02  # of the cost of spilling every trip: the least that a gap is relative to


def solve_spill(
    problem: Problem,
    *,
    objective: str = "so",
    gap: float = 1e-6,
    threads: int | None = None,
    time_limit: float | None = None,
    start: Solution | None = None,
    progress: Progress = no_progress,
) -> Solution:
    """As `solve`, but never infeasible: ``served`` says how many of each pair's trips are carried."""
    deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)

    def run(problem: Problem, start: Solution | None, gap: float, aim: Aim) -> Solution:
        left = deadline - time.monotonic()
        return solve(
            problem,
            objective=objective,
            gap=gap,
            threads=threads,
            time_limit=left,
            start=start,
            progress=progress,
            aim=aim,
        )

    def unless_infeasible(start: Solution) -> Solution | None:
        whole = run(problem, start, gap, PLAIN_AIM)
        return None if whole.status == "infeasible" else whole

    untried = start is None or start.spill_cost > 0  # without the hub, which is quicker for trips that fit
    if start is not None and not untried and (whole := unless_infeasible(start)):
        return whole
    hub, spills = _with_hub(problem)
    trips, flat = (
        float(problem.trips.sum()),
        (start and start.spill_cost) or _first_flat(problem, threads, progress),
    )
    rough, fewest = max(gap, ROUGH_GAP), Fewest(hub, spills, gap, run, threads)
    found = _at_flat_cost(run, hub, spills, flat, start, rough)
    while True:
        spilled = weighted(found.flow, spills)
        if untried and spilled <= gap * trips and fewest.bound <= 1e-12 * trips:
            if whole := unless_infeasible(_on_the_roads(problem, found, spills, flat, 0.0)):
                return whole
            untried = False
        on_roads = max(found.objective_value - flat * spilled, LEAST_SHARE * flat * trips)
        blur = max(rough * on_roads, 2 * (found.objective_value - found.lower_bound)) / flat
        margin = max(gap * trips, blur if rough > gap else 0)  # by which the count may be out
        is_proven, proof = fewest.are_spilled_by(found, flat, margin), fewest.proof
        if found.status != "optimal" or (not is_proven and proof is not None and proof.status != "optimal"):
            found = replace(found, status="not_converged")
            break
        if is_proven and rough == gap:
            break
        if is_proven:
            rough = gap
        elif proof is not None:  # its prices say how the others grow with the flat cost
            found = replace(found, price=found.price + (RAISE - 1) * flat * proof.price)
            flat *= RAISE
        found = _at_flat_cost(run, hub, spills, flat, found, rough)

    return _on_the_roads(problem, found, spills, flat, fewest.bound)


def _first_flat(problem: Problem, threads: int | None, progress: Progress) -> float:
    with workers(threads, progress) as spread:
        least = Router(problem, None, spread).least_costs(problem.free_time + problem.surcharge)
    return FIRST_FLAT * float(least[np.isfinite(least) & (least > 1e-100)].max(initial=0)) or 1.0


def _at_flat_cost(
    run: Run, hub: Problem, spills: Floats, flat: float, start: Solution | None, gap: float
) -> Solution:
    """The solution when an unserved trip costs ``flat``."""
    cost, all_spilled = hub.free_time + hub.surcharge, flat * hub.trips.sum()

    def on_roads(flow: Floats) -> float:
        """The objective without the flat costs that would dwarf it, but never lost beside them."""
        delay = hub.coefficient * flow**hub.power / (hub.power + 1)
        return max(weighted(flow, cost + delay), LEAST_SHARE * all_spilled)

    charged = replace(hub, free_time=hub.free_time + flat * spills)
    found = run(charged, start, gap, Aim(on_roads, True, STRICT_PATIENCE))
    if found.status == "optimal":
        return found
    # The trips served are known to gap · trips, which leaves the time open by about this much anyway.
    return run(charged, found, gap, Aim(lambda flow: max(on_roads(flow), 0.4 * all_spilled), True))


def _on_the_roads(
    problem: Problem, found: Solution, spills: Floats, flat: float, must_spill: float
) -> Solution:
    """A solution with the hub, as one without."""
    arcs, spilled = len(problem.tail), weighted(found.flow, spills)
    spilling = found.routes.sums(spills) > 0
    routes = found.routes.with_flow(np.where(spilling, 0, found.routes.flow)).without_arcs_from(arcs)
    lost = found.routes.by_pair(np.where(spilling, found.routes.flow, 0))
    flow = found.flow[:arcs]
    # Flows that stopped short may be over capacity. Each route, cut by the overloads on its way, would fit.
    over = np.divide(flow, problem.capacity, out=np.zeros(arcs), where=flow > problem.capacity)
    cut = np.minimum(1 + routes.sums(np.maximum(over - 1, 0)[problem.original]), max(over.max(initial=1), 1))
    return replace(
        found,
        flow=flow,
        price=found.price[:arcs],
        served=np.where(lost > 0, routes.by_pair(routes.flow), problem.trips),
        total_time=weighted(flow, problem.time(flow)),
        objective_value=found.objective_value - flat * spilled,
        lower_bound=found.lower_bound - flat * spilled,
        routes=routes,
        spill_cost=flat if spilled > 0 else 0.0,
        most_served=(float((routes.flow / cut).sum()), float(problem.trips.sum()) - must_spill),
    )


def _with_hub(problem: Problem) -> tuple[Problem, np.ndarray]:
    """The problem with free arcs from the origins to a hub and on to the destinations; 1 marks the first."""
    origins, destinations = np.unique(problem.origin), np.unique(problem.destination)
    hub, added = len(problem.through), len(origins) + len(destinations)

    def extended(values: np.ndarray, *more: np.ndarray) -> np.ndarray:
        return np.concatenate([values, *more]).astype(values.dtype)

    zeros = np.zeros(added)
    joined = replace(
        problem,
        tail=extended(problem.tail, origins, np.full(len(destinations), hub)),
        head=extended(problem.head, np.full(len(origins), hub), destinations),
        through=extended(problem.through, np.ones(1)),
        free_time=extended(problem.free_time, zeros),
        coefficient=extended(problem.coefficient, zeros),
        power=extended(problem.power, zeros + 1),
        surcharge=extended(problem.surcharge, zeros),
        capacity=extended(problem.capacity, zeros + np.inf),
    )
    return joined, (joined.head == hub) * 1.0
