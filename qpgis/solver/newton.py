"""The Newton equations of a market: own · shift + Eᵀ · rise = force, where rise = slope · E · shift + jump.

E has a row for each arc and a column for each exchange, with +1 where the exchange adds flow and −1 where it
takes it. The full arcs are far stiffer than the rest. Their rises are solved for exactly, by a dense Cholesky
factor, which leaves conjugate gradients only a step or two for the others.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dpotrf

from qpgis.solver.exchange import Market
from qpgis.solver.hierarchy import Rows
from qpgis.solver.jit import kernel
from qpgis.solver.problem import Floats, Indices
from qpgis.solver.rounds import weighted
from qpgis.solver.sparse import BUNCH, Entries, Sparse, Values, bunched, end_row

MOST_GRADIENT_STEPS = 30
RIDGE = 1e-12  # full arcs in a row, or across a cut, depend on one another


def incidence(market: Market, arcs: int, others: NDArray[np.intp]) -> tuple[NDArray[np.intp], Sparse]:
    """Which of so many arcs a market touches, with some ``others``, and Eᵀ over those."""
    touched = np.zeros(arcs, bool)
    touched[market.arcs] = touched[others] = True
    width = int(touched.sum())
    entries = _signs(market, np.cumsum(touched, dtype=np.uint32) - np.uint32(1), width)
    return np.flatnonzero(touched), bunched(entries, len(market.exchanges), width)


class Equations:
    """The equations at one point, factorised. Raises FloatingPointError if rounding prevents that."""

    def __init__(self, by_exchange: Sparse, own: Floats, slope: Floats, barrier: Floats) -> None:
        """An arc's whole slope is that of its cost plus that of the ``barrier`` at its limit."""
        self._by_exchange, self._own = by_exchange, own
        pull = _pull(*by_exchange[:3], own, slope)
        stiff, slope = (barrier > slope) & (barrier * pull > 1), slope + barrier
        self._stiff, self._soft_slope, self._stiff_slope = stiff, slope * ~stiff, slope[stiff]
        size = int(stiff.sum())
        row = np.where(stiff, np.cumsum(stiff) - 1, -1).astype(np.int32)
        square = np.zeros((size, size))
        part, self._give = _reduce(*by_exchange[:3], row, own, self._soft_slope, square)
        self._part = bunched(part, len(own), size)
        square[np.diag_indices(size)] = square.diagonal() * (1 + RIDGE) + 1 / self._stiff_slope
        factor, failure = dpotrf(square.T, lower=True, overwrite_a=True, clean=False) if size else (square, 0)
        self._factor: Floats = factor
        if failure:
            raise FloatingPointError

    def solve(self, force: Floats, jump: Floats, tolerance: float) -> tuple[Floats, Floats, Floats]:
        """The shifts, and each arc's change of flow and of cost, to within ``tolerance`` of the objective."""
        soft_jump = jump * ~self._stiff
        force = force - self._by_exchange.times(soft_jump)
        # The first step meets the stiff arcs' jumps. Later ones leave those met.
        shift, stiff_rise = self._roughly(force, jump[self._stiff] / self._stiff_slope)
        change, rise, response = self._effect(shift, stiff_rise)
        force = force - response
        direction, stiff_rise, before = 0 * shift, 0 * stiff_rise, np.inf
        for _ in range(MOST_GRADIENT_STEPS):
            rough, rough_rise = self._roughly(force, 0.0)
            left = weighted(force, rough)
            if not left > tolerance:
                break
            direction, stiff_rise = rough + left / before * direction, rough_rise + left / before * stiff_rise
            more_change, more_rise, response = self._effect(direction, stiff_rise)
            length, before = left / weighted(direction, response), left
            shift, change, rise = (
                shift + length * direction,
                change + length * more_change,
                rise + length * more_rise,
            )
            force = force - length * response
        return shift, change, rise + soft_jump

    def _roughly(self, force: Floats, overshoot: Floats | float) -> tuple[Floats, Floats]:
        """The shifts and the stiff arcs' rises, if the soft arcs tied no exchange to another."""
        rise = self._part.transposed_times(self._give * force) + overshoot
        if len(rise):
            rise = dtrsv(self._factor, dtrsv(self._factor, rise, lower=1), lower=1, trans=1)
        return self._give * (force - self._part.times(rise)), rise

    def _effect(self, shift: Floats, stiff_rise: Floats) -> tuple[Floats, Floats, Floats]:
        """The arcs' changes of flow and of cost, and the force that these shifts meet."""
        change = self._by_exchange.transposed_times(shift)
        rise = self._soft_slope * change
        rise[self._stiff] = stiff_rise
        return change, rise, self._own * shift + self._by_exchange.times(rise)


@kernel
def _signs(market: Market, renumbered: Rows, width: int) -> Entries:
    room = len(market.arcs) + BUNCH * (len(market.exchanges) + 1)
    rows, column, value = (
        np.empty(room // BUNCH, np.uint32),
        np.empty(room, np.uint32),
        np.empty(room, np.float32),
    )
    count = 0
    for number, exchange in enumerate(market.exchanges):
        members, gaining = market.arcs[exchange.first : exchange.end], exchange.middle - exchange.first
        for at in range(len(members)):
            column[count + at], value[count + at] = renumbered[members[at]], 1 if at < gaining else -1
        count = end_row(number, count, count + len(members), rows, column, value, width)
    return rows[: count // BUNCH], column[:count], value[:count]


@kernel
def _pull(exchange: Rows, arc: Rows, sign: Values, own: Floats, slope: Floats) -> Floats:
    """The flow that a unit of cost would move off each arc, if its exchanges moved independently."""
    curvature, pull = own.copy(), np.zeros(len(slope), np.float64)
    for bunch in range(len(exchange)):
        total = 0.0
        for at in range(BUNCH):
            total += abs(sign[bunch, at]) * slope[arc[bunch, at]]
        curvature[exchange[bunch]] += total
    for bunch in range(len(exchange)):
        give = 1 / curvature[exchange[bunch]]
        for at in range(BUNCH):
            pull[arc[bunch, at]] += abs(sign[bunch, at]) * give
    return pull


@kernel
def _reduce(
    exchange: Rows, arc: Rows, sign: Values, row: Indices, own: Floats, soft_slope: Floats, square: Floats
) -> tuple[Entries, Floats]:
    """The stiff part A of E, and each exchange's give G against the rest. ``square`` gains half of A·G·Aᵀ."""
    room = arc.size + BUNCH
    owner, rows, signs = np.empty(len(arc), np.uint32), np.empty(room, np.uint32), np.empty(room, np.float32)
    give = np.empty(len(own), np.float64)
    count = bunch = np.uint64(0)  # unsigned, which spares the tests for negative indices
    for number in range(len(own)):
        curvature, begin = own[number], count
        while bunch < len(exchange) and exchange[bunch] == number:
            total = 0.0
            for at in range(BUNCH):
                member, value = arc[bunch, at], sign[bunch, at]
                rows[count], signs[count] = row[member], value
                total += soft_slope[member] * value * value
                count += np.uint64((row[member] >= 0) & (value != 0))
            curvature += total
            bunch += np.uint64(1)
        give[number] = 1 / curvature
        for one in range(begin, count):
            weight, line = give[number] * signs[one], rows[one]
            for other in range(one, count):
                low, high = np.uint32(min(line, rows[other])), np.uint32(max(line, rows[other]))
                square[low, high] += weight * signs[other]
        count = np.uint64(end_row(number, begin, count, owner, rows, signs, len(square)))
    return (owner[: np.int64(count) // BUNCH], rows[:count], signs[:count]), give
