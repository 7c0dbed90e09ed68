"""Remake the sample layers. See README.md beside this file for the commands and the credits."""

import argparse
import io
import tempfile
import zipfile
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

HERE = Path(__file__).parent

# The paper has no coordinates. These put the nodes in open sea, a kilometre apart for each minute of b.
PAPER_NODES = {1: (200_000, 100_000), 2: (203_800, 101_249), 3: (204_940, 99_606), 4: (208_400, 103_210)}
PAPER_ROADS = [  # from, to, a, b, capacity
    (1, 2, 0.00048, 4, 1000),
    (1, 3, 0.00080, 5, 800),
    (2, 4, 0.00215, 5, 400),
    (3, 4, 0.00095, 5, 900),
    (3, 2, 0.00026, 2, 950),
]
METRE = 1e-5  # in degrees, near enough


def write(layer: gpd.GeoDataFrame, path: Path) -> None:
    """A shapefile with narrow fields and a fixed date, so that the same data gives the same bytes."""
    layer.to_file(
        path, encoding="UTF-8", layer_options={"RESIZE": "YES", "DBF_DATE_LAST_UPDATE": "2000-01-01"}
    )


def make_paper(folder: Path) -> None:
    """The example of Kometani, Iida and Tsujimoto, with a row for each direction of its five roads."""
    rows = [
        (f"{start}-{end}", f"Road {i}-{j}", start, end, *constants)
        for i, j, *constants in PAPER_ROADS
        for start, end in ((i, j), (j, i))
    ]
    arcs = pd.DataFrame(rows, columns=["id", "name", "from_node", "to_node", "a", "b", "capacity"])
    lines = [
        shapely.LineString([PAPER_NODES[i], PAPER_NODES[j]]) for i, j in arcs[["from_node", "to_node"]].values
    ]
    points = shapely.points(list(PAPER_NODES.values()))
    write(gpd.GeoDataFrame(arcs, geometry=lines, crs=32631), folder / "roads.shp")
    write(gpd.GeoDataFrame({"zone": list(PAPER_NODES)}, geometry=points, crs=32631), folder / "zones.shp")
    arcs.to_csv(folder / "arcs.csv", index=False)
    nodes = pd.DataFrame([(node, *xy) for node, xy in PAPER_NODES.items()], columns=["node_id", "x", "y"])
    nodes.to_csv(folder / "nodes.csv", index=False)
    (folder / "od.csv").write_text("origin,destination,trips\n1,4,1300\n4,1,1100\n")


def make_city(wheel: Path, folder: Path) -> None:
    """Coquimbo and La Serena, from the example project in AequilibraE's wheel."""
    with zipfile.ZipFile(wheel) as archive, tempfile.TemporaryDirectory() as scratch:
        project = zipfile.ZipFile(io.BytesIO(archive.read("aequilibrae/reference_files/coquimbo.zip")))
        database = project.extract("project_database.sqlite", scratch)
        links, zones = (gpd.read_file(database, layer=name) for name in ("links", "zones"))
    write(city_roads(links), folder / "roads.shp")
    zones = zones.assign(zone=zones["zone_id"], population=zones["population"].round().astype(int))
    zones.geometry = zones.simplify(5 * METRE)
    write(zones[["zone", "population", "geometry"]].astype({"zone": "int32"}), folder / "zones.shp")


def city_roads(links: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The car links, joined back into their OpenStreetMap ways. Junctions stay as shared vertices."""
    links = links[links["modes"].str.contains("c") & (links["link_type"] != "centroid_connector")]
    oneway = links["direction"] == 1
    roads = gpd.GeoDataFrame(
        {
            "osm_id": links["osm_id"].astype("int32"),
            "name": links["name"],
            "highway": links["link_type"],
            "oneway": oneway.map({True: "yes", False: "no"}),
            "lanes": (links["lanes_ab"] + links["lanes_ba"].where(~oneway, 0)).clip(lower=1).astype("Int32"),
            "maxspeed": links["speed_ab"].astype("Int32"),
        },
        geometry=links.simplify(METRE),
    )
    ways = roads.groupby(list(roads.columns.drop("geometry")), dropna=False)["geometry"]
    lines = ways.agg(lambda parts: shapely.line_merge(shapely.multilinestrings(parts), directed=True))
    return gpd.GeoDataFrame(lines.reset_index(), crs=links.crs)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wheel", nargs="?", type=Path, help="the aequilibrae wheel; without it, only paper/")
    wheel = parser.parse_args().wheel
    make_paper(HERE / "paper")
    if wheel:
        make_city(wheel, HERE / "coquimbo")
