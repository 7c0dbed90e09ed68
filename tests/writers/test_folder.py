"""Result folders: what is in them, and what writing one may and may not touch."""

import json
import sqlite3
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from qpgis.errors import InputError
from qpgis.readers.results import read_result
from qpgis.settings.output import OutputSettings
from qpgis.writers import folder as folder_module
from qpgis.writers.folder import check_destination, write_folder
from tests.writers.reports import diamond


def write(out, report=None, inputs=(), **options):
    settings = OutputSettings(**{"no_map": True} | options)
    return write_folder(report or diamond(), out, settings, list(inputs))


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_the_folder_holds_the_files_that_its_summary_lists(tmp_path):
    report = diamond()
    files = write(tmp_path / "a" / "b", report, no_map=False)
    names = "arcs.csv flows.gpkg flows.qgz map.html map.png nodes.csv od.csv summary.json".split()  # noqa: SIM905
    assert files == sorted((tmp_path / "a" / "b").iterdir())
    assert [path.name for path in files] == names == report.summary["files"]
    assert json.loads(files[-1].read_bytes()) == report.summary
    assert report.summary["seconds"]["read"] == 0.1 and report.summary["seconds"]["write"] > 0


def test_the_summary_is_strict_json(tmp_path):
    report = diamond()
    report.summary |= {"gap": np.nan, "scale": {"upper": np.inf}, "rounds": np.int64(3), "each": np.ones(2)}
    write(tmp_path, report)
    summary = json.loads((tmp_path / "summary.json").read_bytes(), parse_constant=pytest.fail)
    assert [summary[key] for key in ("gap", "scale", "rounds", "each")] == [None, {"upper": None}, 3, [1, 1]]


def test_stale_files_go_and_the_users_own_stay(tmp_path):
    write(tmp_path, format="shp", no_map=False)
    (tmp_path / "arcs.qix").write_text("an index of the earlier arcs")
    (tmp_path / "cases").mkdir()
    for name in ("notes.txt", "cases/1.json", "routes.csv"):
        (tmp_path / name).write_text("mine")
    write(tmp_path, no_layers=True)
    ours = {"arcs.csv", "nodes.csv", "od.csv", "summary.json"}
    assert {path.name for path in tmp_path.iterdir()} == ours | {"cases", "notes.txt", "routes.csv"}
    assert (tmp_path / "cases/1.json").read_text() == "mine"


@pytest.mark.parametrize("name", ["od.csv", "summary.json", "zones.dbf"])
def test_a_file_that_qpgis_did_not_write_is_not_replaced(tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match=f"already holds {name}.*--out"):
        write(tmp_path, format="shp")
    assert contents(tmp_path) == {name: b"{}"}


def test_an_input_from_an_earlier_result_is_not_replaced(tmp_path):
    write(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"od\.csv is an input"):
        check_destination(tmp_path, [tmp_path / "od.csv"])
    with pytest.raises(InputError, match=r"flows\.gpkg is an input"):
        write(tmp_path, inputs=[tmp_path / ".." / tmp_path.name / "flows.gpkg"])
    with pytest.raises(InputError, match="is an input"):
        write(tmp_path, inputs=[tmp_path])
    assert contents(tmp_path) == before


def test_an_input_is_not_removed_as_stale(tmp_path):
    write(tmp_path, format="shp")
    write(tmp_path, inputs=[tmp_path / "zones.shp"])
    assert all((tmp_path / f"zones.{part}").exists() for part in ("shp", "shx", "dbf", "prj"))
    assert not (tmp_path / "nodes.shp").exists()


def test_a_summary_cannot_have_files_elsewhere_removed(tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    summary = write(tmp_path / "out")[-1]
    edited = json.loads(summary.read_bytes())
    edited["files"] += ["../mine.txt", str(tmp_path / "mine.txt"), "..", 7]
    summary.write_text(json.dumps(edited))
    write(tmp_path / "out")
    assert (tmp_path / "mine.txt").read_text() == "mine"


def test_out_must_be_a_folder(tmp_path):
    (tmp_path / "file").touch()
    for out in (tmp_path / "file", tmp_path / "file" / "inside"):
        with pytest.raises(InputError, match="is a file"):
            check_destination(out, [])


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse some of these names")
@pytest.mark.parametrize(
    ("name", "format"),
    [("!Projects é 東/a #?%20", "gpkg"), ("zip:a", "parquet"), ("~a", "shp"), ("caf\udce9\t", "shp")],
    ids=["marks", "scheme", "tilde", "not UTF-8"],
)
def test_a_folder_may_have_any_name(tmp_path, monkeypatch, name, format):
    monkeypatch.chdir(tmp_path)
    write(Path(name), format=format)
    assert read_result(Path(name)).layers["arcs"]["flow"].sum() == 4900


@pytest.mark.parametrize(
    "error", [OSError(28, "No space left on device"), sqlite3.OperationalError("No space left")]
)
def test_a_full_disk_keeps_the_earlier_result_and_leaves_no_new_folder(tmp_path, monkeypatch, error):
    def fill_the_disk(*_):
        raise error

    write(tmp_path)
    before = contents(tmp_path)
    monkeypatch.setattr(folder_module, "write_layers", fill_the_disk)
    for out in (tmp_path, tmp_path / "new" / "deeper"):
        with pytest.raises(InputError, match="No space left"):
            write(out, diamond("Another Street"))
    assert contents(tmp_path) == before


@pytest.mark.parametrize("moves", range(8))
def test_ctrl_c_at_any_point_of_the_swap_keeps_the_earlier_result(tmp_path, monkeypatch, moves):
    write(tmp_path, no_layers=True)
    before, replace, left = contents(tmp_path), Path.replace, iter(range(moves, -99, -1))

    def interrupted(source, target):
        if next(left) == 0:
            raise KeyboardInterrupt
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, diamond("Another Street"), no_layers=True)
    assert contents(tmp_path) == before


def run(code):
    prelude = "from tests.writers.test_folder import *\n"
    return subprocess.run([sys.executable, "-c", prelude + code], cwd=Path(__file__).parents[2]).returncode


def test_the_next_run_recovers_from_one_killed_in_the_swap(tmp_path):
    write(tmp_path, no_layers=True)
    killed = run(
        "import os\n"
        "Path.replace = lambda a, b: os._exit(9) if (a.parent.name, a.name) == ('new', 'od.csv') "
        "else os.replace(a, b)\n"
        f"write(Path({str(tmp_path)!r}), diamond('Another Street'), no_layers=True)"
    )
    assert killed == 9
    check_destination(tmp_path, [])
    assert "High Street" in set(read_result(tmp_path).tables["arcs"]["name"])
    assert len(list(tmp_path.iterdir())) == 4


def test_no_map_loads_no_drawing_library(tmp_path):
    loaded = "{'folium', 'PIL', 'matplotlib', 'jinja2', 'h5py'} & set(sys.modules)"
    assert run(f"write(Path({str(tmp_path)!r})); assert not {loaded}, {loaded}") == 0
