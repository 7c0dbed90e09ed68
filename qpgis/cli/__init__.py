"""The `qpgis` command: flags, progress and messages. Each command is one call of the Python interface."""

from qpgis.cli.run import main, program

__all__ = ["main", "program"]
