"""Solve one saved problem with one program, in a process of its own.

    contender.py PROGRAM PROBLEM.npz OBJECTIVE GAP THREADS RESULT.npz

Each function prepares its program's input and returns the call to time, which gives the arc flows.
"""

import re
import sys
import time
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace

import numpy as np

Solve = Callable[[], np.ndarray]


def with_qpgis(problem: SimpleNamespace, objective: str, gap: float, threads: int) -> Solve:
    from qpgis.solver.problem import Problem
    from qpgis.solver.ready import load_solver
    from qpgis.solver.solve import solve

    load_solver()

    def run() -> np.ndarray:
        solution = solve(Problem(**vars(problem)), objective=objective, gap=gap, threads=threads)
        assert solution.status == "optimal"
        return solution.flow

    return run


def as_bpr(problem: SimpleNamespace) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Free-flow time, capacity and B that give the same costs. The peers refuse a time of zero."""
    time = np.maximum(problem.free_time + problem.surcharge, 1e-9)
    capacity = np.full(len(time), 1000.0)
    return time, capacity, problem.coefficient * capacity**problem.power / time


def with_pytraf(problem: SimpleNamespace, objective: str, gap: float, threads: int) -> Solve:
    import pytraf

    nodes = len(problem.through)
    ends = (problem.tail.astype(np.int64), problem.head.astype(np.int64))
    network = pytraf.Network(nodes, *ends, *as_bpr(problem), problem.power, ~problem.through)
    demand = pytraf.Demand(
        nodes, problem.origin.astype(np.int64), problem.destination.astype(np.int64), problem.trips
    )

    def run() -> np.ndarray:
        result = network.assign(demand, gap=gap, threads=threads, max_iter=5000)
        assert result.converged
        return result.links.flow

    return run


def with_aequilibrae(problem: SimpleNamespace, objective: str, gap: float, threads: int) -> Solve:
    import pandas as pd
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

    time, capacity, b = as_bpr(problem)
    ids = np.arange(1, len(time) + 1)
    zones = np.union1d(problem.origin, problem.destination)
    graph = Graph()
    ends = {"link_id": ids, "a_node": problem.tail + 1, "b_node": problem.head + 1, "direction": 1}
    graph.network = pd.DataFrame(ends | {"time": time, "capacity": capacity, "b": b, "power": problem.power})
    graph.prepare_graph(zones.astype(np.int64) + 1)
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(not problem.through.all())
    matrix = AequilibraeMatrix()
    matrix.create_empty(zones=len(zones), matrix_names=["trips"], memory_only=True)
    matrix.index[:] = zones + 1
    matrix.matrices[:] = 0
    cells = np.searchsorted(zones, problem.origin), np.searchsorted(zones, problem.destination), 0
    matrix.matrices[cells] = problem.trips
    matrix.computational_view(["trips"])
    assignment = TrafficAssignment()
    assignment.set_classes([TrafficClass("cars", graph, matrix)])
    assignment.set_vdf("BPR")
    assignment.set_vdf_parameters({"alpha": "b", "beta": "power"})
    assignment.set_capacity_field("capacity")
    assignment.set_time_field("time")
    assignment.set_algorithm("bfw")
    assignment.set_cores(threads)
    assignment.max_iter, assignment.rgap_target = 20_000, gap

    def run() -> np.ndarray:
        assignment.execute()
        return assignment.results()["PCE_AB"].reindex(ids).fillna(0).to_numpy()

    return run


def with_clarabel(problem: SimpleNamespace, objective: str, gap: float, threads: int) -> Solve:
    """The paper's QP over arc totals and each origin's arc flows."""
    import clarabel
    from scipy import sparse

    arcs, nodes = len(problem.tail), len(problem.through)
    origins, group = np.unique(problem.origin, return_inverse=True)
    ends = (np.r_[problem.tail, problem.head], np.tile(np.arange(arcs), 2))
    incidence = sparse.csr_matrix((np.repeat([1.0, -1.0], arcs), ends), shape=(nodes, arcs))
    allowed = (problem.through[problem.tail] | (problem.tail == origins[:, None])).ravel()
    supply = np.zeros((len(origins), nodes))
    np.add.at(supply, (group, problem.origin), problem.trips)
    np.add.at(supply, (group, problem.destination), -problem.trips)
    each, flows = sparse.eye(arcs), allowed.sum()
    rows = [
        [None, sparse.kron(sparse.eye(len(origins)), incidence).tocsc()[:, allowed]],
        [-each, sparse.kron(np.ones((1, len(origins))), each).tocsc()[:, allowed]],
        [each, None],
        [None, -sparse.eye(flows)],
    ]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.tol_gap_rel, settings.max_threads = False, gap, threads
    slope = problem.coefficient * (2 if objective == "so" else 1)
    arguments = (
        sparse.diags(np.r_[slope, np.zeros(flows)]).tocsc(),
        np.r_[problem.free_time, np.zeros(flows)],
        sparse.bmat(rows).tocsc(),
        np.r_[supply.ravel(), np.zeros(arcs), problem.capacity, np.zeros(flows)],
        [clarabel.ZeroConeT(supply.size + arcs), clarabel.NonnegativeConeT(arcs + flows)],
        settings,
    )
    return lambda: np.array(clarabel.DefaultSolver(*arguments).solve().x[:arcs])


def peak_megabytes() -> float:
    """This process's own peak, which Linux resets when it starts. Not measured elsewhere."""
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) / 1000 if found else float("nan")


if __name__ == "__main__":
    program, problem_file, objective, gap, threads, result_file = sys.argv[1:]
    run = globals()[f"with_{program}"](
        SimpleNamespace(**np.load(problem_file)), objective, float(gap), int(threads)
    )
    start = time.perf_counter()
    flow = run()
    np.savez(result_file, flow=flow, seconds=time.perf_counter() - start, megabytes=peak_megabytes())
