"""Traffic noise on a block of the map. Where it is smooth, every second cell is interpolated."""

import numpy as np
import shapely

from engine.common import Array, Progress, part_of
from engine.noise import BANDS_HZ, a_weighted, energy
from engine.stages.noise._model import NoiseModel

_LARGEST_CELL_M = 5.0
# Leeward's own numerical choices: how even the levels and the ground must be for a cell to be interpolated.
_SMOOTH_DB = 1.5
_SMOOTH_GROUND_M = 0.2


def traffic_on_block(model: NoiseModel, points: Array, outdoors: Array, progress: Progress) -> tuple[Array, Array]:
    """As `propagate_traffic`, for the cells that are `outdoors`.

    Blocks agree with a whole map if they start on an even row and column, but for their last row and column.
    """
    if model.domain.area.cell_m > _LARGEST_CELL_M:
        return model.propagate_traffic(points, False, progress)
    bands = np.zeros((len(points), 3, len(BANDS_HZ)))
    passing = np.zeros((len(points), 3))

    def compute(which: Array, start: float, stop: float) -> None:
        report = part_of(progress, start, stop)
        bands[which], passing[which] = model.propagate_traffic(points[which], False, report)

    cells, corners = _between_others(model, points, outdoors)
    first = np.setdiff1d(np.arange(len(points)), cells)
    done = len(first) / (len(first) + len(cells) / 4)
    compute(first, 0, done)
    around = np.hstack([a_weighted(bands), passing])[corners]
    smooth = (around.max(axis=0) <= energy(_SMOOTH_DB) * around.min(axis=0)).all(axis=1)
    compute(cells[~smooth], done, 1)
    for energies in (bands, passing):  # the mean of the levels
        energies[cells[smooth]] = 1.0
        for corner in corners[:, smooth]:
            energies[cells[smooth]] *= energies[corner] ** 0.25
    return bands, passing


def _between_others(model: NoiseModel, points: Array, outdoors: Array) -> tuple[Array, Array]:
    """The cells off a lattice of every second one that lie on open, even ground; and their four neighbours on it.

    Both are rows of `points`. A cell on a line of the lattice has each of two neighbours twice.
    """
    domain = model.domain
    row, column = np.nonzero(outdoors)
    numbers = np.full(np.add(outdoors.shape, 1), -1)
    numbers[row, column] = cells = np.arange(len(row))
    corners = np.array([numbers[(row + up) // 2 * 2, (column + on) // 2 * 2] for up in (0, 1) for on in (0, 1)])
    ground = domain.terrain.at(points[:, :2])
    even = np.abs(ground[corners].mean(axis=0) - ground) < _SMOOTH_GROUND_M
    cells = cells[(corners >= 0).all(axis=0) & (corners[0] != cells) & even]
    near, _ = model.edges.query(shapely.points(points[cells, :2]), "dwithin", 1.5 * domain.area.cell_m)
    cells = np.delete(cells, near)
    return cells, corners[:, cells]
