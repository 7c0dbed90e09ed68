"""Choose the nodes at which a zone's trips join the roads. All coordinates here are on a plane."""

import numpy as np
import shapely
from numpy.typing import NDArray

from qpgis.network.model import Network
from qpgis.network.reach import main_part, open_arcs

POLYGON_CONNECTORS = 6
_PRUNING_ROUNDS = 30


def access_nodes(network: Network) -> NDArray[np.intp]:
    """The nodes that a zone may join: in the main part and on no motorway or ramp, if there are any such."""
    allowed = main_part(network) & network.nodes["x"].notna().to_numpy()
    barred = network.arcs.loc[network.arcs["no_access"], ["from_node", "to_node"]]
    ordinary = allowed.copy()
    for end in barred:
        ordinary[network.node_index(barred[end])] = False
    return np.flatnonzero(ordinary if ordinary.any() else allowed)


def junction_rank(network: Network) -> NDArray[np.intp]:
    """By node: 2 at a junction of roads that lead somewhere, 1 along such a road, 0 in a cul-de-sac."""
    count = len(network.nodes)
    tail, head = (ends.astype(np.int64) for ends in open_arcs(network))
    low, high = np.divmod(
        np.unique((np.minimum(tail, head) * count + np.maximum(tail, head))[tail != head]), count
    )
    for _ in range(_PRUNING_ROUNDS):
        degree = np.bincount(np.concatenate([low, high]), minlength=count)
        keep = (degree[low] > 1) & (degree[high] > 1)
        if keep.all():
            break
        low, high = low[keep], high[keep]
    return np.clip(degree - 1, 0, 2)


def spread(xy: NDArray[np.float64], rank: NDArray[np.intp], count: int) -> list[int]:
    """Up to ``count`` of these nodes, each the best junction in an equal share of them.

    The choice rests on the layout alone, so widening a road does not move a connector.
    """

    def choose(group: NDArray[np.intp], wanted: int) -> list[int]:
        if wanted == 1:
            off_centre = np.hypot(*(xy[group] - xy[group].mean(axis=0)).T)
            return [int(group[np.lexsort((*xy[group].T, off_centre.round(2), -rank[group]))[0]])]
        along = int(np.ptp(xy[group], axis=0).argmax())
        group = group[np.lexsort((xy[group, 1 - along], xy[group, along]))]
        first = wanted // 2
        cut = len(group) * first // wanted
        return choose(group[:cut], first) + choose(group[cut:], wanted - first)

    return choose(np.arange(len(xy)), min(count, len(xy)))


def nearest(xy: NDArray[np.float64], point: NDArray[np.float64], count: int) -> list[int]:
    """The ``count`` nodes nearest to the point, nearest first."""
    distance = np.hypot(*(xy - point).T)
    close = np.argpartition(distance, min(count, len(xy)) - 1)[:count]
    return close[np.argsort(distance[close], kind="stable")].tolist()


def centres(shapes: NDArray) -> NDArray:
    """Each shape's centroid, or a point inside a polygon whose centroid is not."""
    centre = shapely.centroid(shapes)
    outside = (shapely.get_dimensions(shapes) == 2) & ~shapely.intersects(shapes, centre)
    centre[outside] = shapely.point_on_surface(shapes[outside])
    return centre
