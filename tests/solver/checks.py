"""Checks of a solution that use SciPy's Dijkstra and none of the solver."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from tests.solver.reference import make_problem


def least_costs(problem, cost):
    """The cheapest route of each pair."""
    nodes = len(problem.through)
    exits = np.arange(nodes) + nodes * ~problem.through
    order = np.flatnonzero(problem.capacity > 0)
    order = order[np.argsort(cost[order])]
    ends, first = np.unique(np.c_[exits[problem.tail], problem.head][order], axis=0, return_index=True)
    graph = csr_array((cost[order][first] + 1e-300, ends.T.astype(np.int32)), shape=(2 * nodes, 2 * nodes))
    origins, row = np.unique(problem.origin, return_inverse=True)
    return dijkstra(graph, indices=exits[origins])[row, problem.destination]


def assert_carried(problem, flow, served, tolerance):
    """The flow carries these trips, within the capacities."""
    balance = np.zeros(len(problem.through))
    for at, amount in (
        (problem.tail, flow),
        (problem.head, -flow),
        (problem.origin, -served),
        (problem.destination, served),
    ):
        np.add.at(balance, at, amount)
    assert np.abs(balance).max() <= 1e-9 * served.sum()
    assert flow.min() >= 0
    assert (flow <= problem.capacity * (1 + tolerance)).all()


def assert_proven(problem, solution, objective="so", tolerance=1e-6):
    """The flow is feasible, and the prices prove it optimal."""
    flow, price = solution.flow, solution.price
    assert solution.status == "optimal"
    assert_carried(problem, flow, solution.served, tolerance)
    assert price.min() >= 0
    rise = problem.coefficient * flow**problem.power * (problem.power + 1 if objective == "so" else 1)
    base = problem.free_time + problem.surcharge
    value = flow @ (base + rise / (problem.power + 1))
    used = solution.served > 0
    cheapest = solution.served[used] @ least_costs(problem, base + rise + price)[used]
    bound = value - flow @ (base + rise) + cheapest - price[price > 0] @ problem.capacity[price > 0]
    assert abs(value - bound) <= 1.01 * tolerance * value + 1e-9
    assert abs(solution.objective_value - value) <= 1e-9 * value + 1e-9


def grid_problem(side, zones, trips, seed=0):
    """A synthetic street grid with the same trips between all pairs of some random nodes."""
    random = np.random.default_rng(seed)
    node = np.arange(side * side).reshape(side, side)
    one, other = np.r_[node[:, :-1].ravel(), node[:-1].ravel()], np.r_[node[:, 1:].ravel(), node[1:].ravel()]
    b = random.uniform(0.5, 1.5, 2 * len(one))
    arcs = np.c_[np.r_[one, other], np.r_[other, one], 0.15 * b / 900, b, np.full(len(b), 900)]
    chosen = random.choice(side * side, zones, replace=False)
    return make_problem(arcs, [(start, end, trips) for start in chosen for end in chosen if start != end])
