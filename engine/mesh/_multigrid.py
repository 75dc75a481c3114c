"""The one multigrid: a V-cycle in float32 that preconditions both the wind's potential and transport.

Layers are thin, so cells merge in plan only and whole columns are relaxed at once (Thomas). A sweep is Gauss-Seidel
along the wind and Jacobi across it, which vectorises. Threads take slabs along the wind, since halves of rows stream
from memory no faster than whole ones. The slabs depend on the grid alone, so any number of threads gives one result.
"""

from dataclasses import dataclass

import numpy as np
from numba import prange, uint64

from engine.common import Array, inner_kernel, threaded_kernel
from engine.mesh._stencil import Stencil, padded_zeros

# Undamped Jacobi leaves a crosswind zigzag where the crosswind coupling dominates. The value is Leeward's own numerical
# choice; it changes the speed of convergence, not the solution.
_DAMPING = np.float32(0.15)
# Added to each row, so that the fringe of a plume never sinks into slow denormal numbers.
_FLOOR = np.float32(1e-28)


@dataclass
class _Level:
    stencil: Stencil
    pivot: Array
    rhs: Array
    first: Array  # the solution after the downwind sweep
    solution: Array
    parent_x: Array  # the coarse cell that each cell merges into
    parent_y: Array
    starts: Array  # the first cell along the wind of each coarse one, and the end
    cuts: Array  # the same of each slab


class Multigrid:
    """An approximate inverse of a 7-point operator, for use as a preconditioner.

    Parameters
    ----------
    stencil : Stencil
    widths_x, widths_y : ndarray
        Widths of the cells along and across the wind, m.
    sink : ndarray, optional
        What each cell loses besides, per unit of its value, m³/s. It adds to the diagonal.

    Notes
    -----
    One V-cycle approximates x in A x = b, where A x is the stencil's net outflow plus the sink times x. So b has the
    unit of x times m³/s. Cells merge in plan only, down to a single column, with one sweep of column relaxation before
    each coarse correction and one after it.

    It is meant for coefficients that are not negative, and for layers that are thin beside the cells' width. It works
    in float32, so it sets how fast `solve` converges and is no solver by itself.

    References
    ----------
    The coarsening and the smoother are Leeward's own design. docs/wind.md describes the grid that they are made for.
    """

    def __init__(self, stencil: Stencil, widths_x: Array, widths_y: Array, sink: Array | None = None) -> None:
        if (len(widths_x), len(widths_y)) != stencil.shape[::2]:
            raise ValueError("The cell widths do not match the stencil.")
        self._levels: list[_Level] = []
        width = min(widths_x.min(), widths_y.min())
        while True:
            width *= 2
            parent_x = _pair_up(widths_x, width)
            parent_y = _pair_up(widths_y, width)
            pivot = np.zeros(stencil.shape, np.float32) if sink is None else sink.astype(np.float32)
            _factorise(*stencil, pivot)
            rhs, first, solution = (padded_zeros(stencil.shape, np.float32) for _ in range(3))
            faces_x, shrink_x, coarse_x = _coarse_axis(widths_x, parent_x)
            cuts = slab_cuts(len(widths_x))
            self._levels.append(_Level(stencil, pivot, rhs, first, solution, parent_x, parent_y, faces_x, cuts))
            if len(widths_x) == len(widths_y) == 1:
                break
            widths_x = coarse_x
            faces_y, shrink_y, widths_y = _coarse_axis(widths_y, parent_y)
            stencil = _coarsen(stencil, faces_x, shrink_x, faces_y, shrink_y)
            if sink is not None:
                sink = np.add.reduceat(np.add.reduceat(sink, faces_x[:-1], axis=0), faces_y[:-1], axis=2)

    @property
    def rhs(self) -> Array:
        """The padded float32 array that `cycle` reads."""
        return self._levels[0].rhs

    def cycle(self) -> Array:
        """One V-cycle from zero. The padded result is overwritten by the next call."""
        return self._descend(0)

    def _descend(self, depth: int) -> Array:
        level = self._levels[depth]
        fx, bx, fy, by, fz, bz = level.stencil
        _sweep_from_zero(fx, fz, bz, level.pivot, level.rhs, level.first, level.cuts)
        if depth + 1 == len(self._levels):
            return level.first
        coarse_rhs = self._levels[depth + 1].rhs
        _restrict_residual(fx, bx, fy, by, level.first, level.cuts, level.starts, level.parent_y, coarse_rhs)
        _add_correction(self._descend(depth + 1), level.parent_x, level.parent_y, level.first)
        _sweep_upwind(*level.stencil, level.pivot, level.rhs, level.first, level.solution, level.cuts)
        return level.solution


def slab_cuts(cells: int) -> Array:
    """Split this many cells along the wind into 1, 2 or 4 slabs for threads: each slab's first cell, and the end."""
    slabs = 4 if cells >= 128 else 2 if cells >= 64 else 1
    return np.arange(slabs + 1) * cells // slabs


def _pair_up(widths: Array, target: float) -> Array:
    """Merge neighbours in twos. The margin's wide cells wait until the rest catch up, or smoothing would stall."""
    parent = np.empty(len(widths), np.uint32)
    cell = count = 0
    while cell < len(widths):
        taken = 2 if widths[cell : cell + 2].sum() <= 1.5 * target else 1
        parent[cell : cell + taken] = count
        cell += taken
        count += 1
    return parent


def _coarse_axis(widths: Array, parent: Array) -> tuple[Array, Array, Array]:
    """The fine faces that survive, the factor by which diffusion across each weakens, and the coarse widths."""
    coarse = np.bincount(parent, widths)
    faces = np.searchsorted(parent, np.arange(len(coarse) + 1))
    shrink = np.convolve(widths, [1, 1])[faces] / np.convolve(coarse, [1, 1])
    return faces, shrink.astype(np.float32), coarse


def _coarsen(fine: Stencil, faces_x: Array, shrink_x: Array, faces_y: Array, shrink_y: Array) -> Stencil:
    nx = len(faces_x) - 1
    nz = fine.shape[1]
    ny = len(faces_y) - 1
    shapes = [(nx + 1, nz, ny), (nx, nz, ny + 1), (nx, nz + 1, ny)]
    coarse = Stencil(*(np.zeros(shape, np.float32) for shape in shapes for _ in range(2)))
    _sum_faces(*fine, faces_x, shrink_x, faces_y, shrink_y, *coarse)
    return coarse


@threaded_kernel
def _sum_faces(
    fx: Array, bx: Array, fy: Array, by: Array, fz: Array, bz: Array,
    faces_x: Array, shrink_x: Array, faces_y: Array, shrink_y: Array,
    cfx: Array, cbx: Array, cfy: Array, cby: Array, cfz: Array, cbz: Array,
) -> None:  # fmt: skip
    """Advection through a face adds up. The two-way part is diffusion, which also falls with the distance."""
    nz = cfx.shape[1]
    ny = cfx.shape[2]
    for ci in prange(len(faces_x)):
        i = faces_x[ci]
        for k in range(nz):
            for cj in range(ny):
                for j in range(faces_y[cj], faces_y[cj + 1]):
                    excess = (1 - shrink_x[ci]) * min(fx[i, k, j], bx[i, k, j])
                    cfx[ci, k, cj] += fx[i, k, j] - excess
                    cbx[ci, k, cj] += bx[i, k, j] - excess
        for i in range(faces_x[ci], faces_x[min(ci + 1, len(faces_x) - 1)]):
            for k in range(nz):
                for cj in range(ny + 1):
                    j = faces_y[cj]
                    excess = (1 - shrink_y[cj]) * min(fy[i, k, j], by[i, k, j])
                    cfy[ci, k, cj] += fy[i, k, j] - excess
                    cby[ci, k, cj] += by[i, k, j] - excess
            for k in range(nz + 1):
                for cj in range(ny):
                    for j in range(faces_y[cj], faces_y[cj + 1]):
                        cfz[ci, k, cj] += fz[i, k, j]
                        cbz[ci, k, cj] += bz[i, k, j]


@threaded_kernel
def _factorise(fx: Array, bx: Array, fy: Array, by: Array, fz: Array, bz: Array, pivot: Array) -> None:
    """From each cell's sink to the reciprocal pivots of its column; zero in a blocked cell, which then stays zero."""
    for i in prange(pivot.shape[0]):
        below = np.zeros(pivot.shape[2], np.float32)
        for k in range(pivot.shape[1]):
            for j in range(pivot.shape[2]):
                diagonal = (
                    bx[i, k, j] + fx[i + 1, k, j] + by[i, k, j] + fy[i, k, j + 1] + bz[i, k, j] + fz[i, k + 1, j]
                    + _DAMPING * (fy[i, k, j] + by[i, k, j + 1]) + pivot[i, k, j]
                    - fz[i, k, j] * bz[i, k, j] * below[j]
                )  # fmt: skip
                below[j] = np.float32(1) / diagonal if diagonal > 0 else np.float32(0)
                pivot[i, k, j] = below[j]


@inner_kernel
def _substitute_down(bz: Array, pivot: Array, out: Array, i: int) -> None:
    """The back substitution of the Thomas algorithm, for the columns of slice i."""
    for k in range(pivot.shape[1] - 2, -1, -1):
        for j in range(pivot.shape[2]):
            out[i + 1, k + 1, j + 1] += bz[i, k + 1, j] * pivot[i, k, j] * out[i + 1, k + 2, j + 1]


@threaded_kernel
def _sweep_from_zero(fx: Array, fz: Array, bz: Array, pivot: Array, rhs: Array, out: Array, cuts: Array) -> None:
    """Pre-smoothing: a downwind sweep from a solution of zero."""
    for slab in prange(len(cuts) - 1):
        for i in range(cuts[slab], cuts[slab + 1]):
            upwind = out[i if i > cuts[slab] else 0]  # the ghosts stand in for another thread's slab
            for k in range(pivot.shape[1]):
                for j in range(pivot.shape[2]):
                    out[i + 1, k + 1, j + 1] = pivot[i, k, j] * (
                        rhs[i + 1, k + 1, j + 1]
                        + fx[i, k, j] * upwind[k + 1, j + 1]
                        + fz[i, k, j] * out[i + 1, k, j + 1]
                        + _FLOOR
                    )
            _substitute_down(bz, pivot, out, i)


@threaded_kernel
def _restrict_residual(
    fx: Array, bx: Array, fy: Array, by: Array, c: Array, cuts: Array, starts: Array, parent_y: Array, out: Array
) -> None:
    """After a sweep from zero the residual is just the terms that the sweep left out."""
    nz = bx.shape[1]
    ny = bx.shape[2]
    for ci in prange(len(starts) - 1):
        row = np.empty(ny, np.float32)
        for k in range(nz):
            for j in range(ny):
                row[j] = 0
            for i in range(starts[ci], starts[ci + 1]):
                for j in range(ny):
                    damped = _DAMPING * c[i + 1, k + 1, j + 1]
                    row[j] += (
                        bx[i + 1, k, j] * c[i + 2, k + 1, j + 1]
                        + fy[i, k, j] * (c[i + 1, k + 1, j] + damped)
                        + by[i, k, j + 1] * (c[i + 1, k + 1, j + 2] + damped)
                    )
                if i in cuts:
                    for j in range(ny):
                        row[j] += fx[i, k, j] * c[i, k + 1, j + 1]
            for cj in range(out.shape[2]):
                out[ci + 1, k + 1, cj] = 0
            for j in range(ny):
                out[ci + 1, k + 1, parent_y[j] + uint64(1)] += row[j]


@threaded_kernel
def _add_correction(coarse: Array, parent_x: Array, parent_y: Array, c: Array) -> None:
    """Piecewise constant prolongation of the coarse solution."""
    for i in prange(len(parent_x)):
        ci = parent_x[i] + uint64(1)
        for k in range(1, c.shape[1] - 1):
            for j in range(len(parent_y)):
                c[i + 1, k, j + 1] += coarse[ci, k, parent_y[j] + uint64(1)]


@threaded_kernel
def _sweep_upwind(
    fx: Array, bx: Array, fy: Array, by: Array, fz: Array, bz: Array,
    pivot: Array, rhs: Array, old: Array, out: Array, cuts: Array,
) -> None:  # fmt: skip
    """Post-smoothing: an upwind sweep from `old` to `out`."""
    for slab in prange(len(cuts) - 1):
        for i in range(cuts[slab + 1] - 1, cuts[slab] - 1, -1):
            downwind = out[i + 2] if i + 1 < cuts[slab + 1] else old[i + 2]
            for k in range(pivot.shape[1]):
                for j in range(pivot.shape[2]):
                    damped = _DAMPING * old[i + 1, k + 1, j + 1]
                    out[i + 1, k + 1, j + 1] = pivot[i, k, j] * (
                        rhs[i + 1, k + 1, j + 1]
                        + fx[i, k, j] * old[i, k + 1, j + 1]
                        + bx[i + 1, k, j] * downwind[k + 1, j + 1]
                        + fy[i, k, j] * (old[i + 1, k + 1, j] + damped)
                        + by[i, k, j + 1] * (old[i + 1, k + 1, j + 2] + damped)
                        + fz[i, k, j] * out[i + 1, k, j + 1]
                        + _FLOOR
                    )
            _substitute_down(bz, pivot, out, i)
