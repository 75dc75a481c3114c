"""The wind stage: maps of one wind, and the 3-D field from which more can be cut."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from engine.common import Array, Progress
from engine.mesh import Probe, Tile
from engine.site import Site
from engine.stages.base import StageResult, Targets, section_boxes, section_line
from engine.stages.wind._atmosphere import STREET_LEVEL_M, Atmosphere, Winds, note_unresolved
from engine.study import Study
from engine.tasks import Node, Task
from engine.wind import Wind


@dataclass(frozen=True)
class WindVolume:
    wind: Wind
    roughness_m: float

    def read(self, points: Array) -> Array:
        """A row for each point: the velocity to the east and north (m/s), k (m²/s²), and 1 if it is unresolved."""
        probe = Probe(self.wind.grid, points, self.roughness_m)
        return np.column_stack([self.wind.velocity(probe), self.wind.turbulence(probe), probe.unresolved])

    def add_maps(self, site: Site, height_m: float, findings: StageResult) -> None:
        targets = _targets(site, height_m)
        _add_maps(targets, self.read(targets.points), self.wind.tke is not None, findings)

    def section_line(self, site: Site, aside_m: float) -> Array:
        return section_line(site, self.wind.grid.frame, aside_m)

    def section(self, site: Site, ends: Array) -> pd.DataFrame:
        """`section_boxes`, with the wind in them; NaN in ground and buildings."""
        boxes, points = section_boxes(site, ends)
        probe = Probe(self.wind.grid, points, self.roughness_m)
        along, across, up = (
            np.where(boxes["solid"] == "", probe.read(part), np.nan)
            for part in (self.wind.along, self.wind.across, self.wind.up)
        )
        return boxes.assign(along=along, up=up, speed=np.sqrt(along**2 + across**2 + up**2))


class WindMaps:
    """The maps of one wind, tile by tile. A wind that is solved whole keeps its volume too."""

    def __init__(self, site: Site, study: Study, winds: Winds) -> None:
        self._winds = winds
        self._findings = StageResult()
        self._turbulent = study.wind.model == "momentum"
        self._targets = [_targets(site, height) for height in dict.fromkeys((STREET_LEVEL_M, *study.wind.heights_m))]
        self.points = np.vstack([targets.points for targets in self._targets])
        self._read = np.zeros((len(self.points), 4), np.float32 if winds.is_tiled else float)

    def tasks(self, tile: Tile, progress: Progress) -> list[Task]:
        air = self._winds.on(tile.axes)
        tasks = [self._winds.check(air, self._findings, progress)]
        if self._winds.is_tiled:
            return [*tasks, Task(Node(read_wind, air, self.points[tile.rows]), partial(tile.add, self._read))]

        def receive(volume: WindVolume) -> None:
            self._findings.volume = volume
            self._read = volume.read(self.points)

        return [*tasks, Task(Node(_volume, air), receive, kept=False)]

    def findings(self) -> StageResult:
        ends = np.cumsum([len(targets.points) for targets in self._targets])
        for targets, read in zip(self._targets, np.split(self._read, ends[:-1]), strict=True):
            _add_maps(targets, read, self._turbulent, self._findings)
        return self._findings


def read_wind(air: Atmosphere, points: Array, progress: Progress) -> Array:
    return _volume(air, progress).read(points).astype(np.float32)


def _volume(air: Atmosphere, progress: Progress) -> WindVolume:
    return WindVolume(air.flow.at_centres(), air.layer.roughness_m)


def _targets(site: Site, height_m: float) -> Targets:
    """Above street level, lower roofs are mapped over."""
    return Targets(site, height_m, over_roofs=height_m != STREET_LEVEL_M)


def _add_maps(targets: Targets, read: Array, turbulent: bool, findings: StageResult) -> None:
    """Above street level the height is part of each field's name."""
    height_m = targets.height_m
    east, north, tke, unresolved = read.T
    suffix, at = ("", "") if height_m == STREET_LEVEL_M else (f"_{height_m:g}m", f" at {height_m:g} m")
    if not suffix:
        note_unresolved(unresolved > 0.5, findings)
    speed = np.hypot(east, north)
    bearing = np.degrees(np.arctan2(-east, -north)) - targets.site.true_north_deg
    findings.add(targets, speed, f"wind_speed{suffix}", f"Wind speed{at}", "m/s")
    if turbulent:
        findings.add(targets, np.sqrt(speed**2 + tke), f"wind_felt_speed{suffix}", f"Felt speed{at}", "m/s")
    findings.add(targets, bearing.round(3) % 360, f"wind_direction{suffix}", f"Direction{at}", "°")
