"""Noise levels as independent tasks: the traffic and the plant, on each block of the map and on its facades.

Every task hears the whole site, so a point's level does not depend on how the work was cut up. Its key holds only its
own kind of source and the walls in its range, so a change leaves the other tasks as they were.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from engine.common import Array, Progress, digest, part_of
from engine.noise import BANDS_HZ, a_weighted, indicators, level
from engine.norms import PLACES, rule_in_force
from engine.stages.base import Targets
from engine.stages.noise._grid import traffic_on_block
from engine.stages.noise._model import NoiseModel
from engine.stages.noise._sources import RUNNING_DAY, RUNNING_NIGHT
from engine.study import NormSettings, Study
from engine.tasks import Batches, Node, Task, constant

_SIDE = 64  # cells
_BEYOND_RANGE_M = 200  # walls round a source steer the choice of its paths

Columns = dict[str, Array]


class _Piece(NamedTuple):
    """Rows of the targets. Of a block of the map, only those that are its `own` count."""

    rows: Array
    own: Array
    outdoors: Array | None = None
    at_facade: bool = False


class NoiseLevels:
    """Once its batches are run, `columns` has dB at every target by indicator, and `spectra` those of the receptors."""

    def __init__(self, model: NoiseModel, study: Study, targets: Targets, favourable: Array | float) -> None:
        self.columns = Columns()
        self.spectra = Columns()
        self._model = model
        self._study = study
        self._targets = targets
        site = targets.site
        self._uses = targets.uses(study.norms.place)
        settings = study.noise.model_dump(exclude={"window_open_db", "window_closed_db"})
        weather = study.weather.temperature_c, study.weather.humidity_pct, favourable
        common = digest(site.terrain, site.ground, site.area.cell_m, settings, weather)
        self._marks = [digest(common, sources and sources.emitters) for sources in (model.traffic, model.plant)]
        shapes = np.concatenate([np.array(site.buildings.geometry), site.barrier_tops])
        traits = np.concatenate([site.buildings["roof_m"], site.barrier_absorption])
        self._walls = shapely.STRtree(shapes)
        self._wall_marks = np.array(list(map(digest, shapes, traits)), "S32")
        self._shared = constant(model, (self._marks, self._wall_marks, model.day_hours))

    def batches(self, progress: Progress) -> Batches:
        done = 0
        total = len(self._targets.points)
        for piece in self._pieces():
            yield self._tasks(piece, part_of(progress, done / total, (done := done + piece.own.sum()) / total))
        if len(self._targets.in_open):
            receptors = self._targets.points[self._targets.receptor_rows]
            yield [Task(Node(_spectra, self._shared, receptors), self.spectra.update)]

    def _pieces(self) -> Iterator[_Piece]:
        targets = self._targets
        tile_m = self._study.site.tile_m
        outdoors = targets.site.outdoors
        area = targets.site.area
        side = 2 * max(round(tile_m / area.cell_m / 2), 5) if tile_m else _SIDE
        numbers = np.cumsum(outdoors).reshape(outdoors.shape) - 1
        for row, column in product(*(range(0, size, side) for size in outdoors.shape)):
            wider = np.s_[row : row + side + 1, column : column + side + 1]  # to the next line of the lattice
            own = np.zeros_like(block := outdoors[wider])
            own[:side, :side] = True
            if own[block].any():
                yield _Piece(numbers[wider][block], own[block], block)
        for part, at_facade in ((targets.receptor_rows, False), (targets.facade_rows, True)):
            squares = pd.DataFrame((targets.points[part, :2] - [area.west, area.north]) // (side * area.cell_m))
            for rows in squares.groupby([0, 1]).indices.values():
                yield _Piece(rows + part.start, np.ones(len(rows), bool), None, at_facade)

    def _tasks(self, piece: _Piece, progress: Progress) -> list[Task]:
        model = self._model
        points = self._targets.points[piece.rows]
        rows = piece.rows[piece.own]
        box = shapely.box(*points[:, :2].min(axis=0), *points[:, :2].max(axis=0))
        outdoors = piece.outdoors if self._study.noise.precision == "usual" else None
        traffic = np.zeros((len(rows), 2, 3))
        plant = np.zeros((len(rows), 5, len(BANDS_HZ)))
        split = model.traffic_share
        tasks = []
        kinds = ((model.traffic, _traffic, traffic, 0, split), (model.plant, _plant, plant, split, 1))
        for mark, (sources, function, energies, start, stop) in zip(self._marks, kinds, strict=True):
            if sources:
                near = self._walls.query(box.buffer(np.max(sources.emitters.range_m) + _BEYOND_RANGE_M))
                about = (points, outdoors, piece.at_facade)
                work = Node(function, self._shared, *about, inputs=(mark, np.sort(self._wall_marks[near]), about))

                def receive(found: Array, energies: Array = energies, last: bool = stop == 1) -> None:
                    energies[:] = found[piece.own]
                    if last:
                        self._add(rows, traffic, plant)

                tasks.append(Task(work, receive, part_of(progress, start, stop)))
        return tasks

    def _add(self, rows: Array, traffic: Array, plant: Array) -> None:
        """All that depends on the norm is done here, so that a new norm needs no new paths."""
        model = self._model
        norm = self._study.norms
        steady = plant[:, [RUNNING_DAY, RUNNING_NIGHT]]
        found = model.levels_of(traffic[:, 0] + a_weighted(plant[:, :3]), traffic[:, 1], steady)
        alone = indicators(traffic[:, 0], model.day_hours)
        found |= {f"traffic_{key}": alone[key] for key in ("lden", "night")}
        if model.plant:
            beyond = rows - self._targets.cell_count
            uses = self._uses[beyond] if beyond[0] >= 0 else np.array([norm.place])
            for index, key in enumerate(("octaves_day", "octaves_night")):
                if (curves := _curves(norm, key, uses)) is not None:
                    found[key] = np.fmax.reduce(level(steady[:, index]) - curves, axis=1)
            found |= {f"{int(hz)}hz": band for hz, band in zip(BANDS_HZ, level(steady.max(axis=1)).T, strict=True)}
        for key, values in found.items():
            if key not in self.columns:
                self.columns[key] = np.zeros(len(self._targets.points), np.float32)
            self.columns[key][rows] = values


def _curves(norm: NormSettings, key: str, uses: Array) -> Array | None:
    """Each receptor and facade meets the octave curve for its own use."""
    if not (usual := rule_in_force(norm, key)):
        return None
    curves = np.tile(usual.level_db, (len(uses), 1))
    for place in set(PLACES).intersection(uses):
        curves[uses == place] = (rule_in_force(norm.at(place), key) or usual).level_db
    return curves


def _traffic(model: NoiseModel, points: Array, outdoors: Array | None, at_facade: bool, progress: Progress) -> Array:
    """A-weighted energies by point, mean or passing, and period. With the block's `outdoors` it is interpolated."""
    if outdoors is None:
        bands, passing = model.propagate_traffic(points, at_facade, progress)
    else:
        bands, passing = traffic_on_block(model, points, outdoors, progress)
    return np.stack([a_weighted(bands), passing], axis=1).astype(np.float32)


def _plant(model: NoiseModel, points: Array, outdoors: Array | None, at_facade: bool, progress: Progress) -> Array:
    """Never interpolated, since its sound passes gaps as narrow beams."""
    return model.propagate_plant(points, at_facade, progress).astype(np.float32)


def _spectra(model: NoiseModel, points: Array, _: Progress) -> Columns:
    return model.spectra(model.propagate(points))
