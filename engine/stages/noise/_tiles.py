"""Noise levels as independent tasks: the traffic and the plant, on each block of the map and on its facades.

Every task has the whole site, so a point's level does not depend on how the work was cut up. Its key holds only its
own kind of source and the walls in its range, so a change leaves the other tasks as they were.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from engine.common import Array, Progress, digest, part_of
from engine.noise import BANDS_HZ, a_weighted, indicators
from engine.stages.base import Targets
from engine.stages.noise._grid import traffic_on_block
from engine.stages.noise._inputs import NoiseInputs
from engine.stages.noise._model import NoiseModel
from engine.stages.noise._sources import RUNNING_DAY, RUNNING_NIGHT
from engine.tasks import Batches, Node, Task, constant

_SIDE = 64  # cells
_BEYOND_RANGE_M = 200  # walls round a source steer the choice of its paths

EFFECT_INDICATORS = ("lden", "night")  # in which the curves of annoyance and sleep disturbance are given

Columns = dict[str, Array]


class _Piece(NamedTuple):
    """Rows of the targets. Of a block of the map, only those that are its `own` count."""

    rows: Array
    own: Array
    outdoors: Array | None = None
    at_facade: bool = False


class NoiseLevels:
    """Once its batches are run, it holds the following.

    `columns` has dBA at every target, by indicator. `steady` has the energy of the plant while it runs, by target, day
    or night, and band. `spectra` has dB at the receptors, by period.
    """

    def __init__(self, model: NoiseModel, inputs: NoiseInputs, targets: Targets) -> None:
        self.columns = Columns()
        self.steady = np.zeros((len(targets.points), 2, len(BANDS_HZ)), np.float32) if model.plant else None
        self.spectra = Columns()
        self._model = model
        self._inputs = inputs
        self._targets = targets
        domain = inputs.domain
        weather = inputs.temperature_c, inputs.humidity_pct, inputs.favourable_share
        common = digest(domain.terrain, domain.ground, domain.area.cell_m, inputs.settings, weather)
        self._source_keys = [digest(common, sources and sources.emitters) for sources in (model.traffic, model.plant)]
        shapes = np.concatenate([np.array(domain.buildings.geometry), domain.barrier_tops])
        traits = np.concatenate([domain.buildings["roof_m"], domain.barrier_absorption])
        self._walls = shapely.STRtree(shapes)
        self._wall_keys = np.array(list(map(digest, shapes, traits)), "S32")
        self._shared = constant(model, (self._source_keys, self._wall_keys, model.day_hours))

    def batches(self, progress: Progress) -> Batches:
        done = 0
        total = len(self._targets.points)
        for piece in self._pieces():
            size = piece.own.sum()
            yield self._tasks(piece, part_of(progress, done / total, (done + size) / total))
            done += size
        if len(self._targets.in_open):
            receptors = self._targets.points[self._targets.receptor_rows]
            yield [Task(Node(_spectra, self._shared, receptors), self.spectra.update)]

    def _pieces(self) -> Iterator[_Piece]:
        targets = self._targets
        tile_m = self._inputs.tile_m
        outdoors = targets.domain.outdoors
        area = targets.domain.area
        side = 2 * max(round(tile_m / area.cell_m / 2), 5) if tile_m else _SIDE
        numbers = np.cumsum(outdoors).reshape(outdoors.shape) - 1
        for row, column in product(*(range(0, size, side) for size in outdoors.shape)):
            wider = np.s_[row : row + side + 1, column : column + side + 1]  # to the next line of the lattice
            block = outdoors[wider]
            own = np.zeros_like(block)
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
        outdoors = piece.outdoors if self._inputs.settings.precision == "usual" else None
        traffic = np.zeros((len(rows), 2, 3))
        plant = np.zeros((len(rows), 5, len(BANDS_HZ)))
        split = model.traffic_share
        tasks = []
        kinds = ((model.traffic, _traffic, traffic, 0, split), (model.plant, _plant, plant, split, 1))
        for source_key, (sources, function, energies, start, stop) in zip(self._source_keys, kinds, strict=True):
            if sources:
                near = self._walls.query(box.buffer(np.max(sources.emitters.range_m) + _BEYOND_RANGE_M))
                about = (points, outdoors, piece.at_facade)
                work = Node(function, self._shared, *about, inputs=(source_key, np.sort(self._wall_keys[near]), about))

                def receive(found: Array, energies: Array = energies, last: bool = stop == 1) -> None:
                    energies[:] = found[piece.own]
                    if last:
                        self._add(rows, traffic, plant)

                tasks.append(Task(work, receive, part_of(progress, start, stop)))
        return tasks

    def _add(self, rows: Array, traffic: Array, plant: Array) -> None:
        model = self._model
        steady = plant[:, [RUNNING_DAY, RUNNING_NIGHT]]
        if self.steady is not None:
            self.steady[rows] = steady
        found = model.levels_of(traffic[:, 0] + a_weighted(plant[:, :3]), traffic[:, 1], steady)
        alone = indicators(traffic[:, 0], model.day_hours)
        found |= {f"traffic_{key}": alone[key] for key in EFFECT_INDICATORS}
        for key, values in found.items():
            if key not in self.columns:
                self.columns[key] = np.zeros(len(self._targets.points), np.float32)
            self.columns[key][rows] = values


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
