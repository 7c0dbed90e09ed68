"""Small reports for the writers' tests."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from qpgis.report import Listing, Report, Theme

PLACES = {"1": (0, 0), "2": (2000, 1200), "3": (2000, -1200), "4": (4000, 0)}
ROADS = [("1", "2", 1000, 500, 400), ("1", "3", 800, 800, 700), ("2", "4", 400, 400, 400)]
ROADS += [("3", "4", 900, 900, 700), ("3", "2", 950, 0, 100)]
THEMES = [
    Theme("Load", "vc", "flow / capacity", (0.5, 0.7, 0.85, 0.99)),
    Theme("Flow", "flow", "vehicles", (200, 450, 750)),
]


def diamond(name="High Street", crs=32630, **attributes):
    """The paper's network with its optimal flows. The second road has this name."""
    rows = [
        (str(road), name if road == 2 else f"Road {road}", tail, head, float(capacity), float(flow))
        for road, (start, end, capacity, forth, back) in enumerate(ROADS, 1)
        for tail, head, flow in ((start, end, forth), (end, start, back))
    ]
    arcs = pd.DataFrame(rows, columns=["source_id", "name", "from_node", "to_node", "capacity", "flow"])
    arcs.insert(0, "arc_id", np.arange(1, 11))
    arcs = arcs.assign(connector=0, vc=arcs.flow / arcs.capacity, full=(arcs.flow == arcs.capacity) * 1)
    at = {node: (500_000 + x, 5_700_000 + y) for node, (x, y) in PLACES.items()}
    lines = [shapely.LineString([at[tail], at[head]]) for _, _, tail, head, _, _ in rows]
    nodes = pd.DataFrame([(node, *map(float, xy), 1) for node, xy in at.items()])
    nodes.columns = ["node_id", "x", "y", "through"]
    points = shapely.points(nodes[["x", "y"]])
    od = pd.DataFrame({"origin": ["1", "4"], "destination": ["4", "1"], "trips": [1300.0, 1100.0]})
    worst = pd.DataFrame({"arc_id": [3, 7], "Road": [name, "Road 4"], "Load": ["100%", "100%"]})
    return Report(
        kind="assignment",
        title=f"Flows on {name}",
        summary={"total_time": 26326.4, "seconds": {"read": 0.1}, "warnings": [], "credits": ["© Mappers"]},
        tables={"arcs": arcs, "nodes": nodes, "od": od},
        layers={
            "arcs": gpd.GeoDataFrame(arcs.assign(**attributes), geometry=lines, crs=crs),
            "nodes": gpd.GeoDataFrame(nodes.copy(), geometry=points, crs=crs),
            "zones": gpd.GeoDataFrame({"zone_id": ["1", "4"]}, geometry=points[[0, 3]], crs=crs),
        },
        headline=[("Total time", "26,326 min"), ("Trips", "2,400")],
        themes=list(THEMES),
        listings=[Listing("Most loaded roads", worst)],
    )


def without_coordinates(report):
    for layer in report.layers.values():
        layer["geometry"] = gpd.GeoSeries([None] * len(layer))
    report.tables["nodes"][["x", "y"]] = np.nan
    return report
