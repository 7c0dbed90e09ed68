"""Least costs between sets of nodes."""

import numpy as np
from numpy.typing import ArrayLike

from qpgis.notes import Progress, no_progress
from qpgis.solver.hierarchy import build_hierarchy
from qpgis.solver.jit import workers
from qpgis.solver.problem import Flags, Floats, Indices
from qpgis.solver.search import LANES, customize, least_costs, new_table


def travel_costs(
    tail: Indices,
    head: Indices,
    through: Flags,
    cost: Floats,
    origins: ArrayLike,
    destinations: ArrayLike,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> Floats:
    """The least cost from each origin to each destination: zero to itself, infinite with no route.

    An arc of infinite cost is closed.
    """
    sources, targets = np.asarray(origins, np.int64), np.asarray(destinations, np.int64)
    costs = np.empty((len(sources), len(targets)))
    with workers(threads, progress) as spread:
        hierarchy = build_hierarchy(np.asarray(tail), np.asarray(head), np.asarray(through, bool))
        metric = customize(hierarchy, cost, np.isfinite(cost))

        def fill(first: int) -> None:
            rows = hierarchy.exit_row[sources[first : first + 8 * LANES]]
            first_pair = np.arange(len(rows) + 1, dtype=np.uint32) * np.uint32(len(targets))
            target_rows = np.tile(hierarchy.entry_row[targets], len(rows))
            found = least_costs(hierarchy, metric, new_table(hierarchy), rows, first_pair, target_rows)
            costs[first : first + len(rows)] = found.reshape(len(rows), len(targets))

        list(spread(fill, range(0, len(sources), 8 * LANES)))
    costs[sources[:, None] == targets] = 0
    return costs
