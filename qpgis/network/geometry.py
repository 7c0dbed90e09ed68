"""True lengths and distances, whatever the CRS."""

import math

import geopandas as gpd
import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import AzimuthalEquidistantConversion

from qpgis.errors import InputError


def geodesic_length(lines: gpd.GeoSeries) -> NDArray[np.float64]:
    """Metres along the ellipsoid; NaN where there is no line or no CRS."""
    shapes = lines.to_numpy()
    if lines.crs is None:
        return np.full(len(shapes), np.nan)
    parts, owner = shapes, np.arange(len(shapes))
    if (shapely.get_num_geometries(shapes) > 1).any():
        parts, owner = shapely.get_parts(shapes, return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    lon, lat = degrees(xy, lines.crs).T
    steps = lines.crs.get_geod().inv(lon[:-1], lat[:-1], lon[1:], lat[1:])[2]
    within = part[:-1] == part[1:]
    metres = np.bincount(owner[part[1:][within]], steps[within], len(shapes))
    return np.where(shapely.is_missing(shapes), np.nan, metres)


def metric_crs(frame: gpd.GeoDataFrame | gpd.GeoSeries) -> pyproj.CRS:
    """A CRS in true metres around these features, on their own datum."""
    xy = shapely.get_coordinates(frame.geometry.to_numpy()[:: 1 + len(frame) // 2000])
    return metric_crs_at(xy if len(xy) else shapely.get_coordinates(frame.geometry.to_numpy()), frame.crs)


def metric_crs_at(xy: NDArray[np.float64], crs: pyproj.CRS) -> pyproj.CRS:
    """A CRS in true metres around these coordinates, which may lie on both sides of the date line."""
    points = degrees(xy[:: 1 + len(xy) // 2000], crs)
    lon, lat = points[np.isfinite(points).all(axis=1)].T
    centre = np.angle(np.exp(1j * np.radians(lon)).sum(), deg=True)
    projection = AzimuthalEquidistantConversion(round(float(np.median(lat)), 1), round(float(centre), 1))
    return ProjectedCRS(projection, geodetic_crs=(crs.geodetic_crs or crs).to_2d())


def degrees(xy: NDArray[np.float64], crs: pyproj.CRS) -> NDArray[np.float64]:
    """Longitude and latitude on the CRS's own datum."""
    globe = crs.geodetic_crs or crs
    if not crs.is_geographic:
        xy = transformed(xy, crs, globe)
    if (np.isinf(xy).any(axis=1) | (np.abs(xy[:, 1]) > 100)).any():
        raise InputError(f"Some coordinates lie off the Earth in {crs.name}. Correct them, or the CRS.")
    return xy * round(math.degrees(globe.axis_info[0].unit_conversion_factor), 12)


def transformed(xy: NDArray[np.float64], source: pyproj.CRS, target: pyproj.CRS) -> NDArray[np.float64]:
    """The coordinates in another CRS."""
    return np.column_stack(pyproj.Transformer.from_crs(source, target, always_xy=True).transform(*xy.T))


def in_metres(xy: NDArray[np.float64], crs: pyproj.CRS | None) -> NDArray[np.float64]:
    """The coordinates on a local plane in true metres; as they are, if there is no CRS."""
    return xy if crs is None else transformed(xy, crs, metric_crs_at(xy, crs))
