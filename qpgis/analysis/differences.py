"""How a change between two sets of flows is worded and drawn."""

import numpy as np
import pandas as pd

from qpgis.phrases import amount
from qpgis.report import Theme


def signed(value: float) -> str:
    """A change for people, with its sign."""
    return "0" if value == 0 else ("+" if value > 0 else "−") + amount(abs(value))


def difference(before: pd.Series, after: pd.Series) -> pd.Series:
    """After minus before, and zero where that is below a ten-thousandth of the largest value."""
    change = after - before
    return change.mask(change.abs() < 1e-4 * max(before.max(), after.max()), 0.0)


def change_theme(title: str, arcs: pd.DataFrame, column: str, unit: str, width: str = "flow_diff") -> Theme:
    """A view of a column of changes, with classes that mirror each other about zero."""
    largest = np.nan_to_num(arcs[column][arcs["connector"] == 0].abs().max()) or 1.0
    steps = [float(f"{largest * share:.1g}") for share in (0.03, 0.2, 0.5)]
    breaks = (*(-step for step in steps[::-1]), *steps)
    return Theme(title, column, unit, breaks, "diverging", width, unit if width == column else "vehicles")
