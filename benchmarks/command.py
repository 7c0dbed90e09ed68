"""The whole command, beside the time that Python needs just to import geopandas and numba."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from benchmarks.measure import ROOT, heading, row
from benchmarks.problems import data_folder


def seconds(*arguments: object, runs: int = 5, **environment: str) -> float:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        command = [sys.executable, *map(str, arguments)]
        subprocess.run(command, cwd=ROOT, env=os.environ | environment, check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def main() -> None:
    lima = data_folder() / "lima"
    with tempfile.TemporaryDirectory() as folder:
        assign = (
            *("-m", "qpgis", "assign", lima / "derived/links.shp", "--zones", lima / "derived/centroids.shp"),
            *(
                "--od",
                lima / "demand.csv",
                "--speed-unit",
                "mph",
                "--capacity-per",
                "lane",
                "--out",
                f"{folder}/out",
            ),
        )
        compiling = ("-c", "from qpgis.solver.ready import load_solver; load_solver()")
        imports = seconds("-c", "import geopandas, numba")
        heading("Command", "Seconds", "Against the imports")
        for label, took in (
            ('`python -c "import geopandas, numba"`', imports),
            ("`qpgis --help`", seconds("-m", "qpgis", "--help")),
            ("Lima, from shapefile to map", seconds(*assign)),
            ("Lima, with `--no-map --no-layers`", seconds(*assign, "--no-map", "--no-layers")),
            ("`qpgis demo`", seconds("-m", "qpgis", "demo", "--out", f"{folder}/demo")),
            ("Compiling the solver, once", seconds(*compiling, runs=1, NUMBA_CACHE_DIR=f"{folder}/cache")),
        ):
            row(label, f"{took:.2f}", f"{took / imports:.1f}×")


if __name__ == "__main__":
    main()
