"""Options for ranking and choosing projects."""

from dataclasses import dataclass

from qpgis.settings.base import Settings, option


@dataclass(frozen=True)
class PlanSettings(Settings):
    """Projects"""

    budget: float | None = option(None, "number", "choose the best set within this cost", minimum=0)
    scheduler: str | None = option(None, "text", "solve the cases on a Dask cluster", metavar="ADDRESS")
