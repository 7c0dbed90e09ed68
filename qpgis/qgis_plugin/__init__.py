"""The QGIS plugin. It runs in QGIS's Python, 3.7 or later, and imports only QGIS and the standard library."""

from typing import Any


def classFactory(iface: Any) -> Any:
    """What QGIS calls to load the plugin. ``iface`` is None in qgis_process."""
    from .plugin import Plugin

    return Plugin(iface)
