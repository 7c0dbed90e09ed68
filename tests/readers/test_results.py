"""Reading result folders, old and damaged ones too."""

import json
from pathlib import Path

import pytest

import qpgis
from qpgis.errors import InputError
from qpgis.readers.results import read_result
from qpgis.settings.output import OutputSettings
from qpgis.writers.folder import write_folder
from tests.writers.reports import diamond


@pytest.fixture
def folder(tmp_path):
    write_folder(diamond(), tmp_path, OutputSettings(no_map=True), [])
    return tmp_path


def test_a_folder_of_format_1_still_opens(tmp_path):
    """The folder is as the first release wrote it. Never write it again: add one for each new format."""
    result = qpgis.load(Path(__file__).parent / "results" / "format_1")
    assert result.summary["format_version"] == 1
    assert result.summary["total_time"] == pytest.approx(26_326.4, rel=1e-5)
    flows = result.arcs.set_index(["from_node", "to_node"])["flow"]
    assert [flows["1", "2"], flows["3", "4"]] == pytest.approx([500, 900], abs=0.1)
    assert result.od["trips"].sum() == 2400 and result.arcs.geometry.notna().all()
    assert len(result.tables["routes"]) >= 4 and result.zones["zone_id"].tolist()[0] == "1"
    assert "Load" in result.map().get_root().render()
    assert tmp_path / "arcs.shp" in result.save(tmp_path, format="shp", no_map=True)


def test_a_result_without_layers_has_straight_arcs(tmp_path):
    report = diamond()
    write_folder(report, tmp_path, OutputSettings(no_map=True, no_layers=True), [])
    arcs = read_result(tmp_path).layers["arcs"]
    assert arcs.geom_equals(report.layers["arcs"]).all() and arcs.crs == report.layers["arcs"].crs


def test_what_is_not_a_result_is_named(tmp_path):
    with pytest.raises(InputError, match="no such folder"):
        read_result(tmp_path / "missing")
    with pytest.raises(InputError, match=r"has no summary\.json"):
        read_result(tmp_path)


def test_a_later_format_asks_for_an_upgrade(folder):
    (folder / "summary.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        read_result(folder)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("summary.json", '{"format_v', "cannot be read as JSON"),
        ("summary.json", "[]", "no format_version"),
        ("summary.json", '{"format_version": 1}', "lacks 'contents'"),
        ("od.csv", None, r"od\.csv is missing"),
        ("od.csv", "origin;destination;trips\n", r"od\.csv has lost the columns origin"),
        ("od.csv", "origin,destination,trips\n1,4,many\n", r"od\.csv has changed"),
        ("flows.gpkg", "not a database", r"damaged.*flows\.gpkg"),
    ],
)
def test_damage_is_named(folder, name, text, message):
    (folder / name).unlink()
    if text:
        (folder / name).write_text(text)
    with pytest.raises(InputError, match=message):
        read_result(folder)
