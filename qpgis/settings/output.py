"""Options for what is written, and how maps look."""

from dataclasses import dataclass

from qpgis.settings.base import Settings, option


@dataclass(frozen=True)
class OutputSettings(Settings):
    """Output"""

    format: str = option(
        "gpkg", "text", "format of the layers", choices=("gpkg", "shp", "geojson", "parquet")
    )
    no_map: bool = option(False, "switch", "leave out map.html and map.png")
    no_layers: bool = option(False, "switch", "leave out the layers and the QGIS project")
    driving_side: str = option("right", "text", "side on which flows are drawn", choices=("right", "left"))
    basemap: str = option("none", "text", "tiles under the web map", metavar="NAME|URL")
