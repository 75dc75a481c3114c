"""The momentum solver's arrays: flat, float32, and all of one padded shape, so that one kernel serves every unknown.

Entry n of a face array is the face on the low side of cell n. Neighbours are n ± 1 across the wind, n ± `up` and
n ± `along`. Indices are unsigned: the check for negative ones would stop the loops from vectorising.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

from engine.common import Array, inner_kernel
from engine.mesh import Grid

GHOSTS = 2
VECTOR = 16
ALONG = 0
UP = 1
ACROSS = 2


class Lattice(NamedTuple):
    """The numbers of cells, and the strides of the flat arrays."""

    nx: int
    nz: int
    ny: int
    row: np.uint64  # what loops cover of a row: its faces, rounded up to whole vectors, as a scalar tail is slow
    along: np.uint64
    up: np.uint64

    @classmethod
    def of(cls, grid: Grid) -> "Lattice":
        nx, nz, ny = grid.shape
        row = _row(ny)
        return cls(nx, nz, ny, *map(np.uint64, (row, _padded(nz) * (row + 2 * GHOSTS), row + 2 * GHOSTS)))

    def zeros(self) -> Array:
        return np.zeros(_padded(self.nx) * int(self.along), np.float32)

    def whole(self, flat: Array) -> Array:
        """A 3-D view, ghosts and all."""
        return flat.reshape(_padded(self.nx), _padded(self.nz), -1)

    def inside(self, flat: Array, faces: int | None = None) -> Array:
        """A 3-D view of the cells, or of the faces across one axis."""
        return self.whole(flat)[
            tuple(slice(GHOSTS, GHOSTS + size + (axis == faces)) for axis, size in enumerate(self[:3]))
        ]

    def holding(self, values: Array, faces: int | None = None) -> Array:
        """A flat array with these values inside, and zero in the ghosts."""
        flat = self.zeros()
        self.inside(flat, faces)[:] = values
        return flat

    def extended(self, cells: Array) -> Array:
        """The values of the cells, with the outermost continued through the ghosts."""
        ghosts = [(GHOSTS, GHOSTS + 1)] * 2 + [(GHOSTS, int(self.up) - self.ny - GHOSTS)]
        return np.pad(cells.astype(np.float32, copy=False), ghosts, mode="edge").ravel()

    def plan(self, values: Array) -> Array:
        """An array over the plan, padded with zeros to what the loops cover."""
        return np.pad(values, [(0, self.nx + 1 - len(values)), (0, int(self.row) - values.shape[1])]).astype(np.float32)

    def stride(self, axis: int | None) -> np.uint64:
        return np.uint64(0) if axis is None else (self.along, self.up, np.uint64(1))[axis]


class Metric(NamedTuple):
    """For each axis, the width of an unknown's control volumes, and 1 over the distance to the unknown before it."""

    width_x: Array
    width_z: Array
    width_y: Array
    near_x: Array
    near_z: Array
    near_y: Array

    @classmethod
    def of(cls, grid: Grid, faces: int | None, roughness_m: float) -> "Metric":
        cells = (grid.dx, grid.dz, grid.dy)
        gaps = [np.convolve(width, [0.5, 0.5]) for width in cells]
        widths = [gaps[axis] if axis == faces else cells[axis] for axis in range(3)]
        nears = [np.append(0, 1 / cells[axis]) if axis == faces else 1 / gaps[axis] for axis in range(3)]
        if faces != UP:  # so that the stress of a log law comes out exact, however thick the lowest layers are
            z = grid.z + roughness_m
            nears[UP][1:-1] = 2 / ((z[1:] + z[:-1]) * np.diff(np.log(z)))
        return cls(*(np.pad(line, (0, VECTOR + 2), mode="edge").astype(np.float32) for line in (*widths, *nears)))


def _row(ny: int) -> int:
    return (ny // VECTOR + 1) * VECTOR


def _padded(size: int) -> int:
    return size + 2 * GHOSTS + 1


@inner_kernel
def row_start(lattice: Lattice, i: int, k: int) -> int:
    """The flat index of the first cell of slice i, layer k."""
    return uint64(i + GHOSTS) * lattice.along + uint64(k + GHOSTS) * lattice.up + uint64(GHOSTS)
