"""OpenStreetMap files: XML, plain or compressed, and PBF."""

from pathlib import Path

import numpy as np
import osmium
from numpy.typing import NDArray

from qpgis.errors import InputError
from qpgis.readers.layers import check_size
from qpgis.readers.osm_tags import Ways
from qpgis.readers.road_table import RoadTable
from qpgis.readers.text import require_file

MAX_BYTES = {"pbf": 500e6, "o5m": 500e6, "osm.gz": 1e9, "osm.bz2": 1e9, "osm": 8e9}

_UNITS_A_DEGREE = 1e7
_NOWHERE = 2**31 - 1  # osmium's coordinate for a node that it has not met


def read_osm(path: Path) -> RoadTable:
    """Every way with a highway tag, whatever the order of the file."""
    require_file(path)
    kind = next((kind for kind in MAX_BYTES if path.name.lower().endswith(kind)), "osm")
    if path.stat().st_size > MAX_BYTES[kind]:
        raise InputError(
            f"{path}: larger than the limit of {MAX_BYTES[kind] / 1e6:,.0f} MB. "
            "Cut it to the study area, as `osmium extract` does."
        )
    file = osmium.io.File(str(path.absolute()), kind)
    try:
        ways, xy = _highways(file, path.name)
        _place_late_nodes(file, np.array(ways.nodes, np.int64), xy)
    except InputError:
        raise
    except (RuntimeError, ValueError, OSError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path}: not a readable OpenStreetMap file ({error}). Download it again.") from None
    return ways.table(np.where(xy == _NOWHERE, np.nan, xy / _UNITS_A_DEGREE), path.name)


def _highways(file: osmium.io.File, label: str) -> tuple[Ways, NDArray[np.int64]]:
    places = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    places.ignore_errors()
    with osmium.io.Reader(file, osmium.osm.NODE) as reader:
        osmium.apply(reader, places)
    ways, xy = Ways(), []
    for way in (
        osmium.FileProcessor(file, osmium.osm.WAY)
        .with_filter(osmium.filter.KeyFilter("highway"))
        .with_filter(places)
    ):
        nodes = []
        for node in way.nodes:
            nodes.append(node.ref)
            xy.append((node.x, node.y))
        ways.add(way.id, way.tags, nodes)
        check_size(len(ways.ids), label)
    return ways, np.array(xy, np.int64).reshape(-1, 2)


def _place_late_nodes(file: osmium.io.File, nodes: NDArray[np.int64], xy: NDArray[np.int64]) -> None:
    """Editors give new nodes negative ids, which osmium's index passes over."""
    if (nodes < 0).any():
        new = {
            n.id: (n.location.x, n.location.y)
            for n in osmium.FileProcessor(file, osmium.osm.NODE)
            if n.id < 0
        }
        xy[nodes < 0] = [new.get(node, (_NOWHERE, _NOWHERE)) for node in nodes[nodes < 0].tolist()]
