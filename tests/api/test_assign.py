import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import qpgis
from tests.solver.checks import grid_problem
from tests.solver.reference import PAPER_FLOWS, linprog_scale, random_problem

TRIPS = {(1, 4): 1300, (4, 1): 1100}


@pytest.fixture
def arcs(samples):
    return pd.read_csv(samples / "paper/arcs.csv")


def as_tables(problem):
    capacity = np.where(np.isinf(problem.capacity), np.nan, problem.capacity)
    arcs = {
        "from_node": problem.tail,
        "to_node": problem.head,
        "a": problem.coefficient,
        "b": problem.free_time,
    }
    od = {"origin": problem.origin, "destination": problem.destination, "trips": problem.trips}
    return pd.DataFrame(arcs | {"capacity": capacity}), pd.DataFrame(od)


def test_geodataframes_give_the_papers_flows_and_are_not_changed(samples):
    roads, zones = (gpd.read_file(samples / "paper" / name) for name in ("roads.shp", "zones.shp"))
    od = pd.read_csv(samples / "paper/od.csv")
    copies = [frame.copy(deep=True) for frame in (roads, od, zones)]
    result = qpgis.assign(roads, od, zones)
    assert result.arcs["flow"].tolist() == pytest.approx(PAPER_FLOWS, abs=0.01)
    assert result.arcs.crs == roads.crs
    assert result.summary["trips"] == {
        "total": 2400,
        "assigned": 2400,
        "intrazonal": 0,
        "skipped": 0,
        "unserved": 0,
    }
    assert (result.od["time_min"] * result.od["assigned"]).sum() == pytest.approx(
        result.summary["total_time"]
    )
    assert all(frame.equals(copy) for frame, copy in zip((roads, od, zones), copies, strict=True))


def test_demand_that_does_not_fit_raises_with_its_diagnosis(arcs):
    with pytest.raises(qpgis.InfeasibleError, match=r"50% .*Road 3-4.*--capacity spill") as caught:
        qpgis.assign(arcs, TRIPS, demand_scale=2)
    result = caught.value.result
    assert result.summary["status"] == "infeasible"
    assert result.summary["max_demand_scale"] == pytest.approx(0.5)
    assert result.tables["bottlenecks"]["source_id"].tolist() == ["3-4", "2-4"]
    assert result.tables["crossing"][["origin", "destination"]].to_numpy().tolist() == [["1", "4"]]
    assert result.arcs["vc"].max() <= 1 + 1e-12


@pytest.mark.parametrize(
    ("rule", "assigned", "overloaded"),
    [("scale", [1300, 1100], 0), ("spill", [1300, 1300], 0), ("ignore", [2600, 2200], 7)],
)
def test_the_ways_on(arcs, rule, assigned, overloaded):
    result = qpgis.assign(arcs, TRIPS, demand_scale=2, capacity=rule)
    assert result.od["assigned"].tolist() == pytest.approx(assigned, rel=1e-5)
    assert (result.od["assigned"] + result.od["unserved"]).tolist() == pytest.approx([2600, 2200])
    assert result.summary["trips"]["unserved"] == pytest.approx(4800 - sum(assigned), abs=0.02)
    assert result.arcs["overloaded"].sum() == (result.arcs["vc"] > 1.001).sum() == overloaded
    assert result.summary["warnings"]


@pytest.mark.parametrize("seed", range(3, 40, 4))
def test_scale_assigns_the_share_that_a_linear_programme_finds(seed):
    problem = random_problem(seed)
    problem.through[:] = True
    summary = qpgis.assign(*as_tables(problem), capacity="scale").summary
    assert summary["status"] == "optimal"
    assert summary["trips"]["assigned"] / problem.trips.sum() == pytest.approx(
        min(linprog_scale(problem), 1), rel=2e-6
    )


def test_capacity_without_a_limit(arcs):
    summary = qpgis.capacity(arcs.assign(capacity=np.nan), TRIPS).summary
    assert summary["max_demand_scale"] is None and summary["fits"]


@pytest.mark.parametrize(
    ("cost", "capacity"), [("linear", "hard"), ("linear", "ignore"), ("bpr", "hard"), ("bpr", "ignore")]
)
def test_tolls_make_selfish_drivers_choose_the_optimum(cost, capacity):
    arcs, od = as_tables(grid_problem(6, 10, 120))
    model = {"cost": cost, "gap": 1e-11}
    optimum = qpgis.assign(arcs, od, capacity=capacity, **model).arcs
    selfish = {"objective": "ue", "capacity": "ignore", **model}
    untolled = qpgis.assign(arcs, od, **selfish).arcs
    tolled = qpgis.assign(arcs.assign(toll=optimum["toll_min"]), od, toll_weight=1, **selfish).arcs
    assert (optimum["price"].max() > 0) == (capacity == "hard")
    assert np.abs(untolled["flow"] - optimum["flow"]).max() > 10
    assert np.abs(tolled["flow"] - optimum["flow"]).max() < 0.5


def test_shortest_routes_and_constant_times(arcs):
    shortest = qpgis.assign(arcs, TRIPS, objective="shortest")
    assert shortest.arcs["flow"].tolist() == [1300, 1100, 0, 0, 1300, 1100, 0, 0, 0, 0]
    assert shortest.summary["total_time"] == pytest.approx(9 * 2400 + 0.00263 * (1300**2 + 1100**2))
    constant = qpgis.assign(arcs, TRIPS, alpha=0)
    assert constant.summary["total_time"] == pytest.approx(800 * 9 + 1500 * 10 + 100 * 11, rel=1e-6)


def test_routes_pair_flows_select_link_and_skims(arcs):
    result = qpgis.assign(arcs, TRIPS, gap=1e-10)
    routes = result.routes()
    assert routes["arcs"].tolist() == ["3 7", "1 5", "1 10 7", "8 4", "6 2"]
    assert routes["flow"].tolist() == pytest.approx([800, 400, 100, 700, 400])
    back = result.pair_flows(4, 1)
    assert dict(zip(back["arc_id"], back["flow"], strict=True)) == pytest.approx(
        {2: 400, 4: 700, 6: 400, 8: 700}
    )
    pairs, used = result.select_link("arc:10")
    assert (pairs["origin"].tolist(), used["arc_id"].tolist()) == (["1"], [1, 7, 10])
    assert used["flow"].tolist() == pytest.approx([100] * 3)
    assert result.select_link("road 2-4").pairs["flow"].tolist() == pytest.approx([400, 400])
    assert result.skims().loc["1", "4"] == pytest.approx(4.24 + 5.86)
    with pytest.raises(qpgis.InputError, match="'Nowhere' is no road"):
        result.select_link("Nowhere")
    with pytest.raises(qpgis.InputError, match="No trips are routed from 2 to 3"):
        result.pair_flows(2, 3)


def test_details_are_saved_and_load_again(arcs, tmp_path):
    saved = qpgis.assign(arcs, TRIPS, out=tmp_path, routes=True, skims=True, select_link="2-4", no_map=True)
    loaded = qpgis.load(tmp_path)
    assert {"routes.csv", "skims.csv", "skims.omx", "selected.csv"} < {
        path.name for path in tmp_path.iterdir()
    }
    assert loaded.tables["skims"]["free_min"].tolist() == pytest.approx([0, 9, 9, 0])
    assert loaded.layers["selected"]["flow"].tolist() == saved.layers["selected"]["flow"].tolist()


def test_a_warm_start_survives_any_edit():
    arcs, od = as_tables(grid_problem(8, 12, 70))
    base = qpgis.assign(arcs, od, gap=1e-9)
    busiest = (base.arcs["flow"] * (base.arcs["price"] == 0)).idxmax()
    new_pairs = pd.DataFrame({"origin": [0, 63], "destination": [63, 1], "trips": 40})
    for roads, trips, options in (
        (arcs.drop(busiest).sample(frac=1, random_state=0), od, {}),
        (arcs, pd.concat([new_pairs, od.sample(frac=0.7, random_state=0)]), {}),
        (arcs, od, {"block_centroids": True, "capacity": "ignore", "skip_unroutable": True}),
        (arcs, od, {"objective": "ue", "demand_scale": 0.5}),
    ):
        cold, warm = (qpgis.assign(roads, trips, gap=1e-9, start=start, **options) for start in (None, base))
        assert warm.arcs["flow"].tolist() == pytest.approx(cold.arcs["flow"].tolist(), abs=0.5)
    assert qpgis.assign(arcs[::-1], od[::-1], start=base).summary["rounds"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objetive": "ue"}, "no option 'objetive'. Did you mean 'objective'"),
        ({"capacity": "soft"}, "--capacity must be one of hard, scale, spill, ignore, not 'soft'"),
        ({"gap": 0}, "--gap must be at least 1e-12"),
        ({"threads": 1.5}, "--threads must be a whole number"),
        ({"demand_scale": float("nan")}, "--demand-scale must be a number"),
        ({"field": ["lanes"]}, "--field must be ROLE=COLUMN"),
        ({"method": "wolfe", "cost": "bpr"}, "Use --method paths"),
        ({"demand_scale": 1e200}, "Road 1-2.* too large to compute"),
        ({"routes": "no"}, "--routes must be true or false"),
        ({"start": "out"}, "start must be what qpgis.assign returned"),
    ],
)
def test_bad_options_name_themselves(arcs, options, message):
    with pytest.raises(qpgis.InputError, match=message):
        qpgis.assign(arcs, TRIPS, **options)


def test_keywords_override_the_config_file(arcs, tmp_path):
    config = tmp_path / "study.toml"
    config.write_text('objective = "ue"\ndemand-scale = 0.5\nbudget = 3\n', encoding="utf-8-sig")
    summary = qpgis.assign(arcs, TRIPS, config=config, demand_scale=0.25).summary
    assert (summary["objective"], summary["trips"]["total"]) == ("ue", 600)
    config.write_text("demand_scael = 2")
    with pytest.raises(qpgis.InputError, match=r"study\.toml.*Did you mean 'demand_scale'"):
        qpgis.assign(arcs, TRIPS, config=config)
