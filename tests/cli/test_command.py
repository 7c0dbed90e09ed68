import json
import signal
import subprocess
import sys

import pandas as pd
import pytest

from qpgis.cli import main
from tests.solver.checks import grid_problem


@pytest.fixture
def run(samples, tmp_path, capsys):
    def run(*flags, command="assign", roads=samples / "paper/arcs.csv", od=samples / "paper/od.csv"):
        status = main(list(map(str, [command, roads, "--od", od, "--out", tmp_path / "out", *flags])))
        return status, *capsys.readouterr()

    return run


def summary(tmp_path):
    return json.loads((tmp_path / "out/summary.json").read_text(encoding="utf-8"))


def test_a_run_ends_with_totals_roads_assumptions_and_files(run, tmp_path):
    status, out, _ = run()
    assert status == 0
    for expected in ("26,326.4", "Most loaded roads", "Road 2-4", "Assumptions", "arcs.csv", "map.html"):
        assert expected in out
    assert summary(tmp_path)["status"] == "optimal"
    assert summary(tmp_path)["seconds"].keys() >= {"read", "solve", "write"}


def test_demand_that_does_not_fit_exits_3_and_writes_the_diagnosis(run, tmp_path):
    status, _, err = run("--demand-scale", 1.25)
    assert status == 3
    assert "Road 2-4" in err and all(f"--capacity {way}" in err for way in ("scale", "spill", "ignore"))
    assert summary(tmp_path)["status"] == "infeasible"
    assert summary(tmp_path)["max_demand_scale"] == pytest.approx(0.8)
    assert len(pd.read_csv(tmp_path / "out/bottlenecks.csv")) == 2


def test_capacity_answers_with_status_0_either_way(run, tmp_path):
    assert run("--demand-scale", 2, "--no-map", command="capacity")[0] == 0
    assert summary(tmp_path)["fits"] is False


def test_a_time_limit_exits_4_with_marked_results(run, tmp_path):
    status, out, _ = run("--time-limit", 0, "--no-map")
    assert (status, summary(tmp_path)["status"]) == (4, "not_converged")
    assert "NOT CONVERGED" in out


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (None, ["trips.csv"]),
        ("1,9,5", ["trips.csv", "9", "--skip-unroutable"]),
        ("1,2,-5", ["trips.csv", "negative", "2"]),
        ("2,1,5", ["no route", "--skip-unroutable"]),
    ],
)
def test_bad_input_exits_2_with_one_message(run, tmp_path, rows, expected):
    (tmp_path / "roads.csv").write_text("from_node,to_node,a,b,capacity\n1,2,0,1,10\n")
    if rows:
        (tmp_path / "trips.csv").write_text(f"origin,destination,trips\n{rows}\n1,2,1\n")
    status, out, err = run("--progress", "none", roads=tmp_path / "roads.csv", od=tmp_path / "trips.csv")
    assert (status, out) == (2, "")
    assert err.startswith("qpgis: ") and all(text in err.lower() for text in expected)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("flags", [("--gap", "small"), ("--obj", "ue"), ("--cost", "cubic")])
def test_bad_flags_exit_2(run, flags):
    status, _, err = run(*flags)
    assert status == 2 and flags[0] in err


def test_json_progress_is_one_object_a_line(run):
    status, _, err = run("--progress", "json", "--demand-scale", 2, "--no-map")
    events = [json.loads(line) for line in err.splitlines()]
    assert status == 3 and "does not fit" in events[-1]["error"]
    assert any(event.get("message", "").startswith("Solving") for event in events)


def test_names_cannot_steer_the_terminal(run, tmp_path):
    name = "[bold]High[/] \x1b[2JStreet"
    (tmp_path / "roads.csv").write_text(
        f"from_node,to_node,b,capacity,name\n1,4,1,2000,{name}\n4,1,1,2000,x\n"
    )
    _, out, _ = run("--no-map", roads=tmp_path / "roads.csv")
    assert "[bold]High[/]" in out and "\x1b" not in out


def test_a_closed_pipe_keeps_the_exit_status(tmp_path):
    command = [
        sys.executable,
        "-m",
        "qpgis",
        "demo",
        "paper",
        "--demand-scale",
        "2",
        "--no-map",
        "--out",
        tmp_path,
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        process.stdout.close()
        assert "does not fit" in process.stderr.read()
    assert process.returncode == 3


def test_help_imports_nothing_heavy():
    code = "import sys; from qpgis.cli import main; main([]); print({'numpy', 'rich'} & set(sys.modules))"
    lines = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.splitlines()
    assert lines[0].startswith("usage: qpgis") and lines[-1] == "set()"


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_solve_and_keeps_the_earlier_result(run, tmp_path):
    run("--no-map")
    before = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    grid = grid_problem(60, 70, 20)
    arcs = {"from_node": grid.tail, "to_node": grid.head, "b": grid.free_time, "capacity": grid.capacity}
    pd.DataFrame(arcs).to_csv(tmp_path / "arcs.csv", index=False)
    pd.DataFrame({"from": grid.origin, "to": grid.destination, "trips": 20}).to_csv(
        tmp_path / "od.csv", index=False
    )
    command = [sys.executable, "-m", "qpgis", "assign", tmp_path / "arcs.csv", "--od", tmp_path / "od.csv"]
    command += ["--out", tmp_path / "out", "--gap", "1e-12", "--progress", "json"]
    default_handler = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=default_handler) as process:
        next(line for line in process.stderr if "round 3" in line)
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()
    assert process.returncode == 130 and "Interrupted" in rest and "Traceback" not in rest
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before
