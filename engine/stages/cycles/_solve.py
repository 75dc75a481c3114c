"""The periodic regime of an emission cycle at the targets, and its statistics."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from engine.air.layered import (
    CycleStatistics,
    MapLattice,
    Regime,
    cycle_statistics,
    regime_at_points,
    regime_on_map,
    sample_times,
)
from engine.common import Array, Notice, Progress, count, join_names, part_of
from engine.common.figures import significant
from engine.errors import InputError
from engine.stages.air import UG_PER_G, add_no2, exceeding_level
from engine.stages.base import SolverLog, Targets
from engine.stages.cycles._inputs import CycleInputs, SourceBatch
from engine.study import AirSettings
from engine.tasks import Runner

_FLOOR_G_M3 = 1e-15
_MOST_PAIRS = 20_000
_MOST_VALUES = 1e8  # about half an hour, and 1 GB
_USUAL_SOLVED_HARMONICS = 13  # with the mean; a longer series is interpolated between about so many
_NEAREST_M = 0.01  # to a point source, where the concentration has no bound
_CURVE_SAMPLES = 96
# For the progress bar.
_REGIMES_SHARE = 0.95
_RECEPTORS_PER_MAP = 5


@dataclass(frozen=True, eq=False)
class PeriodicConcentration:
    """The pollutant at the targets through the period. Each of `regimes` is of one substance."""

    pollutant: str
    background_ug_m3: float
    chemistry: AirSettings
    period_s: float
    regimes: list[tuple[str, Regime]]

    @property
    def harmonics(self) -> int:
        return max(regime.schedule.harmonics for _, regime in self.regimes)

    def at(self, times_s: Array, rows: slice) -> Array:
        """µg/m³ with the background, shaped (row, time); below zero where the schedule is."""
        return self.series(self.waves(times_s), rows)

    def waves(self, times_s: Array) -> list[Array]:
        return [(UG_PER_G * regime.waves(times_s)).astype(np.complex64) for _, regime in self.regimes]

    def series(self, waves: list[Array], rows: slice) -> Array:
        """As `at`, for many ranges of rows at the same times."""
        totals: dict[str, Array] = {}
        for (substance, regime), wave in zip(self.regimes, waves, strict=True):
            totals[substance] = totals.get(substance, 0) + (regime.responses[rows] @ wave).real
        if self.pollutant == "no2":
            totals = add_no2(totals, self.chemistry)
        return totals[self.pollutant] + np.float32(self.background_ug_m3)


@dataclass(frozen=True, eq=False, kw_only=True)
class CycleSolution:
    """`peak_s` is when the map's highest value comes. `curves` is None without receptors."""

    log: SolverLog
    height_m: float
    concentration: PeriodicConcentration
    threshold_ug_m3: float
    statistics: CycleStatistics
    peak_s: float
    curves: pd.DataFrame | None


def solve_cycles(inputs: CycleInputs, progress: Progress, runner: Runner) -> CycleSolution:
    log = SolverLog(list(inputs.notices))
    targets = Targets(inputs.domain, inputs.height_m, over_roofs=True)
    _check_size(inputs, targets)
    regimes = _regimes(inputs, targets, log, part_of(progress, 0, _REGIMES_SHARE))
    concentration = PeriodicConcentration(
        inputs.pollutant, inputs.background_ug_m3, inputs.chemistry, inputs.period_s, regimes
    )
    times_s = sample_times(inputs.period_s, concentration.harmonics)
    series = partial(concentration.series, concentration.waves(times_s))
    shape = (len(targets.points), len(times_s))
    level_ug_m3 = exceeding_level(inputs.threshold_ug_m3, inputs.background_ug_m3)
    statistics = cycle_statistics(series, shape, level_ug_m3, part_of(progress, _REGIMES_SHARE, 1))
    worst = int(statistics.peak[: targets.cell_count].argmax())
    return CycleSolution(
        log=log,
        height_m=inputs.height_m,
        concentration=concentration,
        threshold_ug_m3=inputs.threshold_ug_m3,
        statistics=statistics,
        peak_s=times_s[series(slice(worst, worst + 1)).argmax()],
        curves=_curves(concentration, targets),
    )


def _check_size(inputs: CycleInputs, targets: Targets) -> None:
    sources = sum(len(batch.sources) for batch in inputs.batches)
    receptors = len(targets.receptor_names)
    if sources * receptors > _MOST_PAIRS:
        raise InputError(
            f"An emission cycle integrates each source at each receptor; {count(sources, 'source')} and "
            f"{count(receptors, 'receptor')} are over the limit of {_MOST_PAIRS:,} pairs. Use fewer receptors."
        )
    solved = sum(min(len(batch.schedule.amplitudes), _USUAL_SOLVED_HARMONICS) for batch in inputs.batches)
    if solved * len(targets.points) > _MOST_VALUES:
        raise InputError(
            "The sources have too many different hours for so many cells. Give one schedule, or larger cells."
        )


def _regimes(inputs: CycleInputs, targets: Targets, log: SolverLog, progress: Progress) -> list[tuple[str, Regime]]:
    """Each batch's substance and regime."""
    has_value = _receptors_with_values(inputs, targets, log)
    work = np.cumsum([0, *(len(batch.sources) for batch in inputs.batches)])
    regimes = []
    for number, batch in enumerate(inputs.batches):
        step = part_of(progress, work[number] / work[-1], work[number + 1] / work[-1])
        regimes.append((batch.substance, _regime(batch, targets, has_value, inputs.tolerance, step)))
    if not all(regime.converged and np.isfinite(regime.responses[: targets.cell_count]).all() for _, regime in regimes):
        log.converged = False
        log.notices.append(
            Notice.warning(
                "the inversion did not reach the tolerance of {tolerance:g} everywhere. Do not rely on the "
                "receptors' values; raise the tolerance or the horizontal diffusivity.",
                tolerance=inputs.tolerance,
            )
        )
    blur_m = max(regime.blur_m for _, regime in regimes)
    if blur_m >= min(inputs.domain.area.cell_m / 10, 1):
        log.notices.append(
            Notice.info(
                "On the maps, roads and the edges of areas are blurred by up to {blur_m} m.",
                blur_m=significant(blur_m, 2),
            )
        )
    return regimes


def _receptors_with_values(inputs: CycleInputs, targets: Targets, log: SolverLog) -> Array:
    """All but those above the layers, or at a point source itself."""
    points = targets.points[targets.receptor_rows]
    above = points[:, 2] > inputs.medium.edges_m[-1]
    at_source = np.zeros(len(points), bool)
    for source in (source for batch in inputs.batches for source in batch.sources if source.dimensions == 0):
        at_source |= np.linalg.norm(points - [*source.bounds[0], source.height_m], axis=1) < _NEAREST_M
    if above.any():
        names = join_names(targets.receptor_names[above])
        log.notices.append(
            Notice.warning("above the top layer, and so without values for the cycle: {names}.", names=names)
        )
    if at_source.any():
        names = join_names(targets.receptor_names[at_source])
        log.notices.append(
            Notice.warning("at a point source itself, and so without values for the cycle: {names}.", names=names)
        )
    return ~above & ~at_source


def _regime(batch: SourceBatch, targets: Targets, has_value: Array, tolerance: float, progress: Progress) -> Regime:
    """The map's and the receptors' regimes as one, with a row for each target."""
    area = targets.domain.area
    points = targets.points[targets.receptor_rows]
    case = (batch.medium, batch.sources, batch.schedule)
    lattice = MapLattice(tuple(area.cell_centres()[-1, 0]), area.cell_m, area.shape[::-1], targets.height_m)
    map_share = _RECEPTORS_PER_MAP / (_RECEPTORS_PER_MAP + len(points))
    on_map = regime_on_map(*case, lattice, tolerance, part_of(progress, 0, map_share))
    at_points = regime_at_points(*case, points[has_value], tolerance, _FLOOR_G_M3, part_of(progress, map_share, 1))
    # Each may have solved other harmonics, so each keeps its own columns.
    columns = on_map.responses.shape[1]
    responses = np.zeros((len(targets.points), columns + at_points.responses.shape[1]), np.complex64)
    mapped = np.isfinite(targets.split(np.zeros(len(targets.points)))[0]).ravel()
    responses[: targets.cell_count, :columns] = on_map.responses[mapped]
    responses[targets.cell_count + np.flatnonzero(has_value), columns:] = at_points.responses
    responses[targets.cell_count + np.flatnonzero(~has_value)] = np.nan
    spline = np.vstack([on_map.spline, at_points.spline])
    return replace(on_map, responses=responses, spline=spline, converged=at_points.converged)


def _curves(concentration: PeriodicConcentration, targets: Targets) -> pd.DataFrame | None:
    names = targets.receptor_names
    if not len(names):
        return None
    times_s = np.linspace(0, concentration.period_s, _CURVE_SAMPLES * (1 + concentration.harmonics // 24) + 1)
    ug_m3 = np.maximum(concentration.at(times_s, targets.receptor_rows), 0)
    return pd.DataFrame(
        {"receptor": names.repeat(len(times_s)), "time_s": np.tile(times_s, len(names)), "ug_m3": ug_m3.ravel()}
    )
