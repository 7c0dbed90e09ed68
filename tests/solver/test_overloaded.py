"""What the solver does for large and overloaded problems: exact prices, thinning, cuts and cores."""

from dataclasses import replace

import numpy as np
import pytest

from qpgis.solver import fewest, interior, prices, thinning
from qpgis.solver.hierarchy import build_hierarchy
from qpgis.solver.problem import Profiles
from qpgis.solver.scale import largest_scale
from qpgis.solver.skims import travel_costs
from qpgis.solver.solve import solve
from qpgis.solver.spill import solve_spill
from tests.solver.checks import assert_carried, assert_proven, grid_problem, least_costs
from tests.solver.reference import linprog_served, make_problem
from tests.solver.test_variants import with_copies_and_profiles


def nearly_full(side, zones):
    problem = grid_problem(side, zones, 1)
    capacity = np.random.default_rng(3).uniform(100, 900, len(problem.tail))
    problem = replace(problem, capacity=capacity)
    return replace(problem, trips=problem.trips * 0.98 * largest_scale(problem, gap=1e-3).lower)


@pytest.mark.parametrize("slope", [0, 1])
def test_the_interior_point_method_proves_a_tight_gap(monkeypatch, slope):
    answers, equilibrate = [], interior.equilibrate
    monkeypatch.setattr(
        interior, "equilibrate", lambda *given: answers.append(equilibrate(*given)) or answers[-1]
    )
    monkeypatch.setattr(prices, "MANY_FULL_ARCS", 1)
    problem = nearly_full(14, 60)
    problem = replace(problem, coefficient=problem.coefficient * slope)
    one, two = (solve(problem, gap=1e-9, threads=threads) for threads in (1, 2))
    assert answers and sum(answer is None for answer in answers) < len(answers) / 2
    assert_proven(problem, one, tolerance=1e-9)
    assert np.array_equal(one.flow, two.flow)


@pytest.fixture
def always_thinning(monkeypatch):
    monkeypatch.setattr(thinning, "LEAST_PAIRS", 1000)
    monkeypatch.setattr(thinning, "LEAST_PAIRS_AN_ORIGIN", 30)


def test_a_thinned_start_leads_to_the_same_answer(always_thinning):
    problem = nearly_full(14, 60)
    sample = thinning.Sample(problem, map).problem
    assert thinning.is_worth_thinning(problem) and 0.09 < len(sample.trips) / len(problem.trips) < 0.13
    assert sample.trips.sum() == pytest.approx(problem.trips.sum(), rel=0.05)
    for share in (0.5, 1):  # at the second, the sample itself does not fit
        scaled = replace(problem, trips=problem.trips * share)
        assert_proven(scaled, solve(scaled))
    assert solve(replace(problem, trips=problem.trips * 1.05)).status == "infeasible"


def test_thinning_copes_with_shuffled_pairs_profiles_and_idle_origins(always_thinning, monkeypatch):
    monkeypatch.setattr("qpgis.solver.route_set.WORK_PER_PART", 1000)
    problem, random = grid_problem(14, 60, 1), np.random.default_rng(0)
    problem = problem.with_pairs(random.permutation(len(problem.trips)))
    trips = random.exponential(1, len(problem.trips)) * (problem.origin % 7 > 0)
    profiles = Profiles(random.integers(2, size=len(trips), dtype=np.int32), random.random((2, 100)))
    problem = replace(problem, trips=trips, profiles=profiles)
    assert thinning.is_worth_thinning(problem)
    one, two = (solve(problem, gap=1e-9, threads=threads) for threads in (1, 2))
    monkeypatch.setattr(thinning, "LEAST_PAIRS", 10**9)
    assert one.objective_value == pytest.approx(solve(problem, gap=1e-9).objective_value, rel=1e-8)
    assert one.routes.by_pair(one.routes.flow) == pytest.approx(trips)
    assert np.array_equal(one.flow, two.flow)


@pytest.mark.parametrize("excess", [1.1, 3, 30])
def test_the_weights_of_an_infeasible_solution_prove_it(excess):
    problem = nearly_full(10, 30)
    problem = replace(problem, trips=problem.trips * excess)
    found = solve(problem)
    assert found.status == "infeasible"
    assert problem.trips @ least_costs(problem, found.price) > found.price @ problem.capacity


def test_spill_that_stops_early_brackets_the_trips_that_fit():
    problem = nearly_full(10, 30)
    problem = replace(problem, trips=problem.trips * 3)
    whole, stopped = solve_spill(problem), solve_spill(problem, time_limit=0)
    assert_carried(problem, whole.flow, whole.served, 1e-6)
    assert whole.most_served == pytest.approx((whole.served.sum(),) * 2, rel=1e-5)
    assert stopped.status == "not_converged"
    assert 0 < stopped.most_served[0] < whole.served.sum() < stopped.most_served[1]


def test_the_quick_bound_on_spill_is_never_wrong_and_mostly_the_proof(monkeypatch):
    tight, quick_bound = [], fewest.quick_bound

    def checked(programme, start, gap, margin, spread):
        bound = quick_bound(programme, start, gap, margin, spread)
        must_spill = problem.trips.sum() - linprog_served(problem)
        assert bound <= must_spill + 1e-6
        if start.flow @ programme.free_time < must_spill + margin:
            tight.append(bound > must_spill - gap * problem.trips.sum())
        return bound

    monkeypatch.setattr(fewest, "LEAST_FULL_ARCS", 1)
    monkeypatch.setattr(fewest, "quick_bound", checked)
    for seed in range(25):
        problem = with_copies_and_profiles(seed)
        problem = replace(problem, trips=problem.trips * 4)
        assert solve_spill(problem).served.sum() == pytest.approx(linprog_served(problem), abs=1e-3)
    assert len(tight) > 5 and np.mean(tight) > 0.6


@pytest.mark.parametrize(("side", "seed"), [(6, 0), (10, 3)])
def test_a_slight_overload_of_a_wide_cut_does_not_drive_up_the_charge(side, seed):
    problem = grid_problem(side, 30, 1, seed)
    problem = replace(problem, trips=problem.trips * 1.002 * largest_scale(problem).lower)
    found = solve_spill(problem)
    assert found.status == "optimal" and found.spill_cost < 2000
    assert_carried(problem, found.flow, found.served, 1e-6)
    assert problem.trips.sum() / 1.002 < found.served.sum() < 0.9999 * problem.trips.sum()


def test_spill_leaves_nothing_unserved_when_all_fit():
    problem = nearly_full(10, 30)
    found = solve_spill(problem)
    assert np.array_equal(found.served, problem.trips) and not found.spill_cost
    assert_proven(problem, found)


def test_a_graph_with_no_small_cuts_keeps_a_core():
    random, nodes = np.random.default_rng(0), 1500
    arcs = np.c_[
        random.integers(nodes, size=(6 * nodes, 2)), np.zeros(6 * nodes), random.random((6 * nodes, 2))
    ]
    origin, destination = np.divmod(np.arange(20 * nodes), nodes)
    problem = make_problem(
        arcs, np.c_[origin, destination, origin][origin != destination], range(0, nodes, 9)
    )
    shape = problem.tail, problem.head, problem.through
    hierarchy = build_hierarchy(*shape)
    assert hierarchy.core < len(hierarchy.first_up) - 500 and len(hierarchy.upper_row) < 40 * nodes
    found = travel_costs(*shape, problem.free_time, np.arange(20), np.arange(nodes))
    assert found[problem.origin, problem.destination] == pytest.approx(
        least_costs(problem, problem.free_time)
    )
    grid = grid_problem(60, 2, 1)
    assert build_hierarchy(grid.tail, grid.head, grid.through).core == 60 * 60
