"""Fit factors to counts while routes stay as they are, and choose by cross-validation how freely to fit.

The fit minimises the errors at the sites, weighted by their covariance, plus the squared parameters.
Gauss–Newton steps are solved in the space of the sites, which are far fewer than the parameters.
"""

from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve, eigh
from scipy.sparse import csc_array, csr_array, diags_array, hstack
from scipy.sparse.linalg import spsolve

from qpgis.solver.problem import Floats

# A site's error that no table could mend, as a share of the mean count.
NOISES = (0.8, 0.4, 0.2, 0.1, 0.03, 0.01)
_SAME_STATION = 0.7  # the correlation of errors in the directions of one station
_TOLERANCE = 0.1  # of the squared error: a smaller gain, found on fixed routes, may not outlast rerouting
_FURTHEST = 3.0  # the largest logarithm of a pair's factor, beside that of the total
_GROSS, _MEDIAN_TO_SD = 5.0, 1.48  # standard deviations of the sites' errors, beyond which one is no evidence
_STEPS, _HALVINGS, _SETTLED = 8, 6, 5e-3

_Fit = tuple[Floats, csr_array, Floats]


@dataclass(frozen=True)
class Evidence:
    """Counts, and each site's ``shares`` of each pair's trips. A ``station`` is held out whole."""

    count: Floats
    station: NDArray[np.intp]
    shares: csr_array

    def at(self, sites: NDArray[np.intp]) -> "Evidence":
        """The evidence of these sites."""
        return Evidence(self.count[sites], self.station[sites], self.shares[sites])


@dataclass(frozen=True)
class Freedom:
    """How many stages of factors are fitted, and how much of the counts is taken for noise."""

    stages: int
    noise: float


def screened(evidence: Evidence, prior: Floats, stages: list[csr_array]) -> tuple[NDArray[np.bool_], Freedom]:
    """The sites that a first fit misses by far more than the rest, and the freedom to fit the others with.

    A few such sites would sway least squares.
    """
    first = _first_fit(evidence, prior, stages)
    flow = evidence.shares @ _trips(*first)
    miss = np.abs(evidence.count - flow) / _spread(evidence, flow)
    is_gross = miss > max(_GROSS * _MEDIAN_TO_SD * np.median(miss), 1.0)
    if is_gross.any():
        evidence = evidence.at(np.flatnonzero(~is_gross))
        first = _first_fit(evidence, prior, stages)
    return is_gross, _chosen_freedom(evidence, prior, stages, first)


def _chosen_freedom(evidence: Evidence, prior: Floats, stages: list[csr_array], first: _Fit) -> Freedom:
    """The least freedom that predicts each station from the others about as well as the best does."""
    scaled, design, parameters = first
    errors = _covariance(evidence, evidence.shares @ scaled)
    change = np.clip(design @ parameters, -_FURTHEST, _FURTHEST)
    slopes = evidence.shares @ diags_array(scaled * np.exp(change))
    # What the counts ask of the factors, in a model that is linear around that first fit.
    target = evidence.count - slopes @ (1 - change)
    usual = evidence.shares @ scaled
    trials = [(Freedom(0, 0.0), 0.0, evidence.count - evidence.shares @ prior)]
    trials += _trials(1, np.outer(usual, usual), errors, evidence.count - usual, evidence.station)
    kernel = _kernel(slopes @ stages[0])
    for number, stage in enumerate(stages[1:], 2):
        kernel = kernel + _kernel(slopes @ stage)
        trials += _trials(number, kernel, errors, target, evidence.station)
    losses = np.array([_by_station(evidence, miss) for _, _, miss in trials])
    behind = losses - losses[losses.sum(axis=1).argmin()]
    doubt = np.maximum(behind.std(axis=1) * np.sqrt(behind.shape[1]), _TOLERANCE * losses.sum(axis=1).min())
    close = behind.sum(axis=1) <= doubt
    return min(compress(trials, close), key=lambda trial: trial[1])[0]


def fitted_trips(evidence: Evidence, prior: Floats, stages: list[csr_array], freedom: Freedom) -> Floats:
    """The prior's trips, changed as far as the counts and this freedom warrant."""
    scaled, design = _scaled(evidence, prior), csr_array(hstack(stages[: freedom.stages], format="csr"))
    errors = freedom.noise**2 * _covariance(evidence, evidence.shares @ scaled)
    return _trips(scaled, design, _fitted(evidence, scaled, design, errors))


def is_clear_gain(evidence: Evidence, before: Floats, after: Floats) -> bool:
    """Whether the second flows fit the counts better than the first, by more than a standard error."""
    gain = _by_station(evidence, before - evidence.count) - _by_station(evidence, after - evidence.count)
    return bool(gain.sum() > gain.std() * np.sqrt(len(gain)))


def _first_fit(evidence: Evidence, prior: Floats, stages: list[csr_array]) -> _Fit:
    """The scaled prior, the first two stages, and their parameters under a strong pull."""
    scaled, design = _scaled(evidence, prior), csr_array(hstack(stages[:2], format="csr"))
    errors = NOISES[1] ** 2 * _covariance(evidence, evidence.shares @ scaled)
    return scaled, design, _fitted(evidence, scaled, design, errors)


def _scaled(evidence: Evidence, prior: Floats) -> Floats:
    flow, counted = (evidence.shares @ prior).sum(), evidence.count.sum()
    return prior * (counted / flow if flow * counted > 0 else 1.0)


def _trips(prior: Floats, design: csr_array, parameters: Floats) -> Floats:
    return prior * np.exp(np.clip(design @ parameters, -_FURTHEST, _FURTHEST))


def _spread(evidence: Evidence, flow: Floats) -> Floats:
    """Errors at a noise of 1. Their variance grows with the flow, as in the GEH statistic, from a floor."""
    mean = evidence.count.mean() or 1.0
    return np.sqrt(mean * (mean + 2 * flow) / 3)


def _covariance(evidence: Evidence, flow: Floats) -> Floats:
    spread = _spread(evidence, flow)
    together = evidence.station[:, None] == evidence.station
    return (_SAME_STATION * together + (1 - _SAME_STATION) * np.eye(len(flow))) * np.outer(spread, spread)


def _kernel(slopes: csr_array) -> Floats:
    if slopes.nnz * 20 > slopes.shape[0] * slopes.shape[1]:
        dense = slopes.toarray()
        return dense @ dense.T
    return (slopes @ slopes.T).toarray()


def _fitted(evidence: Evidence, prior: Floats, design: csr_array, errors: Floats) -> Floats:
    weights = cho_factor(errors, check_finite=False)

    def cost(parameters: Floats) -> float:
        miss = evidence.count - evidence.shares @ _trips(prior, design, parameters)
        return float(miss @ cho_solve(weights, miss, check_finite=False) + parameters @ parameters)

    parameters = np.zeros(design.shape[1])
    now = cost(parameters)
    for _ in range(_STEPS):
        trips = _trips(prior, design, parameters)
        slopes = evidence.shares @ diags_array(trips) @ design
        target = evidence.count - evidence.shares @ trips + slopes @ parameters
        system = cho_factor(_kernel(slopes) + errors, check_finite=False)
        step = slopes.T @ cho_solve(system, target, check_finite=False) - parameters
        trials = (parameters + step / 2**halving for halving in range(_HALVINGS))
        before = now
        parameters, now = next(((t, c) for t in trials if (c := cost(t)) < before), (parameters, now))
        if before - now <= _SETTLED * before:
            break
    return parameters


def _trials(
    stages: int, kernel: Floats, errors: Floats, target: Floats, station: NDArray
) -> list[tuple[Freedom, float, Floats]]:
    """For each of `NOISES`, a linear fit's degrees of freedom, and its errors with each station left out.

    With A the inverse of kernel + noise² · errors, those solve the station's block of A against A @ target.
    """
    values, vectors = eigh(kernel, errors, check_finite=False)
    first, second = np.nonzero(station[:, None] == station)
    inverses = 1 / (values.clip(0)[:, None] + np.square(NOISES))
    parts = np.array_split(np.arange(len(first)), 1 + len(first) // len(station))
    blocks = np.vstack([(vectors[first[part]] * vectors[second[part]]) @ inverses for part in parts])
    pulls = vectors @ (inverses * (vectors.T @ target)[:, None])
    misses = (spsolve(csc_array((b, (first, second))), p) for b, p in zip(blocks.T, pulls.T, strict=True))
    degrees = values.clip(0) @ inverses
    return list(zip((Freedom(stages, noise) for noise in NOISES), degrees, misses, strict=True))


def _by_station(evidence: Evidence, miss: Floats) -> Floats:
    return np.bincount(np.unique(evidence.station, return_inverse=True)[1], miss**2).astype(float)
