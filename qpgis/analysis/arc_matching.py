"""Which stretch of road in one network is which in another.

A way is the arcs of one source feature in one direction. Ways match by id, but only where their ends agree,
because ids that are row numbers shift when a feature is deleted. Node ids and arc ids are not trusted.
"""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from shapely.ops import substring

from qpgis.network.geometry import metric_crs

SAME_PLACE_M = 2.0
SLIVER = 1e-4  # of a way's length

_ID = ["source_id", "direction"]
_ENDS = ["connector", "start", "end"]


def common_stretches(a: gpd.GeoDataFrame, b: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A row for each stretch, with ``row_a`` and ``row_b`` (-1 where a network lacks it) and ``length_m``.

    The arcs are in one CRS. Where the two split a way at different nodes, it is cut at the nodes of both.
    """
    pieces_a, pieces_b = (_pieces(arcs, *ends) for arcs, ends in zip((a, b), _places(a, b), strict=True))
    pieces_a["way"] = pieces_a["way"].map(_matched_ways(_ways(pieces_a), _ways(pieces_b))).fillna(-1)
    both = pieces_a.astype({"way": int}).merge(pieces_b, on="way", suffixes=("_a", "_b"))
    low, high = np.maximum(both["low_a"], both["low_b"]), np.minimum(both["high_a"], both["high_b"])
    span_a, span_b = both["high_a"] - both["low_a"], both["high_b"] - both["low_b"]
    kept = high - low > np.minimum(SLIVER, np.minimum(span_a, span_b) / 3)
    row_a, row_b = (both[column][kept].to_numpy() for column in ("row_a", "row_b"))
    first, last = (((end - both["low_b"]) / span_b)[kept].to_numpy() for end in (low, high))

    lines = b.geometry.to_numpy()[row_b]
    if (cut := (last - first < 1 - SLIVER) & ~shapely.is_missing(lines)).any():
        lines[cut] = _parts(gpd.GeoSeries(lines[cut], crs=b.crs), first[cut], last[cut])
    removed, added = np.setdiff1d(np.arange(len(a)), row_a), np.setdiff1d(np.arange(len(b)), row_b)
    length_a, length_b = a["length_m"].to_numpy(float), b["length_m"].to_numpy(float)
    stretches = gpd.GeoDataFrame(
        {
            "row_a": np.r_[row_a, np.full(len(added), -1), removed],
            "row_b": np.r_[row_b, added, np.full(len(removed), -1)],
            "length_m": np.r_[length_b[row_b] * (last - first), length_b[added], length_a[removed]],
        },
        geometry=np.r_[lines, b.geometry.to_numpy()[added], a.geometry.to_numpy()[removed]],
        crs=b.crs,
    )
    return stretches.iloc[np.lexsort((stretches["row_b"], stretches["row_b"] < 0))].reset_index(drop=True)


def _in_metres(lines: gpd.GeoSeries) -> gpd.GeoSeries:
    return lines if lines.crs is None else lines.to_crs(metric_crs(lines))


def _parts(lines: gpd.GeoSeries, first: NDArray, last: NDArray) -> NDArray:
    """Each line between two shares of its true length."""
    true = _in_metres(lines)
    parts = [substring(*part, normalized=True) for part in zip(true, first, last, strict=True)]
    return np.array(gpd.GeoSeries(parts, crs=true.crs).to_crs(lines.crs) if lines.crs else parts)


def _places(a: gpd.GeoDataFrame, b: gpd.GeoDataFrame) -> list[NDArray]:
    """For each network, a code for where each arc starts and ends: by position, or else by node id."""
    lines = pd.concat([a.geometry, b.geometry], ignore_index=True)
    node_ids = np.concatenate([np.r_[a[end], b[end]] for end in ("from_node", "to_node")])
    codes = -1 - pd.factorize(node_ids)[0]
    if a.geometry.notna().any() and b.geometry.notna().any():
        from scipy.spatial import KDTree

        shapes = _in_metres(lines).to_numpy()
        tips = np.r_[shapely.get_point(shapes, 0), shapely.get_point(shapes, -1)]
        xy = np.column_stack([shapely.get_x(tips), shapely.get_y(tips)])
        placed = np.isfinite(xy).all(axis=1)
        spots = np.unique(xy[placed & np.tile(np.arange(len(lines)) >= len(a), 2)], axis=0)
        reach = SAME_PLACE_M if lines.crs else 1e-6 * np.ptp(spots, axis=0).max() + 1e-12
        codes[placed] = KDTree(spots).query(xy[placed], distance_upper_bound=reach)[1]
    return np.split(codes.reshape(2, -1), [len(a)], axis=1)


def _pieces(arcs: gpd.GeoDataFrame, start: NDArray, end: NDArray) -> pd.DataFrame:
    """The arcs in order of travel, each with the span ``low`` to ``high`` that it takes of its way."""
    pieces = pd.DataFrame(arcs[[*_ID, "connector", "from_node", "to_node"]]).assign(
        start=start, end=end, row=np.arange(len(arcs)), length=arcs["length_m"].fillna(1).clip(lower=1e-3)
    )
    feature = pieces.groupby(_ID, sort=False, dropna=False).ngroup()
    pieces = pieces.iloc[np.lexsort((pieces["row"] * pieces["direction"], feature))]
    # Features that share an id, and the parts of a multi-part one, do not join up: each is a way.
    apart = feature[pieces.index].diff().ne(0) | (pieces["from_node"] != pieces["to_node"].shift())
    pieces["way"] = np.cumsum(apart.to_numpy(bool))
    lengths = pieces.groupby("way")["length"]
    pieces["high"] = lengths.cumsum() / lengths.transform("sum")
    pieces["low"] = pieces["high"] - pieces["length"] / lengths.transform("sum")
    return pieces


def _ways(pieces: pd.DataFrame) -> pd.DataFrame:
    rules = dict.fromkeys([*_ID, "connector", "start"], "first") | {"end": "last", "length": "sum"}
    return pieces.groupby("way", as_index=False).agg(rules).round({"length": 0})


def _matched_ways(a: pd.DataFrame, b: pd.DataFrame) -> pd.Series:
    """B's way for each of A's that has one. The surest keys are tried first, and repeats match in order."""
    found = []
    renumbered = False
    for keys in (
        [*_ID, *_ENDS, "length"],
        [*_ENDS, "length"],
        [*_ID, *_ENDS],
        _ENDS,
        [*_ID, "connector", "start"],
        [*_ID, "connector", "end"],
    ):
        if not set(_ENDS) <= set(keys):  # a feature that was lengthened or cut short
            if renumbered:
                break
            a = a[(a["connector"] == 0) & (a["length"] > 1)]
        a, b = (ways.assign(repeat=ways.groupby(keys, dropna=False).cumcount()) for ways in (a, b))
        pairs = a.merge(b, on=[*keys, "repeat"], suffixes=("_a", "_b"))
        if "source_id" not in keys:
            renumbered |= bool((pairs["source_id_a"] != pairs["source_id_b"]).any())
        found.append(pairs.set_index("way_a")["way_b"])
        a, b = a[~a["way"].isin(pairs["way_a"])], b[~b["way"].isin(pairs["way_b"])]
    return pd.concat(found)
