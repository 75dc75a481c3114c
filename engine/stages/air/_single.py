"""Concentrations in the one weather that a study sets."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from engine.air import (
    INERT,
    Emitter,
    HourlySequence,
    LineSources,
    Removal,
    SectorResponse,
    Stack,
)
from engine.common import Array, Notice, Progress, no_progress, pollutant_label
from engine.common.figures import percent
from engine.mesh import Frame, GridTile
from engine.site import Domain, Site
from engine.stages.air._matrix import Legend, SourceReceptorMatrix, SourceResponse, air_quantity, air_targets
from engine.stages.air._plumes import PlumeValues, solve_plumes, tile_setting, unresolved_points
from engine.stages.air._sources import (
    NO_EMISSION,
    EmissionSource,
    TransportSetup,
    averaging_min,
    daytime_traffic_notices,
    removal_of,
)
from engine.stages.air._totals import Series
from engine.stages.base import SolverLog, Stage, StageResult, Targets, section_boxes, section_line, solve_plan
from engine.stages.wind import OneWind, WindDomain, note_unresolved, reaches_targets
from engine.study import Study
from engine.tasks import Batches, Node, Task, constant, steps
from engine.weather import BoundaryLayer, Weather

_SECTIONS = 8


class PlumeSection(NamedTuple):
    """A vertical section: its ends, its boxes, and their rows among the points that were solved."""

    ends: Array
    boxes: pd.DataFrame
    rows: Array


@dataclass(eq=False)
class OneWeather(SourceReceptorMatrix):
    """`deposition_flux` is each source's at each target for a rate of 1, and `background_flux` that of 1 µg/m³."""

    sections: dict[str, PlumeSection]
    deposition_flux: list[Array | None]
    background_flux: dict[str, Array]
    statistic = "mean"
    suffix = ""

    def section(self, name: str, pollutant: str, study: Study) -> pd.DataFrame:
        section = self.sections[name]
        values = self.statistics(section.rows, study)[f"air_{pollutant}"]
        return section.boxes.assign(value=np.where(section.boxes["solid"] == "", values, np.nan))

    def legends(self, study: Study, notices: list[Notice]) -> dict[str, Legend]:
        return self._short_legends(study, f"{averaging_min(study):g}-minute mean", notices)

    def _reducer(self, study: Study) -> Callable[[Series], dict[str, Array]]:
        return lambda series: {f"air_{key}": values[:, 0] for key, values in series.items()}

    def _add_more(self, targets: Targets, study: Study, result: StageResult) -> None:
        air = study.air
        for pollutant in self.pollutants:
            fluxes = [
                source.rates[pollutant] * air.scale.get(source.group, 1) * flux
                for (source, _, _), flux in zip(self.responses, self.deposition_flux, strict=True)
                if flux is not None and pollutant in source.rates
            ]
            if fluxes:
                total = sum(fluxes) + air.background_ug_m3.get(pollutant, 0) * self.background_flux[pollutant]
                label = f"{pollutant_label(pollutant)} deposition"
                if air.background_ug_m3.get(pollutant):
                    label += " with that of the background"
                quantity = air_quantity(pollutant, "deposition")
                result.add(targets, total, f"air_{pollutant}_deposition", label, "mg/(m² h)", quantity=quantity)
        result.notices.append(Notice.info("These maps are for one weather. Another wind may be worse."))


@dataclass(frozen=True, eq=False)
class OneWeatherInputs:
    """`removals` are of the pollutants whose background does not stay as it is."""

    wind: OneWind
    transport: TransportSetup
    removals: dict[str, Removal]


def _select(site: Site, study: Study, weather: Weather) -> OneWeatherInputs | None:
    transport = TransportSetup.of(site, study)
    if transport is None:
        return None
    removals = {key: removal_of(study.air, key) for key in transport.pollutants}
    removals = {key: removal for key, removal in removals.items() if removal != INERT}
    return OneWeatherInputs(OneWind.of(site, study, weather), transport, removals)


class _OneWeatherPlan:
    """The plumes in one wind, tile by tile. Diffusivity grows with a plume's own age, so each is solved alone."""

    def __init__(self, inputs: OneWeatherInputs) -> None:
        self._inputs = inputs
        self._domain = inputs.wind.setup.domain
        self._winds, self.shared_key = inputs.wind.laid_out()
        self._streets = constant(inputs.transport.streets)
        targets = air_targets(self._domain)
        frame = self._winds.axes.frame
        sources = inputs.transport.sources
        sections, self._points = _sections(self._domain, frame, inputs.wind.layer, sources, targets.points)
        self._unresolved = np.zeros(targets.receptor_rows.stop)
        log = SolverLog(daytime_traffic_notices(sources))
        for source in sources:
            if isinstance(source.emitter, Stack) and _reaches(self._domain, frame, source):
                log.notices.append(_rise_notice(source.name, source.emitter, inputs.wind.layer))
        hour = HourlySequence.of(np.zeros(1), 1, np.zeros(1), np.ones(1))
        self._matrix = OneWeather(
            inputs.transport.pollutants,
            [SourceResponse(source, SectorResponse(len(self._points), 1, 1), hour) for source in sources],
            1,
            log,
            sections,
            [np.zeros_like(self._unresolved) if source.removal.deposits else None for source in sources],
            {pollutant: np.zeros_like(self._unresolved) for pollutant in inputs.removals},
            background_left={pollutant: np.zeros(len(self._points)) for pollutant in inputs.removals},
        )

    def batches(self, progress: Progress) -> Batches:
        tiling = self._winds.tiling
        for tile, step in zip(tiling.tiles(self._points), steps(progress, len(tiling)), strict=False):
            yield self._tasks(tile, step)

    def solution(self) -> OneWeather:
        note_unresolved(self._unresolved > 0.5, self._matrix.log)
        return self._matrix

    def _tasks(self, tile: GridTile, progress: Progress) -> list[Task]:
        log = self._matrix.log
        transport = self._inputs.transport
        wind = self._winds.on(tile.axes)
        low = tile.within(0, len(self._unresolved))
        points = self._points[tile.rows]
        setting = Node(
            tile_setting, wind, self._streets, points, len(low.rows), transport.averaging_min, transport.exchange_m_s
        )

        def receive(group: list[_Solve], plumes: list[PlumeValues]) -> None:
            for solve, plume in zip(group, plumes, strict=True):
                log.check(plume.convergence, solve.subject)
                tile.add(solve.total, plume.values)
                if solve.deposition_flux is not None and plume.deposition_flux is not None:
                    low.add(solve.deposition_flux, plume.deposition_flux)

        tasks = [self._winds.check(wind, log, no_progress)]
        tasks.append(Task(Node(unresolved_points, setting), partial(low.add, self._unresolved)))
        groups = self._solves(tile.axes.frame, points)
        for group, step in zip(groups, steps(progress, len(groups)), strict=False):
            work = Node(solve_plumes, setting, [solve.emitter for solve in group], group[0].removal)
            tasks.append(Task(work, partial(receive, group), step))
        return tasks

    def _solves(self, frame: Frame, points: Array) -> list[list["_Solve"]]:
        """In groups that share an operator, as the roads' pollutants do. A tile skips the plumes that pass it by."""
        matrix = self._matrix
        targets = frame.from_site(points[:, :2]) if self._winds.is_tiled else None
        groups: dict[object, list[_Solve]] = {}
        for (source, response, _), flux in zip(matrix.responses, matrix.deposition_flux, strict=True):
            if _reaches(self._domain, frame, source, targets):
                subject = f"the plume of '{source.name}'"
                solve = _Solve(source.emitter, source.removal, subject, response.table[:, 0, 0], flux)
                groups.setdefault(source.removal if isinstance(source.emitter, LineSources) else source, []).append(
                    solve
                )
        for key, removal in self._inputs.removals.items():
            subject = f"the background of {pollutant_label(key)}"
            groups[key] = [_Solve(None, removal, subject, matrix.background_left[key], matrix.background_flux[key])]
        return list(groups.values())


class _Solve(NamedTuple):
    """A source or a background, and the arrays that its values and its deposit are added to."""

    emitter: Emitter | None
    removal: Removal
    subject: str
    total: Array
    deposition_flux: Array | None


def _reaches(domain: WindDomain, frame: Frame, source: EmissionSource, targets: Array | None = None) -> bool:
    emitter = source.emitter
    if isinstance(emitter, LineSources):
        return True
    points = np.array([emitter.place]) if isinstance(emitter, Stack) else shapely.get_coordinates(emitter.outline)
    return bool(reaches_targets(domain, frame, points, targets).any())


def _rise_notice(name: str, stack: Stack, layer: BoundaryLayer) -> Notice:
    rise = stack.plume_rise(layer)
    values = {"name": name, "height_m": rise.height_m, "mixing_height_m": layer.mixing_height_m}
    if rise.height_m > layer.mixing_height_m:
        return Notice.info(
            "The plume of '{name}' levels off at {height_m} m, above the mixing height of {mixing_height_m} m, "
            "so little reaches the ground.",
            name=name,
            height_m=max(round(rise.height_m), round(layer.mixing_height_m) + 1),
            mixing_height_m=round(layer.mixing_height_m),
        )
    if rise.penetration > 0.05:
        return Notice.info(
            "The plume of '{name}' levels off at {height_m:.0f} m; {share} of it penetrates the inversion at "
            "{mixing_height_m:.0f} m.",
            share=percent(rise.penetration),
            **values,
        )
    return Notice.info("The plume of '{name}' levels off at {height_m:.0f} m.", **values)


def _sections(
    domain: Domain, frame: Frame, layer: BoundaryLayer, sources: list[EmissionSource], points: Array
) -> tuple[dict[str, PlumeSection], Array]:
    """Sections through the strongest sources and the middle of the map; and `points`, with theirs added."""
    lines: dict[str, tuple[Array, float]] = {}
    for source in sorted(sources, key=lambda source: -sum(source.rates.values())):
        emitter = source.emitter
        if not isinstance(emitter, LineSources):
            height = emitter.plume_rise(layer).height_m if isinstance(emitter, Stack) else emitter.height_m
            ends = section_line(domain, frame, -frame.from_site(np.array(emitter.place))[1])
            if len(ends) == 2 and len(lines) < _SECTIONS:
                lines[f"Through {source.name}"] = ends, max(60, 2 * height)
    sections = {}
    for name, (ends, height) in (lines | {"Across the middle": (section_line(domain, frame, 0), 60)}).items():
        boxes, more = section_boxes(domain, ends, height)
        sections[name] = PlumeSection(ends, boxes, len(points) + np.arange(len(more)))
        points = np.vstack([points, more])
    return sections, points


AIR = Stage(
    name="air",
    select=_select,
    solve=solve_plan(_OneWeatherPlan),
    present=OneWeather.present,
    plan=_OneWeatherPlan,
    title="air",
    activity="Computing air pollution",
    no_sources=NO_EMISSION,
    kernels="air",
    usual=True,
    max_cells=None,
)
