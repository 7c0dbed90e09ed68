"""Routes stored as one prefix tree for each origin, and the sums that are read from them.

Routes from one origin mostly begin alike, so a tree is many times smaller than its routes written out,
and one pass over it prices them all.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qpgis.solver.hierarchy import Rows
from qpgis.solver.jit import kernel
from qpgis.solver.problem import Floats


class Forest(NamedTuple):
    """The routes of some origins. Steps are numbered within their origin, parents first, from the root 0."""

    first_pair: Rows  # by origin
    first_step: Rows  # by origin
    parent: Rows  # by step
    arc: Rows  # by step; a root's means nothing
    first_route: Rows  # by pair
    leaf: Rows  # by route: its last step
    flow: Floats  # by route


@kernel
def load(forest: Forest, arcs: int) -> Floats:
    """The flow on each arc."""
    arc_flow = np.zeros(arcs, np.float64)
    step_flow = np.zeros(len(forest.arc), np.float64)
    for origin in range(len(forest.first_pair) - 1):
        root = np.int64(forest.first_step[origin])
        first, end = forest.first_pair[origin], forest.first_pair[origin + 1]
        for route in range(forest.first_route[first], forest.first_route[end]):
            step_flow[root + forest.leaf[route]] += forest.flow[route]
        for step in range(forest.first_step[origin + 1] - 1, root, -1):
            step_flow[root + forest.parent[step]] += step_flow[step]
            arc_flow[forest.arc[step]] += step_flow[step]
    return arc_flow


@kernel
def route_sums(forest: Forest, arc_value: Floats) -> Floats:
    """The sum of a value over each route's arcs."""
    sums = np.empty(len(forest.leaf), np.float64)
    step_sum = np.empty(len(forest.arc), np.float64)
    for origin in range(len(forest.first_pair) - 1):
        root = np.int64(forest.first_step[origin])
        step_sum[root] = 0.0
        for step in range(root + 1, forest.first_step[origin + 1]):
            step_sum[step] = step_sum[root + forest.parent[step]] + arc_value[forest.arc[step]]
        first, end = forest.first_pair[origin], forest.first_pair[origin + 1]
        for route in range(forest.first_route[first], forest.first_route[end]):
            sums[route] = step_sum[root + forest.leaf[route]]
    return sums


def route_arcs(forest: Forest, routes: NDArray[np.intp], lengths: NDArray[np.int64]) -> Rows:
    """The arcs of these routes, one route after another, each from origin to destination."""
    origin = np.searchsorted(forest.first_route[forest.first_pair], routes, side="right") - 1
    root = forest.first_step[origin].astype(np.int64)
    arcs = np.empty(lengths.sum(), np.uint32)
    step, place = forest.leaf[routes], np.cumsum(lengths)
    while len(step):
        place -= 1
        arcs[place] = forest.arc[root + step]
        step = forest.parent[root + step]
        root, place, step = root[step > 0], place[step > 0], step[step > 0]
    return arcs
