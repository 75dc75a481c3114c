"""The wind stage: maps of one wind, and the 3-D field from which more can be cut."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from engine.common import Array, Progress, digest
from engine.field import Quantity
from engine.mesh import Probe
from engine.site import Domain, Site
from engine.stages.base import (
    STREET_LEVEL_M,
    AnyMapSet,
    SolverLog,
    Stage,
    StageResult,
    Targets,
    detail_of,
    section_boxes,
    section_line,
    solve_plan,
)
from engine.stages.wind._atmosphere import Atmosphere, Winds, note_unresolved
from engine.stages.wind._domain import WindSetup, barrier_notices, wind_setup
from engine.study import Study
from engine.tasks import Batches, Node, Task, steps
from engine.weather import BoundaryLayer, Weather
from engine.wind import Wind


@dataclass(frozen=True, eq=False)
class OneWind:
    """The wind of a study's one weather, which the wind and the air share."""

    setup: WindSetup
    layer: BoundaryLayer
    from_deg: float

    @classmethod
    def of(cls, site: Site, study: Study, weather: Weather) -> "OneWind":
        return cls(wind_setup(site, study), weather.layer, study.weather.wind_from_deg)

    def laid_out(self) -> tuple[Winds, str | None]:
        """Also the `shared_key` of a plan. A whole wind can serve stages in turn, but tiles cannot all be held."""
        winds = Winds(self.setup, self.layer, self.from_deg)
        return winds, digest(self) if winds.is_tiled else None


@dataclass(frozen=True, eq=False)
class WindInputs:
    wind: OneWind
    heights_m: tuple[float, ...]


@dataclass(frozen=True)
class WindVolume:
    """The detail of a wind that was solved in one piece."""

    wind: Wind
    roughness_m: float

    def read(self, points: Array) -> Array:
        """A row for each point: the velocity to the east and north (m/s), k (m²/s²), and 1 if it is unresolved."""
        probe = Probe(self.wind.grid, points, self.roughness_m)
        return np.column_stack([self.wind.velocity(probe), self.wind.turbulence(probe), probe.unresolved])

    def section_line(self, domain: Domain, aside_m: float) -> Array:
        return section_line(domain, self.wind.grid.frame, aside_m)

    def section(self, domain: Domain, ends: Array) -> pd.DataFrame:
        """`section_boxes`, with the wind in them; NaN in ground and buildings."""
        boxes, points = section_boxes(domain, ends)
        probe = Probe(self.wind.grid, points, self.roughness_m)
        along, across, up = (
            np.where(boxes["solid"] == "", probe.read(part), np.nan)
            for part in (self.wind.along, self.wind.across, self.wind.up)
        )
        return boxes.assign(along=along, up=up, speed=np.sqrt(along**2 + across**2 + up**2))


@dataclass(frozen=True, eq=False)
class WindSolution:
    """`samples` has, for each height, the rows of `WindVolume.read` at its targets. Tiles leave no `volume`."""

    samples: dict[float, Array]
    has_turbulence: bool
    volume: WindVolume | None
    log: SolverLog


class _WindPlan:
    def __init__(self, inputs: WindInputs) -> None:
        self._winds, self.shared_key = inputs.wind.laid_out()
        self._inputs = inputs
        self._log = SolverLog()
        self._volume: WindVolume | None = None
        points = [_targets(inputs.wind.setup.domain, height_m).points for height_m in inputs.heights_m]
        self._ends = np.cumsum([len(part) for part in points])
        self._points = np.vstack(points)
        self._samples = np.zeros((len(self._points), 4), np.float32)

    def batches(self, progress: Progress) -> Batches:
        winds = self._winds
        for tile, step in zip(winds.tiling.tiles(self._points), steps(progress, len(winds.tiling)), strict=False):
            atmosphere = winds.on(tile.axes)
            if winds.is_tiled:
                reading = Task(Node(read_wind, atmosphere, self._points[tile.rows]), partial(tile.add, self._samples))
            else:
                reading = Task(Node(_volume, atmosphere), self._keep_volume, kept=False)
            yield [winds.check(atmosphere, self._log, step), reading]

    def _keep_volume(self, volume: WindVolume) -> None:
        self._volume = volume
        self._samples = volume.read(self._points)

    def solution(self) -> WindSolution:
        samples = dict(zip(self._inputs.heights_m, np.split(self._samples, self._ends[:-1]), strict=True))
        note_unresolved(samples[STREET_LEVEL_M][:, 3] > 0.5, self._log)
        return WindSolution(samples, self._inputs.wind.setup.model == "momentum", self._volume, self._log)


def _select(site: Site, study: Study, weather: Weather) -> WindInputs:
    heights_m = tuple(dict.fromkeys((STREET_LEVEL_M, *study.wind.heights_m)))
    return WindInputs(OneWind.of(site, study, weather), heights_m)


def _present(solution: WindSolution, site: Site, study: Study) -> StageResult:
    result = StageResult.after(solution.log, solution.volume)
    result.notices += barrier_notices(site)
    for height_m, samples in solution.samples.items():
        _add_maps(_targets(site, height_m), samples, solution.has_turbulence, result)
    return result


def wind_at_height(maps: AnyMapSet, height_m: float) -> AnyMapSet:
    """The wind's maps at another height, cut from the field that was solved."""
    assert maps._site
    volume = detail_of(maps, WindVolume)
    targets = _targets(maps._site, height_m)
    result = StageResult()
    _add_maps(targets, volume.read(targets.points), volume.wind.tke is not None, result)
    return replace(maps, fields=result.fields, receptors=maps.receptors.assign(**result.at_receptors))


def read_wind(atmosphere: Atmosphere, points: Array, progress: Progress) -> Array:
    return _volume(atmosphere, progress).read(points).astype(np.float32)


def _volume(atmosphere: Atmosphere, progress: Progress) -> WindVolume:
    return WindVolume(atmosphere.flow.at_centres(), atmosphere.layer.roughness_m)


def _targets(domain: Domain, height_m: float) -> Targets:
    """Above street level, lower roofs are mapped over."""
    return Targets(domain, height_m, over_roofs=height_m != STREET_LEVEL_M)


def _add_maps(targets: Targets, samples: Array, has_turbulence: bool, result: StageResult) -> None:
    def add(values: Array, statistic: str, title: str, unit: str) -> None:
        name = f"wind_{statistic}"
        label = title
        if targets.height_m != STREET_LEVEL_M:
            name += f"_{targets.height_m:g}m"
            label += f" at {targets.height_m:g} m"
        result.add(targets, values, name, label, unit, quantity=Quantity("wind", statistic, title=title))

    east, north, tke, _ = samples.T
    speed = np.hypot(east, north)
    bearing = np.degrees(np.arctan2(-east, -north)) - targets.domain.true_north_deg
    add(speed, "speed", "Wind speed", "m/s")
    if has_turbulence:
        add(np.sqrt(speed**2 + tke), "felt_speed", "Felt speed", "m/s")
    add(bearing.round(3) % 360, "direction", "Direction", "°")


WIND = Stage(
    name="wind",
    select=_select,
    solve=solve_plan(_WindPlan),
    present=_present,
    plan=_WindPlan,
    title="wind",
    activity="Computing the wind",
    kernels="wind",
    usual=True,
    max_cells=None,
)
