"""All groups of options."""

from dataclasses import fields

from qpgis.settings.base import Option, Settings
from qpgis.settings.demand import DemandSettings
from qpgis.settings.estimate import CountSettings, GravitySettings
from qpgis.settings.network import NetworkSettings
from qpgis.settings.output import OutputSettings
from qpgis.settings.plan import PlanSettings
from qpgis.settings.solve import DetailSettings, SolveSettings

GROUPS: tuple[type[Settings], ...] = (
    NetworkSettings,
    DemandSettings,
    SolveSettings,
    DetailSettings,
    CountSettings,
    GravitySettings,
    PlanSettings,
    OutputSettings,
)


def every_option() -> dict[str, Option]:
    """Every option of every command, by keyword."""
    return {item.name: item.metadata["option"] for group in GROUPS for item in fields(group)}
