"""A synthetic town for the tests of zones, demand and counts: a square grid of streets 200 m apart."""

import geopandas as gpd
import shapely

CRS, EAST, NORTH = 32631, 500_000, 5_000_000


def placed(shapes, **columns):
    """A layer of shapes given in metres from the town's south-west corner."""
    return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(shapes).translate(EAST, NORTH).array, crs=CRS)


def streets(*extra, size=10):
    """The grid, and ``extra`` roads given as (coordinates, highway, oneway)."""
    steps = range(0, 200 * size, 200)
    rows = [([(x, y) for x in steps], "residential", "no") for y in steps]
    rows += [([(x, y) for y in steps], "residential", "no") for x in steps]
    lines, highway, oneway = zip(*rows, *extra, strict=True)
    return placed(
        list(map(shapely.LineString, lines)), id=range(1, len(lines) + 1), highway=highway, oneway=oneway
    )


def quarters(**columns):
    """Four polygons, A to D, of 25 junctions each."""
    boxes = [shapely.box(x, y, x + 1000, y + 1000) for y in (-100, 900) for x in (-100, 900)]
    return placed(boxes, zone=list("ABCD"), **columns)
