"""Options for ranking and choosing projects."""

from dataclasses import dataclass

from qpgis.settings.base import Settings, option


@dataclass(frozen=True)
class PlanSettings(Settings):
    """Projects"""

    budget: float | None = option(
        None, "number", "choose the best set of projects within this cost", metavar="COST", minimum=0
    )
    propose: int | None = option(
        None,
        "integer",
        "try one more lane on the N roads where it promises most (default: 10, if nothing else is asked)",
        metavar="N",
        minimum=1,
    )
    lane_cost: float = option(1.0, "number", "cost of a proposed lane, per km", metavar="COST", above=0)
    closures: int | None = option(
        None, "integer", "close each of the N busiest roads in turn", metavar="N", minimum=1
    )
    scheduler: str | None = option(None, "text", "solve the cases on a Dask cluster", metavar="ADDRESS")


@dataclass(frozen=True)
class EquilibriumSettings(Settings):
    """The option `gap` as a plan's equilibria take it: their totals are sure only to its square root."""

    gap: float = option(1e-9, "number", "relative accuracy to prove")
