"""`python -m qpgis` is the `qpgis` command."""

from qpgis.cli import program

program()
