"""What the solvers that work in rounds have in common."""

import math
import time
from typing import NamedTuple

from numpy.typing import NDArray

from qpgis.solver.problem import Floats

GAP_LEFT_BY_ROUND = 0.05  # balancing further is wasted, as the next search finds new routes
PATIENCE = 300  # rounds without progress before giving up
SETTLING_ROUNDS = 5  # in which a start that looked good may first get worse


class Accuracy(NamedTuple):
    """How well to balance a market."""

    target: float  # what the exchanges may still save, and the most that prices may miss by
    overload: float
    is_final: bool = False  # whether the flows may be the answer, which should have no crumbs on poor routes


class Watch:
    """Follows the error from round to round, to report progress and to say when to give up."""

    def __init__(self, gap: float, time_limit: float | None, patience: int = PATIENCE) -> None:
        self._gap, self._patience = gap, patience
        self._deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
        self._worst, self.best, self._best_round = 0.0, math.inf, 0
        self.rounds = 0

    def gives_up(self, error: float) -> bool:
        """Count a round that ended above the gap."""
        self.rounds += 1
        disturbed = error > self._worst and self.rounds <= SETTLING_ROUNDS
        self._worst = max(self._worst, error)
        if error < 0.9 * self.best or disturbed:
            self.best, self._best_round = error, self.rounds
        return self.seconds_left <= 0 or self.rounds > self._best_round + self._patience or math.isnan(error)

    @property
    def seconds_left(self) -> float:
        """Until the time limit."""
        return self._deadline - time.monotonic()

    @property
    def stalled(self) -> int:
        """How many rounds have brought nothing. Emptied routes are then kept, or the rounds could cycle."""
        return self.rounds - self._best_round

    @property
    def done(self) -> float:
        """The share of the way to the gap, in digits."""
        return math.log(self._worst / self.best) / math.log(self._worst / self._gap)


def weighted(weight: Floats, value: NDArray) -> float:
    """Σ weight · value. Unlike a BLAS product, it is the same on any number of threads."""
    return float((weight * value).sum())
