"""The part of a customizable contraction hierarchy that depends on the network's shape alone.

Dibbelt, Strasser and Wagner, "Customizable Contraction Hierarchies" (2016), with a minimum-degree order.
"""

import heapq
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qpgis.solver.jit import kernel
from qpgis.solver.problem import Flags, Indices

Rows = NDArray[np.uint32]  # unsigned, which spares compiled code a test for negative indices


class Hierarchy(NamedTuple):
    """Nodes as rows in order of importance, and the edges from each row to more important ones.

    A node closed to through traffic has two rows, one that arcs leave and one that they enter.
    These ``terminals`` come first, and need no shortcuts as no route passes them.
    """

    terminals: int
    exit_row: Rows  # by node
    entry_row: Rows
    tail_row: Rows  # by arc
    head_row: Rows
    edge_of_arc: Rows  # a loop has the spare edge after the last
    first_in: Rows  # by row, into in_arc
    in_arc: Rows
    first_up: Rows  # by row, into upper_row
    upper_row: Rows  # by edge, ascending within a row


def offsets(groups: NDArray[np.integer], count: int) -> Rows:
    """Where each group starts once items are sorted by group, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(np.bincount(groups, minlength=count))]).astype(np.uint32)


def _distinct(keys: NDArray[np.int64]) -> NDArray[np.int64]:
    keys = np.sort(keys)  # several times faster than np.unique, which hashes
    return keys[np.diff(keys, prepend=-1) != 0]


def build_hierarchy(tail: Indices, head: Indices, through: Flags) -> Hierarchy:
    """Order the nodes, and add the shortcuts that any costs could need."""
    nodes = len(through)
    inner = through[tail] & through[head] & (tail != head)
    ends = tail[inner].astype(np.int64), head[inner].astype(np.int64)
    node, neighbour = np.divmod(_distinct(np.r_[ends[0] * nodes + ends[1], ends[1] * nodes + ends[0]]), nodes)
    order, fill = _eliminate(offsets(node, nodes).astype(np.int64), neighbour)

    closed = np.flatnonzero(~through)
    order = order[through[order]]
    terminals, rows = 2 * len(closed), 2 * len(closed) + len(order)
    exit_row = np.empty(nodes, np.int64)
    exit_row[order] = np.arange(terminals, rows)
    entry_row = exit_row.copy()
    exit_row[closed] = np.arange(len(closed))
    entry_row[closed] = np.arange(len(closed), terminals)

    tail_row, head_row = exit_row[tail], entry_row[head]
    loop = tail_row == head_row
    arc_key = np.minimum(tail_row, head_row) * rows + np.maximum(tail_row, head_row)
    fill_lower, fill_upper = np.divmod(fill, nodes)
    edge_key = _distinct(np.r_[arc_key[~loop], exit_row[fill_lower] * rows + exit_row[fill_upper]])
    lower_row, upper_row = np.divmod(edge_key, rows)
    arrays = (
        exit_row,
        entry_row,
        tail_row,
        head_row,
        np.where(loop, len(edge_key), np.searchsorted(edge_key, arc_key)),
        offsets(head_row, rows),
        np.argsort(head_row, kind="stable"),
        offsets(lower_row, rows),
        upper_row,
    )
    return Hierarchy(terminals, *(array.astype(np.uint32) for array in arrays))


@kernel
def _eliminate(
    first: NDArray[np.int64], neighbours: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Remove nodes by least degree, joining the neighbours of each.

    Returns the order, and every edge met as lower · nodes + upper.
    """
    nodes = len(first) - 1
    pool = [neighbours[at] for at in range(len(neighbours))]
    start = np.empty(nodes, np.int64)
    degree = np.empty(nodes, np.int64)
    room = np.empty(nodes, np.int64)
    level = np.empty(nodes, np.int64)  # breaks ties, so that removal spreads evenly
    seen = np.empty(nodes, np.int64)
    for node in range(nodes):
        start[node] = first[node]
        degree[node] = room[node] = first[node + 1] - first[node]
        level[node] = seen[node] = 0
    queue = [degree[node] * 256 * nodes + node for node in range(nodes)]
    heapq.heapify(queue)
    order = np.empty(nodes, np.int64)
    removed = visit = edges = 0
    while removed < nodes:
        key = heapq.heappop(queue)
        node = key % nodes
        if key // nodes != degree[node] * 256 + level[node] or room[node] < 0:
            continue
        order[removed] = node
        removed += 1
        room[node] = -1
        edges += degree[node]
        for at in range(start[node], start[node] + degree[node]):
            other = pool[at]
            begin, end = start[other], start[other] + degree[other] - 1
            visit += 1
            seen[other] = visit
            for place in range(begin, end + 1):
                seen[pool[place]] = visit
                if pool[place] == node:
                    pool[place] = pool[end]
            if room[other] < degree[other] + degree[node] - 2:
                room[other] = 2 * (degree[other] + degree[node])
                start[other] = len(pool)
                for place in range(begin, begin + room[other]):
                    pool.append(pool[place] if place < end else 0)
                end += start[other] - begin
            for place in range(start[node], start[node] + degree[node]):
                if seen[pool[place]] != visit:
                    pool[end] = pool[place]
                    end += 1
            degree[other] = end - start[other]
            level[other] = min(255, max(level[other], level[node] + 1))
            heapq.heappush(queue, (degree[other] * 256 + level[other]) * nodes + other)
    fill = np.empty(edges, np.int64)
    for node in range(nodes):
        for at in range(start[node], start[node] + degree[node]):
            edges -= 1
            fill[edges] = node * nodes + pool[at]
    return order, fill
