"""The candidates that the flows themselves suggest: roads to widen, and roads to try closing."""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qpgis.analysis.planning.edits import Candidate, Edit, lanes_of, widened
from qpgis.analysis.planning.places import twins
from qpgis.analysis.planning.study import Study
from qpgis.notes import Notes
from qpgis.phrases import road_names
from qpgis.solver.problem import Floats

STEADY = 0.8  # a stretch goes on while its flow keeps at least this share, from arc to arc


def width_value(study: Study) -> Floats:
    """By arc, the rate at which total time falls as its width grows, in minutes for each present width.

    More width is more capacity, worth its price, and a flatter time curve. At the system optimum, moving the
    flows adds nothing to first order, and the total is convex in width: a real lane saves at most this rate.
    """
    problem, flow = study.problem, study.base.flow
    delay = problem.time(flow) - problem.free_time
    return study.base.price * flow + problem.power * delay * flow


def stretches(arcs: pd.DataFrame, study: Study) -> NDArray[np.int32]:
    """A label for each arc, shared along both directions of a road for as long as its flow is steady.

    Widening one block only moves the queue to the next, so a stretch is what a planner would treat as one.
    """
    problem, flow, twin = study.problem, study.base.flow, twins(arcs)
    used = pd.DataFrame({"name": arcs["name"], "tail": problem.tail, "head": problem.head, "flow": flow})
    used = used[(flow > 0) & (arcs["connector"] == 0)].reset_index(names="row")
    turns = used.merge(used, left_on=["head", "name"], right_on=["tail", "name"], suffixes=("", "_on"))
    turns = turns[turns["head_on"] != turns["tail"]]
    low, high = np.sort(turns[["flow", "flow_on"]].to_numpy()).T
    # Roads without a name run on only where little other traffic meets them.
    arriving = np.bincount(problem.head, flow, len(problem.through))[turns["head"]]
    meeting = arriving - np.append(flow, 0)[twin[turns["row_on"]]]
    turns = turns[low >= STEADY * np.where(turns["name"] == "", np.maximum(high, meeting), high)]
    paired = np.flatnonzero(twin >= 0)
    ends = np.r_[turns["row"], paired], np.r_[turns["row_on"], twin[paired]]
    return connected_components(sparse.coo_array((np.ones(len(ends[0])), ends), (len(arcs),) * 2))[1]


def proposals(
    arcs: pd.DataFrame, study: Study, count: int, lane_cost: float, period: float, notes: Notes
) -> list[Candidate]:
    """One more lane each way on the stretches where the prices and delays promise most from it."""
    value = width_value(study) / lanes_of(arcs, period)
    found = []
    for name, rows in _leading(arcs, study, value, "sum", count):
        km = arcs["length_m"].to_numpy(float)[rows] / 1000
        if np.isnan(km).any():
            notes.assume("A proposed lane on an arc of unknown length is costed as 1 km (--lane-cost).")
        cost = float(f"{lane_cost * np.nan_to_num(km, nan=1).sum():.4g}")
        found.append(Candidate(name, cost, "widen", widened(arcs, rows, 1, period, notes)))
    if found:
        notes.assume(f"A proposed lane costs {lane_cost:g} for each km in each direction (--lane-cost).")
    else:
        notes.warn("No lane was proposed: no road is full, and none is slowed by its traffic.")
    return found


def closures(arcs: pd.DataFrame, equilibrium: Study, flow: Floats, count: int) -> list[Candidate]:
    """The closing of each of the busiest stretches, by these flows or by those at equilibrium."""
    busiest = _leading(arcs, equilibrium, np.maximum(flow, equilibrium.base.flow), "max", count)
    return [Candidate(name, 0.0, "close", Edit(closed=frozenset(rows.tolist()))) for name, rows in busiest]


def _leading(
    arcs: pd.DataFrame, study: Study, value: Floats, rule: str, count: int
) -> list[tuple[str, NDArray[np.intp]]]:
    """The names and arcs of the stretches with the most value.

    Each is named after its longest arc: the one with most value may be any of several that share a price.
    """
    problem = study.problem
    real = problem.through[problem.tail] & problem.through[problem.head]  # a link to a centroid is no road
    real &= (problem.capacity > 0) & ~arcs.index.isin(study.unbuilt)
    label = np.where(real, stretches(arcs, study), -1)
    totals = pd.Series(value).groupby(label).agg(rule).drop(index=-1, errors="ignore")
    members = [np.flatnonzero(label == stretch) for stretch in totals[totals > 0].nlargest(count).index]
    leading = arcs.iloc[[rows[problem.free_time[rows].argmax()] for rows in members]]
    lines = arcs.geometry.to_numpy()
    bound = pd.Series([_bound(lines[rows]) for rows in members], leading.index, dtype=str)
    short = leading["name"] + bound + ", id " + leading["source_id"]
    names = short.where((leading["name"] != "") & ~short.duplicated(keep=False), road_names(leading))
    return list(zip(names, members, strict=True))


def _bound(stretch: NDArray[np.object_]) -> str:
    """Which way a stretch leads, if it is one carriageway."""
    lines = stretch[~shapely.is_missing(stretch)]
    starts, ends = (shapely.get_coordinates(shapely.get_point(lines, index)) for index in (0, -1))
    east, north = (ends - starts).sum(axis=0)
    if np.hypot(east, north) <= 0.7 * shapely.length(lines).sum():
        return ""
    return f" {('east', 'north', 'west', 'south')[round(np.arctan2(north, east) / (np.pi / 2)) % 4]}bound"
