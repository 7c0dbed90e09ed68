from dataclasses import replace

import numpy as np
import pytest

from qpgis import InputError
from qpgis.solver.formulation import formulation_of
from qpgis.solver.simplex import Basis
from qpgis.solver.solve import solve
from qpgis.solver.wolfe import solve_wolfe
from tests.solver.reference import (
    PAPER_FLOWS,
    clarabel_solve,
    linprog_scale,
    make_problem,
    paper_problem,
    random_problem,
)


def test_the_papers_matrices():
    form = formulation_of(paper_problem())
    incidence, identity, zeros = form.B.toarray(), np.eye(10), np.zeros((3, 10))
    assert incidence[0].tolist() == [1, -1, 1, -1, 0, 0, 0, 0, 0, 0]
    blocks = [[identity] * 3, [incidence, zeros, zeros], [zeros, incidence, zeros]]
    assert np.array_equal(form.Q.toarray(), np.block(blocks))
    assert form.d[10:].tolist() == [1300, 0, 0, -1100, 0, 0]
    y = np.r_[[500, 0, 800, 0, 400, 0, 900, 0, 0, 100], [0, 400, 0, 700, 0, 400, 0, 700, 0, 0]]
    y = np.r_[y, form.d[:10] - PAPER_FLOWS]
    assert np.array_equal(form.Q @ y, form.d)
    assert form.arc_flows(y).tolist() == PAPER_FLOWS
    assert form.value(y) == pytest.approx(-26326.4)
    assert np.linalg.matrix_rank(form.A.toarray()) == 10


def test_blocks_leave_out_what_a_pair_may_not_use():
    arcs = [(0, 1, 1, 1, np.inf), (1, 2, 1, 1, 5), (0, 2, 1, 1, 0)]
    form = formulation_of(make_problem(arcs, [(0, 2, 1), (1, 2, 1)], blocked=[1]))
    assert list(zip(form.pair, form.arc, strict=True)) == [(0, 0), (1, 0), (1, 1), (-1, 1)]


def test_the_papers_example():
    solution = solve_wolfe(paper_problem())
    assert solution.status == "optimal"
    assert solution.flow == pytest.approx(PAPER_FLOWS)
    assert solution.total_time == pytest.approx(26326.4, rel=1e-12)
    assert solution.lower_bound == pytest.approx(26326.4, rel=1e-12)


@pytest.mark.parametrize(("objective", "total"), [("so", 25974.258), ("ue", 26088.413)])
def test_the_papers_example_without_capacities(objective, total):
    problem = replace(paper_problem(), capacity=np.full(10, np.inf))
    assert solve_wolfe(problem, objective=objective).total_time == pytest.approx(total, abs=1e-3)


def varied(seed):
    """A random problem; every third has surcharges and a closed arc."""
    problem = random_problem(seed)
    if seed % 3:
        return problem
    random = np.random.default_rng(seed)
    closed = np.arange(len(problem.tail)) == random.integers(len(problem.tail))
    surcharge = random.integers(3, size=len(closed)).astype(float)
    return replace(problem, capacity=np.where(closed, 0, problem.capacity), surcharge=surcharge)


@pytest.mark.parametrize(("objective", "seeds"), [("so", range(140)), ("ue", range(140, 200))])
def test_agrees_with_clarabel_on_random_networks(objective, seeds):
    infeasible = 0
    for seed in seeds:
        problem = varied(seed)
        solution, expected = solve_wolfe(problem, objective=objective), clarabel_solve(problem, objective)
        assert solution.status == ("infeasible" if expected is None else "optimal"), seed
        if expected is None:
            infeasible += 1
            continue
        assert solution.objective_value == pytest.approx(expected[0], rel=1e-6, abs=1e-5), seed
        assert solution.lower_bound == pytest.approx(expected[0], rel=1e-6, abs=1e-5), seed
        assert np.all(solution.flow <= problem.capacity + 1e-7), seed
    assert 0.1 < infeasible / len(seeds) < 0.5


def test_agrees_with_the_main_solver_on_random_networks():
    for seed in range(200, 260):
        problem = random_problem(seed)
        ours, main = solve_wolfe(problem), solve(problem, gap=1e-9)
        assert ours.status == main.status, seed
        if ours.status == "optimal":
            unique = problem.coefficient > 0
            assert ours.total_time == pytest.approx(main.total_time, rel=1e-6, abs=1e-6), seed
            assert ours.flow[unique] == pytest.approx(main.flow[unique], abs=0.02), seed


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_unit_of_flow_does_not_matter(unit):
    paper = paper_problem()
    scaled = replace(
        paper, trips=paper.trips * unit, capacity=paper.capacity * unit, coefficient=paper.coefficient / unit
    )
    assert solve_wolfe(scaled).flow / unit == pytest.approx(PAPER_FLOWS)


def test_a_price_is_what_one_more_vehicle_of_capacity_saves():
    problem = make_problem([(0, 1, 0.01, 1, 50), (0, 1, 0, 5, np.inf)], [(0, 1, 100)])
    assert solve_wolfe(problem).price == pytest.approx([5 - (1 + 2 * 0.01 * 50), 0])


def test_the_ratio_test_does_not_cycle_on_beales_example():
    rows = np.array([[1, 0, 0, 0.25, -8, -1, 9], [0, 1, 0, 0.5, -12, -0.5, 3], [0, 0, 1, 0, 0, 1, 0]])
    cost = np.array([0, 0, 0, -0.75, 20, -0.5, 6])
    basis = Basis(rows, np.array([0, 0, 1.0]), np.arange(3))
    for _ in range(20):
        reduced = cost - basis.rates(cost[basis.basic])
        if reduced.min() < -1e-9:
            basis.pivot(basis.leaving_row(reduced.argmin()), reduced.argmin())
    assert cost @ basis.values() == pytest.approx(-1.25)


def test_a_street_grid_whose_cuts_are_exactly_full():
    random = np.random.default_rng(0)
    ends = [(node, node + step) for node in range(16) for step in (1, 4)]
    ends = [(tail, head) for tail, head in ends if head < 16 and (head - tail == 4 or head % 4)]
    arcs = [(*pair[::way], 0.001, 2, random.choice([400, 800])) for pair in ends for way in (1, -1)]
    problem = make_problem(arcs, [(*random.choice(16, 2, replace=False), 100) for _ in range(12)])
    problem = replace(problem, trips=problem.trips * linprog_scale(problem))
    solution = solve_wolfe(problem)
    assert solution.status == "optimal"
    assert solution.total_time == pytest.approx(clarabel_solve(problem)[0], rel=1e-6)


def test_a_time_limit_leaves_feasible_flows_marked_as_not_converged():
    problem = make_problem([(0, 1, 0.1, time, 40) for time in (5, 4, 3, 2, 1)], [(0, 1, 100)])
    solution = solve_wolfe(problem, time_limit=0)
    assert solution.status == "not_converged"
    assert solution.flow.sum() == pytest.approx(100)
    assert solution.lower_bound <= solve_wolfe(problem).total_time < solution.total_time


def test_a_large_network_is_refused():
    problem = make_problem([(0, 1, 1, 1, 1)] * 100, [(0, 1, 1)] * 20)
    with pytest.raises(InputError, match=r"2,100 variables, and the limit is 2,000"):
        solve_wolfe(problem)


def test_curved_times_are_refused():
    with pytest.raises(InputError, match="linear"):
        formulation_of(replace(paper_problem(), power=np.full(10, 4.0)))
