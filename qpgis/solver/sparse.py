"""A matrix with a few dozen entries a row, stored in bunches of eight.

Its products are twice as quick as SciPy's, which mispredicts the end of each row.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qpgis.solver.hierarchy import Rows
from qpgis.solver.jit import helper, kernel
from qpgis.solver.problem import Flags, Floats

BUNCH = 8
Values = NDArray[np.float32]
Entries = tuple[Rows, Rows, Values]  # as kernels write them: the rows, and flat columns and values


class Sparse(NamedTuple):
    """Each row is some bunches of entries, the last of them filled up with zeros."""

    row: Rows  # by bunch, in rising order
    column: Rows  # by bunch and entry
    value: Values
    height: int
    width: int

    def times(self, values: Floats) -> Floats:
        """The product with a value for each column."""
        return _times(self.row, self.column, self.value, values, np.zeros(self.height))

    def transposed_times(self, values: Floats) -> Floats:
        """The product of the transpose with a value for each row."""
        return _transposed_times(self.row, self.column, self.value, values, np.zeros(self.width))

    def rows(self, chosen: Flags) -> "Sparse":
        """Only these rows."""
        kept, renumbered = np.flatnonzero(chosen[self.row]), np.cumsum(chosen, dtype=np.uint32) - np.uint32(1)
        column, value = self.column.take(kept, axis=0), self.value.take(kept, axis=0)
        return Sparse(renumbered[self.row[kept]], column, value, int(chosen.sum()), self.width)

    def with_row(self, column: NDArray[np.intp], value: Floats) -> "Sparse":
        """With one more row, which has these entries."""
        more_column, more_value = (
            np.pad(new, (0, -len(new) % BUNCH)).astype(old.dtype).reshape(-1, BUNCH)
            for new, old in ((column, self.column), (value, self.value))
        )
        row = np.r_[self.row, np.full(len(more_column), self.height, np.uint32)]
        return Sparse(
            row, np.r_[self.column, more_column], np.r_[self.value, more_value], self.height + 1, self.width
        )


def bunched(entries: Entries, height: int, width: int) -> Sparse:
    """The matrix of these entries."""
    row, column, value = entries
    return Sparse(row, column.reshape(-1, BUNCH), value.reshape(-1, BUNCH), height, width)


@helper
def end_row(row: int, first: Any, end: Any, rows: Rows, column: Rows, value: Values, width: int) -> int:
    """Make a row of the entries first..end of flat arrays. Returns where the next one starts."""
    first, end = np.int64(first), np.int64(end)
    for at in range(BUNCH):  # in different columns, so that no sum waits for another
        column[end + at], value[end + at] = min(at, width - 1), 0
    bunches = (end + BUNCH - 1) // BUNCH
    for bunch in range(first // BUNCH, bunches):
        rows[bunch] = row
    return bunches * BUNCH


@kernel
def _times(row: Rows, column: Rows, value: Values, values: Floats, product: Floats) -> Floats:
    for bunch in range(len(row)):
        total = 0.0
        for at in range(BUNCH):
            total += value[bunch, at] * values[column[bunch, at]]
        product[row[bunch]] += total
    return product


@kernel
def _transposed_times(row: Rows, column: Rows, value: Values, values: Floats, product: Floats) -> Floats:
    for bunch in range(len(row)):
        factor = values[row[bunch]]
        for at in range(BUNCH):
            product[column[bunch, at]] += value[bunch, at] * factor
    return product
