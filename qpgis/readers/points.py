"""Places that come either as a GIS layer or as a table with coordinates."""

import os
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from qpgis.errors import InputError
from qpgis.notes import Notes
from qpgis.readers.numbers import parse_numbers
from qpgis.readers.tables import find_column

_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".gz", ".bz2", ".xz", ".xlsx", ".xlsm", ".xls"}
_PLANE = (("x", "x_coord", "xcoord", "point_x", "easting"), ("y", "y_coord", "ycoord", "point_y", "northing"))
_GLOBE = (
    ("lon", "longitude", "long", "lng", "intptlon", "intptlong", "blklondd"),
    ("lat", "latitude", "intptlat", "blklatdd"),
)


def is_table(source: Any) -> bool:
    """Whether this is a plain table rather than a GIS layer."""
    if not isinstance(source, str | os.PathLike):
        return not isinstance(source, gpd.GeoDataFrame)
    path = Path(source)
    if path.suffix.lower() == ".parquet" and path.is_file():
        import pyarrow.parquet

        try:
            return b"geo" not in (pyarrow.parquet.read_schema(path).metadata or {})
        except (ValueError, OSError):
            return True  # read_table says what is wrong with it
    return path.suffix.lower() in _TABLE_SUFFIXES


def coordinate_columns(table: pd.DataFrame) -> tuple[str, str, str | None] | None:
    """The x and y columns, and the CRS if their names tell it."""
    for (x_names, y_names), crs in ((_PLANE, None), (_GLOBE, "EPSG:4326")):
        x, y = find_column(table, *x_names), find_column(table, *y_names)
        if x is not None and y is not None:
            return x, y, crs
    return None


def with_geometry(table: pd.DataFrame, label: str, notes: Notes) -> gpd.GeoDataFrame:
    """The table as a layer, placed by its WKT or coordinate columns. Without any, its geometry is None."""
    if (column := find_column(table, "geometry", "wkt", "boundary")) is not None:
        return gpd.GeoDataFrame(table.drop(columns=column), geometry=parse_wkt(table[column], label))
    if (found := coordinate_columns(table)) is None:
        return gpd.GeoDataFrame(table, geometry=[None] * len(table))
    x, y = (parse_numbers(table[name], label=label, notes=notes) for name in found[:2])
    points = gpd.GeoSeries.from_xy(x, y, crs=found[2])
    return gpd.GeoDataFrame(table, geometry=points.where(x.notna() & y.notna(), None))


def parse_wkt(texts: pd.Series, label: str) -> gpd.GeoSeries:
    """Geometry from well-known text, None where blank."""
    texts = texts.astype("str").where(texts.notna(), "")
    shapes = gpd.GeoSeries(shapely.from_wkt(texts.to_numpy(object), on_invalid="ignore"), texts.index)
    bad = texts[shapes.isna() & (texts != "")]
    if len(bad):
        raise InputError(
            f"{label}, row {bad.index[0]}: {bad.iloc[0][:40]!r} is not WKT geometry. Correct it."
        )
    return shapes
