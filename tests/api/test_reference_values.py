"""Published and independently computed answers on public networks."""

import numpy as np
import pandas as pd
import pytest

import qpgis
from tests.solver.checks import assert_proven


def tntp(data, name):
    return data / "tntp" / f"{name}_net.tntp", data / "tntp" / f"{name}_trips.tntp"


@pytest.mark.parametrize(
    ("name", "scale", "total"),
    [
        ("SiouxFalls", 0.5, 1_921_754.74),
        ("Anaheim", 0.5, 658_931.298),
        ("BerlinMPF", 2, 6_856_470.92),
        ("ChicagoSketch", 0.42, 7_132_762.34),
        ("BerlinCenter", 1.5, 48_547_312.6),
        ("Austin", 0.15, 1_647_769.77),
    ],
)
def test_least_total_time(data, name, scale, total):
    result = qpgis.assign(*tntp(data, name), demand_scale=scale)
    assert result.summary["total_time"] == pytest.approx(total, rel=1e-6)
    assert_proven(result._problem, result._solution)


@pytest.mark.parametrize(
    ("options", "total"),
    [({}, 216_357.89), ({"demand_scale": 2}, 440_704.75), ({"block_centroids": True}, 217_117.86)],
)
def test_lima(data, options, total):
    lima = data / "lima"
    inputs = lima / "derived/links.shp", lima / "demand.csv", lima / "derived/centroids.shp"
    result = qpgis.assign(*inputs, speed_unit="mph", capacity_per="lane", **options)
    assert result.summary["total_time"] == pytest.approx(total, rel=1e-4)
    trips = dict(result.summary["trips"])
    assert trips.pop("total") == sum(trips.values()) == 32_041 * options.get("demand_scale", 1)
    assert_proven(result._problem, result._solution)


@pytest.mark.parametrize(
    ("name", "options", "beckmann"),
    [
        ("SiouxFalls", {}, 4_231_335.287),
        ("Barcelona", {}, 1_265_654.922),
        ("ChicagoSketch", {"distance_weight": 0.04, "toll_weight": 0.02}, 17_313_018.739),
        ("Anaheim", {}, 1_286_032.171),
        ("BerlinCenter", {}, 20_817_213.199),
    ],
)
def test_bpr_equilibrium(data, name, options, beckmann):
    summary = qpgis.assign(*tntp(data, name), objective="ue", cost="bpr", gap=1e-8, **options).summary
    assert summary["objective_value"] == pytest.approx(beckmann, rel=1e-8)
    assert summary["lower_bound"] <= beckmann + 1e-3


def test_sioux_falls_has_the_best_known_flows(data):
    known = pd.read_csv(data / "tntp/SiouxFalls_flow.tntp", sep=r"\s+")["Volume"]
    flow = qpgis.assign(*tntp(data, "SiouxFalls"), objective="ue", cost="bpr", gap=1e-11).arcs["flow"]
    assert np.abs(flow - known).max() < 0.01


@pytest.mark.parametrize(("name", "scale"), [("SiouxFalls", 0.5233007884), ("Anaheim", 0.5293261384)])
def test_largest_scale(data, name, scale):
    summary = qpgis.capacity(*tntp(data, name)).summary
    assert summary["max_demand_scale"] == pytest.approx(scale, rel=1e-6)
    assert summary["max_demand_scale_upper"] == pytest.approx(scale, rel=1e-6)


def test_braess(data):
    summary = qpgis.assign(*tntp(data, "Braess"), objective="both", capacity="ignore", gap=1e-9).summary
    assert (summary["total_time"], summary["total_time_ue"]) == pytest.approx((498, 552))
    assert summary["price_of_anarchy"] == pytest.approx(552 / 498)
