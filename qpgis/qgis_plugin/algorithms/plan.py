"""qpgis plan"""

from __future__ import annotations

from .. import options
from ..inputs import Input, layer_or_file, number
from ..runner import Command


class PlanProjects(Command):
    command = "plan"
    title = "Plan projects"
    help = (options.ROADS_HELP,)
    layers = ("arcs", "projects")

    def inputs(self) -> list[Input]:
        return [
            options.roads(),
            *options.trips(),
            layer_or_file("projects", "Projects", [options.LINES], "Or a projects file (TOML)"),
            number("budget", "Budget"),
            *options.model(),
            *options.road_attributes(),
            *options.accuracy(),
            options.drawing(),
        ]
