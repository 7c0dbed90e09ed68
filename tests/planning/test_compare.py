import pytest

import qpgis
from tests.planning.town import BRAESS, TRIPS, road, town

NORTH_LINK = road("x", "Link", (0, 0.4), (4, 0.4), speed=90, capacity=700)
OTHER_LINK = road("y", "Other link", (0, 0.7), (4, 0.7), speed=90, capacity=300)


def assigned(roads, **options):
    return qpgis.assign(roads, **TRIPS | options)


def test_a_result_does_not_differ_from_itself():
    result = qpgis.compare(*[assigned(town())] * 2)
    assert result.summary["total_time_change"] == 0
    assert result.summary["warnings"] == []
    assert (result.arcs["status"] == "both").all()
    assert not result.arcs["flow_diff"].any()


def test_roads_split_at_different_places_are_cut_at_both():
    a, b = assigned(town(OTHER_LINK)), assigned(town(NORTH_LINK).to_crs(4326))
    result = qpgis.compare(a, b)
    assert result.summary["arcs"] == {"both": 16, "added": 2, "removed": 2}
    north = result.arcs.query("source_id == 'n' and direction == 1")
    assert north["length_m"].tolist() == pytest.approx([400, 300, 4600, 300, 400], rel=1e-3)
    assert north["flow_a"].tolist() == pytest.approx([900, 900, 600, 900, 900], abs=0.1)
    assert north["flow_b"].tolist() == pytest.approx([900, 200, 200, 200, 900], abs=0.1)
    assert north.to_crs(32633).length.tolist() == pytest.approx([400, 300, 4600, 300, 400], rel=1e-3)
    arcs, change = result.arcs, b.summary["total_time"] - a.summary["total_time"]
    by_arcs = (arcs["flow_b"] * arcs["time_b"]).sum() - (arcs["flow_a"] * arcs["time_a"]).sum()
    by_zones = result.tables["zones"]["total"].sum()
    assert [result.summary["total_time_change"], by_arcs, by_zones] == pytest.approx([change] * 3)


def test_ids_that_are_row_numbers_may_shift():
    a, b = (assigned(roads.drop(columns="id")) for roads in (town(), town(without=["n"])))
    arcs = qpgis.compare(a, b).arcs
    assert set(arcs["name"][arcs["status"] != "both"]) == {"North Road"}
    assert arcs.query("name == 'South Road'")["flow_diff"].tolist() == pytest.approx([900, 0], abs=0.01)


def test_a_network_without_coordinates(tmp_path):
    for name, arcs in (("a", BRAESS), ("b", BRAESS.drop(index=3))):
        qpgis.assign(arcs, {(1, 2): 6}, objective="ue", out=tmp_path / name, no_map=True)
    result = qpgis.compare(tmp_path / "a", tmp_path / "b", out=tmp_path / "change")
    assert qpgis.load(tmp_path / "change").summary["total_time_change"] == pytest.approx(-54, abs=0.01)
    assert result.arcs["status"].tolist() == ["both"] * 4 + ["removed"]
    assert result.arcs["flow_diff"].tolist() == pytest.approx([-1, 1, 1, -1, -2], abs=0.01)


@pytest.mark.parametrize("options", [{"format": "shp"}, {"no_layers": True}])
def test_folders_give_what_results_give(tmp_path, options):
    a = assigned(town(), out=tmp_path / "a", no_map=True, **options)
    b = assigned(town(NORTH_LINK), out=tmp_path / "b", no_map=True)
    saved, direct = qpgis.compare(tmp_path / "a", tmp_path / "b"), qpgis.compare(a, b)
    assert saved.summary["arcs"] == direct.summary["arcs"] == {"both": 12, "added": 2, "removed": 0}
    assert saved.arcs["flow_diff"].tolist() == direct.arcs["flow_diff"].tolist()
    assert (saved.zones["change"] < 0).all()


def test_different_demand_and_options_are_warned_of():
    result = qpgis.compare(assigned(town()), assigned(town(), demand_scale=1.1, objective="ue"))
    demand, options = result.summary["warnings"]
    assert not result.summary["same_demand"]
    assert "did not serve the same demand: 2,000 and 2,200 trips" in demand
    assert "--objective so and ue" in options


def test_a_change_within_the_gaps_is_not_presented_as_real():
    result = qpgis.compare(assigned(town(), gap=1e-2), assigned(town()))
    assert 0 < abs(result.summary["total_time_change"]) <= result.summary["total_time_margin"]
    assert "none beyond ±" in repr(result)


def test_only_assignments_are_compared(tmp_path):
    with pytest.raises(qpgis.InfeasibleError):
        assigned(town(), demand_scale=9, out=tmp_path, no_map=True)
    with pytest.raises(qpgis.InputError, match="its demand did not fit"):
        qpgis.compare(tmp_path, assigned(town()))
    with pytest.raises(qpgis.InputError, match="B is a network result"):
        qpgis.compare(assigned(town()), qpgis.build_network(town()))
