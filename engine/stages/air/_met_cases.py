"""Solve every source for the directions and weather classes that stand for a long list of weathers."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import shapely

from engine.air import (
    HourlySequence,
    LineSources,
    PolarResponse,
    SectorResponse,
    Stack,
    is_compact,
)
from engine.common import Array, Notice, Progress, digest, part_of
from engine.errors import InputError
from engine.mesh import Convergence, GridTile
from engine.site import Site
from engine.stages.air._class_plumes import flow_round_source, open_ground_flow, site_flow, solve_classes
from engine.stages.air._matrix import SourceResponse, air_targets
from engine.stages.air._sources import (
    EmissionSource,
    TransportSetup,
)
from engine.stages.base import SolverLog
from engine.stages.wind import Winds, WindSetup, wind_setup
from engine.study import Study
from engine.tasks import Batches, Node, Task, constant, steps
from engine.weather import REFERENCE_M, BoundaryLayer, MetClasses, Weather

MAX_PLUMES = 30  # among buildings or hills; each keeps some 50 MB
_OPEN_CLASSES = 96
_CLASSES_A_TASK = 12
_ALIKE = 0.05  # road pollutants whose ratio varies by less than this share a solve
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


@dataclass
class _Series:
    """One source in all the cases. `traffic` is each class's, as a share of the daytime's."""

    response: SourceResponse
    classes: MetClasses
    traffic: Array


@dataclass(frozen=True, eq=False)
class MetCaseSetup:
    """All that the year and the worst case depend on, but for their weathers."""

    wind: WindSetup
    transport: TransportSetup
    roughness_m: float
    directions: int

    @classmethod
    def of(cls, site: Site, study: Study, weather: Weather) -> "MetCaseSetup | None":
        """None if nothing emits. Raises InputError."""
        dry = study.model_copy(update={"air": study.air.model_copy(update={"rain_mm_h": 0})})
        transport = TransportSetup.of(site, dry, _ALIKE)
        if transport is None:
            return None
        wind = wind_setup(site, study)
        plumes = plume_count(transport.sources)
        if plumes > MAX_PLUMES and not wind.domain.is_open_ground:
            raise InputError(
                f"The year and the worst case would need {plumes} plumes; among buildings or hills the limit is "
                f"{MAX_PLUMES}. Merge neighbouring stacks of like height, or give small vents as one area."
            )
        return cls(wind, transport, weather.site_roughness_m, study.air.directions)


def plume_count(sources: list[EmissionSource]) -> int:
    return sum(is_compact(source.emitter) for source in sources)


class MetCasePlan:
    """Its batches fill in `responses` and `log`. `traffic_by_hour` is for cases that have a clock."""

    def __init__(self, setup: MetCaseSetup, cases: MetCases, traffic_by_hour: Array | None = None) -> None:
        self.log = SolverLog()
        self.responses: list[SourceResponse] = []
        self._setup = setup
        self._cases = cases
        self._traffic_by_hour = traffic_by_hour
        self._domain = setup.wind.domain
        self._points = air_targets(self._domain).points
        self._symmetric: list[_Series] = []  # over open ground a stack's plume is the same in every direction
        self._on_site: list[_Series] = []
        self._add_series()
        every = self._symmetric + self._on_site
        self._mixing_height_m = max(layer.mixing_height_m for series in every for layer in series.classes.layers)
        # Within the site a plume grows no deeper than the site is long.
        places = [self._domain.area.box, *self._domain.source_points, *self._domain.receptors.geometry]
        extent_m = max(np.ptp(shapely.get_coordinates(places), axis=0))
        depth_m = min(self._mixing_height_m, 0.7 * extent_m)
        self._neutral = BoundaryLayer.from_wind(5, REFERENCE_M, setup.roughness_m, 0, depth_m)
        self.shared_key = digest(setup.wind, self._neutral, setup.directions)

    def batches(self, progress: Progress) -> Batches:
        directions = self._setup.directions
        split = len(self._symmetric) / (len(self._symmetric) + (10 * directions if self._on_site else 0))
        yield from self._over_open_ground(part_of(progress, 0, split))
        if not self._on_site:
            return
        streets = constant(self._setup.transport.streets)
        for direction, step in zip(range(directions), steps(part_of(progress, split, 1), directions), strict=False):
            yield from self._from_direction(direction, streets, step)
        self.log.notices.append(
            Notice.info(
                "The wind is solved from {directions} directions in neutral air, and given each weather's own "
                "profile. Stable air that pools in a valley or goes round a hill is not in it.",
                directions=directions,
            )
        )

    def _add_series(self) -> None:
        sources = self._setup.transport.sources
        open_ground = self._domain.is_open_ground
        affordable = _OPEN_CLASSES if open_ground else int(np.clip(200 // max(plume_count(sources), 1), 16, 36))
        plume_classes = cache(self._cases.plume_classes)
        for source in sources:
            if open_ground and isinstance(source.emitter, Stack):
                series = self._series(source, plume_classes(affordable), 1)
                self._symmetric.append(series)
            else:
                classes = plume_classes(min(affordable, 36)) if is_compact(source.emitter) else self._cases.road_classes
                series = self._series(source, classes, self._setup.directions)
                self._on_site.append(series)
            self.responses.append(series.response)

    def _series(self, source: EmissionSource, classes: MetClasses, directions: int) -> _Series:
        emitter = source.emitter
        class_count = len(classes.layers)
        table: SectorResponse | PolarResponse
        if not isinstance(emitter, LineSources) and is_compact(emitter):
            radius_m = 2 * emitter.radius_m
            if self._domain.buildings.dwithin(shapely.Point(emitter.place), 2 * _WALLS_M).any():
                radius_m = max(radius_m, _WALLS_M)
            table = PolarResponse(emitter.place, self._points, radius_m, directions, class_count)
        else:
            table = SectorResponse(len(self._points), directions, class_count)
        factor = classes.factor
        traffic = np.ones(class_count)
        clock = self._cases.clock
        if clock is not None and self._traffic_by_hour is not None:
            factor = factor * source.daily[clock]
            traffic = np.bincount(classes.class_index, self._traffic_by_hour[clock]) / np.bincount(classes.class_index)
        hours = HourlySequence.of(
            self._cases.from_deg + self._domain.true_north_deg, directions, classes.class_index, factor
        )
        return _Series(SourceResponse(source, table, hours), classes, traffic)

    def _over_open_ground(self, progress: Progress) -> Batches:
        cell_m = min(self._domain.area.cell_m, 5)
        for series, step in zip(self._symmetric, steps(progress, len(self._symmetric)), strict=False):
            source, table, _ = series.response
            stack = source.emitter
            assert isinstance(stack, Stack) and isinstance(table, PolarResponse)
            top_m = max(600, 1.3 * self._mixing_height_m, 2 * stack.height_m, 2 * self._points[:, 2].max())
            flow = Node(open_ground_flow, stack.place, cell_m, table.reach_m, top_m, series.classes.layers[0])
            yield list(self._tasks([series], 0, flow, None, step))

    def _from_direction(self, direction: int, streets: Node, progress: Progress) -> Batches:
        """Roads need every street resolved, and so every tile. A plume needs fine cells only near its source."""
        from_deg = (direction * 360 / self._setup.directions - self._domain.true_north_deg) % 360
        winds = Winds(self._setup.wind, self._neutral, from_deg, any_wind=True)
        groups: dict[object, list[_Series]] = {}  # those that share their operators
        for series in self._on_site:
            source = series.response.source
            key = (id(series.classes), source.removal) if isinstance(source.emitter, LineSources) else id(series)
            groups.setdefault(key, []).append(series)
        wide = []
        plumes = []
        for group in groups.values():
            emitter = group[0].response.source.emitter
            if isinstance(emitter, LineSources) or not is_compact(emitter):
                wide.append(group)
            else:
                plumes.append((group, emitter))
        mapped_points = self._points if wide else self._points[:0]
        points = np.vstack([mapped_points, np.array([(*emitter.place, 0) for _, emitter in plumes]).reshape(-1, 3)])
        occurs = any(len(series.response.hours.classes_from(direction)) for series in self._on_site)
        for tile, step in zip(winds.tiling.tiles(points), steps(progress, len(winds.tiling)), strict=False):
            if not occurs:
                yield []  # to keep step with a plan that shares the winds
                continue
            wind = winds.on(tile.axes)
            mapped = tile.within(0, len(mapped_points))
            held = tile.within(len(mapped_points), len(points))
            whole = Node(site_flow, wind, streets)
            parts = steps(part_of(step, 0.5, 1), len(wide) + len(held.rows))
            batch = [winds.check(wind, self.log, part_of(step, 0, 0.5))]
            if len(mapped.rows):
                for group in wide:
                    batch += self._tasks(group, direction, whole, mapped, next(parts))
            for row, weight in zip(held.rows, held.weights, strict=True):
                group, emitter = plumes[row]
                flow = Node(flow_round_source, whole, emitter.place, emitter.radius_m)
                batch += self._tasks(group, direction, flow, None, next(parts), weight)
            yield batch

    def _tasks(
        self,
        group: list[_Series],
        direction: int,
        flow: Node,
        tile: GridTile | None,
        progress: Progress,
        weight: float = 1.0,
    ) -> Iterator[Task]:
        """A few weather classes in each. Roads are read at a `tile`'s points; a plume at its own, by a `weight`."""
        lead = group[0]
        source, table, hours = lead.response
        transport = self._setup.transport
        if isinstance(table, PolarResponse):
            points = table.sample_points(direction * 360 / self._setup.directions)
            spread_rad = None
        else:
            assert tile
            points = self._points[tile.rows]
            spread_rad = _SECTOR_SPREAD * 2 * np.pi / self._setup.directions

        def receive(class_indices: Array, found: tuple[Array, list[list[Convergence]]]) -> None:
            for series, own, convergences in zip(group, *found, strict=True):
                for class_index, values, convergence in zip(class_indices, own, convergences, strict=True):
                    self.log.check(convergence, f"the plume of '{source.name}'")
                    column = series.response.response.table[:, direction, class_index]
                    if tile:
                        tile.add(column, values)
                    else:
                        column += weight * values.reshape(column.shape)

        class_indices = hours.classes_from(direction)
        if not len(class_indices):
            return
        emitters = [series.response.source.emitter for series in group]
        chunks = np.array_split(class_indices, math.ceil(len(class_indices) / _CLASSES_A_TASK))
        for chunk, step in zip(chunks, steps(progress, len(chunks)), strict=False):
            weathers = [(lead.classes.layers[class_index], lead.traffic[class_index]) for class_index in chunk]
            work = Node(
                solve_classes,
                flow,
                emitters,
                source.removal,
                weathers,
                points,
                transport.averaging_min,
                spread_rad,
                transport.exchange_m_s,
            )
            yield Task(work, partial(receive, chunk), step)
