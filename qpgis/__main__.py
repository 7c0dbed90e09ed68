"""`python -m qpgis` is the `qpgis` command."""

import sys

from qpgis.cli import main

sys.exit(main())
