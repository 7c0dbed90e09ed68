"""How each layer looks in QGIS, as rules: which features, under what label, with which strokes."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

from qpgis.report import Theme
from qpgis.writers import symbology as look

POINT, LINE, POLYGON = 0, 1, 2  # a geometry's dimension, which is also QGIS's number for its kind


@dataclass(frozen=True)
class Stroke:
    """One of QGIS's symbol layers. Those of a higher ``level`` are drawn later."""

    kind: str
    options: dict[str, str]
    expressions: dict[str, str] = field(default_factory=dict)
    level: int = 0


@dataclass(frozen=True)
class Rule:
    label: str
    where: str  # a QGIS expression; empty for every feature
    strokes: list[Stroke]


def quoted(column: str) -> str:
    """A column as an expression names it."""
    return '"' + column.replace('"', '""') + '"'


def theme_rules(theme: Theme, arcs: pd.DataFrame, driving_side: str) -> list[Rule]:
    """Bands beside the centre line, coloured by class and as wide as their flow, over the backdrop."""
    scale = look.width_scale(theme, arcs)
    width = _width(theme.width, scale)
    offset = f"({width} / 2 + {_mm(0.25)}) * {1 if driving_side == 'right' else -1}"
    road = 'coalesce("connector", 0) <> 1' if "connector" in arcs else "TRUE"
    drawn = f"{road} AND abs({quoted(theme.width)}) > {1e-9 * scale.largest!r}" if theme.width else road

    def band(colour: str, level: int, wider: float = 0) -> Stroke:
        return _line(colour, 3 + wider, level, outlineWidth=f"{width} + {_mm(wider)}", offset=offset)

    classes = zip(look.labels(theme), _class_tests(theme), look.colours(theme), strict=True)
    rules = [
        Rule(label, drawn + test, [band(colour, level)])
        for level, (label, test, colour) in enumerate(classes, 3)
    ]
    if look.is_marked(arcs, "full").any():
        outline = [band(look.FULL_GLOW + "66", 1, wider=9), band(look.FULL, 2, wider=2.5)]
        rules.append(Rule("Full", f'{drawn} AND "full" = 1', outline))
    if theme.width:
        rules += _width_legend(scale, theme.width_unit, look.CONNECTOR)
        rules.append(Rule("Other roads", road, [_line(look.BACKDROP, look.BACKDROP_WIDTH)]))
    if look.is_marked(arcs, "connector").any():
        rules.append(
            Rule("Zone connectors", '"connector" = 1', [_line(look.CONNECTOR + "66", 0.6, dotted=True)])
        )
    return rules


def layer_rules(name: str, layer: pd.DataFrame, dimension: int) -> list[Rule]:
    """The look of a layer that has no theme."""
    if name == "arcs":
        return [Rule("", "", [_line(look.BACKDROP, look.BACKDROP_WIDTH)])]
    if name == "zones" and dimension == POLYGON:
        return [Rule("", "", [_fill(look.ZONE_FILL, look.ZONE_LINE)])]
    colour, size = _PLAIN.get(name, (look.DESIRE, 5))
    column = _WIDTHS.get(name)
    if column in layer and dimension == LINE:
        largest = float(np.nan_to_num(np.abs(look.numbers(layer[column]))).max(initial=0))
        scale = look.WidthScale(largest or 1.0, 0.7, size)
        stroke = _line(colour, 3, outlineWidth=_width(column, scale))
        return [Rule(name.capitalize(), "", [stroke]), *_width_legend(scale, "vehicles", colour)]
    strokes = {
        POINT: _dot(colour, size + 2),
        LINE: _line(colour, size),
        POLYGON: _fill(colour + "33", colour),
    }
    return [Rule("", "", [strokes[dimension]])]


_PLAIN = {  # colour, and width in pixels
    "nodes": (look.INK, 2),
    "zones": (look.CONNECTOR, 3),
    "problems": (look.PROBLEM, 4),
    "counts": (look.COUNT, 5),
    "bottlenecks": (look.FULL, 5),
    "selected": (look.SELECTED, 10),
    "crossing": (look.DESIRE + "80", 6),
}
_WIDTHS = {"selected": "flow", "crossing": "trips"}


def _class_tests(theme: Theme) -> list[str]:
    value = f"coalesce({quoted(theme.column)}, 0)"
    return [
        ("" if low is None else f" AND {value} >= {float(low)!r}")
        + ("" if high is None else f" AND {value} < {float(high)!r}")
        for low, high in pairwise([None, *theme.breaks, None])
    ]


def _width(column: str | None, scale: look.WidthScale) -> str:
    if column is None:
        return _mm(scale.widest)
    share = f"min(abs({quoted(column)}) / {scale.largest!r}, 1)"
    return f"({_mm(scale.thinnest)} + {_mm(scale.widest - scale.thinnest)} * {share})"


def _width_legend(scale: look.WidthScale, unit: str, colour: str) -> list[Rule]:
    """Rules that match nothing, and show in the legend what a width stands for."""
    samples = scale.samples()
    return [
        Rule(f"{look.number_text(value)} {unit}", "FALSE", [_line(colour, pixels)])
        for value, pixels in zip(samples, scale.pixels(np.array(samples)), strict=True)
    ]


def _line(colour: str, pixels: float, level: int = 0, dotted: bool = False, **expressions: str) -> Stroke:
    options = {
        "line_color": _rgba(colour),
        "line_width": _mm(pixels),
        "line_style": "dot" if dotted else "solid",
        "capstyle": "round",
        "joinstyle": "round",
    }
    return Stroke("SimpleLine", options, expressions, level)


def _dot(colour: str, pixels: float) -> Stroke:
    outline = {"outline_color": _rgba(look.PAPER), "outline_width": _mm(0.7)}
    return Stroke("SimpleMarker", {"name": "circle", "color": _rgba(colour), "size": _mm(pixels), **outline})


def _fill(colour: str, outline: str) -> Stroke:
    return Stroke(
        "SimpleFill", {"color": _rgba(colour), "outline_color": _rgba(outline), "outline_width": _mm(0.8)}
    )


def _mm(pixels: float) -> str:
    return f"{pixels * look.MILLIMETRES_PER_PIXEL:.4f}"


def _rgba(colour: str) -> str:
    """``#rrggbb`` or ``#rrggbbaa`` as QGIS writes a colour."""
    return ",".join(map(str, bytes.fromhex(colour[1:].ljust(8, "f"))))
