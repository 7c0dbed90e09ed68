"""Least costs from several origins at once to every node: PHAST sweeps, with an origin in each vector lane.

Costs are whole multiples of a tiny unit and never zero. Sums are then exact, so a route can be traced back
from the costs alone, and zero-time cycles cannot trap it.
"""

from functools import reduce
from typing import Any, NamedTuple, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from qpgis.solver.hierarchy import Hierarchy, Rows
from qpgis.solver.jit import aligned, helper, kernel
from qpgis.solver.problem import Flags, Floats

Ticks = NDArray[np.int64]
LANES = 8
BUNCH = 4  # edges into a row that are relaxed together, as each store would wait for the one before
UNREACHED = 2**61  # twice this still fits


class Metric(NamedTuple):
    """One set of arc costs, carried onto the hierarchy's edges."""

    unit: float  # the cost of one tick
    arc_ticks: Ticks
    up_ticks: Ticks  # by edge
    down_to: Rows  # by bunch of usable downward edges, most important first
    down_from: Rows  # by bunch and edge
    down_ticks: Ticks


def customize(hierarchy: Hierarchy, cost: Floats, usable: Flags) -> Metric:
    """The metric for these costs, over the usable arcs."""
    cost = np.where(usable & (cost > 0), np.minimum(cost, 1e290), 0.0)
    unit = max(cost.sum(), 1e-280) / (UNREACHED / 2)
    ticks = np.where(usable, np.maximum((cost / unit).astype(np.int64), 1), UNREACHED)
    return Metric(unit, ticks, *_weigh_edges(hierarchy, ticks))


@kernel
def _weigh_edges(hierarchy: Hierarchy, ticks: Ticks) -> tuple[Ticks, Rows, Rows, Ticks]:
    first_up, upper_row = hierarchy.first_up, hierarchy.upper_row
    rows, edges = len(first_up) - 1, len(upper_row)
    up = np.empty(edges + 1, np.int64)
    down = np.empty(edges + 1, np.int64)
    for edge in range(edges + 1):
        up[edge] = down[edge] = UNREACHED
    for arc in range(len(ticks)):
        edge = hierarchy.edge_of_arc[arc]
        if hierarchy.tail_row[arc] < hierarchy.head_row[arc]:
            up[edge] = min(up[edge], ticks[arc])
        else:
            down[edge] = min(down[edge], ticks[arc])
    best = np.empty((rows, 2), np.int64)  # up from the row at hand and down to it, by the other row
    for row in range(hierarchy.terminals, rows):
        for edge in range(first_up[row], first_up[row + 1]):
            best[upper_row[edge], 0], best[upper_row[edge], 1] = up[edge], down[edge]
        for at in range(hierarchy.first_down[row], hierarchy.first_down[row + 1]):
            near = hierarchy.down_edge[at]
            near_up, near_down = up[near], down[near]
            fars = range(near + np.uint32(1), first_up[hierarchy.lower_row[near] + 1])
            if near_down < UNREACHED:  # among turns and one-way roads, most edges run one way or neither
                for far in fars:
                    best[upper_row[far], 0] = min(best[upper_row[far], 0], near_down + up[far])
            if near_up < UNREACHED:
                for far in fars:
                    best[upper_row[far], 1] = min(best[upper_row[far], 1], down[far] + near_up)
        for edge in range(first_up[row], first_up[row + 1]):
            up[edge], down[edge] = best[upper_row[edge], 0], best[upper_row[edge], 1]
    down_to = np.empty(edges // BUNCH + rows, np.uint32)
    down_from = np.empty(len(down_to) * BUNCH, np.uint32)
    down_ticks = np.empty(len(down_from), np.int64)
    count = 0
    for row in range(rows - 1, -1, -1):
        for edge in range(first_up[row], first_up[row + 1]):
            down_from[count], down_ticks[count] = upper_row[edge], down[edge]
            down_to[count // BUNCH] = row
            count += down[edge] < UNREACHED
        while count % BUNCH:
            down_from[count], down_ticks[count] = down_from[count - 1], UNREACHED
            count += 1
    return up, down_to[: count // BUNCH], down_from, down_ticks


@cast(Any, intrinsic)
def _relax(typing_context: Any, table: Any, to: Any, sources: Any, ticks: Any) -> Any:
    """Lower table[to] to each table[source] + ticks, as vector instructions. Says if any cost fell."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, lane = ir.IntType(64), ir.IntType(32)
        vector = ir.VectorType(word, LANES)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        rows = builder.bitcast(data, vector.as_pointer())

        def through(at: int) -> Any:
            source, more = (builder.extract_value(values, at) for values in arguments[2:])
            one_lane = builder.insert_element(vector(ir.Undefined), more, lane(0))
            all_lanes = builder.shuffle_vector(one_lane, one_lane, ir.VectorType(lane, LANES)(None))
            row = builder.gep(rows, [builder.zext(source, word)])
            return builder.add(builder.load(row, align=8), all_lanes)

        def lower(one: Any, other: Any) -> Any:
            return builder.select(builder.icmp_signed("<", one, other), one, other)

        target = builder.gep(rows, [arguments[1]])
        new, old = reduce(lower, map(through, range(len(sources)))), builder.load(target, align=8)
        builder.store(lower(new, old), target, align=8)
        falls = builder.bitcast(builder.icmp_signed("<", new, old), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", falls, ir.IntType(LANES)(0))

    return types.boolean(table, types.int64, sources, ticks), generate


@helper
def _go_up(hierarchy: Hierarchy, metric: Metric, table: Ticks, row: int, edge: int) -> bool:
    return _relax(table, hierarchy.upper_row[edge], (np.uint32(row),), (metric.up_ticks[edge],))


@helper
def _go_down(metric: Metric, table: Ticks, bunch: int) -> None:
    rows, ticks, at = metric.down_from, metric.down_ticks, BUNCH * bunch
    sources = rows[at], rows[at + 1], rows[at + 2], rows[at + 3]
    _relax(table, metric.down_to[bunch], sources, (ticks[at], ticks[at + 1], ticks[at + 2], ticks[at + 3]))


def new_table(hierarchy: Hierarchy) -> Ticks:
    """Room for one sweep's costs, with each row on a cache line of its own."""
    return aligned((len(hierarchy.first_up) - 1) * LANES, np.int64).reshape(-1, LANES)


@helper
def _cross_core(hierarchy: Hierarchy, metric: Metric, table: Ticks) -> None:
    """Go down and up the core until no cost falls: Bellman and Ford's method, which keeps the lanes."""
    falling = hierarchy.core < len(table)
    while falling:
        for bunch in range(len(metric.down_to)):
            if metric.down_to[bunch] < hierarchy.core:
                break
            _go_down(metric, table, bunch)
        falling = False
        for row in range(hierarchy.core, len(table)):
            for edge in range(hierarchy.first_up[row], hierarchy.first_up[row + 1]):
                falling |= _go_up(hierarchy, metric, table, row, edge)


@helper
def sweep(hierarchy: Hierarchy, metric: Metric, origin_rows: Rows, table: Ticks, reached: Flags) -> None:
    """Fill table[row, lane] with the least cost from origin_rows[lane]. ``reached`` is scratch, by row."""
    for row in range(len(table)):
        for lane in range(LANES):
            table[row, lane] = UNREACHED
    for row in range(len(table)):
        reached[row] = False
    for lane in range(len(origin_rows)):
        table[origin_rows[lane], lane] = 0
        reached[origin_rows[lane]] = True
    for row in range(len(table)):
        if reached[row]:
            for edge in range(hierarchy.first_up[row], hierarchy.first_up[row + 1]):
                _go_up(hierarchy, metric, table, row, edge)
                reached[hierarchy.upper_row[edge]] = True
    _cross_core(hierarchy, metric, table)
    for bunch in range(len(metric.down_to)):
        _go_down(metric, table, bunch)


@kernel
def least_costs(
    hierarchy: Hierarchy, metric: Metric, table: Ticks, origin_rows: Rows, first_pair: Rows, target_rows: Rows
) -> Floats:
    """Each pair's least cost, infinite if it has no route. Pairs are grouped by origin."""
    costs = np.empty(len(target_rows), np.float64)
    reached = np.empty(len(table), np.bool_)
    for origin in range(len(origin_rows)):
        if origin % LANES == 0:
            sweep(hierarchy, metric, origin_rows[origin : origin + LANES], table, reached)
        for pair in range(first_pair[origin], first_pair[origin + 1]):
            ticks = table[target_rows[pair], origin % LANES]
            costs[pair] = ticks * metric.unit if ticks < UNREACHED else np.inf
    return costs
