import re
import shlex
import subprocess
import sys

import pandas as pd
import pytest

import qpgis


def test_the_papers_example_as_layers_and_as_a_table(samples):
    flows = [500, 400, 800, 700, 400, 400, 900, 700, 0, 100]
    for result in (qpgis.demo("paper"), qpgis.assign(samples / "paper/arcs.csv", samples / "paper/od.csv")):
        assert result.arcs["flow"].tolist() == pytest.approx(flows, abs=0.01)


def test_the_city_fits_with_main_roads_full_and_carries_its_credits():
    result = qpgis.demo()
    full = result.arcs[result.arcs["full"] == 1]
    assert result.summary["status"] == "optimal"
    assert full["highway"].isin(["motorway", "trunk", "primary", "secondary"]).sum() >= 5
    assert "synthetic" in result.summary["assumptions"][0]
    assert re.search("OpenStreetMap.*AequilibraE", " ".join(result.summary["credits"]))


def test_the_citys_table_is_what_the_command_in_its_readme_makes(samples, tmp_path):
    command = re.search(r"qpgis (demand .*) --out", (samples / "README.md").read_text("utf-8"))[1]
    arguments = [sys.executable, "-m", "qpgis", *shlex.split(command), "--out", tmp_path, "--no-map"]
    subprocess.run(arguments, cwd=samples.parent, check=True, capture_output=True)
    made, kept = (
        pd.read_csv(folder / "od.csv", index_col=[0, 1]) for folder in (tmp_path, samples / "coquimbo")
    )
    assert made.sub(kept, fill_value=0).abs().max().item() < 0.021


def test_the_samples_stay_small(samples):
    assert sum(path.stat().st_size for path in samples.rglob("*")) < 3_000_000


def test_an_unknown_demo_names_the_others():
    with pytest.raises(qpgis.InputError, match="city or paper"):
        qpgis.demo("town")
