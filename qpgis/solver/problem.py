"""What goes into the solver and what comes out. Times are minutes, flows are trips in the period."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from qpgis.solver.routes import RouteSet

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Flags = NDArray[np.bool_]
Status = Literal["optimal", "infeasible", "not_converged"]


@dataclass(frozen=True)
class Problem:
    """Arcs, and trips between nodes. Loops, parallel arcs and zero times are ordinary input.

    An arc's time is free_time + coefficient · flow^power. Its ``surcharge`` adds to its cost, not its time.
    An infinite ``capacity`` is no limit, and zero closes the arc. No route passes through a node whose
    ``through`` is false. Pairs may come in any order and may repeat, but origin and destination differ.
    """

    tail: Indices
    head: Indices
    through: Flags
    free_time: Floats
    coefficient: Floats
    power: Floats
    surcharge: Floats
    capacity: Floats
    origin: Indices
    destination: Indices
    trips: Floats

    def time(self, flow: Floats) -> Floats:
        """Each arc's travel time at these flows."""
        return self.free_time + self.coefficient * flow**self.power


@dataclass(frozen=True)
class Solution:
    """Flows, and the proof of how good they are. They mean nothing when ``status`` is infeasible."""

    status: Status
    flow: Floats  # by arc
    price: Floats  # by arc: the minutes that one more unit of capacity saves
    served: Floats  # by pair
    total_time: float
    objective_value: float
    lower_bound: float
    relative_gap: float
    overload: float  # the worst of flow / capacity - 1, or 0
    rounds: int
    routes: "RouteSet"
    max_demand_scale: float | None = None  # where it was computed
    spill_cost: float = 0.0  # what `solve_spill` charged for an unserved trip


@dataclass(frozen=True)
class ScaleBracket:
    """Bounds on the largest multiple of the trips that fits. Both are infinite when nothing limits it."""

    converged: bool
    lower: float  # proven by ``flow``
    upper: float  # proven by ``weight``
    flow: Floats  # by arc: carries lower · trips within capacity
    weight: Floats  # by arc: positive on the bottleneck; Σ weight · capacity = 1
    crossing: Floats  # by pair: the least weight that any of its routes crosses
    routes: "RouteSet"
