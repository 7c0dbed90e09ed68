"""Choose, fit and assign again: once on all counts and once without each fold of them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array

from qpgis.analysis.calibration.factors import stages_of, with_type_totals
from qpgis.analysis.calibration.fit import Evidence, Freedom, fitted_trips, is_clear_gain, screened
from qpgis.analysis.counts.meter import Meter, meter_of
from qpgis.analysis.counts.observed import Observed
from qpgis.analysis.demand.estimate import Estimate
from qpgis.analysis.demand.loading import Loaded, loaded, shares_by_pair
from qpgis.analysis.solving import problem_of
from qpgis.analysis.vehicle_problem import pair_types
from qpgis.errors import InputError, some
from qpgis.network.zones.gateway_ids import is_gateway, node_places
from qpgis.notes import Notes, Progress
from qpgis.phrases import counted
from qpgis.settings.solve import SolveSettings
from qpgis.solver.problem import Floats, Problem

FOLDS = 5
MOST_FITTED = 2000  # sites: the work grows with their cube
_FEW_STATIONS = 20
_ROUNDS = 3
_STEADY = 0.2  # routes are settled once they move the sites' flows by this share of the errors that remain


@dataclass(frozen=True)
class Calibration:
    """The table before and after, and the flows at the sites. ``held_out`` is from fits blind to them."""

    before: Loaded
    after: Loaded
    freedom: Freedom
    flows: dict[str, Floats]  # before, fitted, held_out, class_mean, and tried: held_out, had a fit been kept


@dataclass(frozen=True)
class _Task:
    problem: Problem
    model: SolveSettings
    stages: list[csr_array]
    meter: Meter
    evidence: Evidence  # with the routes of ``before``
    before: Loaded


def calibrated(
    estimate: Estimate, observed: Observed, model: SolveSettings, notes: Notes, progress: Progress
) -> Calibration:
    """Fit the routed pairs to the counts. The table stays as it is unless held-out scores clearly gain."""
    station = _stations(observed, notes)
    count, problem = observed.sites["count"].to_numpy(float), problem_of(estimate.case, model)
    progress("Assigning the table as it is", 0.0)
    before = loaded(problem, problem.trips, model, None)
    meter = meter_of(observed, estimate.case, problem)
    evidence = Evidence(count, station, shares_by_pair(before, meter))
    if not (evidence.shares @ before.trips).any() or not count.any():
        raise InputError("No trip passes a counted road, or every count is 0. Check --counts and the zones.")
    task = _Task(problem, model, _stages(estimate), meter, evidence, before)
    flows = {
        "before": meter.flows(before.solution),
        "tried": np.zeros(len(count)),
        "class_mean": np.zeros(len(count)),
    }
    fold, classes = station % FOLDS, observed.sites["road_class"] + observed.sites["two_way"].astype(str)
    for number in np.unique(fold):
        progress(f"Calibrating without fold {number + 1} of {FOLDS}", (number + 1) / (FOLDS + 2))
        hidden = fold == number
        flows["tried"][hidden] = meter.flows(_fit(task, ~hidden)[0].solution)[hidden]
        flows["class_mean"][hidden] = class_means(classes, count, ~hidden)[hidden]
    after, freedom = before, Freedom(0, 0.0)
    if is_clear_gain(evidence, flows["before"], flows["tried"]):
        progress("Calibrating on all counts", (FOLDS + 1) / (FOLDS + 2))
        after, freedom, gross = _fit(task, np.ones(len(count), bool))
        if freedom.stages and len(gross):
            notes.warn(
                f"Left out of the fit, as too far from any table's flows: {counted(len(gross), 'count')}, at "
                f"{some(observed.sites['count_id'].iloc[gross].astype(str))}. Each is still scored. Check "
                "its number, and the road that it was matched to."
            )
    flows["held_out"] = flows["tried" if freedom.stages else "before"]
    return Calibration(before, after, freedom, flows | {"fitted": meter.flows(after.solution)})


def class_means(classes: pd.Series, count: Floats, seen: NDArray[np.bool_]) -> Floats:
    """Each site's guess from the mean of the ``seen`` counts of its class, or on all roads."""
    means = pd.Series(count[seen]).groupby(classes.to_numpy()[seen]).mean()
    return classes.map(means).astype(float).fillna(count[seen].mean()).to_numpy()


def _stations(observed: Observed, notes: Notes) -> NDArray[np.intp]:
    """Each site's station, numbered in a shuffled order that depends on neither labels nor the rows."""
    names = pd.Index(observed.sites.sort_values("arc_id", kind="stable")["station"].unique())
    station = names.get_indexer(observed.sites["station"])
    if len(names) < FOLDS:
        raise InputError(
            f"The counts are at {counted(len(names), 'station')}, and checking a fit takes {FOLDS} or more. "
            "Add counts, or scale the table yourself with --total or --demand-scale."
        )
    if len(names) < _FEW_STATIONS:
        notes.warn(f"With counts at only {len(names)} stations, the held-out score is itself uncertain.")
    if len(station) > MOST_FITTED:
        notes.assume(
            f"Each fit uses a sample of {MOST_FITTED:,} of the {len(station):,} sites. All are scored."
        )
    return np.random.default_rng(0).permutation(len(names))[station]


def _stages(estimate: Estimate) -> list[csr_array]:
    case = estimate.case
    routed, ids = (case.od["kind"] == "routed").to_numpy(), pd.Index(case.zones["zone_id"])
    origin, destination = (ids.get_indexer(case.od[end][routed]) for end in ("origin", "destination"))
    used, ends = np.unique([origin, destination], return_inverse=True)
    places = node_places(case.network)[case.network.node_index(case.zones["node_id"])[used]]
    origin, destination = ends.reshape(2, -1)
    trips = case.od["trips"].to_numpy()[routed]
    stages = stages_of(origin, destination, estimate.minutes[routed], trips, places, is_gateway(ids[used]))
    return with_type_totals(stages, pair_types(case)) if len(case.network.vehicles) > 1 else stages


def _fit(task: _Task, seen: NDArray[np.bool_]) -> tuple[Loaded, Freedom, NDArray[np.intp]]:
    """The table that these sites lead to, and those left out. Nothing here may depend on the other counts."""
    rows = np.flatnonzero(seen)
    rows = np.sort(rows[np.argsort(task.evidence.station[rows], kind="stable")[:MOST_FITTED]])
    is_gross, freedom = screened(task.evidence.at(rows), task.before.trips, task.stages)
    evidence, sites, best = task.evidence.at(rows[~is_gross]), task.meter.at(rows[~is_gross]), task.before
    for round_number in range(1, _ROUNDS + 1 if freedom.stages else 0):
        trips = fitted_trips(evidence, task.before.trips, task.stages, freedom)
        now = loaded(task.problem, trips, task.model, best)
        flow = sites.flows(now.solution)
        if _error(flow, evidence.count) >= _error(sites.flows(best.solution), evidence.count):
            break
        best = now
        moved = _error(flow, evidence.shares @ trips)
        if round_number == _ROUNDS or moved < _STEADY * _error(flow, evidence.count):
            break
        evidence = replace(evidence, shares=shares_by_pair(now, sites))
    return best, Freedom(0, 0.0) if best is task.before else freedom, rows[is_gross]


def _error(flow: Floats, count: Floats) -> float:
    return float(np.linalg.norm(flow - count))
