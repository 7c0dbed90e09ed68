"""How good a round's flows and prices are, and the bound that they prove."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qpgis.solver.prices import Prices
from qpgis.solver.problem import Floats, Problem
from qpgis.solver.rounds import weighted
from qpgis.solver.router import Router

Yardstick = Callable[[Floats], float]


class Measures(NamedTuple):
    """How good the flows of a round are."""

    value: float = math.nan  # of the objective
    bound: float = math.nan
    size: float = math.nan  # what errors are relative to
    routed: float = math.nan  # the cost of the routes taken, prices included
    excess: float = math.nan  # over the cost of the cheapest routes
    overload: float = 0.0
    slack: float = 0.0  # Σ price · |flow − capacity|
    surplus: float = 0.0  # Σ flow over capacity

    @property
    def error(self) -> float:
        """At least the relative gap, the overload, the complementarity error, and 1 − bound / value."""
        return max((self.excess + self.slack) / self.size, self.overload)

    @property
    def capacity_error(self) -> float:
        """The error that is the prices' to mend, on the scale of ``excess``."""
        return self.slack + 0.1 * self.overload * self.size


def measure(
    problem: Problem,
    objective: str,
    router: Router,
    prices: Prices,
    least: Floats,
    yardstick: Yardstick | None,
) -> Measures:
    """The measures after a search that found each pair's ``least`` cost."""
    arcs, paid = prices.arcs, router.surcharges_paid()
    flow = np.maximum(arcs["flow"], 0)
    rise = arcs["cost"] - arcs["base"] - prices.by_arc(prices.price)
    value = paid
    if (curves := problem.curves) is not None:
        rise = arcs["factor"] * flow ** arcs["power"]
        value += (curves.delay(flow) * flow[curves.arc] if objective == "so" else curves.area(flow)).sum()
    value += weighted(flow, arcs["base"] + rise / (arcs["power"] + 1))
    size = max(value if yardstick is None else yardstick(flow), 1e-9 * router.trips.sum()) or 1.0
    routed = weighted(flow, arcs["cost"]) + paid
    excess = routed - weighted(router.trips, least)
    # The objective lies above its tangent, and any prices give a Lagrangian bound.
    bound = value - excess + weighted(prices.price, prices.flow - prices.limit)
    surplus = float(np.maximum(prices.flow - prices.limit, 0).sum())
    return Measures(float(value), float(bound), size, routed, excess, *prices.errors(), surplus)
