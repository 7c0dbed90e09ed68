"""Reports to files: tables, layers, the web map, its still and the QGIS project."""
