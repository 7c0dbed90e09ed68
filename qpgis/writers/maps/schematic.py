"""A drawing of a network that has no coordinates."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from qpgis.report import Report

MOST_NODES = 500
_SIZE = 1000.0


def laid_out(report: Report) -> Report | None:
    """The report with made-up places for its nodes and arcs, or None if it is too large to be read so."""
    arcs = report.layers["arcs"]
    if not {"from_node", "to_node"} <= set(arcs):
        return None
    ends, ids = pd.factorize(arcs[["from_node", "to_node"]].to_numpy().ravel(), use_na_sentinel=False)
    if not 2 <= len(ids) <= MOST_NODES:
        return None
    ends = ends.reshape(-1, 2)
    xy = _places(ends, len(ids))
    layers = {
        "arcs": gpd.GeoDataFrame(
            arcs.drop(columns=arcs.geometry.name), geometry=shapely.linestrings(xy[ends])
        ),
        "nodes": gpd.GeoDataFrame({"node_id": ids}, geometry=shapely.points(xy)),
    }
    return replace(report, layers=layers)


def _places(ends: NDArray[np.intp], count: int) -> NDArray[np.float64]:
    """Points whose distances follow the number of arcs between them: classical scaling, then SMACOF."""
    from scipy.sparse.csgraph import shortest_path

    joined = np.zeros((count, count))
    joined[ends[:, 0], ends[:, 1]] = 1
    hops = shortest_path(joined, directed=False, unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
    xy = vectors[:, :-3:-1] * np.sqrt(np.maximum(values[:-3:-1], 0))
    xy += np.random.default_rng(0).normal(scale=0.01, size=xy.shape)  # parts nodes with the same neighbours
    weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.inv(np.diag(weight.sum(axis=1)) - weight + 1 / count)
    for _ in range(100):
        apart = np.hypot(xy[:, None, 0] - xy[:, 0], xy[:, None, 1] - xy[:, 1])
        pull = weight * hops / np.maximum(apart, 1e-9)
        xy = inverse @ (pull.sum(axis=1)[:, None] * xy - pull @ xy)
    xy *= np.where(xy[0] > 0, -1, 1) * (1, -1)  # the first node goes to the top left
    return xy * _SIZE / np.ptp(xy, axis=0).max()
