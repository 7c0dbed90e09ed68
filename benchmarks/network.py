"""Building networks: Porto against osmnx, and the growth of time and memory up to 500,000 lines.

Each case runs in a process of its own, so that its peak memory is its own. Times leave out imports.
"""

import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

LINE_COUNTS = (50_000, 150_000, 500_000)


def alone(job: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def measured(build: Callable[[], int]) -> tuple[int, float, float]:
    """Arcs, seconds and the process's peak megabytes."""
    start = time.perf_counter()
    arcs = build()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return arcs, time.perf_counter() - start, peak


def with_qpgis(path: Path) -> tuple[int, float, float]:
    from qpgis import build_network

    return measured(lambda: len(build_network(path).arcs))


def with_osmnx(path: Path) -> tuple[int, float, float]:
    import osmnx

    return measured(lambda: osmnx.graph_from_xml(path, retain_all=True).number_of_edges())


def write_roads_as_xml(pbf: Path, xml: Path) -> None:
    """Only the ways that qpgis keeps, and their nodes, since osmnx would make edges of every way."""
    import osmium

    from qpgis import build_network

    kept = set(build_network(pbf).arcs["source_id"].astype(int))
    with osmium.BackReferenceWriter(xml, ref_src=pbf) as writer:
        for way in osmium.FileProcessor(pbf, osmium.osm.WAY):
            if way.id in kept:
                writer.add(way)


def write_grid(count: int, path: Path) -> None:
    """A synthetic street grid: four vertices a line, a fifth one-way, one start in fifty 30 cm off."""
    import geopandas as gpd
    import numpy as np
    import shapely

    random = np.random.default_rng(1)
    side, number = int(np.sqrt(count / 2)), np.arange(count)
    start = np.column_stack(np.divmod(number // 2, side))
    step = np.eye(2)[number % 2]
    xy = start[:, None] + np.linspace(0, 1, 4)[:, None] * step[:, None]
    xy[:, 1:3] += random.uniform(-0.03, 0.03, (count, 2, 2))
    xy[random.random(count) < 0.02, 0] += 0.002
    columns = {
        "id": number,
        "name": [f"Street {n // 40}" for n in number],
        "highway": random.choice(["residential", "tertiary", "primary"], count),
        "oneway": random.choice(["no", "yes"], count, p=[0.8, 0.2]),
        "lanes": random.choice([2, 4], count),
        "maxspeed": random.choice([30, 50], count),
    }
    gpd.GeoDataFrame(columns, geometry=shapely.linestrings(xy / 1000 + (9, 50)), crs=4326).to_file(path)


def main() -> None:
    pbf = Path(os.environ["QPGIS_TEST_DATA"]) / "osm/porto_portugal.osm.pbf"
    row = "{:<24}{:>10,}{:>9.2f}{:>9,.0f}  {}".format
    print(f"{'':<24}{'arcs':>10}{'seconds':>9}{'peak MB':>9}")
    with tempfile.TemporaryDirectory() as folder:
        xml = Path(folder) / "porto.osm"
        alone(write_roads_as_xml, pbf, xml)
        theirs, ours = alone(with_osmnx, xml), alone(with_qpgis, pbf)
        print(row("Porto, osmnx from XML", *theirs, ""))
        print(row("Porto, qpgis from PBF", *ours, f"{theirs[1] / ours[1]:.1f}× faster"), flush=True)
        for count in LINE_COUNTS:
            path = Path(folder) / f"grid{count}.shp"
            alone(write_grid, count, path)
            result = alone(with_qpgis, path)
            print(row(f"{count:,} lines", *result, f"{1e6 * result[1] / count:.0f} µs a line"), flush=True)


if __name__ == "__main__":
    main()
