"""Tables to arcs: topology, attributes, zones and connectors."""
