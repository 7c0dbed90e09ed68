from dataclasses import replace

import numpy as np
import pytest

from qpgis.solver.solve import solve
from tests.solver.checks import assert_carried, assert_proven, grid_problem
from tests.solver.reference import PAPER_FLOWS, clarabel_solve, make_problem, paper_problem, random_problem


def test_the_papers_example():
    problem = paper_problem()
    solution = solve(problem)
    assert solution.flow == pytest.approx(PAPER_FLOWS, abs=0.01)
    assert solution.total_time == pytest.approx(26_326.4, rel=1e-6)
    assert solution.lower_bound <= 26_326.4 * (1 + 1e-12)
    assert_proven(problem, solution)


@pytest.mark.parametrize(("objective", "total"), [("so", 25_974.258), ("ue", 26_088.413)])
def test_the_papers_example_without_capacities(objective, total):
    problem = replace(paper_problem(), capacity=np.full(10, np.inf))
    assert solve(problem, objective=objective, gap=1e-10).total_time == pytest.approx(total, abs=1e-3)


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_random_networks_agree_with_clarabel(first):
    outcomes = set()
    for seed in range(first, first + 50):
        problem = random_problem(seed) if seed % 10 else random_problem(seed + 1, 14, 12)
        objective = "so" if seed % 3 else "ue"
        solution, expected = solve(problem, objective=objective, gap=1e-8), clarabel_solve(problem, objective)
        outcomes.add(solution.status)
        if expected is None:
            assert solution.status == "infeasible", seed
            continue
        value, flow = expected
        assert_proven(problem, solution, objective, 1e-8)
        assert solution.objective_value == pytest.approx(value, rel=1e-6, abs=1e-6), seed
        assert solution.lower_bound <= value + 1e-6 * max(value, 1), seed
        unique = problem.coefficient > 0
        assert solution.flow[unique] == pytest.approx(flow[unique], abs=0.1), seed
    assert outcomes == {"optimal", "infeasible"}


@pytest.mark.parametrize("objective", ["so", "ue"])
def test_curved_costs_are_proven(objective):
    for seed in range(0, 120, 2):
        problem = random_problem(seed)
        power = np.random.default_rng(seed).choice([0, 0.5, 1, 2.5, 4, 9], len(problem.tail))
        problem = replace(problem, power=power, coefficient=problem.coefficient * 40 ** (1 - power))
        assert_proven(problem, solve(problem, objective=objective, gap=1e-7), objective, 1e-7)


def test_a_price_is_the_time_that_more_capacity_saves():
    problem = paper_problem()
    base = solve(problem, gap=1e-11)
    wider = solve(replace(problem, capacity=problem.capacity + (np.arange(10) == 5)), gap=1e-11)
    assert base.price[5] > 1
    assert base.total_time - wider.total_time == pytest.approx(base.price[5], abs=0.01)


def test_results_do_not_depend_on_the_threads():
    problem = grid_problem(45, 64, 12)
    one, *others = (solve(problem, gap=1e-4, threads=threads) for threads in (1, 2, 5))
    assert len(one.routes.forests) > 1 and one.price.any()
    for other in others:
        assert np.array_equal(one.flow, other.flow) and np.array_equal(one.price, other.price)


def test_a_barely_overfull_cut_is_proven_infeasible():
    problem = paper_problem()
    assert solve(replace(problem, trips=problem.trips * 1.00001)).status == "infeasible"


def test_a_pair_without_a_route_is_infeasible():
    through_a_zone = make_problem([(0, 1, 0, 1, 9), (1, 2, 0, 1, 9)], [(0, 2, 1)], blocked=[1])
    closed = make_problem([(0, 1, 0, 1, 0)], [(0, 1, 1)])
    assert solve(through_a_zone).status == solve(closed).status == "infeasible"


def test_an_absurd_cost_does_not_blur_the_others():
    problem = make_problem([(0, 1, 0.01, 1, 500), (0, 1, 0.01, 2, 500), (0, 1, 0, 1e30, 500)], [(0, 1, 100)])
    assert solve(problem, gap=1e-10).flow == pytest.approx([75, 25, 0])


def test_no_pairs_is_no_flow():
    solution = solve(make_problem([(0, 1, 0.1, 1, 5)], []))
    assert (solution.status, solution.total_time) == ("optimal", 0)


def test_a_time_limit_leaves_whole_flows_marked_as_unproven():
    problem = replace(grid_problem(12, 20, 30), capacity=np.full(528, np.inf))
    solution = solve(problem, time_limit=0)
    assert solution.status == "not_converged" and solution.relative_gap > 1e-6
    assert solution.lower_bound < solve(problem).total_time < solution.total_time
    assert_carried(problem, solution.flow, problem.trips, 0)


def appended(problem, **arc):
    return replace(
        problem,
        **{
            name: np.append(getattr(problem, name), value).astype(getattr(problem, name).dtype)
            for name, value in arc.items()
        },
    )


def test_warm_starts_reach_the_same_answer_and_leave_the_start_alone():
    problem = grid_problem(12, 20, 35)
    base = solve(problem, gap=1e-8)
    before = base.routes.flow
    busiest = np.arange(len(base.flow)) == np.argmax(base.flow * (base.price == 0))
    for edited in (
        replace(problem, trips=problem.trips * 0.9),
        replace(problem, capacity=np.where(busiest, 0, problem.capacity)),
        appended(problem, tail=0, head=143, free_time=1, coefficient=0, power=1, surcharge=0, capacity=50),
    ):
        warm = solve(edited, gap=1e-8, start=base)
        assert_proven(edited, warm, tolerance=1e-8)
        assert warm.total_time == pytest.approx(solve(edited, gap=1e-8).total_time, rel=1e-7)
    assert np.array_equal(base.routes.flow, before)
    assert solve(problem, gap=1e-7, start=base).rounds == 1 < base.rounds
