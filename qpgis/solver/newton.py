"""The Newton equations of a market: own · shift + Eᵀ · rise = force, where rise = slope · E · shift + jump.

E has a row for each arc and a column for each exchange, with +1 where the exchange adds flow and −1 where it
takes it. The full arcs are far stiffer than the rest. Their rises are solved for exactly, by a dense Cholesky
factor, which leaves conjugate gradients only a step or two for the others.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dpotrf
from scipy.sparse import csr_array

from qpgis.solver.exchange import Market
from qpgis.solver.jit import kernel
from qpgis.solver.problem import Floats, Indices
from qpgis.solver.rounds import weighted

MOST_GRADIENT_STEPS = 30
RIDGE = 1e-12  # full arcs in a row, or across a cut, depend on one another


def incidence(market: Market, others: NDArray[np.intp]) -> tuple[NDArray[np.intp], csr_array]:
    """The arcs that a market touches, with some ``others``, and Eᵀ over those."""
    exchanges = market.exchanges
    sides = np.c_[exchanges["middle"] - exchanges["first"], exchanges["end"] - exchanges["middle"]]
    touched = np.bincount(market.arcs, minlength=others.max(initial=0) + 1) > 0
    touched[others] = True
    columns = (np.cumsum(touched, dtype=np.int32) - 1)[market.arcs]
    first = np.r_[0, exchanges["end"]].astype(np.int32)
    signs = np.repeat(np.tile([1.0, -1.0], len(sides)), sides.ravel())
    return np.flatnonzero(touched), csr_array((signs, columns, first), (len(sides), touched.sum()))


class Equations:
    """The equations at one point, factorised. Raises FloatingPointError if rounding prevents that."""

    def __init__(self, by_exchange: csr_array, own: Floats, slope: Floats, barrier: Floats) -> None:
        """An arc's whole slope is that of its cost plus that of the ``barrier`` at its limit."""
        self._by_exchange, self._by_arc, self._own = by_exchange, by_exchange.T, own
        pull = _pull(by_exchange.indices, by_exchange.indptr, own, slope)
        stiff, slope = (barrier > slope) & (barrier * pull > 1), slope + barrier
        self._stiff, self._soft_slope, self._stiff_slope = stiff, slope * ~stiff, slope[stiff]
        size = int(stiff.sum())
        row = np.where(stiff, np.cumsum(stiff) - 1, -1).astype(np.int32)
        square = np.zeros((size, size))
        *part, self._give = _reduce(
            by_exchange.data, by_exchange.indices, by_exchange.indptr, row, own, slope, square
        )
        self._part = csr_array(tuple(part), (len(own), size))
        self._part_by_arc = self._part.T
        square[np.diag_indices(size)] = square.diagonal() * (1 + RIDGE) + 1 / self._stiff_slope
        factor, failure = dpotrf(square.T, lower=True, overwrite_a=True, clean=False) if size else (square, 0)
        self._factor: Floats = factor
        if failure:
            raise FloatingPointError

    def solve(self, force: Floats, jump: Floats, tolerance: float) -> tuple[Floats, Floats, Floats]:
        """The shifts, and each arc's change of flow and of cost, to within ``tolerance`` of the objective."""
        soft_jump = jump * ~self._stiff
        force = force - self._by_exchange @ soft_jump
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
        rise = self._part_by_arc @ (self._give * force) + overshoot
        if len(rise):
            rise = dtrsv(self._factor, dtrsv(self._factor, rise, lower=1), lower=1, trans=1)
        return self._give * (force - self._part @ rise), rise

    def _effect(self, shift: Floats, stiff_rise: Floats) -> tuple[Floats, Floats, Floats]:
        """The arcs' changes of flow and of cost, and the force that these shifts meet."""
        change = self._by_arc @ shift
        rise = self._soft_slope * change
        rise[self._stiff] = stiff_rise
        return change, rise, self._own * shift + self._by_exchange @ rise


@kernel
def _pull(arcs: Indices, first: Indices, own: Floats, slope: Floats) -> Floats:
    """The flow that a unit of cost would move off each arc, if its exchanges moved independently."""
    pull = np.zeros(len(slope), np.float64)
    for exchange in range(len(own)):
        members, curvature = arcs[first[exchange] : first[exchange + 1]], own[exchange]
        for arc in members:
            curvature += slope[np.uint32(arc)]
        for arc in members:
            pull[np.uint32(arc)] += 1 / curvature
    return pull


@kernel
def _reduce(
    signs: Floats, arcs: Indices, first: Indices, row: Indices, own: Floats, slope: Floats, square: Floats
) -> tuple[Floats, Indices, Indices, Floats]:
    """The stiff part A of E, and each exchange's give G against the rest. ``square`` gains half of A·G·Aᵀ."""
    part_signs, part_rows = np.empty(len(arcs), np.float64), np.empty(len(arcs), np.uint32)
    part_first, give = np.zeros(len(own) + 1, np.int32), np.empty(len(own), np.float64)
    count = np.uint64(0)  # unsigned, which spares the tests for negative indices
    for exchange in range(len(own)):
        curvature, begin = own[exchange], count
        for at in range(np.uint64(first[exchange]), np.uint64(first[exchange + 1])):
            arc = np.uint32(arcs[at])
            part_rows[count], part_signs[count] = row[arc], signs[at]
            curvature += 0.0 if row[arc] >= 0 else slope[arc]
            count += np.uint64(row[arc] >= 0)
        give[exchange] = 1 / curvature
        for one in range(begin, count):
            weight, line = give[exchange] * part_signs[one], part_rows[one]
            for other in range(one, count):
                low, high = np.uint32(min(line, part_rows[other])), np.uint32(max(line, part_rows[other]))
                square[low, high] += weight * part_signs[other]
        part_first[exchange + 1] = count
    return part_signs[:count], part_rows[:count].view(np.int32), part_first, give
