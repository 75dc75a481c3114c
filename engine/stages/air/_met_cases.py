"""Solve every source for the directions and weather classes that stand for a long list of weathers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import shapely

from engine.air import (
    Canopy,
    Diffusivity,
    Emitter,
    Exchange,
    HourlySequence,
    Lines,
    PolarResponse,
    Removal,
    Reprofiler,
    SectorResponse,
    Stack,
    Transport,
    faces_round,
    is_compact,
    merged_flow,
    open_flow,
    open_grid,
)
from engine.common import Array, Notice, Progress, part_of
from engine.errors import InputError
from engine.mesh import Convergence, Probe, Tile
from engine.site import Site
from engine.stages.air._matrix import UG_PER_G, SourceResponse, air_targets
from engine.stages.air._sources import (
    EmissionSource,
    Streets,
    averaging_min,
    canopy_of,
    emission_notices,
    emission_sources,
    exchange,
    streets_of,
    traffic_by_hour,
)
from engine.stages.base import StageResult
from engine.stages.wind import Atmosphere, Winds, is_open_ground
from engine.study import AirSettings, Study
from engine.tasks import Batches, Node, Runner, Task, constant, steps
from engine.weather import REFERENCE_M, BoundaryLayer, MetClasses
from engine.wind import Flow

MAX_PLUMES = 30  # among buildings or hills; each keeps some 50 MB
_TOLERANCE = 5e-3  # of the emission; the classes themselves are coarser than this
_OPEN_CLASSES = 96
_CLASSES_A_TASK = 12
_ALIKE = 0.05
_WALLS_M = 30.0  # within this distance of a source among buildings, they shape its plume more than the wind's direction
_SECTOR_SPREAD = 0.45  # of the step between directions: plumes this wide add up with no ripple


@dataclass
class MetCases:
    """Weathers, by direction (clockwise from true north) and classes; `clock` is their local hour, if they have one.

    `plume_classes` gives the classes for stacks and small areas, from the most that can be afforded.
    """

    from_deg: Array
    plume_classes: Callable[[int], MetClasses]
    road_classes: MetClasses
    clock: Array | None = None
    shares: list[SourceResponse] = field(default_factory=list)
    findings: StageResult = field(default_factory=StageResult)


@dataclass
class _Series:
    """One part in one survey. `traffic` is each class's, as a share of the daytime's."""

    share: SourceResponse
    classes: MetClasses
    traffic: Array
    findings: StageResult


def plume_count(site: Site, air: AirSettings) -> int:
    return sum(is_compact(part.emitter) for part in emission_sources(site, air))


def check_survey(site: Site, air: AirSettings) -> None:
    if not is_open_ground(site) and (plumes := plume_count(site, air)) > MAX_PLUMES:
        raise InputError(
            f"The year and the worst case would need {plumes} plumes; among buildings or hills the limit is "
            f"{MAX_PLUMES}. Merge neighbouring stacks of like height, or give small vents as one area."
        )


def solve_surveys(
    site: Site, study: Study, surveys: list[MetCases], roughness_m: float, progress: Progress, runner: Runner
) -> None:
    """Fill in the `shares` and `findings` of each survey. They share the winds, which take the most time."""
    air = study.air.model_copy(update={"rain_mm_h": 0})
    points = air_targets(site).points
    parts = emission_sources(site, air, _ALIKE)
    open_ground = is_open_ground(site)
    affordable = _OPEN_CLASSES if open_ground else int(np.clip(200 // max(plume_count(site, air), 1), 16, 36))
    alone = list[_Series]()
    on_site = list[_Series]()
    for survey in surveys:
        survey.findings.notices += emission_notices(site, air)
        plume_classes = cache(survey.plume_classes)
        for part in parts:
            # Over open ground a stack's plume is the same in every direction.
            symmetric = open_ground and isinstance(part.emitter, Stack)
            classes = (
                plume_classes(affordable if symmetric else min(affordable, 36))
                if is_compact(part.emitter)
                else survey.road_classes
            )
            task = _series(site, survey, part, classes, 1 if symmetric else air.directions, points)
            survey.shares.append(task.share)
            (alone if symmetric else on_site).append(task)

    setting = _Setting(points, averaging_min(study), air)
    lid = max(layer.mixing_height_m for task in alone + on_site for layer in task.classes.layers)
    split = len(alone) / (len(alone) + (10 * air.directions if on_site else 0))
    runner.run(_in_the_open(site, alone, lid, setting, part_of(progress, 0, split)))
    # Within the site a plume grows no deeper than the site is long.
    extent = max(
        np.ptp(shapely.get_coordinates([site.area.box, *site.sources.geometry, *site.receptors.geometry]), axis=0)
    )
    neutral = BoundaryLayer.from_wind(5, REFERENCE_M, roughness_m, 0, min(lid, 0.7 * extent))
    streets = constant(streets_of(site))

    def batches() -> Batches:
        for direction, step in zip(
            range(air.directions), steps(part_of(progress, split, 1), air.directions), strict=False
        ):
            if due := [task for task in on_site if len(task.share.hours.kinds_from(direction))]:
                from_deg = (direction * 360 / air.directions - site.true_north_deg) % 360
                yield from _on_site(Winds(site, study, neutral, from_deg, True), streets, due, direction, setting, step)

    runner.run(batches())
    for survey in surveys if on_site else ():
        survey.findings.notices.append(
            Notice.info(
                "The wind is solved from {directions} directions in neutral air, and given each weather's own "
                "profile. Stable air that pools in a valley or goes round a hill is not in it.",
                directions=air.directions,
            )
        )


def _series(
    site: Site, survey: MetCases, part: EmissionSource, classes: MetClasses, directions: int, points: Array
) -> _Series:
    emitter = part.emitter
    kinds = len(classes.layers)
    response: SectorResponse | PolarResponse = SectorResponse(len(points), directions, kinds)
    if not isinstance(emitter, Lines) and is_compact(emitter):
        walled = len(site.buildings) and site.buildings.dwithin(shapely.Point(emitter.place), 2 * _WALLS_M).any()
        response = PolarResponse(
            emitter.place, points, max(2 * emitter.radius_m, _WALLS_M * bool(walled)), directions, kinds
        )
    factor = classes.factor
    traffic = np.ones(kinds)
    if survey.clock is not None:
        factor = factor * part.daily[survey.clock]
        traffic = np.bincount(classes.kind, traffic_by_hour(site)[survey.clock]) / np.bincount(classes.kind)
    hours = HourlySequence.of(survey.from_deg + site.true_north_deg, directions, classes.kind, factor)
    return _Series(SourceResponse(part, response, hours), classes, traffic, survey.findings)


class _Setting(NamedTuple):
    points: Array
    minutes: float
    air: AirSettings


class _Carrier(NamedTuple):
    """A flow that was solved in `layer`, and can be given any weather's profile. With no layer nothing disturbs it."""

    flow: Flow
    layer: BoundaryLayer | None
    canopy: Canopy


def _in_the_open(site: Site, alone: list[_Series], lid_m: float, setting: _Setting, progress: Progress) -> Batches:
    for series, step in zip(alone, steps(progress, len(alone)), strict=False):
        stack = series.share.part.emitter
        response = series.share.response
        assert isinstance(stack, Stack) and isinstance(response, PolarResponse)
        top = max(600, 1.3 * lid_m, 2 * stack.height_m, 2 * setting.points[:, 2].max())
        carrier = Node(_open, stack.place, min(site.area.cell_m, 5), response.reach_m, top, series.classes.layers[0])
        yield list(_tasks([series], 0, carrier, None, setting, step))


def _on_site(
    winds: Winds, streets: Node, due: list[_Series], direction: int, setting: _Setting, progress: Progress
) -> Batches:
    """Roads need every street resolved, and so every tile. A plume needs fine cells only near its source."""
    groups: dict[object, list[_Series]] = {}  # those that share their operators
    for series in due:
        part = series.share.part
        key = (id(series.classes), part.removal) if isinstance(part.emitter, Lines) else id(series)
        groups.setdefault(key, []).append(series)
    wide = [group for group in groups.values() if isinstance(group[0].share.response, SectorResponse)]
    plumes = [
        (group, emitter)
        for group in groups.values()
        if not isinstance(emitter := group[0].share.part.emitter, Lines) and is_compact(emitter)
    ]
    places = np.array([(*emitter.place, 0) for _, emitter in plumes]).reshape(-1, 3)
    points = np.vstack([setting.points[: len(setting.points) * bool(wide)], places])
    for tile, step in zip(winds.tiling.tiles(points), steps(progress, len(winds.tiling)), strict=False):
        wind = winds.on(tile.axes)
        mapped = tile.within(0, len(points) - len(places))
        held = tile.within(len(points) - len(places), len(points))
        own = [plumes[row] for row in held.rows]
        whole = Node(_whole, wind, streets)
        parts = steps(part_of(step, 0.5, 1), len(wide) + len(own))
        findings = list({id(series.findings): series.findings for series in due}.values())
        batch = [winds.check(wind, found, part_of(step, 0 if found is findings[0] else 0.5, 0.5)) for found in findings]
        for group in wide if len(mapped.rows) else ():
            batch += _tasks(group, direction, whole, mapped, setting, next(parts))
        for (group, emitter), weight in zip(own, held.weights, strict=True):
            light = Node(_light, whole, emitter.place, emitter.radius_m)
            batch += _tasks(group, direction, light, None, setting, next(parts), weight)
        yield batch


def _tasks(
    group: list[_Series],
    direction: int,
    carrier: Node,
    tile: Tile | None,
    setting: _Setting,
    progress: Progress,
    weight: float = 1.0,
) -> Iterator[Task]:
    """A few weather classes in each. Roads are read at the points of a `tile`; a plume at its own, with a `weight`."""
    lead = group[0]
    air = setting.air
    part, response, hours = lead.share
    if isinstance(response, PolarResponse):
        points = response.sample_points(direction * 360 / air.directions)
        spread = None
    else:
        assert tile
        points = setting.points[tile.rows]
        spread = _SECTOR_SPREAD * 2 * np.pi / air.directions

    def receive(kinds: Array, found: tuple[Array, list[list[Convergence]]]) -> None:
        for series, own, convergences in zip(group, *found, strict=True):
            for kind, values, convergence in zip(kinds, own, convergences, strict=True):
                series.findings.check(convergence, f"the plume of '{part.name}'")
                column = series.share.response.table[:, direction, kind]
                if tile:
                    tile.add(column, values)
                else:
                    column += weight * values.reshape(column.shape)

    kinds = hours.kinds_from(direction)
    emitters = [series.share.part.emitter for series in group]
    chunks = np.array_split(kinds, -(-len(kinds) // _CLASSES_A_TASK))
    for chunk, step in zip(chunks, steps(progress, len(chunks)), strict=False):
        weathers = [(lead.classes.layers[kind], lead.traffic[kind]) for kind in chunk]
        work = Node(_plumes, carrier, emitters, part.removal, weathers, points, setting.minutes, spread, exchange(air))
        yield Task(work, partial(receive, chunk), step)


def _open(
    place: tuple[float, float], cell_m: float, reach_m: float, top_m: float, layer: BoundaryLayer, _: Progress
) -> _Carrier:
    grid = open_grid(place, cell_m, reach_m, top_m)
    return _Carrier(open_flow(grid, layer), None, Canopy.of(grid))


def _whole(air: Atmosphere, streets: Streets, _: Progress) -> _Carrier:
    return _Carrier(air.flow, air.layer, canopy_of(streets, air.flow.grid))


def _light(whole: _Carrier, place: tuple[float, float], radius_m: float, _: Progress) -> _Carrier:
    faces = faces_round(whole.flow.grid, place, radius_m)
    return _Carrier(merged_flow(whole.flow, *faces), whole.layer, whole.canopy.merged(whole.flow.grid, *faces))


def _plumes(
    carrier: _Carrier,
    emitters: list[Emitter],
    removal: Removal,
    weathers: list[tuple[BoundaryLayer, float]],
    points: Array,
    minutes: float,
    spread_rad: float | None,
    exchange_m_s: Exchange,
    progress: Progress,
) -> tuple[Array, list[list[Convergence]]]:
    """µg/m³ by emitter, weather and point. With a spread the emitters are roads or a wide area, and else one plume."""
    grid = carrier.flow.grid
    canopy = carrier.canopy
    flow_in = Reprofiler(carrier.flow, carrier.layer) if carrier.layer else partial(open_flow, grid)
    layouts = [e.layout(grid) for e in emitters if spread_rad and not isinstance(e, Stack)]
    reader = Probe(grid, points).matrix()
    checks = [list[Convergence]() for _ in emitters]
    values = np.empty((len(emitters), len(weathers), len(points)), np.float32)
    for done, (layer, traffic) in enumerate(weathers):
        diffusivity = Diffusivity(grid, layer, minutes, canopy, traffic)
        if spread_rad:
            emissions = [layout.emission for layout in layouts]
            horizontal, vertical = diffusivity.for_roads(layouts[0].distance_m, spread_rad)
        else:
            *emissions, horizontal, vertical = emitters[0].prepared(diffusivity)
        transport = Transport(flow_in(layer), horizontal, vertical, removal, exchange_m_s)
        per_gram = None
        for index, emission in enumerate(emissions):
            # One pollutant of the roads is nearly a multiple of the last.
            total = emission.sum()
            plume = transport.solve(emission, _TOLERANCE, guess=None if per_gram is None else total * per_gram)
            per_gram = plume.concentration / total if total and emission is not emissions[-1] else None
            checks[index].append(plume.convergence)
            values[index, done] = UG_PER_G * (reader @ plume.concentration.ravel())
        progress((done + 1) / len(weathers))
    return values, checks
