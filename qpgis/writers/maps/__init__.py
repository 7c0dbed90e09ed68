"""The web map and its still: two drawings of one Scene."""
