"""How far a solved total may be from the exact one, so that noise is never reported as a saving."""

import math

import numpy as np

from qpgis.solver.problem import Floats


def total_margin(value: float, bound: float, price: Floats, spare: Floats, curvature: float = 0.0) -> float:
    """The margin in minutes, from an objective value, its lower bound, and each arc's spare capacity.

    At equilibrium the gap bounds Beckmann's objective, and the total time only through the flows, which may
    be off by its square root. ``curvature`` is then Σ flow² · d time / d flow.
    """
    unsettled = float((price * np.abs(np.nan_to_num(spare, posinf=0))).sum())
    gap = abs(value - bound) + unsettled + 1e-11 * abs(value)
    return gap + math.sqrt(2 * gap * curvature)


def beyond(change: float, margin: float) -> float:
    """The change, or zero if it is within the margin."""
    return 0.0 if abs(change) <= margin else change
