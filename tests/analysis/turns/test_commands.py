import pandas as pd
import pytest
import shapely

import qpgis
from tests.analysis.turns.reference import random_roads, table_of
from tests.analysis.turns.streets import LEFT, crossing, nodes_of, turns

TRIP = {(1, 2): 100}
BAN = turns(LEFT | {"banned": 1})


def test_a_ban_is_not_dodged_by_turning_round():
    result = qpgis.assign(crossing(), TRIP, turns=BAN, skims=True)
    assert nodes_of(result) == [1, 5, 3, 6, 7, 8, 2]
    assert result.skims().loc["1", "2"] == pytest.approx(6)
    assert result.skims().loc["2", "1"] == pytest.approx(2)
    assert result.select_link("up").pairs["flow"].tolist() == [100]
    assert len(result.pair_flows(1, 2)) == 6
    plain = qpgis.assign(crossing(), TRIP)
    assert "turns" not in plain.tables and result.tables["nodes"].equals(plain.tables["nodes"])


def test_a_car_turns_round_at_a_dead_end_and_where_the_table_lets_it():
    assert nodes_of(qpgis.assign(crossing(south=(5, 4)), TRIP, turns=BAN)) == [1, 5, 4, 5, 2]
    allowed = turns(LEFT | {"banned": 1}, {"from_node": 5, "via_node": 3, "to_node": 5, "penalty_min": 0.5})
    assert qpgis.assign(crossing(), TRIP, turns=allowed).summary["total_time"] == pytest.approx(450)


def test_in_a_large_network_a_u_turn_past_the_reach_is_reported(monkeypatch):
    monkeypatch.setattr("qpgis.network.turns.expansion.LARGE_NETWORK", 0)
    monkeypatch.setattr("qpgis.network.turns.expansion.U_TURN_REACH", 1)
    roads = crossing()
    result = qpgis.assign(roads.assign(b=roads["b"].mask(roads["id"] == "top", 9)), TRIP, turns=BAN)
    assert nodes_of(result) == [1, 5, 3, 6, 3, 5, 2]
    assert result.summary["turns"]["far_u_turns"] == 100


def test_trips_start_and_end_at_a_junction_with_rules():
    result = qpgis.assign(crossing(), {(5, 2): 1, (1, 5): 1, (1, 2): 1}, turns=BAN)
    assert result.od["time_min"].tolist() == pytest.approx([1, 1, 6])


@pytest.mark.parametrize("method", ["paths", "wolfe"])
def test_a_full_turn_has_a_price(method):
    table = turns({"from_road": "west", "to_road": "north", "capacity": 30, "penalty_min": 1})
    result = qpgis.assign(crossing(), TRIP, turns=table, method=method, period=2)
    turn = result.tables["turns"].query("capacity > 0").iloc[0]
    assert (turn["kind"], turn["node_id"]) == ("left", "5")
    assert turn[["capacity", "flow", "price"]].tolist() == pytest.approx([60, 60, 3], rel=1e-4)
    assert result.summary["total_time"] == pytest.approx(60 * 3 + 40 * 6, rel=1e-5)


def test_a_turn_can_be_the_bottleneck(tmp_path):
    roads, table = crossing().iloc[:2], turns(LEFT | {"capacity": 40})
    with pytest.raises(
        qpgis.InfeasibleError, match=r"40%.* set by the left turn at node 5 from id west"
    ) as error:
        qpgis.assign(roads, TRIP, turns=table, out=tmp_path)
    assert error.value.result.tables["bottlenecks"][["arc_id", "to_arc", "share"]].values.tolist() == [
        [1, 3, 1]
    ]
    assert qpgis.load(tmp_path).tables["turns"]["flow"].max() == pytest.approx(40)


def test_bans_that_leave_no_route_are_named():
    with pytest.raises(
        qpgis.InputError, match=r"no route leads from 1 to 2.*1 → 5 → 2, by the table of turns, row 1"
    ):
        qpgis.assign(crossing().iloc[:2], TRIP, turns=BAN)


@pytest.mark.parametrize(("side", "minutes"), [("right", [2.5, 2.2, 2.1]), ("left", [2.2, 2.5, 2.1])])
def test_delays_follow_the_driving_side(side, minutes):
    delays = {"across": 0.5, "with": 0.2, "straight": 0.1}
    trips = {(1, 2): 1, (2, 1): 1, (1, 3): 1, (3, 8): 1}
    result = qpgis.assign(crossing(), trips, turn_delay=delays, driving_side=side)
    assert result.od["time_min"].tolist() == pytest.approx([*minutes, 3])  # a bend is no turn


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([LEFT], "says nothing of its turns"),
        ([{"a": 1, "banned": 1}], "does not say which turns"),
        ([LEFT | {"banned": "maybe"}], "row 1: banned is 'maybe'"),
        ([LEFT | {"penalty_min": -1}], "row 1: penalty_min is -1"),
        ([LEFT | {"banned": 1, "to_node": 99}], "row 1: to_node '99' is no node"),
        ([LEFT | {"banned": 1, "to_node": 7}], "row 1: no open road leads"),
        ([LEFT | {"banned": 1}, LEFT | {"banned": 0}], "rows 1 and 2: they say different"),
        ([{"from_arc": 1, "via_arcs": "9", "to_arc": 3, "banned": 1}], "follow each other"),
    ],
)
def test_a_bad_table_is_refused(rows, message):
    with pytest.raises(qpgis.InputError, match=message):
        qpgis.build_network(crossing(), turns=turns(*rows))


def test_a_misspelt_column_is_warned_of():
    result = qpgis.build_network(crossing(), turns=turns(LEFT | {"banned": 0, "capacty": 9}))
    assert "capacty was not read" in result.summary["warnings"][-1]


def test_a_result_that_lost_the_shapes_of_its_turns_says_so(tmp_path):
    roads = crossing()
    roads.loc[0, "geometry"] = shapely.LineString([(-100, 0), (-10, -100), (0, 0)])  # from the south
    qpgis.assign(roads, TRIP, turn_delay={"across": 0.5}, out=tmp_path, no_layers=True, no_map=True)
    with pytest.raises(qpgis.InputError, match="--turn-delay needs the roads' shapes"):
        qpgis.assign(tmp_path)


def test_a_bad_delay_is_refused():
    with pytest.raises(qpgis.InputError, match="--turn-delay takes one of across"):
        qpgis.build_network(crossing(), turn_delay="left=1")


def test_the_table_of_a_network_reads_back(tmp_path):
    qpgis.build_network(crossing(), turns=BAN, out=tmp_path, no_map=True)
    assert qpgis.assign(crossing(), TRIP, turns=tmp_path / "turns.csv").summary[
        "total_time"
    ] == pytest.approx(600)


def test_counts_may_be_of_turns():
    counts = pd.DataFrame([LEFT, LEFT | {"to_node": 3}, {"from_node": 1, "to_node": 5}]).assign(
        count=[90, 50, 140]
    )
    result = qpgis.assign(crossing(), TRIP | {(1, 3): 40}, counts=counts)
    assert dict(result.tables["counts"][["count_id", "flow"]].values) == {
        "1-5-2": 100,
        "1-5-3": 40,
        "1-5": 140,
    }


def test_calibration_fits_turning_counts():
    arcs, rules, trips = random_roads(11)
    arcs, options = arcs.assign(capacity=2000), {"turns": table_of(rules), "capacity": "ignore"}
    truth = qpgis.assign(arcs, trips, demand_scale=1.5, turn_flows=True, **options).tables["turns"]
    counts = truth.query("flow > 0")[["from_arc", "to_arc", "flow"]].rename(columns={"flow": "count"})
    fitted = qpgis.calibrate(arcs, od=trips, counts=counts, **options)
    assert fitted.tables["od"]["trips"].sum() == pytest.approx(1.5 * sum(trips.values()), rel=0.05)
