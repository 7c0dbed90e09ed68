"""Wolfe's two-phase simplex method: minimise c·y + ½ y'Ay subject to Q·y = d and y ≥ 0.

The Kuhn-Tucker conditions are  v = A·y + c + Q'λ,  Q·y = d,  y'v = 0,  y ≥ 0,  v ≥ 0.  Phase one finds a
feasible y. Phase two drives an artificial variable out of the first condition, never letting y_i and v_i be
basic together.

Wolfe's short form has an artificial variable for each row, and can stall when A is only semidefinite. Here,
as in his long form, they move together as one parameter z that shifts the linear term. Every basis is then
optimal for its own z, and z falls to zero whenever A is semidefinite and the objective is bounded.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from qpgis.solver.problem import Floats

ZERO = 1e-11  # the caller scales flows and costs to about 1
LEAST_PIVOT = 1e-9


class Basis:
    """Equations solved for their basic variables, afresh after each pivot so that no error builds up.

    Variables from ``first_free`` on have no sign, and never leave. Against cycling, the first basic values
    are raised by different infinitesimals: no step is then zero, so no basis recurs.
    """

    def __init__(
        self, matrix: sparse.sparray, right: Floats, basic: NDArray[np.intp], first_free: float = np.inf
    ) -> None:
        self.matrix = sparse.csc_array(matrix)
        self.basic = basic
        self._bounded = basic < first_free
        infinitesimals = np.random.default_rng(0).uniform(1, 2, len(basic))
        self._right = np.column_stack([right, self.matrix[:, basic] @ infinitesimals])
        self._factorise()

    def _factorise(self) -> None:
        self._factors = splu(self.matrix[:, self.basic])
        self.level, self.infinitesimal = self._factors.solve(self._right).T  # by row

    def values(self) -> Floats:
        """Every variable's value."""
        return np.bincount(self.basic, self.level, self.matrix.shape[1]).astype(float)

    def rates(self, weight: NDArray) -> Floats:
        """How fast each variable, as it rises, lowers this weighted sum of the basic ones."""
        return self.matrix.T @ self._factors.solve(weight.astype(float), trans="T")

    def leaving_row(self, entering: int, rather: int = -1) -> int | None:
        """The row that first blocks the variable as it rises; the row ``rather`` wins a tie."""
        entries = slice(*self.matrix.indptr[entering : entering + 2])
        column = np.bincount(self.matrix.indices[entries], self.matrix.data[entries], len(self.basic))
        rate = self._factors.solve(column.astype(float))
        rows = np.flatnonzero(self._bounded & (rate > LEAST_PIVOT))
        if not len(rows):
            return None
        level = np.maximum(self.level[rows], 0)
        rows = rows[level / rate[rows] <= np.min((level + ZERO) / rate[rows])]
        return rather if rather in rows else int(rows[np.argmin(self.infinitesimal[rows] / rate[rows])])

    def pivot(self, row: int, entering: int) -> int:
        """Make the variable basic in this row, and return the one that it replaces."""
        left, self.basic[row] = self.basic[row], entering
        self._factorise()
        return int(left)


def phase_one(constraints: sparse.csr_array, demand: Floats) -> Basis | None:
    """A feasible basis of Q·y = d, without its redundant rows. None if no y ≥ 0 satisfies it."""
    rows, size = constraints.shape
    signs = sparse.diags_array(np.where(demand < 0, -1.0, 1.0))
    basis = Basis(sparse.hstack([constraints, signs]), demand, size + np.arange(rows))
    while True:
        gain = basis.rates(basis.basic >= size)[:size]
        entering = int(np.argmax(gain))
        row = basis.leaving_row(entering)
        if gain[entering] <= LEAST_PIVOT or row is None:
            break
        basis.pivot(row, entering)
    if basis.values()[size:].sum() > LEAST_PIVOT:
        return None
    for row in np.flatnonzero(basis.basic >= size).tolist():
        effect = np.abs(basis.rates(np.arange(rows) == row)[:size])
        if effect.max() > LEAST_PIVOT:
            basis.pivot(row, int(np.argmax(effect)))
    needed = np.setdiff1d(np.arange(rows), basis.basic - size)
    return Basis(constraints[needed], demand[needed], basis.basic[basis.basic < size])


def kuhn_tucker_basis(feasible: Basis, hessian: sparse.csr_array, cost: Floats) -> Basis:
    """The conditions over the variables (y, v, z, λ). The feasible y is basic, and some v are negative."""
    constraints = feasible.matrix
    rows, size = constraints.shape
    unused = np.setdiff1d(np.arange(size), feasible.basic)
    shift = sparse.csc_array(np.isin(np.arange(size), unused)[:, None].astype(float))
    matrix = sparse.block_array(
        [[hessian, -sparse.eye_array(size), shift, constraints.T], [constraints, None, None, None]]
    )
    basic = np.r_[feasible.basic, size + unused, 2 * size + 1 + np.arange(rows)]
    return Basis(matrix, np.r_[-cost, constraints @ feasible.values()], basic, first_free=2 * size + 1)


def phase_two(basis: Basis, size: int) -> Iterator[float]:
    """Pivot until z is zero, yielding it after each pivot. The ``size`` elements of y stay feasible."""
    z = 2 * size
    rows = np.flatnonzero((basis.basic >= size) & (basis.basic < z))
    lowest = basis.level[rows].min(initial=0)
    if lowest >= -ZERO:
        return
    rows = rows[basis.level[rows] <= lowest + ZERO]
    z_row = int(rows[np.argmin(basis.infinitesimal[rows])])
    row: int | None = z_row
    entering = z
    while row is not None and (left := basis.pivot(row, entering)) != z:
        yield float(basis.level[z_row])
        entering = (left + size) % z  # the partner of the variable that left
        row = basis.leaving_row(entering, rather=z_row)
