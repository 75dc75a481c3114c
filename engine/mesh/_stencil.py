"""The 7-point finite-volume operator.

Arrays are indexed [along the wind, up, across the wind]: the crosswind index is last so that loops over it vectorise.
A *padded* array has one ghost cell on each of its six sides, which is zero unless it stands for the air outside.
"""

from typing import NamedTuple

import numpy as np
from numba import prange

from engine.common import Array, threaded_kernel

INSIDE = (slice(1, -1),) * 3


class Stencil(NamedTuple):
    """The coefficients of a conservative 7-point operator, one pair for each face; float32, m³/s.

    The flux through a face is `forward × value before it − back × value after it`. Whatever leaves one cell enters
    the next, and with no negative coefficient the operator is an M-matrix. Outside the grid the value is that of the
    ghost cells. A closed face has both coefficients zero.
    """

    forward_x: Array
    back_x: Array
    forward_y: Array
    back_y: Array
    forward_z: Array
    back_z: Array

    @classmethod
    def symmetric(cls, x: Array, y: Array, z: Array) -> "Stencil":
        """Pure diffusion, from the conductance of each face."""
        x, y, z = (np.ascontiguousarray(faces, dtype=np.float32) for faces in (x, y, z))
        return cls(x, x, y, y, z, z)

    @property
    def shape(self) -> tuple[int, int, int]:
        """Cells along, up and across."""
        faces, layers, across = self.forward_x.shape
        return faces - 1, layers, across

    def net_outflow(self, values: Array, out: Array) -> None:
        """Apply the operator; both arrays are padded."""
        _net_outflow(*self, values, out)


def padded_zeros(shape: tuple[int, int, int], dtype: type = np.float64) -> Array:
    """A padded array for a grid of this shape."""
    return np.zeros([size + 2 for size in shape], dtype=dtype)


@threaded_kernel
def _net_outflow(fx: Array, bx: Array, fy: Array, by: Array, fz: Array, bz: Array, c: Array, out: Array) -> None:
    for i in prange(fy.shape[0]):
        for k in range(fx.shape[1]):
            for j in range(fx.shape[2]):
                own = np.float64(c[i + 1, k + 1, j + 1])
                out[i + 1, k + 1, j + 1] = (
                    (bx[i, k, j] * own - fx[i, k, j] * np.float64(c[i, k + 1, j + 1]))
                    + (fx[i + 1, k, j] * own - bx[i + 1, k, j] * np.float64(c[i + 2, k + 1, j + 1]))
                    + (by[i, k, j] * own - fy[i, k, j] * np.float64(c[i + 1, k + 1, j]))
                    + (fy[i, k, j + 1] * own - by[i, k, j + 1] * np.float64(c[i + 1, k + 1, j + 2]))
                    + (bz[i, k, j] * own - fz[i, k, j] * np.float64(c[i + 1, k, j + 1]))
                    + (fz[i, k + 1, j] * own - bz[i, k + 1, j] * np.float64(c[i + 1, k + 2, j + 1]))
                )
