"""qpgis demand"""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingContext

from .. import options
from ..inputs import Input, column, number
from ..runner import Command


class EstimateDemand(Command):
    command = "demand"
    title = "Estimate demand"
    help = (
        "Makes an OD table where you have none, with a gravity model of the zones' weights and the travel "
        "times between them. It is an estimate, not a survey.",
        options.ROADS_HELP,
        "Without <b>Zones</b>, a grid is made and weighted by its length of local streets.",
        "Give its <i>Zones</i> and <i>Estimated OD table</i> to <i>Assign traffic</i>, with the same roads.",
    )
    layers = ("zones",)
    tables = ("od",)
    numbers = ("mean_time",)

    def inputs(self) -> list[Input]:
        return [
            options.roads(),
            *options.zones(),
            column("productions", "Weight of origins, such as population", "ZONES"),
            column("attractions", "Weight of destinations, such as jobs", "ZONES"),
            number("total", "Trips in the table (if not set, a number that fits)"),
            number("mean-time", "Mean free-flow trip time (minutes)"),
            number("grid", "Cell size without zones (metres)", advanced=True),
            *options.road_attributes(),
        ]

    def load(self, folder: Path, context: QgsProcessingContext) -> None:
        super().load(folder, context)
        details = QgsProcessingContext.LayerDetails("Estimated OD table", context.project())
        details.forceName = True
        context.addLayerToLoadOnCompletion(str(folder / "od.csv"), details)
