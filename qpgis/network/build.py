"""From any source of roads to a network of directed arcs."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from qpgis.network.geometry import geodesic_length
from qpgis.network.model import Network
from qpgis.notes import Notes, Progress, no_progress
from qpgis.readers.crs import settle_crs
from qpgis.readers.gmns import read_gmns
from qpgis.readers.ids import as_labels
from qpgis.readers.layers import read_layer
from qpgis.readers.nodes import read_nodes
from qpgis.readers.numbers import parse_numbers
from qpgis.readers.points import is_table
from qpgis.readers.tables import find_column, read_table
from qpgis.readers.tntp import read_tntp_network
from qpgis.settings.network import NetworkSettings


def load_network(
    roads: Any, settings: NetworkSettings, notes: Notes, progress: Progress = no_progress
) -> Network:
    """The network of a source with one row for each direction."""
    nodes = None if settings.nodes is None else read_nodes(settings.nodes, settings, notes)
    if not isinstance(roads, pd.DataFrame) and (str(roads).endswith(".tntp") or Path(roads).is_dir()):
        table = (read_gmns if Path(roads).is_dir() else read_tntp_network)(Path(roads), settings, notes)
        rows, nodes = table.features, table.nodes
    elif is_table(roads):
        rows = read_table(roads, notes=notes)
    else:
        rows = read_layer(roads, geometry="line", crs=settings.crs, notes=notes)
    rows = rows.reset_index(drop=True)

    def number(*names: str) -> pd.Series:
        column = find_column(rows, *names)
        return (
            pd.Series(np.nan, rows.index)
            if column is None
            else parse_numbers(rows[column], label="roads", notes=notes)
        )

    tail, head = (
        as_labels(rows[find_column(rows, f"{end}_node", f"{end}_node_id")]) for end in ("from", "to")
    )
    if isinstance(rows, gpd.GeoDataFrame):
        lines = rows.geometry
        ends = np.vstack([shapely.get_coordinates(shapely.get_point(lines.to_numpy(), i)) for i in (0, -1)])
        nodes = pd.DataFrame({"node_id": pd.concat([tail, head]), "x": ends[:, 0], "y": ends[:, 1]})
        nodes = nodes.drop_duplicates("node_id").reset_index(drop=True)
    else:
        if nodes is None:
            nodes = pd.DataFrame({"node_id": pd.concat([tail, head]).unique(), "x": np.nan, "y": np.nan})
        crs = settle_crs(nodes[["x", "y"]].to_numpy(), nodes.attrs.get("crs"), settings.crs, "nodes", notes)
        xy = np.stack([nodes.set_index("node_id").reindex(end)[["x", "y"]] for end in (tail, head)], axis=1)
        lines = gpd.GeoSeries(
            np.where(np.isfinite(xy).all(axis=(1, 2)), shapely.linestrings(np.nan_to_num(xy)), None), crs=crs
        )
    length = number("length_m").fillna(pd.Series(geodesic_length(lines)))
    speed = number("free_speed").fillna(number("maxspeed")) * (
        1.609344 if settings.speed_unit == "mph" else 1
    )
    b = number("b", "free_flow_time").fillna(length / speed * 0.06)
    capacity = number("capacity") * (number("lanes") if settings.capacity_per == "lane" else 1)
    bpr_b = number("bpr_b").fillna(0.15) if settings.alpha is None else settings.alpha
    key = find_column(rows, "link_id", "id")
    arcs = gpd.GeoDataFrame({
        "arc_id": rows.index + 1, "source_id": as_labels(rows[key] if key else pd.Series(rows.index + 1)),
        "name": as_labels(rows["name"]) if "name" in rows else "", "from_node": tail, "to_node": head, "connector": 0,
        "length_m": length, "lanes": number("lanes"), "speed_kmh": speed,
        "a": number("a").fillna(bpr_b * b / capacity).fillna(0), "b": b, "capacity": capacity,
        "bpr_b": bpr_b, "bpr_power": number("bpr_power").fillna(4), "toll": number("toll").fillna(0),
        "distance": rows["length"] if "free_flow_time" in rows else (length / 1000).fillna(0),
        "road_class": "", "no_access": False, "direction": 1, "source_row": rows.index,
    }, geometry=lines.array)  # fmt: skip
    nodes = nodes.assign(through=nodes.get("through", 1))[["node_id", "x", "y", "through"]]
    points = gpd.GeoSeries.from_xy(nodes["x"], nodes["y"], crs=lines.crs).where(nodes["x"].notna(), None)
    problems = gpd.GeoDataFrame({"source_id": [], "problem": [], "detail": []}, geometry=[], crs=lines.crs)
    own = pd.DataFrame(rows).drop(columns="geometry", errors="ignore")
    return Network(arcs, gpd.GeoDataFrame(nodes, geometry=points), own, problems, "roads")
