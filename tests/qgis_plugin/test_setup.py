"""The plugin as it comes from a zip: it loads with no engine, and sets one up."""

import subprocess
import sys
import zipfile

import pytest

import qpgis
from qpgis.api.plugin import install_plugin


@pytest.fixture
def from_zip(bare_qgis, tmp_path):
    with zipfile.ZipFile(install_plugin(zip=tmp_path)) as archive:
        archive.extractall(bare_qgis.profile / "python" / "plugins")
    return bare_qgis


def test_it_offers_the_set_up_and_takes_an_existing_environment(from_zip, paper, tmp_path):
    assert from_zip.start_up_offer() == [["The engine is not set up yet.", "Set up the engine…"]]
    assert "Run “Set up the engine”" in from_zip.run("qpgis:assign", paper)["errors"][0]
    (tmp_path / "notes.txt").write_text("not a Python")
    assert (
        "notes.txt cannot be used"
        in from_zip.run("qpgis:setup", {"PYTHON": tmp_path / "notes.txt"})["errors"][0]
    )

    run = from_zip.run("qpgis:setup", {"PYTHON": sys.executable})

    assert run["outputs"] == {"ENGINE": sys.executable}
    assert from_zip.start_up_offer() == []


def test_it_makes_an_environment_from_the_source_that_it_carries(from_zip):
    from_zip.set_variables({"PIP_NO_INDEX": "1", "PIP_NO_DEPS": "1"})  # the libraries would take minutes

    run = from_zip.run("qpgis:setup", {})

    assert run["ok"], run["errors"]
    environment = from_zip.profile / "qpgis-engine"
    assert run["outputs"]["ENGINE"] == str(environment / "bin" / "python")
    assert qpgis.__version__ in subprocess.check_output(
        [environment / "bin" / "qpgis", "--version"], text=True
    )
    assert from_zip.start_up_offer() == []
