"""The inputs that several algorithms have."""

from __future__ import annotations

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterString,
)

from .inputs import (
    Call,
    Input,
    choice,
    column,
    file,
    layer,
    layer_or_file,
    number,
    placed,
    road_column,
    switch,
)

LINES = QgsProcessing.SourceType.TypeVectorLine
POINTS = QgsProcessing.SourceType.TypeVectorPoint
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
TABLES = QgsProcessing.SourceType.TypeVector

ROADS_HELP = (
    "<b>Roads</b> is a line layer. Its one-way, lane, speed and class fields are recognised from their names "
    "and values; the log lists what was assumed, and the field pickers override it."
)
TRIPS_HELP = (
    "<b>OD table</b> has a row for each origin and destination, or is a square matrix. Its ids are those of "
    "<b>Zones</b> (polygons or points) or, without zones, node ids."
)


def roads(*, folded: bool = True) -> Input:
    """A line layer, OpenStreetMap or a file. If ``folded``, all but the layer are advanced parameters."""

    def add_to(call: Call) -> None:
        place = call.text("PLACE")
        choices = {
            "ROADS": call.layer("ROADS"),
            "PLACE": place and f"osm:{place}",
            "EXTENT": _box(call),
            "ROADS_FILE": call.path("ROADS_FILE"),
        }
        call.arguments.append(call.only_one(choices) or "")

    others = [
        QgsProcessingParameterString("PLACE", "Or OpenStreetMap, by place name", optional=True),
        QgsProcessingParameterExtent("EXTENT", "Or OpenStreetMap, by extent", optional=True),
        QgsProcessingParameterFile("ROADS_FILE", "Or a file (OSM, PBF, TNTP, table of arcs)", optional=True),
    ]
    lines = QgsProcessingParameterFeatureSource("ROADS", "Roads", [LINES], optional=True)
    return Input([lines, *(placed(parameter, folded) for parameter in others)], add_to)


def _box(call: Call) -> str | None:
    if not call.values.get("EXTENT"):
        return None
    degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    box = call.algorithm.parameterAsExtent(call.values, "EXTENT", call.context, degrees)
    return f"osm:{box.xMinimum():.6f},{box.yMinimum():.6f},{box.xMaximum():.6f},{box.yMaximum():.6f}"


def road_attributes(*, folded: bool = True) -> list[Input]:
    roles = {
        "oneway": "One-way field",
        "lanes": "Lanes field",
        "speed": "Speed field",
        "class": "Road class field",
        "capacity": "Capacity field",
    }
    units = {"": "Recognise", "kmh": "km/h", "mph": "mph"}
    per = {"": "Recognise", "lane": "One lane", "arc": "All lanes of a direction"}
    return [
        *(road_column(role, label, advanced=folded) for role, label in roles.items()),
        road_column("name", "Road name field", advanced=True),
        choice("speed-unit", "Unit of speeds", units, advanced=folded),
        choice("capacity-per", "What the capacity field counts", per, advanced=True),
        number("snap", "Gap that a line's end may jump (metres)", 1, advanced=True),
        file("rules", "Class defaults and value codes (TOML)", advanced=True),
        number("period", "Hours that the OD table covers", 1, advanced=True),
    ]


def zones() -> list[Input]:
    return [
        layer("zones", "Zones", [POLYGONS, POINTS]),
        column("zone-field", "Zone id field", "ZONES", advanced=True),
        number("connectors", "Most connectors for a zone", whole=True, advanced=True),
        switch("block-centroids", "Let no route pass through a zone's node", advanced=True),
    ]


def trips() -> list[Input]:
    return [
        *zones(),
        layer_or_file("od", "OD table", [TABLES], "Or an OD file (OMX, TNTP, Excel)", table=True),
        column("od-field", "Trips field", "OD"),
        number("demand-scale", "Multiply the trips by", 1),
        switch("skip-unroutable", "Go on without the trips that cannot be routed", advanced=True),
    ]


def model() -> list[Input]:
    objectives = {
        "so": "Least total travel time",
        "ue": "User equilibrium",
        "both": "Least total time, with the price of anarchy",
        "shortest": "Free-flow routes",
    }
    capacities = {
        "": "Hard limits (ignored with BPR or free-flow routes)",
        "hard": "Hard limits",
        "scale": "Assign the largest share of the table that fits",
        "spill": "Serve as many trips as fit",
        "ignore": "Ignore them, and mark overloaded roads",
    }
    return [
        choice("objective", "Objective", objectives),
        choice("capacity", "Capacities", capacities),
        choice("cost", "How time grows with flow", {"linear": "Linear", "bpr": "BPR"}, advanced=True),
    ]


def accuracy() -> list[Input]:
    return [
        number("gap", "Relative gap to prove", 1e-6, advanced=True),
        number("time-limit", "Time limit (seconds)", advanced=True),
    ]


def drawing() -> Input:
    return choice("driving-side", "Traffic drives on the", {"right": "Right", "left": "Left"}, advanced=True)
