"""Files to tables: layers, OpenStreetMap, OD tables, TNTP, GMNS and result folders."""
