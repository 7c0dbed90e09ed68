"""Time one task of the solver on a saved problem, with whichever qpgis is on the path. Prints JSON.

limits_contender.py TASK PROBLEM.npz GAP THREADS TIME_LIMIT RUNS
"""

import json
import statistics
import sys
import time

import numpy as np
from contender import peak_megabytes

from qpgis.solver.problem import Problem
from qpgis.solver.ready import load_solver
from qpgis.solver.scale import largest_scale
from qpgis.solver.solve import solve
from qpgis.solver.spill import solve_spill

ENOUGH_SECONDS = 8  # after which no run is repeated


def work(task: str, problem: Problem, **effort: float) -> tuple[bool, float]:
    """Whether it finished, and its answer."""
    if task == "scale":
        bracket = largest_scale(problem, **effort)
        return bracket.converged, bracket.lower
    found = solve_spill(problem, **effort) if task == "spill" else solve(problem, objective=task, **effort)
    return found.status == "optimal", found.served.sum() if task == "spill" else found.objective_value


if __name__ == "__main__":
    task, file, gap, threads, time_limit, runs = sys.argv[1:]
    problem, times = Problem(**np.load(file)), []
    load_solver()
    for _ in range(int(runs)):
        start = time.perf_counter()
        finished, answer = work(
            task, problem, gap=float(gap), threads=int(threads), time_limit=float(time_limit)
        )
        times.append(time.perf_counter() - start)
        if sum(times) > ENOUGH_SECONDS:
            break
    print(json.dumps([statistics.median(times), peak_megabytes(), bool(finished), float(answer)]))
