"""A release over time: maps minute by minute, curves at receptors, arrival, dose, deposit and the mass budget."""

import math
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from engine.air import INERT, Cloud, Diffusivity, ReleaseTiming, Reprofiler, Stack, Transport
from engine.common import Array, Notice, Progress, count, part_of, pollutant_label
from engine.errors import InputError
from engine.field import Field
from engine.mesh import Probe
from engine.site import Site
from engine.stages.air import (
    UG_PER_G,
    UNIT,
    EmissionSource,
    add_no2,
    averaging_min,
    background_mixing,
    canopy_of,
    emission_notices,
    exchange,
    removal_of,
    source_groups,
    streets_of,
    sum_notices,
)
from engine.stages.base import STREET_LEVEL_M, StageResult, Targets
from engine.stages.release._plan import (
    WindPeriod,
    on_grid,
    read_initial_map,
    released_pollutant,
    timed_parts,
    wind_periods,
)
from engine.stages.wind import Winds, wind_setup
from engine.study import ReleaseSettings, Study
from engine.weather import Weather
from engine.wind import Flow

_FRAMES = 60
_COURANT = 1.5
_MOST_CELLS = 24e6
_MOST_CELL_STEPS = 4e10  # of all the clouds together: about 3 GB, and ten minutes
_WORST_DIP = 0.1  # a cloud that dips this far below zero, as a share of its highest value so far, is not resolved


@dataclass(frozen=True, kw_only=True, eq=False)
class Snapshot(Field):
    """All the frames of a film are drawn on one scale, which ends at `scale_top`."""

    scale_top: float


@dataclass(frozen=True)
class Snapshots:
    """The map at each of `minutes`."""

    minutes: Array
    frames: list[Snapshot]


@dataclass
class Tracer:
    """One cloud: a part's for a rate of 1, or with no part the background's and the initial map's, in g/m³."""

    part: EmissionSource | None
    rates: dict[str, float]
    timings: list[ReleaseTiming]
    cloud: Cloud = field(init=False)
    cells: Array = field(init=False)
    emission: Array = field(init=False)
    last_factor: float = math.nan
    highest: float = 0.0


class ExposureAccumulator:
    """What is kept of the concentration at the targets as time goes by."""

    def __init__(self, values: Array, targets: Targets, arrival: Array | float) -> None:
        self._receptors = targets.receptor_rows
        self._threshold = arrival
        self._now = 0.0
        self._values = values
        self.peak = values.copy()
        self.dose = np.zeros(len(values))
        self.arrival_s = np.where(values > arrival, 0.0, np.nan)
        self.curves = {0.0: values[self._receptors].copy()}

    def see(self, now: float, values: Array) -> None:
        before = self._values
        seconds = now - self._now
        self.dose += seconds * (before + values) / 2
        np.maximum(self.peak, values, out=self.peak)
        new = np.isnan(self.arrival_s) & (values > self._threshold)
        self.arrival_s[new] = now - seconds * (values - self._threshold)[new] / (values - before)[new]
        self._now = now
        self._values = values

    def note(self) -> Array:
        self.curves[self._now] = self._values[self._receptors].copy()
        return self._values


def map_release(site: Site, study: Study, weather: Weather, progress: Progress) -> StageResult:
    keys = study.release or ReleaseSettings()
    air = study.air
    pollutant = released_pollutant(site, study)
    findings = StageResult(notices=emission_notices(site, air))
    targets = Targets(site, STREET_LEVEL_M)
    strands = [Tracer(part, part.rates, timings) for part, timings in timed_parts(site, study, keys, pollutant)]
    level = air.background_ug_m3.get(pollutant, 0)
    initial = read_initial_map(site, keys.initial_map) if keys.initial_map else None
    # An inert background that is there from the start stays as it is.
    follow = initial is not None or (level and (keys.start == "clean" or removal_of(air, pollutant) != INERT))
    strands += [Tracer(None, {"background": 1.0}, [])] if follow else []
    if not strands:
        raise InputError("release: there is neither an emission nor an initial map to follow.")
    winds = wind_periods(study, keys, weather.layer, findings.notices)
    steps = [_step_times(site, spell, 60 * keys.duration_min, strands) for spell in winds]
    _check_size(4 * math.prod(site.area.shape) * 10, len(strands), sum(map(len, steps)))

    def read(reader: csr_array) -> Array:
        totals: dict[str, Array] = {pollutant: np.zeros(len(targets.points))}
        for strand in strands:
            values = UG_PER_G * np.maximum(reader @ strand.cloud.padded.ravel(), 0)
            totals |= {key: totals.get(key, 0) + rate * values for key, rate in strand.rates.items()}
        return add_no2(totals, air)[pollutant] + totals.get("background", level)

    frames = {}
    budgets = {}
    deposit = np.zeros(len(targets.points))
    solved = None
    for number, (spell, times) in enumerate(zip(winds, steps, strict=True)):
        step = part_of(progress, spell.start_s / winds[-1].end_s, spell.end_s / winds[-1].end_s)
        if solved is None or solved.from_deg != spell.from_deg:
            atmosphere = Winds.whole(
                wind_setup(site, study), spell.layer, spell.from_deg, findings, part_of(step, 0, 0.3)
            )
            solved = spell
            grid = atmosphere.flow.grid
            _check_size(math.prod(grid.shape), len(strands), sum(map(len, steps)))
            canopy = canopy_of(streets_of(site), grid)
            reader = Probe(grid, targets.points).matrix(padded=True)
        flow = atmosphere.flow if spell is solved else Reprofiler(atmosphere.flow, solved.layer)(spell.layer)
        diffusivity = Diffusivity(grid, spell.layer, averaging_min(study), canopy)
        step_s = times[1] - times[0]
        for strand in strands:
            transport, emission = _transport(strand, flow, diffusivity, study, pollutant)
            if number:
                strand.cloud.carry_to(transport, step_s)
                continue
            start = _start(strand, transport, emission, keys.start, level / UG_PER_G, findings)
            if initial is not None and strand.part is None:
                start = on_grid(site, grid, initial / UG_PER_G, keys.initial_depth_m, start)
            strand.cloud = Cloud(transport, step_s, start, 0 if strand.part else level / UG_PER_G)
        if not number:
            watch = ExposureAccumulator(read(reader), targets, level + keys.arrival_ug_m3)
            frames[0.0] = watch.note()
            budgets[0.0] = _budget(strands)
        factors = [
            sum((timing.means(times) for timing in strand.timings), np.zeros(len(times) - 1)) for strand in strands
        ]
        per_frame = (len(times) - 1) // _frames_in(spell, winds[-1].end_s)
        for n, now in enumerate(times[1:]):
            for strand, factor in zip(strands, factors, strict=True):
                sudden = n == 0 or not math.isclose(factor[n], strand.last_factor, abs_tol=0.2 * factor.max())
                strand.cloud.step(strand.cells, factor[n] * strand.emission, sudden)
                strand.last_factor = factor[n]
            watch.see(now, read(reader))
            if (n + 1) % per_frame == 0:
                frames[now] = watch.note()
                budgets[now] = _budget(strands)
                _check_resolved(strands, findings)
                step(0.3 + 0.7 * (n + 1) / (len(times) - 1))
        landed = sum(sum(strand.rates.values()) * strand.cloud.deposit_g_m2() for strand in strands)
        deposit += Probe(grid, targets.points * [1, 1, 0]).read(np.broadcast_to(np.expand_dims(landed, 1), grid.shape))

    name = pollutant_label(pollutant)
    findings.add(targets, watch.peak, "release_peak", f"{name} (highest moment)", UNIT)
    findings.add(targets, watch.arrival_s / 60, "release_arrival", f"{name} (arrival time)", "min")
    findings.add(targets, watch.dose / 60, "release_dose", f"{name} (dose)", "µg min/m³")
    if any(strand.cloud.transport.removal.deposits for strand in strands):
        findings.add(targets, 1000 * np.maximum(deposit, 0), "release_deposit", f"{name} (deposit)", "mg/m²")
    peak = findings.fields["release_peak"]
    like: dict[str, Any] = {part.name: getattr(peak, part.name) for part in fields(peak)}
    first = replace(Snapshot(**like, scale_top=peak.max or 0), name="release_frame")
    maps = [
        replace(first, label=f"{name} (at minute {now / 60:.3g})", values=targets.split(values)[0])
        for now, values in frames.items()
    ]
    findings.detail = Snapshots(np.array(list(frames)) / 60, maps)
    findings.tables = _tables(watch, budgets, targets)
    findings.notices += sum_notices(
        sorted({pollutant, *(key for s in strands if s.part for key in s.rates)}), set(source_groups(site, air)), air
    )
    findings.notices.append(
        Notice.info(
            "The cloud arrives where {name} is {arrival_ug_m3:g} {unit} above the background. It is the mean of many "
            "like releases: a single one is narrower, and has higher peaks. The gas is taken as no heavier than air.",
            name=name,
            arrival_ug_m3=keys.arrival_ug_m3,
            unit=UNIT,
        )
    )
    return findings


def _frames_in(spell: WindPeriod, duration_s: float) -> int:
    return max(1, round(_FRAMES * (spell.end_s - spell.start_s) / duration_s))


def _step_times(site: Site, spell: WindPeriod, duration_s: float, strands: list[Tracer]) -> Array:
    """In a step, the highest plume moves a cell and a half."""
    emitters = [strand.part.emitter for strand in strands if strand.part]
    height = max(
        [20, *(emitter.plume_rise(spell.layer).height_m for emitter in emitters if isinstance(emitter, Stack))]
    )
    longest = _COURANT * site.area.cell_m / float(spell.layer.speed(height))
    frames = _frames_in(spell, duration_s)
    return np.linspace(
        spell.start_s, spell.end_s, frames * math.ceil((spell.end_s - spell.start_s) / frames / longest) + 1
    )


def _check_size(cells: int, clouds: int, steps: int) -> None:
    if cells * clouds > _MOST_CELLS or cells * clouds * steps > _MOST_CELL_STEPS:
        raise InputError(
            f"This release is too large: {count(clouds, 'source')} over {steps:,} steps on about {cells / 1e6:.1f} "
            "million cells. Follow fewer source groups or a shorter time, or choose larger cells."
        )


def _transport(
    strand: Tracer, flow: Flow, diffusivity: Diffusivity, study: Study, pollutant: str
) -> tuple[Transport, Array]:
    """The strand's operator in this wind, and its emission in each cell, which is also noted in the strand."""
    if part := strand.part:
        emission, horizontal, vertical = part.emitter.prepared(diffusivity)
    else:
        emission, horizontal, vertical = np.zeros(flow.grid.shape), *background_mixing(diffusivity)
    padded = np.pad(emission, 1).ravel()
    strand.cells = np.flatnonzero(padded)
    strand.emission = padded[strand.cells]
    removal = part.removal if part else removal_of(study.air, pollutant)
    return Transport(flow, horizontal, vertical, removal, exchange(study.air)), emission


def _start(
    strand: Tracer, transport: Transport, emission: Array, start: str, background: float, findings: StageResult
) -> Array | float:
    if start != "steady" or (strand.part is None and transport.sink is None):
        return 0.0 if strand.part or start == "clean" else background
    plume = transport.solve(emission) if strand.part else transport.background()
    findings.check(plume.convergence, "the steady start")
    return plume.concentration * (1 if strand.part else background)


def _budget(strands: list[Tracer]) -> dict[str, float]:
    each = [
        pd.Series(asdict(strand.cloud.budget) | {"in_air": strand.cloud.mass_g}) * sum(strand.rates.values())
        for strand in strands
    ]
    return dict(sum(each[1:], each[0]))


def _check_resolved(strands: list[Tracer], findings: StageResult) -> None:
    for strand in strands:
        values = strand.cloud.concentration
        strand.highest = max(strand.highest, values.max())
        if not values.min() >= -_WORST_DIP * strand.highest - 1e-20:
            findings.converged = False
            findings.notices.append(
                Notice.warning("the time steps did not resolve the cloud. Do not rely on it; try smaller cells.")
            )


def _tables(
    watch: ExposureAccumulator, budgets: dict[float, dict[str, float]], targets: Targets
) -> dict[str, pd.DataFrame]:
    budget = pd.DataFrame(list(budgets.values()))
    budget["unaccounted"] = budget[["at_start", "emitted"]].sum(axis=1) - budget.drop(
        columns=["at_start", "emitted"]
    ).sum(axis=1)
    budget = budget.add_suffix("_g")
    budget.insert(0, "minute", np.array(list(budgets)) / 60)
    names = targets.receptor_names
    curves = {
        "receptor": np.tile(names, len(watch.curves)),
        "minute": np.repeat(list(watch.curves), len(names)) / 60,
        "ug_m3": np.concatenate(list(watch.curves.values())),
    }
    return {"release_budget": budget} | ({"release_curves": pd.DataFrame(curves)} if len(names) else {})
