"""Step the clouds of a release through its winds, and keep what its maps and tables need."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from engine.air import (
    Diffusivity,
    ExposureAccumulator,
    Plume,
    Reprofiler,
    Tracer,
    Transport,
    extrude_map,
    longest_step_s,
)
from engine.common import Array, Notice, Progress, count, part_of
from engine.common.figures import millions
from engine.errors import InputError
from engine.mesh import Probe
from engine.stages.air import UG_PER_G, add_no2, background_mixing, canopy_of
from engine.stages.base import STREET_LEVEL_M, SolverLog, Targets
from engine.stages.release._inputs import AmbientAir, ReleaseInputs, WindPeriod
from engine.stages.wind import Winds
from engine.tasks import Runner
from engine.wind import Flow

_SNAPSHOTS = 60  # after that of the start
_WIND_SHARE = 0.3  # of the work in one wind, for the progress bar
_LEAST_CELLS_PER_MAP_CELL = 40  # of a grid, to refuse a release before its wind is solved
_MOST_CELLS = 24e6
_MOST_CELL_STEPS = 4e10  # of all the clouds together: about 3 GB, and ten minutes
_UNRESOLVED = Notice.warning("the time steps did not resolve the cloud. Do not rely on it; try smaller cells.")


@dataclass(frozen=True, eq=False, kw_only=True)
class ReleaseSolution:
    """`exposure` (in µg/m³), the peak and the deposit are at the targets.

    The peak, the rasters and the values at the receptors are what the air holds, with the background, of which
    `background_left` is the least share anywhere. `exposure`, the deposit and the budget are of the release alone.
    `substances` are the pollutant and what makes it. `rasters_ug_m3`, `at_receptors_ug_m3` and `budget_g` have a row
    for each of `times_s`.
    """

    pollutant: str
    substances: set[str]
    log: SolverLog
    background_ug_m3: float
    background_left: float
    peak_ug_m3: Array
    exposure: ExposureAccumulator
    deposit_g_m2: Array | None
    times_s: Array
    rasters_ug_m3: list[Array]
    at_receptors_ug_m3: Array
    budget_g: pd.DataFrame


def solve_release(inputs: ReleaseInputs, progress: Progress, runner: Runner) -> ReleaseSolution:
    run = _ReleaseRun(inputs)
    for period in inputs.periods:
        run.follow(period, part_of(progress, period.start_s / inputs.duration_s, period.end_s / inputs.duration_s))
    return run.solution()


class _SolvedWind:
    """The flow from one direction. It serves the periods after its own too, while only the speed changes."""

    def __init__(
        self, inputs: ReleaseInputs, period: WindPeriod, points: Array, log: SolverLog, progress: Progress
    ) -> None:
        self.period = period
        self._flow = Winds.whole(inputs.wind, period.layer, period.from_deg, log, progress).flow
        self.grid = self._flow.grid
        self.canopy = canopy_of(inputs.transport.streets, self.grid)
        self.interpolation = Probe(self.grid, points).matrix(padded=True)

    def flow(self, period: WindPeriod) -> Flow:
        return self._flow if period is self.period else Reprofiler(self._flow, self.period.layer)(period.layer)


class _ReleaseRun:
    """There is a tracer for each source, at a rate of 1, and then one for the cloud of an initial map.

    These make the release. The background has a last tracer of its own, unless it stays as it is.
    """

    def __init__(self, inputs: ReleaseInputs) -> None:
        self._inputs = inputs
        self._sources = inputs.transport.sources
        self._targets = Targets(inputs.wind.domain, STREET_LEVEL_M)
        self._log = SolverLog()
        self._total_rates = [sum(source.rates.values()) for source in self._sources]
        self._has_map = bool(inputs.ambient and inputs.ambient.initial_ug_m3 is not None)
        self._follows_background = bool(inputs.ambient and inputs.background_ug_m3)
        if self._has_map:
            self._total_rates.append(1.0)
        if self._follows_background:
            self._total_rates.append(0.0)  # so that it counts in neither the budget nor the deposit
        self._check_size(_LEAST_CELLS_PER_MAP_CELL * math.prod(inputs.wind.domain.area.shape))
        self._tracers: list[Tracer] = []
        self._wind: _SolvedWind
        self._exposure: ExposureAccumulator
        self._in_air_ug_m3: Array
        self._peak_ug_m3 = np.zeros(len(self._targets.points))
        self._least_background_ug_m3 = inputs.background_ug_m3
        self._deposit_g_m2 = np.zeros(len(self._targets.points))
        self._times_s: list[float] = []
        self._rasters: list[Array] = []
        self._at_receptors: list[Array] = []
        self._budgets: list[pd.Series] = []

    def follow(self, period: WindPeriod, progress: Progress) -> None:
        """The periods come in their order."""
        is_first = not self._tracers
        if is_first or period.from_deg != self._wind.period.from_deg:
            solving = part_of(progress, 0, _WIND_SHARE)
            self._wind = _SolvedWind(self._inputs, period, self._targets.points, self._log, solving)
            self._check_size(math.prod(self._wind.grid.shape))
        times_s = self._step_times_s(period)
        if is_first:
            self._start(period, times_s)
        else:
            for tracer, (transport, emission) in zip(self._tracers, self._transports(period), strict=True):
                tracer.change_wind(transport, emission, times_s)
        self._step_through(times_s, self._snapshot_count(period), part_of(progress, _WIND_SHARE, 1))
        self._add_deposit()

    def solution(self) -> ReleaseSolution:
        deposits = any(tracer.cloud.transport.removal.deposits for tracer in self._tracers)
        background_ug_m3 = self._inputs.background_ug_m3
        return ReleaseSolution(
            pollutant=self._inputs.pollutant,
            substances={self._inputs.pollutant, *(key for source in self._sources for key in source.rates)},
            log=self._log,
            background_ug_m3=background_ug_m3,
            background_left=self._least_background_ug_m3 / background_ug_m3 if background_ug_m3 else 1.0,
            peak_ug_m3=self._peak_ug_m3,
            exposure=self._exposure,
            deposit_g_m2=np.maximum(self._deposit_g_m2, 0) if deposits else None,
            times_s=np.array(self._times_s),
            rasters_ug_m3=self._rasters,
            at_receptors_ug_m3=np.array(self._at_receptors),
            budget_g=pd.DataFrame(self._budgets),
        )

    def _snapshot_count(self, period: WindPeriod) -> int:
        return max(1, round(_SNAPSHOTS * (period.end_s - period.start_s) / self._inputs.duration_s))

    def _step_times_s(self, period: WindPeriod) -> Array:
        """The edges of equal steps, a whole number of them from one snapshot to the next."""
        emitters = [source.emitter for source in self._sources]
        longest_s = longest_step_s(period.layer, emitters, self._targets.domain.area.cell_m)
        snapshots = self._snapshot_count(period)
        steps = snapshots * math.ceil((period.end_s - period.start_s) / snapshots / longest_s)
        return np.linspace(period.start_s, period.end_s, steps + 1)

    def _check_size(self, cells: int) -> None:
        clouds = len(self._total_rates)
        steps = sum(len(self._step_times_s(period)) for period in self._inputs.periods)
        if cells * clouds > _MOST_CELLS or cells * clouds * steps > _MOST_CELL_STEPS:
            raise InputError(
                f"This release is too large: {count(clouds, 'source')} over {steps:,} steps on about {millions(cells)} "
                "cells. Follow fewer source groups or a shorter time, or choose larger cells."
            )

    def _transports(self, period: WindPeriod) -> Iterator[tuple[Transport, Array]]:
        """Each tracer's operator in this wind, and its emission in each cell. One at a time, since they are large."""
        setup = self._inputs.transport
        wind = self._wind
        flow = wind.flow(period)
        diffusivity = Diffusivity(wind.grid, period.layer, setup.averaging_min, wind.canopy)
        for source in self._sources:
            emission, horizontal, vertical = source.emitter.emission_and_diffusivity(diffusivity)
            yield Transport(flow, horizontal, vertical, source.removal, setup.exchange_m_s), emission
        if ambient := self._inputs.ambient:
            transport = Transport(flow, *background_mixing(diffusivity), ambient.removal, setup.exchange_m_s)
            for _ in range(self._has_map + self._follows_background):
                yield transport, np.zeros(wind.grid.shape)

    def _start(self, period: WindPeriod, times_s: Array) -> None:
        inputs = self._inputs
        transports = self._transports(period)
        for timings in inputs.timings:
            transport, emission = next(transports)
            initial = self._checked(transport.solve(emission)) if inputs.start == "steady" else 0.0
            self._tracers.append(Tracer(transport, emission, times_s, timings, initial))
        if inputs.ambient:
            transport, emission = next(transports)
            cloud, background = self._initial_ambient_g_m3(inputs.ambient, transport)
            if self._has_map:
                self._tracers.append(Tracer(transport, emission, times_s, [], cloud))
            if self._follows_background:
                inflow = inputs.background_ug_m3 / UG_PER_G
                self._tracers.append(Tracer(transport, emission, times_s, [], background, inflow))
        self._exposure = ExposureAccumulator(self._read_targets(), inputs.arrival_ug_m3)
        self._take_snapshot()

    def _initial_ambient_g_m3(self, ambient: AmbientAir, transport: Transport) -> tuple[Array | float, Array | float]:
        """The cloud, which is what an initial map holds over the background; and the rest."""
        inputs = self._inputs
        initial: Array | float = 0.0 if inputs.start == "clean" else inputs.background_ug_m3 / UG_PER_G
        if inputs.start == "steady" and transport.sink is not None:
            initial = self._checked(transport.background()) * initial
        if ambient.initial_ug_m3 is None:
            return 0.0, initial
        area = self._targets.domain.area
        whole = extrude_map(ambient.initial_ug_m3 / UG_PER_G, area, ambient.initial_depth_m, transport.grid, initial)
        return np.maximum(whole - initial, 0), np.minimum(whole, initial)

    def _checked(self, plume: Plume) -> Array:
        self._log.check(plume.convergence, "the steady start")
        return plume.concentration

    def _step_through(self, times_s: Array, snapshots: int, progress: Progress) -> None:
        steps = len(times_s) - 1
        for number in range(steps):
            for tracer in self._tracers:
                tracer.step(number)
            self._exposure.add(times_s[number + 1], self._read_targets())
            if (number + 1) % (steps // snapshots) == 0:
                self._take_snapshot()
                self._check_resolved()
                progress((number + 1) / steps)

    def _read_targets(self) -> Array:
        """What the release adds at the targets, in µg/m³. It also notes what the air holds, with the background."""
        inputs = self._inputs

        def at_targets(tracer: Tracer) -> Array:
            return UG_PER_G * np.maximum(self._wind.interpolation @ tracer.cloud.padded.ravel(), 0)

        totals = {inputs.pollutant: np.zeros(len(self._targets.points))}
        for source, tracer in zip(self._sources, self._tracers, strict=False):
            values = at_targets(tracer)
            totals |= {key: totals.get(key, 0) + rate * values for key, rate in source.rates.items()}
        added = add_no2(totals, inputs.chemistry)[inputs.pollutant]
        if self._has_map:
            added = added + at_targets(self._tracers[len(self._sources)])
        background = at_targets(self._tracers[-1]) if self._follows_background else inputs.background_ug_m3
        self._least_background_ug_m3 = min(self._least_background_ug_m3, float(np.min(background)))
        self._in_air_ug_m3 = added + background
        np.maximum(self._peak_ug_m3, self._in_air_ug_m3, out=self._peak_ug_m3)
        return added

    def _take_snapshot(self) -> None:
        values = self._in_air_ug_m3
        self._times_s.append(self._exposure.time_s)
        self._rasters.append(self._targets.split(values)[0])
        self._at_receptors.append(values[self._targets.receptor_rows].copy())
        budgets = [asdict(tracer.cloud.budget) | {"in_air": tracer.cloud.mass_g} for tracer in self._tracers]
        self._budgets.append(pd.DataFrame(budgets).mul(self._total_rates, axis=0).sum(skipna=False))

    def _check_resolved(self) -> None:
        resolved = [tracer.check_resolved() for tracer in self._tracers]
        if not all(resolved) and _UNRESOLVED not in self._log.notices:
            self._log.converged = False
            self._log.notices.append(_UNRESOLVED)

    def _add_deposit(self) -> None:
        """That of the present wind, before its grid is given up."""
        grid = self._wind.grid
        by_column = sum(
            rate * tracer.cloud.deposit_g_m2() for rate, tracer in zip(self._total_rates, self._tracers, strict=True)
        )
        on_ground = Probe(grid, self._targets.points * [1, 1, 0])
        self._deposit_g_m2 += on_ground.read(np.broadcast_to(np.expand_dims(by_column, 1), grid.shape))
