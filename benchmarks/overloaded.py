"""Overloaded and very large problems, and the everyday ones, beside the release 0.1.

Name sections to run only those. It needs a clone with that release's commit.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.measure import ROOT, heading, row, save
from benchmarks.problems import chicago_regional, commalab, data_folder, random_graph, tntp
from qpgis.solver.problem import Problem

RELEASE = "c6fc570"
PUBLISHED = {"grid8": 41_711_150.624, "planar1000": 3_449_610_922.073, "planar2500": 12_662_328_108.326}
SPILLING = (
    ("Anaheim", 1),
    ("ChicagoSketch", 1),
    ("BerlinMPF", 4.5),
    ("Philadelphia", 0.3),
    ("Austin", 0.3),
    ("BerlinCenter", 4),
    ("ChicagoSketch", 2),
    ("Austin", 1),
)


class Timed(NamedTuple):
    seconds: float
    megabytes: float
    finished: bool
    answer: float

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s" if self.finished else f"unfinished at {self.seconds:.0f} s"


@cache
def release() -> Path:
    folder = Path(__file__).parent / ".peers" / RELEASE
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", RELEASE, "qpgis"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


def python(source: Path, *arguments: object) -> subprocess.CompletedProcess:
    environment = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=source, env=environment, capture_output=True, text=True)


def timed(
    source: Path,
    task: str,
    problem: Problem,
    gap: float = 1e-6,
    threads: int = 2,
    limit: float = 600,
    runs: int = 1,
) -> Timed:
    with tempfile.TemporaryDirectory() as folder:
        save(problem, file := Path(folder, "problem.npz"))
        ran = python(source, ROOT / "benchmarks/limits_contender.py", task, file, gap, threads, limit, runs)
    if ran.returncode:
        sys.exit(ran.stderr[-2000:])
    return Timed(*json.loads(ran.stdout))


def both(task: str, problem: Problem, turns: int = 1, **how: float) -> tuple[Timed, Timed]:
    """The release and this version, at their quickest of alternate turns. The release stops after 45 s."""
    pairs = [
        (timed(release(), task, problem, limit=45, **how), timed(ROOT, task, problem, **how))
        for _ in range(turns)
    ]
    before, now = map(min, zip(*pairs, strict=True))
    assert now.finished
    assert not before.finished or abs(now.answer / before.answer - 1) < 3 * how.get("gap", 1e-6)
    return before, now


def cells(before: Timed, now: Timed) -> list[str]:
    return [str(before), str(now), f"{before.seconds / now.seconds:.1f}×" if before.finished else ""]


def whole_command(source: Path, command: str) -> Timed:
    """`capacity` on Philadelphia, or `assign`, which should end with the same diagnosis."""
    roads, od = (data_folder() / "tntp" / f"Philadelphia_{part}.tntp.gz" for part in ("net", "trips"))
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        ran = python(source, "-m", "qpgis", command, roads, "--od", od, "--out", out, "--time-limit", 20)
        return Timed(time.perf_counter() - start, 0, ran.returncode == (3 if command == "assign" else 0), 0)


def diagnosis() -> None:
    heading("Philadelphia, which does not fit", "Release", "Now", "Gain")
    row("The largest scale, solver alone", *cells(*both("scale", tntp("Philadelphia"), 3, runs=3)))
    runs = ((release(), "capacity"), (ROOT, "capacity"), (ROOT, "assign"))
    before, now, assign = map(
        min, zip(*([whole_command(*run) for run in runs] for _ in range(3)), strict=True)
    )
    row("The whole of `qpgis capacity`", *cells(before, now))
    row("The whole of `qpgis assign`", *cells(whole_command(release(), "assign"), assign))


def spill() -> None:
    heading("Spill, to 1e-6", "Served", "Release", "Now", "Gain", "Against capacities ignored")
    for name, demand in SPILLING:
        problem = tntp(name, demand)
        before, now = both("spill", problem, runs=5)
        ignoring = replace(problem, capacity=problem.capacity * np.inf)
        free = timed(ROOT, "so", ignoring, runs=5)
        served = f"{now.answer / problem.trips.sum():.2%}"
        row(f"{name} × {demand}", served, *cells(before, now), f"{now.seconds / free.seconds:.0f}×")


def linear() -> None:
    heading("Constant times", "Gap", "Threads", "Release", "Now", "Gain", "From the published optimum")
    for name, gap, threads in (
        ("grid8", 1e-4, 1),
        ("grid8", 1e-8, 1),
        ("planar1000", 1e-6, 1),
        ("planar2500", 1e-6, 2),
    ):
        before, now = both("so", commalab(name), gap=gap, threads=threads, runs=3)
        row(name, f"{gap:.0e}", str(threads), *cells(before, now), f"{now.answer / PUBLISHED[name] - 1:.0e}")


def size() -> None:
    heading("BPR equilibrium", "Gap", "Release", "Now", "Gain", "Peak MB", "Two threads against one")
    for zones, gap in ((1790, 1e-6), (3163, 1e-4)):
        problem = chicago_regional(zones)
        before, now = both("ue", problem, gap=gap)
        gain = ""
        if zones == 1790:
            turns = [[timed(ROOT, "ue", problem, gap, threads) for threads in (1, 2)] for _ in range(3)]
            alone, together = map(min, zip(*turns, strict=True))
            assert alone.answer == together.answer
            gain = f"{alone.seconds / together.seconds:.2f}×"
        memory = f"{before.megabytes:,.0f}, {now.megabytes:,.0f}"
        row(f"{len(problem.trips):,} pairs", f"{gap:.0e}", *cells(before, now), memory, gain)


def everyday() -> None:
    heading("Problem", "Gap", "Release", "Now", "Gain")
    for label, task, problem, gap, runs in (
        ("ChicagoSketch, BPR equilibrium", "ue", tntp("ChicagoSketch", cost="bpr"), 1e-8, 7),
        ("BerlinCenter, BPR equilibrium", "ue", tntp("BerlinCenter", cost="bpr"), 1e-8, 7),
        ("Austin, BPR equilibrium", "ue", tntp("Austin", cost="bpr"), 1e-6, 3),
        ("BerlinMPF × 2, the paper's QP", "so", tntp("BerlinMPF", 2), 1e-8, 7),
        ("BerlinCenter × 1.5, the paper's QP", "so", tntp("BerlinCenter", 1.5), 1e-8, 3),
        ("BerlinCenter, the largest scale", "scale", tntp("BerlinCenter"), 1e-4, 3),
        ("A synthetic random graph of 3,000 nodes", "so", random_graph(3000), 1e-6, 1),
    ):
        row(label, f"{gap:.0e}", *cells(*both(task, problem, 3, gap=gap, runs=runs)))


if __name__ == "__main__":
    for section in (everyday, diagnosis, spill, linear, size):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
