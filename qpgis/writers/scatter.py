"""counts.png: assigned flows against observed counts."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from qpgis.report import Theme
from qpgis.writers import symbology

_FIT = Theme("GEH", "geh", "", (5, 10))


def write_scatter(counts: pd.DataFrame, path: Path) -> None:
    """Plot the columns ``count`` and ``flow``, coloured by ``geh``, around the line where they agree."""
    count, flow = symbology.numbers(counts["count"]), symbology.numbers(counts["flow"])
    classes = symbology.classes(_FIT, counts)
    top = 1.06 * np.nanmax([*count, *flow, 1])
    figure = Figure(figsize=(5.6, 5.6), dpi=200, layout="constrained")
    axes = figure.subplots()
    axes.plot([0, top], [0, top], color=symbology.INK, linewidth=0.8, label="flow = count")
    colours = ("#3a85c0", "#eeb043", "#c9303e")
    for number, (colour, label) in enumerate(zip(colours, symbology.labels(_FIT), strict=True)):
        rows = classes == number
        label = f"GEH {label} ({rows.sum():,})"
        axes.scatter(
            count[rows], flow[rows], 24, colour, edgecolors="white", linewidths=0.4, label=label, zorder=3
        )
    axes.set(xlim=(0, top), ylim=(0, top), aspect="equal")
    axes.set(xlabel="Counted (vehicles)", ylabel="Assigned (vehicles)")
    axes.set_title("Assigned flows against counts", loc="left", fontweight="bold")
    if top > 10:
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.grid(color="#eceef0")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper left", edgecolor="none", fontsize=9)
    figure.savefig(path)
