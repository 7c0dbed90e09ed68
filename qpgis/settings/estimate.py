"""Options for estimating an OD table, and for checking flows against counts."""

from dataclasses import dataclass
from typing import Any

from qpgis.settings.base import Settings, option


@dataclass(frozen=True)
class GravitySettings(Settings):
    """Gravity model"""

    total: float | None = option(
        None, "number", "trips in the table (default: a number that fits)", metavar="TRIPS", above=0
    )
    mean_time: float | None = option(None, "number", "mean free-flow trip time", metavar="MINUTES", above=0)
    productions: str | None = option(
        None, "text", "the zone column that weights origins, such as population", metavar="COLUMN"
    )
    attractions: str | None = option(
        None, "text", "the zone column that weights destinations, such as jobs", metavar="COLUMN"
    )
    grid: float | None = option(
        None, "number", "cell size, when there are no zones", metavar="METRES", above=0
    )


@dataclass(frozen=True)
class CountSettings(Settings):
    """Observed counts"""

    counts: Any = option(
        None, "path", "a road column, a point layer or a table of counts", metavar="COLUMN|FILE"
    )
    count_field: str | None = option(None, "text", "the counts file's column of counts", metavar="COLUMN")
    count_basis: str | None = option(
        None,
        "text",
        "whether a count is of one direction or the total of both",
        choices=("directional", "two-way"),
    )
    count_scale: float = option(
        1.0, "number", "multiply counts, as from a day to the period", metavar="X", above=0
    )
