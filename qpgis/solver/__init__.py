"""Arrays in, arrays out. Nothing here knows geometry, pandas or files."""
