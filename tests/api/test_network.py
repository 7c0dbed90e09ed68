import json

import geopandas as gpd
import pandas as pd

import qpgis
from qpgis.network.model import ARC_COLUMNS
from tests.network.roads import layer

ROADS = layer(
    "0 0, 200 0",
    "70 0.5, 70 100",
    "0 500, 90 500",
    oneway=["no", "yes", "no"],
    Lanes=[4, None, 2],
    fid=[7, 7, 7],
)


def test_the_folder_holds_arcs_problems_and_a_map(tmp_path):
    result = qpgis.build_network(ROADS, out=tmp_path)
    assert pd.read_csv(tmp_path / "arcs.csv").columns.tolist() == ARC_COLUMNS
    problems = gpd.read_file(tmp_path / "flows.gpkg", layer="problems")
    assert problems[["source_id", "problem"]].to_numpy().tolist() == [
        ["r1", "snapped"],
        ["r2", "island"],
        ["r1", "one-way trap"],
    ]
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["two_way_arcs"], summary["one_way_arcs"]) == (6, 1)
    assert summary["imputed"]["lanes"] == 1 / 7
    assert (tmp_path / "map.html").exists()
    assert {"oneway", "in_Lanes", "in_fid"} <= set(result.arcs.columns)


def test_its_own_output_reads_back_as_the_same_arcs(tmp_path):
    first = qpgis.build_network(ROADS, out=tmp_path, no_map=True).tables["arcs"]
    columns = ["from_node", "to_node", "length_m", "lanes", "a", "b", "capacity"]
    for name in ("arcs.csv", "flows.gpkg"):
        pd.testing.assert_frame_equal(
            qpgis.build_network(tmp_path / name).tables["arcs"][columns], first[columns]
        )
