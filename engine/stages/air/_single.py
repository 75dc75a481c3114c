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
    Diffusivity,
    Emitter,
    Exchange,
    HourlySequence,
    Lines,
    Plume,
    Removal,
    RoadCells,
    SectorResponse,
    Stack,
    Transport,
)
from engine.common import Array, Notice, Progress, digest, no_progress, pollutant_label
from engine.mesh import Convergence, Frame, Probe, Tile
from engine.site import Site
from engine.stages.air._matrix import UG_PER_G, Legend, Series, SourceReceptorMatrix, SourceResponse, air_targets
from engine.stages.air._sources import (
    ROADS,
    EmissionSource,
    Streets,
    averaging_min,
    canopy_of,
    emission_notices,
    emission_sources,
    exchange,
    mapped_pollutants,
    removal_of,
    streets_of,
)
from engine.stages.base import StageResult, Targets, section_boxes, section_line
from engine.stages.wind import Atmosphere, Winds, note_unresolved, reaches_targets
from engine.study import Study
from engine.tasks import Node, Task, cached, constant, steps
from engine.weather import BoundaryLayer

_SECTIONS = 8
_ROAD_TOLERANCE = 1e-4  # of the emission; a stack needs less, since little of its plume may reach the ground
_MG_H_PER_G_S = 3.6e6
_FAR_M = 1e4  # for the background, which is as old as air can be


class Cut(NamedTuple):
    """A vertical section: its ends, its boxes, and their rows among the points that were solved."""

    ends: Array
    boxes: pd.DataFrame
    rows: Array


@dataclass(eq=False)
class OneWeather(SourceReceptorMatrix):
    """`landing` is each part's deposit at each target for a rate of 1, and `background_landing` that of 1 µg/m³."""

    cuts: dict[str, Cut]
    landing: list[Array | None]
    background_landing: dict[str, Array]
    suffix = ""

    def section(self, name: str, pollutant: str, study: Study) -> pd.DataFrame:
        cut = self.cuts[name]
        values = self.measured(cut.rows, study)[f"air_{pollutant}"]
        return cut.boxes.assign(value=np.where(cut.boxes["solid"] == "", values, np.nan))

    def legends(self, study: Study, notices: list[Notice]) -> dict[str, Legend]:
        return self._short_legends(study, f"{averaging_min(study):g}-minute mean", notices)

    def _reducer(self, study: Study) -> Callable[[Series], dict[str, Array]]:
        return lambda series: {f"air_{key}": values[:, 0] for key, values in series.items()}

    def _add_more(self, targets: Targets, study: Study, findings: StageResult) -> None:
        air = study.air
        for pollutant in self.pollutants:
            name = pollutant_label(pollutant)
            landed = [
                share.part.rates[pollutant] * air.scale.get(share.part.group, 1) * landing
                for share, landing in zip(self.shares, self.landing, strict=True)
                if landing is not None and pollutant in share.part.rates
            ]
            if landed:
                total = sum(landed) + air.background_ug_m3.get(pollutant, 0) * self.background_landing[pollutant]
                findings.add(targets, total, f"air_{pollutant}_deposition", f"{name} deposition", "mg/(m² h)")
        findings.notices.append(Notice.info("These maps are for one weather. Another wind may be worse."))


class AirMaps:
    """The plumes in one wind, tile by tile. Diffusivity grows with a plume's own age, so each is solved alone."""

    def __init__(self, site: Site, study: Study, winds: Winds) -> None:
        targets = air_targets(site)
        air = study.air
        frame = winds.axes.frame
        parts = emission_sources(site, air)
        pollutants = mapped_pollutants(site, air)
        self._site = site
        self._study = study
        self._winds = winds
        self._streets = constant(streets_of(site))
        cuts, self.points = _cuts(site, frame, winds.layer, parts, targets.points)
        self._unresolved = np.zeros(targets.receptor_rows.stop)
        hour = HourlySequence.of(np.zeros(1), 1, np.zeros(1), np.ones(1))
        removed = [pollutant for pollutant in pollutants if removal_of(air, pollutant) != INERT]
        self.solved = OneWeather(
            pollutants,
            [SourceResponse(part, SectorResponse(len(self.points), 1, 1), hour) for part in parts],
            1,
            findings := StageResult(notices=emission_notices(site, air)),
            cuts,
            [np.zeros_like(self._unresolved) if part.removal.deposits else None for part in parts],
            {pollutant: np.zeros_like(self._unresolved) for pollutant in removed},
            background_left={pollutant: np.zeros(len(self.points)) for pollutant in removed},
        )
        if any(part.group == ROADS for part in parts):
            findings.notices.append(Notice.info("The traffic is that of an average daytime hour."))
        for part in parts:
            if isinstance(part.emitter, Stack) and _reaches(site, frame, part):
                findings.notices.append(_rise_notice(part.name, part.emitter, winds.layer))

    def tasks(self, tile: Tile, progress: Progress) -> list[Task]:
        solved = self.solved
        air = self._study.air
        frame = tile.axes.frame
        wind = self._winds.on(tile.axes)
        low = tile.within(0, len(self._unresolved))
        points = self.points[tile.rows]
        setting = Node(_setting, wind, self._streets, points, len(low.rows), averaging_min(self._study), exchange(air))
        # A tile is spared the plumes that pass it by.
        ends = frame.from_site(points[:, :2]) if self._winds.is_tiled else None
        solves: dict[object, list[_Solve]] = {}  # the roads' pollutants share an operator
        for (part, response, _), landing in zip(solved.shares, solved.landing, strict=True):
            if _reaches(self._site, frame, part, ends):
                solve = _Solve(
                    part.emitter, part.removal, f"the plume of '{part.name}'", response.table[:, 0, 0], landing
                )
                solves.setdefault(part.removal if isinstance(part.emitter, Lines) else part, []).append(solve)
        for key, left in solved.background_left.items():
            subject = f"the background of {pollutant_label(key)}"
            solves[key] = [_Solve(None, removal_of(air, key), subject, left, solved.background_landing[key])]

        def receive(group: list[_Solve], plumes: list[_Plume]) -> None:
            for solve, plume in zip(group, plumes, strict=True):
                solved.solving.check(plume.convergence, solve.subject)
                tile.add(solve.total, plume.values)
                if solve.landing is not None and plume.landed is not None:
                    low.add(solve.landing, plume.landed)

        tasks = [self._winds.check(wind, solved.solving, no_progress)]
        tasks.append(Task(Node(_unresolved, setting), partial(low.add, self._unresolved)))
        for group, step in zip(solves.values(), steps(progress, len(solves)), strict=False):
            work = Node(_plumes, setting, [solve.emitter for solve in group], group[0].removal)
            tasks.append(Task(work, partial(receive, group), step))
        return tasks

    def findings(self) -> StageResult:
        note_unresolved(self._unresolved > 0.5, self.solved.solving)
        return self.solved.assess(self._site, self._study)


class _Solve(NamedTuple):
    """A part or a background, and the arrays that its values and its deposit are added to."""

    emitter: Emitter | None
    removal: Removal
    subject: str
    total: Array
    landing: Array | None


class _Setting(NamedTuple):
    """What the plumes of a tile have in common. The first points are those that have a deposit."""

    air: Atmosphere
    diffusivity: Diffusivity
    exchange_m_s: Exchange
    probe: Probe
    on_ground: Probe
    key: str | None


class _Plume(NamedTuple):
    convergence: Convergence
    values: Array
    landed: Array | None


def _setting(
    air: Atmosphere, streets: Streets, points: Array, low: int, minutes: float, exchange_m_s: Exchange, _: Progress
) -> _Setting:
    grid = air.flow.grid
    canopy = canopy_of(streets, grid)
    key = air.key and digest(air.key, canopy, minutes, exchange_m_s, points[:low])
    probes = Probe(grid, points), Probe(grid, points[:low] * [1, 1, 0])
    return _Setting(air, Diffusivity(grid, air.layer, minutes, canopy), exchange_m_s, *probes, key)


def _unresolved(setting: _Setting, _: Progress) -> Array:
    return setting.probe.unresolved[: len(setting.on_ground.unresolved)]


def _plumes(setting: _Setting, emitters: list[Emitter | None], removal: Removal, progress: Progress) -> list[_Plume]:
    """µg/m³ and mg/(m² h) for 1 g/s; or, with no emitter, for a background of 1 µg/m³. Only roads share a call."""
    flow = setting.air.flow
    grid = setting.air.flow.grid
    first = emitters[0]

    def solve() -> list[_Plume]:
        if first is None:
            transport = Transport(flow, *background_mixing(setting.diffusivity), removal, setting.exchange_m_s)
            plumes = [transport.background(progress)]
        else:
            emission, horizontal, vertical = first.prepared(setting.diffusivity)
            transport = Transport(flow, horizontal, vertical, removal, setting.exchange_m_s)
            plumes = [transport.solve(emission, _ROAD_TOLERANCE if isinstance(first, Lines) else 1e-5, progress)]
            for roads in emitters[1:]:
                assert isinstance(roads, Lines)
                # One pollutant of the roads is nearly a multiple of another.
                own = RoadCells(grid, roads.lines).emission(roads.rate_g_m_s)
                guess = plumes[0].concentration * own.sum() / (emission.sum() or 1)
                plumes.append(transport.solve(own, _ROAD_TOLERANCE, guess=guess))
        return [_Plume(p.convergence, p.concentration.astype(np.float32), landed(transport, p)) for p in plumes]

    def landed(transport: Transport, plume: Plume) -> Array | None:
        if not removal.deposits:
            return None
        flux = np.add(*transport.deposition(plume.concentration)) / np.outer(grid.dx, grid.dy)
        return setting.on_ground.read(np.broadcast_to(flux[:, None], grid.shape)) * _MG_H_PER_G_S * scale / UG_PER_G

    # Kept whole, since another stack's height moves the points of the sections.
    scale = UG_PER_G if first else 1
    whole = cached(solve, setting.key, emitters, removal)
    return [plume._replace(values=(scale * setting.probe.read(plume.values)).astype(np.float32)) for plume in whole]


def background_mixing(diffusivity: Diffusivity) -> tuple[Array, Array]:
    return diffusivity.for_roads(np.full((1, 1), _FAR_M))


def _reaches(site: Site, frame: Frame, part: EmissionSource, targets: Array | None = None) -> bool:
    emitter = part.emitter
    if isinstance(emitter, Lines):
        return True
    points = np.array([emitter.place]) if isinstance(emitter, Stack) else shapely.get_coordinates(emitter.outline)
    return bool(reaches_targets(site, frame, points, targets).any())


def _rise_notice(name: str, stack: Stack, layer: BoundaryLayer) -> str:
    release = stack.plume_rise(layer)
    lid = layer.mixing_height_m
    words = f"The plume of '{name}' levels off at {release.height_m:.0f} m"
    if release.height_m > lid:
        return f"{words}, above the mixing height of {lid:.0f} m, so little reaches the ground."
    return (
        f"{words}; {release.lofted:.0%} of it breaks through the lid at {lid:.0f} m."
        if release.lofted > 0.05
        else f"{words}."
    )


def _cuts(
    site: Site, frame: Frame, layer: BoundaryLayer, parts: list[EmissionSource], points: Array
) -> tuple[dict[str, Cut], Array]:
    """Sections through the strongest sources and the middle of the map; and `points`, with theirs added."""
    lines: dict[str, tuple[Array, float]] = {}
    for part in sorted(parts, key=lambda part: -sum(part.rates.values())):
        if not isinstance(emitter := part.emitter, Lines):
            height = emitter.plume_rise(layer).height_m if isinstance(emitter, Stack) else emitter.height_m
            ends = section_line(site, frame, -frame.from_site(np.array(emitter.place))[1])
            if len(ends) == 2 and len(lines) < _SECTIONS:
                lines[f"Through {part.name}"] = ends, max(60, 2 * height)
    cuts = {}
    for name, (ends, height) in (lines | {"Across the middle": (section_line(site, frame, 0), 60)}).items():
        boxes, more = section_boxes(site, ends, height)
        cuts[name] = Cut(ends, boxes, len(points) + np.arange(len(more)))
        points = np.vstack([points, more])
    return cuts, points
