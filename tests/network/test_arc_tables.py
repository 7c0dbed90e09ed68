import numpy as np
import pandas as pd
import pytest

from qpgis.errors import InputError
from tests.network.roads import build, problems, runs_between_its_nodes

HEADER = "from_node,to_node,a,b,capacity\n"


@pytest.fixture
def table(tmp_path):
    def write(text, name="arcs.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


def test_rows_become_arcs_in_order_with_their_own_numbers(table):
    network = build(table(HEADER + "1,2,0.001,4,1000\n1,2,0,0,\n2,2,0.5,1,inf\n2,1,0.002,5,0\n"))
    arcs = network.arcs
    assert arcs["source_id"].tolist() == ["1", "2", "3", "4"]
    assert arcs[["a", "b"]].to_numpy().tolist() == [[0.001, 4], [0, 0], [0.5, 1], [0.002, 5]]
    np.testing.assert_array_equal(arcs["capacity"], [1000, np.nan, np.nan, 0])
    assert arcs["bpr_b"].tolist() == [0.25, 0, 0, 0]
    assert problems(network, "closed") == ["4"] and "given for 2 arcs" in network.said
    assert arcs.crs is None and arcs.geometry.isna().all()


@pytest.mark.parametrize(
    "text",
    [
        "From Node;To Node;a (min/veh);b (min);C\n1;2;0,001;4;1000\n",
        "A,B,FFTT,CAP,alpha\n1,2,4,1000,0.25\n",
        "source,target,time_s,capacity,a\n1,2,240,1000,1e-3\n",
        "init_node,term_node,capacity,length,free_flow_time,b,power\n1,2,1000,7,4,0.25,4\n",
        "i,j,length_km,speed_kmh,capacity,alpha\n1,2,2,30,1000,0.25\n",
    ],
)
def test_other_spellings_give_the_same_arc(table, text):
    (arc,) = build(table(text)).arcs.itertuples()
    assert (arc.from_node, arc.to_node) == ("1", "2")
    assert (arc.a, arc.b, arc.capacity) == pytest.approx((0.001, 4, 1000))


def test_the_period_scales_given_capacities_and_keeps_the_time_at_capacity(table):
    arc = build(table(HEADER + "1,2,0.001,4,1000\n"), period=2).arcs.iloc[0]
    assert (arc["capacity"], arc["a"]) == (2000, 0.0005)


def test_a_given_a_yields_only_to_alpha_0(table):
    path = table(HEADER + "1,2,0.001,4,1000\n2,1,,4,1000\n")
    assert build(path, alpha=0.5).arcs["a"].tolist() == [0.001, 0.002]
    assert build(path, alpha=0).arcs["a"].tolist() == [0, 0]


def test_a_time_may_happen_to_equal_a_node_id(table):
    assert build(table("from_node,to_node,b\n1,2,1\n2,1,2\n")).arcs["b"].tolist() == [1, 2]


def test_a_row_may_stand_for_both_directions(table):
    path = table(HEADER + "1,2,0.001,4,1000\n")
    assert "--row-per road" in build(path).warned
    assert build(path, row_per="road").arcs["capacity"].tolist() == [1000, 1000]


def test_coordinates_come_from_nodes_or_wkt(table):
    nodes = pd.DataFrame({"node_id": [1, 2], "x": [0, 3], "y": [0, 4]})
    plane = build(table(HEADER + "1,2,0.001,4,1000\n"), nodes=nodes)
    assert runs_between_its_nodes(plane) and plane.arcs.crs is None
    drawn = build(table('from_node,to_node,speed,wkt\n1,2,60,"LINESTRING (9.1 50.1, 9.1 50.11)"\n'))
    assert drawn.arcs["b"].tolist() == pytest.approx([1.112], abs=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "1,2,0.1,4,9\n2,1,0.1,-4,9\n", "row 3: b is -4"),
        (HEADER + "1,2,0.1,4,9\n2,1,0.1,,9\n", "row 3: b is blank"),
        (HEADER + "1,2,0.1,4,9\n2,,0.1,4,9\n", "row 3: to_node is blank"),
        (HEADER + "1,2,0.1,4,9\n2,1,0.1,4,many\n", "row 3.*'many' is not a number"),
        (HEADER + "1,2,0.1,4,9\n2,1,x,4,9\n", "row 3.*'x' is not a number"),
        ("from_node,to_node,capacity\n1,2,9\n", "no travel times"),
        ("from_node,to_node,length,speed\n1,2,9,50\n", "--length-unit"),
        ("here,there,a,b\n1,2,0.1,4\n", "--field from_node="),
        ("here,there,a,b\n1,2,1,4\n2,1,2,5\n", "--field from_node="),
    ],
)
def test_bad_tables_are_refused_by_row(table, text, message):
    with pytest.raises(InputError, match=message):
        build(table(text))


def test_tntp(table):
    path = table(
        "<NUMBER OF LINKS> 2\n<FIRST THRU NODE> 2\n<END OF METADATA>\n"
        "2 1 500 7 4 0.25 2 0 3 1 ;\n1 2 100 0 0 0 0 0 0 1 ;\n",
        "small_net.tntp",
    )
    network = build(path)
    columns = ["a", "b", "capacity", "bpr_b", "bpr_power", "distance", "toll"]
    assert network.arcs[columns].to_numpy().tolist() == [
        [0.002, 4, 500, 0.25, 2, 7, 3],
        [0, 0, 100, 0, 0, 0, 0],
    ]
    assert network.nodes["through"].tolist() == [0, 1]
    assert build(path, alpha=0.5).arcs["a"].tolist() == [0.004, 0]


def test_gmns(table, tmp_path):
    table("node_id,x_coord,y_coord,zone_id\n1,9.1,50.1,7\n2,9.1,50.11,\n3,9.1,50.12,\n", "node.csv")
    table("dataset_name,speed,crs\nsmall,mph,4326\n", "config.csv")
    table(
        "link_id,from_node_id,to_node_id,directed,capacity,free_speed,lanes,allowed_uses\n"
        'x,1,2,true,900,25,2,"auto,bike"\ny,2,3,false,800,25,2,\nz,3,1,true,800,5,1,walk\n',
        "link.csv",
    )
    network = build(tmp_path)
    assert network.arcs[["source_id", "capacity"]].to_numpy().tolist() == [
        ["x", 1800],
        ["y", 1600],
        ["y", 1600],
    ]
    assert network.arcs["speed_kmh"].tolist() == pytest.approx([40.2336] * 3)
    assert network.nodes["zone_id"].tolist() == ["7", "", ""]
