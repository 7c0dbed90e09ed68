import geopandas as gpd
import shapely

import qpgis
from tests.analysis.turns.streets import LEFT, crossing, turns
from tests.writers.maps.browser import visit
from tests.writers.maps.test_web_map import browser  # noqa: F401

PLACE_OF_JUNCTION = """() => {
    const box = document.querySelector(".folium-map"), at = window[box.id].latLngToContainerPoint([0, 0]);
    return [box.getBoundingClientRect().x + at.x, box.getBoundingClientRect().y + at.y];
}"""


def test_a_click_on_a_junction_draws_its_turns(browser, tmp_path):  # noqa: F811
    roads = crossing().assign(name=lambda roads: "<b>" + roads["id"])
    qpgis.assign(roads, {(1, 2): 123}, turns=turns(LEFT | {"banned": 1}), out=tmp_path, no_layers=True)
    seen = visit(browser, tmp_path / "map.html")

    seen.page.mouse.click(*seen.page.evaluate(PLACE_OF_JUNCTION))

    card = seen.page.wait_for_selector(".qp-junction")
    assert {"123", "✕"} <= {label.text_content() for label in card.query_selector_all("svg text")}
    assert "Left: <b>west → <b>north" in card.inner_text() and not seen.errors


def test_a_junction_calls_a_connector_by_that_name(browser, tmp_path):  # noqa: F811
    places = [shapely.Point(5, -20), shapely.Point(0, 110)]
    zones = gpd.GeoDataFrame({"zone_id": ["A", "B"]}, geometry=places, crs=3857)
    table = turns(LEFT | {"banned": 1})
    qpgis.assign(crossing(), {("A", "B"): 9}, zones, turns=table, connectors=1, out=tmp_path, no_layers=True)
    seen = visit(browser, tmp_path / "map.html")

    seen.page.mouse.click(*seen.page.evaluate(PLACE_OF_JUNCTION))

    assert "connector → " in seen.page.wait_for_selector(".qp-junction").inner_text()
