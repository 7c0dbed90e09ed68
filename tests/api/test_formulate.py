import numpy as np
import pytest

import qpgis


@pytest.fixture
def paper(samples):
    return samples / "paper" / "arcs.csv", samples / "paper" / "od.csv"


def test_wolfes_routes_satisfy_the_papers_matrices(paper):
    form, result = qpgis.formulate(*paper), qpgis.assign(*paper, method="wolfe", routes=True)
    blocks = np.zeros((3, 10))
    for route in result.tables["routes"].itertuples():
        blocks[int(route.origin == "4"), np.array(route.arcs.split(), int) - 1] += route.flow
    blocks[2] = result.arcs["capacity"] - result.arcs["flow"]
    y = blocks[form.pair, form.arc]
    assert form.Q @ y == pytest.approx(form.d)
    assert form.value(y) == pytest.approx(-26326.4)


def test_without_capacities_there_are_no_slacks(paper):
    assert qpgis.formulate(*paper, capacity="ignore").Q.shape == (6, 20)


def test_a_rule_that_is_not_one_programme_is_refused(paper):
    with pytest.raises(qpgis.InputError, match="hard or ignore"):
        qpgis.formulate(*paper, capacity="spill")
