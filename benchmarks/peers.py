"""qpgis beside pytraf, AequilibraE and Clarabel: the same problems, to the same gap, on two threads.

The peers are installed from PyPI into benchmarks/.peers. Name problems or peers to run only those rows.
"""

import subprocess
import sys
import venv
from pathlib import Path

from benchmarks.measure import heading, measure, row
from benchmarks.problems import tntp

PEERS = ("pytraf==0.3.1", "aequilibrae==1.7.2", "clarabel==0.11.1")
BPR = {"cost": "bpr"}
CHICAGO = BPR | {"distance_weight": 0.04, "toll_weight": 0.02}
RACES = [
    ("ChicagoSketch", 1, CHICAGO, "ue", 1e-8, "pytraf"),
    ("BerlinCenter", 1, BPR, "ue", 1e-8, "pytraf"),
    ("Austin", 1, BPR, "ue", 1e-6, "pytraf"),
    ("ChicagoSketch", 1, CHICAGO, "ue", 1e-6, "aequilibrae"),
    ("BerlinMPF", 2, {}, "so", 1e-8, "clarabel"),
]


def peers_python() -> Path:
    folder = Path(__file__).parent / ".peers"
    python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    if not python.exists():
        venv.create(folder, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", *PEERS], check=True)
    return python


def main(only: list[str]) -> None:
    python = peers_python()
    heading(
        "Problem", "Gap", "Peer", "Solve: peer, qpgis", "Ratio", "Process", "Peak MB", "Objectives differ by"
    )
    for name, scale, model, objective, gap, peer in RACES:
        if only and not {name, peer} & set(only):
            continue
        problem = tntp(name, scale, **model)
        ours = measure(problem, objective, gap, runs=5)
        theirs = measure(problem, objective, gap, program=peer, python=python)
        difference = abs(theirs.objective / ours.objective - 1)
        row(
            f"{name}, BPR equilibrium" if objective == "ue" else f"{name} × {scale}, the paper's QP",
            f"{gap:.0e}",
            peer,
            f"{theirs.solve:.1f} s, {ours.solve:.3f} s",
            f"{theirs.solve / ours.solve:,.0f}×",
            f"{theirs.process:.1f} s, {ours.process:.1f} s",
            f"{theirs.megabytes:,.0f}, {ours.megabytes:,.0f}",
            f"{difference:.0e}",
        )
        if not difference <= 10 * gap:
            sys.exit(f"The objectives disagree: {theirs.objective} and {ours.objective}.")


if __name__ == "__main__":
    main(sys.argv[1:])
