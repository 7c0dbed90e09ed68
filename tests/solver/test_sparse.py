"""The bunched matrix and the Newton equations on it, against dense algebra."""

import numpy as np
import pytest

from qpgis.solver.exchange import EXCHANGE, Market
from qpgis.solver.newton import Equations, incidence

ARCS = 40


def random_market(random):
    """Exchanges of every length from none to three bunches, and their matrix."""
    exchanges, dense, members = np.zeros(50, EXCHANGE), np.zeros((50, ARCS)), []
    for number, exchange in enumerate(exchanges):
        arcs = random.choice(ARCS - 3, number % 25, replace=False)
        gaining = random.integers(len(arcs) + 1)
        dense[number, arcs] = np.where(np.arange(len(arcs)) < gaining, 1, -1)
        exchange["first"], exchange["middle"] = len(members), len(members) + gaining
        members += list(arcs)
        exchange["end"] = len(members)
    return Market(exchanges, np.array(members, np.uint32)), dense


def test_products_agree_after_rows_are_added_and_chosen():
    random = np.random.default_rng(0)
    market, dense = random_market(random)
    touched, matrix = incidence(market, ARCS, np.array([ARCS - 1]))
    assert touched.tolist() == [*range(ARCS - 3), ARCS - 1]
    more = np.arange(len(touched)) % 3 * 2.5
    chosen = np.r_[random.random(50) < 0.7, True]
    matrix = matrix.with_row(np.flatnonzero(more), more[more > 0]).rows(chosen)
    dense = np.vstack([dense[:, touched], more])[chosen]
    by_row, by_column = (random.normal(size=size) for size in dense.shape)
    assert matrix.times(by_column) == pytest.approx(dense @ by_column)
    assert matrix.transposed_times(by_row) == pytest.approx(by_row @ dense)


@pytest.mark.parametrize("full_arcs", [0, 5, 30])
def test_the_equations_are_solved_however_many_arcs_are_stiff(full_arcs):
    random = np.random.default_rng(full_arcs)
    market, dense = random_market(random)
    _, matrix = incidence(market, ARCS, np.arange(ARCS))
    own, force = random.uniform(0.5, 2, 50), random.normal(size=50)
    slope, jump = random.uniform(0, 0.1, ARCS), random.normal(size=ARCS)
    barrier = 1e4 * (np.arange(ARCS) < full_arcs)
    shift, change, rise = Equations(matrix, own, slope, barrier).solve(force, jump, 1e-18)
    expected = np.linalg.solve(np.diag(own) + (dense * (slope + barrier)) @ dense.T, force - dense @ jump)
    assert shift == pytest.approx(expected, abs=1e-6)
    assert change == pytest.approx(expected @ dense, abs=1e-6)
    assert own * shift + dense @ rise == pytest.approx(force, abs=1e-6)
