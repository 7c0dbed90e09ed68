"""Zones: a polygon or point layer, a table with coordinates or node ids, or the layer in a result folder."""

import os
from pathlib import Path
from typing import Any

import geopandas as gpd

from qpgis.errors import InputError
from qpgis.notes import Notes
from qpgis.readers.points import is_table, with_geometry
from qpgis.readers.tables import label_of, read_table
from qpgis.settings.network import NetworkSettings

_IN_A_FOLDER = (
    "flows.gpkg",
    "zones.gpkg",
    "zones.shp",
    "zones.geojson",
    "zones.parquet",
    "zones.csv",
    "zone.csv",
)


def read_zones(source: Any, road_crs: Any, settings: NetworkSettings, notes: Notes) -> gpd.GeoDataFrame:
    """The zones in the CRS of the roads, with a RangeIndex. ``attrs["label"]`` names them for messages."""
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        source = next((Path(source, name) for name in _IN_A_FOLDER if Path(source, name).exists()), source)
    label = label_of(source, "the zone layer")
    if isinstance(source, gpd.GeoSeries):
        source = source.to_frame("geometry")
    if is_table(source):
        table = read_table(source, encoding=settings.encoding, notes=notes)
        zones = with_geometry(table, label, notes)
        zones.attrs = table.attrs
    else:
        from qpgis.readers.layers import read_layer

        zones = read_layer(source, geometry="zone", crs=settings.crs, encoding=settings.encoding, notes=notes)
    attrs = zones.attrs | {"label": label}
    if zones.crs is not None and road_crs is None:
        raise InputError(f"{label} has a CRS but the roads have none. Give the roads' CRS with --crs.")
    zones = zones.set_crs(road_crs) if zones.crs is None else zones.to_crs(road_crs)
    named = [name for name in zones.index.names if name is not None and name not in zones.columns]
    zones = (zones.reset_index(named) if named else zones).reset_index(drop=True)
    zones.attrs = attrs
    return zones
