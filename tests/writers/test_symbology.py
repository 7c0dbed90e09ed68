"""Classes, colours and widths."""

import numpy as np
import pandas as pd
import pytest

from qpgis.report import Theme
from qpgis.writers import symbology

LOAD = Theme("Load", "vc", "", (0.5, 1, 2500))


def channels(colours):
    return np.array([list(bytes.fromhex(colour[1:])) for colour in colours])


def test_a_break_starts_its_class():
    arcs = pd.DataFrame({"vc": [0.49, 0.5, 1, np.inf, np.nan]})
    assert symbology.classes(LOAD, arcs).tolist() == [0, 1, 2, 3, 0]
    assert symbology.labels(LOAD) == ["under 0.5", "0.5 to 1", "1 to 2,500", "2,500 or more"]


@pytest.mark.parametrize("breaks", range(1, 8))
def test_classes_darken_in_order_so_that_hue_is_not_needed(breaks):
    colours = symbology.colours(Theme("", "", "", tuple(range(breaks))))
    luminance = (channels(colours) / 255) ** 2.2 @ [0.2126, 0.7152, 0.0722]
    assert len(colours) == breaks + 1 and (np.diff(luminance) < 0).all()


@pytest.mark.parametrize(
    ("breaks", "sides"), [((-9, -1, 1, 9), "--0++"), ((-5, 0, 5), "--++"), ((1, 2), "0++"), ((), "0")]
)
def test_a_diverging_theme_is_blue_below_zero_and_red_above(breaks, sides):
    rgb = channels(symbology.colours(Theme("", "", "", breaks, "diverging")))
    assert "".join("0" if abs(r - b) < 20 else "+" if r > b else "-" for r, _, b in rgb) == sides


def test_width_follows_size_and_leaves_out_connectors_and_empty_roads():
    arcs = pd.DataFrame({"flow": [100, -50, 0, np.nan, 9000], "connector": [0, 0, 0, 0, 1]})
    scale = symbology.width_scale(LOAD, arcs)
    half = (scale.thinnest + scale.widest) / 2
    assert symbology.widths(LOAD, arcs) == pytest.approx([scale.widest, half, 0, 0, 0])
    assert scale.samples() == [10, 50, 100]


def test_a_theme_with_no_values_is_not_drawn():
    flow, absent = Theme("Flow", "flow", "", (1,)), Theme("Price", "price", "", (1,))
    arcs = pd.DataFrame({"flow": [5, 0], "vc": np.nan})
    assert symbology.drawable([LOAD, flow, absent], arcs) == [flow]
