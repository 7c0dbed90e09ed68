"""The largest scale and spill, against linear programmes."""

from dataclasses import replace

import numpy as np
import pytest

from qpgis.solver.scale import largest_scale
from qpgis.solver.solve import solve
from qpgis.solver.spill import solve_spill
from tests.solver.checks import assert_carried, assert_proven, least_costs
from tests.solver.reference import (
    clarabel_solve,
    linprog_scale,
    linprog_served,
    make_problem,
    paper_problem,
    random_problem,
)


def test_the_papers_example_fits_exactly():
    bracket = largest_scale(paper_problem())
    assert (bracket.lower, bracket.upper) == pytest.approx((1, 1), rel=1e-6)
    assert np.flatnonzero(bracket.weight).tolist() == [4, 6]  # the two arcs into node 4
    assert (bracket.crossing > 0).tolist() == [True, False]


@pytest.mark.parametrize("first", range(0, 120, 40))
def test_the_largest_scale_is_bracketed_by_its_two_proofs(first):
    for seed in range(first, first + 40):
        problem = random_problem(seed, 10, 8)
        bracket, expected = largest_scale(problem, gap=1e-7), linprog_scale(problem)
        assert bracket.converged
        assert (bracket.lower, bracket.upper) == pytest.approx((expected, expected), rel=2e-7), seed
        if np.isfinite(expected):
            assert_carried(problem, bracket.flow, problem.trips * bracket.lower, 1e-12)
            crossed = problem.trips @ least_costs(problem, bracket.weight)
            collected = bracket.weight[bracket.weight > 0] @ problem.capacity[bracket.weight > 0]
            assert collected / crossed == pytest.approx(bracket.upper, rel=1e-9), seed


@pytest.mark.parametrize("first", range(0, 120, 40))
def test_spill_serves_the_most_trips_at_the_least_time(first):
    spilled = 0
    for seed in range(first, first + 40):
        problem = random_problem(seed)
        problem = replace(problem, trips=problem.trips * 1.5)
        solution, most = solve_spill(problem, gap=1e-7), linprog_served(problem)
        assert solution.status == "optimal"
        assert solution.served.sum() == pytest.approx(most, rel=1e-6), seed
        assert (solution.served <= problem.trips * (1 + 1e-12)).all()
        assert_carried(problem, solution.flow, solution.served, 1e-7)
        least_time, _ = clarabel_solve(problem, served=most * (1 - 1e-10))
        assert solution.total_time == pytest.approx(least_time, rel=1e-5, abs=1e-5), seed
        spilled += most < 0.99 * problem.trips.sum()
    assert spilled > 10


def test_the_largest_scale_takes_a_very_long_detour():
    problem = make_problem([(0, 1, 0, 1, 10), (0, 1, 0, 5000, 5)], [(0, 1, 20)])
    assert largest_scale(problem).lower == pytest.approx(0.75)


@pytest.mark.parametrize("power", [1, 4])
def test_numbers_of_every_size_converge_up_to_the_limit(power):
    for seed in range(25):
        problem, random = random_problem(seed, 20, 15), np.random.default_rng(seed)
        capacity, time = (
            values * 10 ** random.uniform(-2, 2, len(values))
            for values in (problem.capacity, problem.free_time)
        )
        curve = {"coefficient": 0.15 * time / capacity**power, "power": problem.power * power}
        problem = replace(problem, capacity=capacity, free_time=time, **curve)
        bracket = largest_scale(problem)
        assert bracket.converged, seed
        if np.isfinite(bracket.lower):
            for share in (0.8, 1):
                fitting = replace(problem, trips=problem.trips * bracket.lower * share)
                assert_proven(fitting, solve(fitting))
            assert solve(replace(problem, trips=problem.trips * bracket.upper * 1.001)).status == "infeasible"


def test_spill_takes_a_very_long_detour_rather_than_lose_a_trip():
    problem = make_problem([(0, 1, 0, 1, 10), (0, 1, 0, 5000, 5)], [(0, 1, 20)])
    assert solve_spill(problem).flow == pytest.approx([10, 5], abs=1e-3)


def test_a_pair_without_a_route_spills_whole():
    problem = make_problem([(0, 1, 0, 1, 10), (1, 2, 0, 1, 0)], [(0, 1, 4), (0, 2, 3)])
    assert solve_spill(problem).served == pytest.approx([4, 0])
    assert largest_scale(problem).upper == 0
