"""The maps of an emission cycle: its mean, its peak, its time above the norm, and any moment of it."""

from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from engine.air.layered import MapLattice, Regime, regime_at_points, regime_on_map
from engine.common import Array, Notice, Progress, join_names, part_of, pollutant_label
from engine.errors import InputError
from engine.field import Field
from engine.norms import period_limit
from engine.site import Site
from engine.stages.air import UG_PER_G, UNIT, add_no2, emission_notices, short_limit, source_groups, sum_notices
from engine.stages.base import StageResult, Targets
from engine.stages.cycles._plan import Batch, Plan, cycle_keys, plan_cycles
from engine.stages.cycles._timing import DAY_S, sample_times
from engine.stages.release import Snapshot
from engine.study import AirSettings, Study
from engine.weather import Weather

FLAT = "This model takes the ground as flat and open: hills, buildings and trees do not bend or trap the plumes."
_FLOOR_G_M3 = 1e-15
_VALUES_AT_ONCE = 1_000_000
_MOST_PAIRS = 20_000
_MOST_VALUES = 1e8  # about half an hour, and 1 GB
_NEAREST_M = 0.01
_CURVE_SAMPLES = 96


@dataclass(frozen=True, eq=False)
class Cycle:
    """The periodic regime at the targets. Each of `regimes` is of one substance."""

    pollutant: str
    air: AirSettings
    period_s: float
    regimes: list[tuple[str, Regime]]

    def waves(self, times_s: Array) -> list[Array]:
        return [(UG_PER_G * regime.waves(times_s)).astype(np.complex64) for _, regime in self.regimes]

    def series(self, rows: slice, waves: list[Array]) -> Array:
        """µg/m³ with the background, shaped (row, time); below zero where the schedule is."""
        totals: dict[str, Array] = {}
        for (substance, regime), wave in zip(self.regimes, waves, strict=True):
            totals[substance] = totals.get(substance, 0) + (regime.responses[rows] @ wave).real
        own = add_no2(totals, self.air)[self.pollutant] if self.pollutant == "no2" else totals[self.pollutant]
        return own + np.float32(self.air.background_ug_m3.get(self.pollutant, 0))


@dataclass(frozen=True, eq=False)
class Moments:
    """What the page needs to draw any moment. `peak` lends its place, limit and scale, and comes at `peak_s`."""

    cycle: Cycle
    peak: Field
    peak_s: float
    receptors_in_open: Array

    @lru_cache(maxsize=4)  # noqa: B019 (a map is redrawn only if it is a new object)
    def at(self, time_s: float, when: str) -> tuple[Snapshot, Array]:
        """The map, and the values at the receptors."""
        values = np.maximum(self.cycle.series(slice(None), self.cycle.waves(np.array([time_s])))[:, 0], 0)
        raster = self.peak.values.copy()
        mapped = np.isfinite(self.peak.values)
        raster[mapped] = values[: mapped.sum()]
        like: dict[str, Any] = {part.name: getattr(self.peak, part.name) for part in fields(self.peak)}
        like |= {
            "name": "cycles_moment",
            "label": f"{pollutant_label(self.cycle.pollutant)} ({when})",
            "values": raster,
        }
        receptors = np.full(len(self.receptors_in_open), np.nan)
        receptors[self.receptors_in_open] = values[mapped.sum() :]
        return Snapshot(**like, scale_top=self.peak.max or 0), receptors


def map_cycles(site: Site, study: Study, weather: Weather, progress: Progress) -> StageResult:
    keys = cycle_keys(study)
    plan = plan_cycles(site, study, weather)
    air = AirSettings() if keys.preset == "paper" else study.air
    findings = StageResult(notices=[FLAT, *plan.notices])
    targets = Targets(site, plan.height_m, over_roofs=True)
    _check_size(plan, targets)
    points, within = _receptors(plan, targets, findings.notices)
    regimes = []
    work = np.cumsum([0, *(len(batch.sources) for batch in plan.batches)])
    for number, batch in enumerate(plan.batches):
        step = part_of(progress, *0.95 * work[number : number + 2] / work[-1])
        regimes.append((batch.substance, _regime(batch, targets, points, within, keys.tolerance, step)))
    if not all(regime.converged and np.isfinite(regime.responses[: targets.cell_count]).all() for _, regime in regimes):
        findings.converged = False
        findings.notices.append(
            Notice.warning(
                "the inversion did not reach the tolerance of {tolerance:g} everywhere. Do not rely on the "
                "receptors' values; raise the tolerance or the horizontal diffusivity.",
                tolerance=keys.tolerance,
            )
        )
    cycle = Cycle(plan.pollutant, air, plan.period_s, regimes)
    name = pollutant_label(plan.pollutant)
    limit = short_limit(study, plan.pollutant, findings.notices)
    threshold = keys.threshold_ug_m3 or (limit.value if limit else np.inf)
    harmonics = max(batch.schedule.harmonics for batch in plan.batches)
    times = sample_times(plan.period_s, harmonics)
    mean, peak, share = _statistics(cycle, len(targets.points), times, threshold, progress)
    daily = period_limit(study.norms, plan.pollutant, "24h") if plan.period_s == DAY_S else None
    findings.add(targets, mean, "cycles_mean", f"{name} (mean of the cycle)", UNIT, daily)
    findings.add(targets, peak, "cycles_max", f"{name} (peak of the cycle)", UNIT, limit)
    if threshold < np.inf:
        findings.add(targets, share, "cycles_share", f"{name} (share of the cycle above {threshold:g} {UNIT})", "%")
    worst = int(peak[: targets.cell_count].argmax())
    peak_s = times[cycle.series(slice(worst, worst + 1), cycle.waves(times)).argmax()]
    findings.detail = Moments(cycle, findings.fields["cycles_max"], peak_s, site.receptor_points(plan.height_m)[1])
    if len(points):
        times = np.linspace(0, plan.period_s, _CURVE_SAMPLES * (1 + harmonics // 24) + 1)
        values = np.maximum(cycle.series(targets.receptor_rows, cycle.waves(times)), 0)
        curves = {"receptor": targets.receptor_names.repeat(len(times)), "time_s": np.tile(times, len(points))}
        findings.tables["cycles_curves"] = pd.DataFrame(curves | {"ug_m3": values.ravel()})
    if (blur_m := max(regime.blur_m for _, regime in regimes)) >= min(site.area.cell_m / 10, 1):
        findings.notices.append(
            Notice.info("On the maps, roads and the edges of areas are blurred by up to {blur_m:.2g} m.", blur_m=blur_m)
        )
    if keys.preset != "paper":
        substances = sorted({plan.pollutant, *(batch.substance for batch in plan.batches)})
        findings.notices += [*emission_notices(site, air), *sum_notices(substances, set(source_groups(site, air)), air)]
        findings.notices.append(
            Notice.info("One weather holds through the whole cycle, and the background stays as it is.")
        )
    return findings


def _check_size(plan: Plan, targets: Targets) -> None:
    sources = sum(len(batch.sources) for batch in plan.batches)
    receptors = len(targets.receptor_names)
    if sources * receptors > _MOST_PAIRS:
        raise InputError(
            f"An emission cycle integrates each source at each receptor; {sources:,} sources and {receptors:,} "
            f"receptors are over the limit of {_MOST_PAIRS:,} pairs. Use fewer receptors."
        )
    if sum(min(len(batch.schedule.amplitudes), 13) for batch in plan.batches) * len(targets.points) > _MOST_VALUES:
        raise InputError(
            "The sources have too many different hours for so many cells. Give one schedule, or larger cells."
        )


def _receptors(plan: Plan, targets: Targets, notices: list[Notice]) -> tuple[Array, Array]:
    """Their points, and which of them have a value: not those above the air, or in the very mouth of a source."""
    points = targets.points[targets.receptor_rows]
    names = targets.receptor_names
    above = points[:, 2] > plan.medium.edges_m[-1]
    inside = np.zeros(len(points), bool)
    for source in (source for batch in plan.batches for source in batch.sources if not source.dimensions):
        inside |= np.linalg.norm(points - [*source.bounds[0], source.height_m], axis=1) < _NEAREST_M
    for which, place in ((above, "above the top layer"), (inside, "at a point source itself")):
        if which.any():
            notices.append(
                Notice.warning(
                    "{place}, and so without values for the cycle: {names}.",
                    place=place,
                    names=join_names(names[which]),
                )
            )
    return points, ~above & ~inside


def _regime(
    batch: Batch, targets: Targets, points: Array, within: Array, tolerance: float, progress: Progress
) -> Regime:
    """The map's and the receptors' regimes as one, with a row for each target."""
    area = targets.domain.area
    case = (batch.medium, batch.sources, batch.schedule)
    lattice = MapLattice(tuple(area.cell_centres()[-1, 0]), area.cell_m, area.shape[::-1], targets.height_m)
    middle = 5 / (5 + len(points))
    on_map = regime_on_map(*case, lattice, tolerance, part_of(progress, 0, middle))
    at_points = regime_at_points(*case, points[within], tolerance, _FLOOR_G_M3, part_of(progress, middle, 1))
    # Each may have solved other harmonics, so each keeps its own columns.
    columns = on_map.responses.shape[1]
    responses = np.zeros((len(targets.points), columns + at_points.responses.shape[1]), np.complex64)
    mapped = np.isfinite(targets.split(np.zeros(len(targets.points)))[0]).ravel()
    responses[: targets.cell_count, :columns] = on_map.responses[mapped]
    responses[targets.cell_count + np.flatnonzero(within), columns:] = at_points.responses
    responses[targets.cell_count + np.flatnonzero(~within)] = np.nan
    spline = np.vstack([on_map.spline, at_points.spline])
    return replace(on_map, responses=responses, spline=spline, converged=at_points.converged)


def _statistics(cycle: Cycle, count: int, times_s: Array, threshold: float, progress: Progress) -> Array:
    """The mean, the peak and the per cent of the time above the threshold, at each target."""
    found = np.empty((3, count))
    waves = cycle.waves(times_s)
    step = _VALUES_AT_ONCE // len(times_s)
    for start in range(0, count, step):
        series = cycle.series(rows := slice(start, start + step), waves)
        found[:, rows] = series.mean(axis=1, dtype=float), series.max(axis=1), 100 * (series > threshold).mean(axis=1)
        progress(0.95 + 0.05 * start / count)
    return np.where(np.isnan(found[0]), np.nan, np.maximum(found, 0))
