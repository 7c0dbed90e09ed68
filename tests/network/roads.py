"""Small synthetic road layers for the tests. Coordinates are metres from a point in Germany."""

import geopandas as gpd
import pandas as pd
import shapely

from qpgis.network.build import load_network
from qpgis.notes import Notes
from qpgis.settings.network import NetworkSettings

UTM = "EPSG:32632"
ORIGIN = (500_000, 5_500_000)


def layer(*lines, **columns):
    """Each line is WKT or just its coordinates, as in "0 0, 100 0". Ids are r0, r1, ... unless given."""
    texts = [line if line is None or line[0].isalpha() else f"LINESTRING ({line})" for line in lines]
    shapes = gpd.GeoSeries.from_wkt(texts, crs=UTM).translate(*ORIGIN)
    return gpd.GeoDataFrame({"id": [f"r{n}" for n in range(len(lines))], **columns}, geometry=shapes)


def chain(**columns):
    """Roads of 1 km in a row, drawn eastwards, as many as the columns have values."""
    count = len(next(iter(columns.values())))
    return layer(*(f"{1000 * n} 0, {1000 * n + 1000} 0" for n in range(count)), **columns)


def build(roads, **options):
    """The network, with what was said of it in ``said`` and ``warned``."""
    notes = Notes()
    network = load_network(roads, NetworkSettings(**options), notes)
    network.said, network.warned = " ".join(notes.assumptions), " ".join(notes.warnings)
    network.credits = notes.credits
    return network


def ways(network, count=None):
    """For each feature: <> if two-way, > or < if one-way along or against its line, - if left out."""
    found = network.arcs.groupby("source_row")["direction"].agg(
        lambda d: "<" * (-1 in set(d)) + ">" * (1 in set(d))
    )
    return " ".join(found.reindex(range(count or len(network.attributes)), fill_value="-"))


def along(network, column, direction=1):
    """The column's value on each feature's first arc in this direction."""
    arcs = network.arcs[network.arcs["direction"] == direction]
    return arcs.drop_duplicates("source_row")[column].tolist()


def meet(network, one, other):
    """Whether these two features share a node."""
    nodes = (
        set(network.arcs.loc[network.arcs["source_id"] == road, ["from_node", "to_node"]].stack())
        for road in (one, other)
    )
    return bool(set.intersection(*nodes))


def problems(network, kind):
    return sorted(set(network.problems["source_id"][network.problems["problem"] == kind]))


def runs_between_its_nodes(network):
    """Whether every arc is drawn from its from-node to its to-node."""
    places = pd.Series(network.nodes.geometry.to_numpy(), network.nodes["node_id"])
    return all(
        shapely.equals(
            shapely.get_point(network.arcs.geometry.to_numpy(), at), places[network.arcs[end]].to_numpy()
        ).all()
        for at, end in ((0, "from_node"), (-1, "to_node"))
    )
