"""Layers in the four formats, with whatever columns and geometry an input has."""

import datetime
import decimal

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from qpgis.readers.results import read_result
from qpgis.settings.output import OutputSettings
from qpgis.writers.columns import distinct_names
from qpgis.writers.folder import write_folder
from tests.writers.reports import diamond, without_coordinates

pytestmark = pytest.mark.filterwarnings("error")
every_format = pytest.mark.parametrize("format", ["gpkg", "shp", "geojson", "parquet"])
LOCAL_GRID = "+proj=tmerc +lon_0=-2.5 +x_0=500000 +ellps=GRS80"


def saved(report, folder, format):
    write_folder(report, folder, OutputSettings(format=format, no_map=True), [])
    return read_result(folder)


@every_format
def test_a_report_comes_back_whole(tmp_path, format):
    report = diamond("Straße 東京")
    back = saved(report, tmp_path, format)
    assert (back.kind, back.title, back.headline) == (report.kind, report.title, report.headline)
    assert back.themes == report.themes and back.summary == report.summary
    pd.testing.assert_frame_equal(back.listings[0].rows, report.listings[0].rows)
    for name, table in report.tables.items():
        pd.testing.assert_frame_equal(back.tables[name], table, check_exact=True)
    for name, layer in report.layers.items():
        pd.testing.assert_frame_equal(back.layers[name].to_wkt(), layer.to_wkt())
        assert back.layers[name].crs == layer.crs


@every_format
def test_attributes_of_any_name_and_type_are_kept(tmp_path, format):
    cases = {  # name: (given, read back)
        "fid": ("x", "x"),
        "geom": (7, 7),
        "id": (1, 1),
        "osmid": ([1, 2], "[1, 2]"),
        "tags": ({"a": "é"}, '{"a": "é"}'),
        "surface_type_left": ("tar", "tar"),
        "surface_type_right": ("dirt", "dirt"),
        "道路の名前と番号": ("一", "一"),
        "width": (decimal.Decimal("3.5"), 3.5),
        "paved": (True, True),
        "big": (np.uint64(2**53 + 1), 2**53 + 1),
        "key": (2**62 + 1, 2**62 + 1),
        "no_data": (-3.4028235e38, -3.4028235e38),
        "opened": (datetime.date(2001, 2, 3), "2001-02-03"),
        "edited": (pd.Timestamp("2020-01-02 03:04:05"),) * 2,
        "closed_for": (pd.Timedelta(hours=1), "0 days 01:00:00"),
        "blob": (b"\x00\xff", "00ff"),
        "centre": (shapely.Point(1, 2), "POINT (1 2)"),
    }
    report = diamond(
        **{name: [given] * 10 for name, (given, _) in cases.items()},
        FLOW=1,
        mixed=[1, "two"] * 5,
        nothing=None,
        gaps=pd.array([1, None] * 5),
        grade=pd.Categorical([3, 4] * 5),
        endless=np.inf,
    )
    report.layers["arcs"][2020] = 5
    before = report.layers["arcs"].copy()
    arcs = saved(report, tmp_path, format).layers["arcs"]
    assert {name: arcs[name][0] for name in cases} == {name: back for name, (_, back) in cases.items()}
    assert arcs.loc[0, ["flow", "FLOW_1", "mixed", "gaps", "grade", "2020"]].tolist() == [
        500,
        1,
        "1",
        1,
        3,
        5,
    ]
    assert arcs["nothing"].isna().all() and arcs["gaps"].isna().sum() == 5
    assert before.equals(report.layers["arcs"])


@every_format
def test_no_crs_and_no_geometry(tmp_path, format):
    plain = saved(diamond(crs=None), tmp_path, format).layers["arcs"]
    assert plain.crs is None and plain.geometry[0].coords[0] == (500_000, 5_700_000)
    bare = saved(without_coordinates(diamond(crs=None)), tmp_path, format).layers["arcs"]
    assert bare.geometry.isna().all() and bare["flow"].sum() == 4900


@every_format
def test_empty_and_mixed_layers(tmp_path, format):
    report = diamond()
    line, point = shapely.LineString([(0, 0), (1, 1)]), shapely.Point(1, 1)
    shapes = [point, line, None, shapely.MultiLineString([line, line]), shapely.MultiPoint([point, point])]
    report.layers["problems"] = gpd.GeoDataFrame({"problem": list("abcde")}, geometry=shapes, crs=32630)
    report.layers["bottlenecks"] = report.layers["arcs"].iloc[:0]
    back = saved(report, tmp_path, format).layers
    problems = back["problems"].sort_values("problem")
    assert shapely.get_num_coordinates(problems.geometry.array).tolist() == [1, 2, 0, 4, 2]
    assert back["bottlenecks"].empty and list(back["bottlenecks"]) == list(report.layers["arcs"])


@pytest.mark.parametrize("crs", [32630, LOCAL_GRID])
@pytest.mark.parametrize("file", ["flows.gpkg", "arcs.shp", "arcs.geojson"])
def test_other_programs_find_the_roads_in_the_right_place(tmp_path, file, crs):
    report = diamond(crs=crs)
    saved(report, tmp_path, file.partition(".")[2])
    found = gpd.read_file(tmp_path / file, layer="arcs")
    assert found.to_crs(crs).total_bounds == pytest.approx(report.layers["arcs"].total_bounds, abs=0.05)
    moved = (file, crs) == ("arcs.geojson", LOCAL_GRID)
    assert found.crs.is_geographic == moved == any("WGS 84" in text for text in report.summary["warnings"])


def test_every_format_carries_the_credits(tmp_path):
    for format in ("gpkg", "shp", "geojson", "parquet"):
        saved(diamond(), tmp_path / format, format)
    assert pyogrio.read_info(tmp_path / "gpkg/flows.gpkg", "arcs")["layer_metadata"]["credits"] == "© Mappers"
    assert "© Mappers" in (tmp_path / "shp/credits.txt").read_text(encoding="utf-8")
    assert "© Mappers" in (tmp_path / "geojson/arcs.geojson").read_text(encoding="utf-8")
    assert pd.read_parquet(tmp_path / "parquet/arcs.parquet").attrs["credits"] == "© Mappers"


def test_what_a_shapefile_cannot_hold_is_reported(tmp_path):
    report = diamond(remark="é" * 200)
    many = pd.DataFrame(1, range(10), [f"field{number}" for number in range(300)])
    report.layers["arcs"] = report.layers["arcs"].join(many)
    back = saved(report, tmp_path, "shp")
    assert back.layers["arcs"]["remark"][0] == "é" * 127
    assert "255 fields" in back.summary["warnings"][0] and "'remark' is cut" in back.summary["warnings"][1]
    assert saved(report, tmp_path, "gpkg").summary["warnings"] == []


def test_a_name_that_fits_is_not_displaced_by_one_cut_short():
    names = distinct_names(["speed_limit_mph", "speed_limi", "SPEED_LIMI", ""], 10)
    assert names == ["speed_li_2", "speed_limi", "SPEED_LI_1", "field"]
