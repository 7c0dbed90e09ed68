"""Options for estimating an OD table, and for checking flows against counts."""

from dataclasses import dataclass
from typing import Any

from qpgis.settings.base import Settings, option


@dataclass(frozen=True)
class GravitySettings(Settings):
    """Gravity model"""

    total: float | None = option(None, "number", "trips in the table", metavar="TRIPS", above=0)
    mean_time: float | None = option(None, "number", "mean trip time", metavar="MINUTES", above=0)


@dataclass(frozen=True)
class CountSettings(Settings):
    """Observed counts"""

    counts: Any = option(None, "path", "a road column or a point layer of counts", metavar="COLUMN|FILE")
