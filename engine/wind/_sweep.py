"""One implicit step of advection and diffusion, for a velocity component or a scalar.

The residual is second order (van Leer 1974). The correction solves its upwind part: Gauss-Seidel along the wind, whole
columns at once (Thomas) and Jacobi across, which vectorises. As in the multigrid, threads take slabs along the wind
that depend on the grid alone, so any number of threads gives one result.
"""

import numpy as np
from numba import prange, uint64

from engine.common import Array, inlined_kernel, inner_kernel, threaded_kernel
from engine.wind._lattice import VECTOR, Lattice, Metric, row_start

_ZERO, _QUARTER, _HALF, _ONE, _TINY = (np.float32(value) for value in (0, 0.25, 0.5, 1, 1e-12))
_ROW = 528  # the longest stretch of a row that is handled at once


@threaded_kernel
def sweep(
    lattice: Lattice, metric: Metric, shift: int, first: int, share: Array, fx: Array, fz: Array, fy: Array,
    viscosity: Array, source: Array, rate: Array, value: Array, out: Array, cuts: Array,
) -> None:  # fmt: skip
    """Write the next iterate of `value` to `out`, from slice `first` on. Slabs start at the `cuts`.

    The unknown lies between cells n − `shift` and n. `share` is the open share of its control volume, `source` its net
    gain a second, and `rate` (1/s) the implicit part of that together with 1 over the pseudo-time step.
    """
    vectors = np.int64(lattice.row) // VECTOR
    layers = lattice.nz + 1
    strips = -(-vectors * VECTOR // _ROW)
    slabs = len(cuts) - 1
    for part in prange(strips * slabs):
        slab, strip = divmod(np.int64(part), strips)
        start = strip * vectors // strips * VECTOR
        count = (strip + 1) * vectors // strips * VECTOR - start
        row = np.empty(5 * _ROW, np.float32)
        change = np.zeros((layers + 2, count), np.float32)
        upper = np.zeros((layers + 2, count), np.float32)
        for i in range(max(first, cuts[slab]), cuts[slab + 1]):
            for k in range(layers):
                _equations(
                    lattice, metric, shift, share, fx, fz, fy, viscosity, source, rate, value, i, k, start, count, row
                )
                for j in range(count):
                    below = row[3 * _ROW + j]
                    pivot = _ONE / (row[_ROW + j] - below * upper[k, j])
                    upper[k + 1, j] = row[4 * _ROW + j] * pivot
                    change[k + 1, j] = (row[j] + row[2 * _ROW + j] * change[k + 1, j] + below * change[k, j]) * pivot
            for k in range(layers - 1, -1, -1):
                base = row_start(lattice, i, k) + uint64(start)
                for j in range(uint64(count)):
                    change[k + 1, j] += upper[k + 1, j] * change[k + 2, j]
                    out[base + j] = value[base + j] + change[k + 1, j]


@inner_kernel
def _equations(
    lattice: Lattice, m: Metric, shift: int, share: Array, fx: Array, fz: Array, fy: Array, viscosity: Array,
    source: Array, rate: Array, value: Array, i: int, k: int, start: int, count: int, row: Array,
) -> None:  # fmt: skip
    """Fill `row` with the residual, the diagonal, and the links upwind, below and above."""
    base = row_start(lattice, i, k) + uint64(start)
    one = uint64(1)
    width_y = m.width_y
    near_y = m.near_y
    wx = m.width_x[i]
    wz = m.width_z[k]
    x0 = m.near_x[i]
    x1 = m.near_x[i + 1]
    z0 = m.near_z[k]
    z1 = m.near_z[k + 1]
    for j in range(uint64(count)):
        n = base + j
        column = uint64(start) + j
        wy = width_y[column]
        rx, west, east = _axis(value, share, fx, viscosity, n, lattice.along, shift, wy * wz * x0, wy * wz * x1)
        rz, below, above = _axis(value, share, fz, viscosity, n, lattice.up, shift, wy * wx * z0, wy * wx * z1)
        ry, right, left = _axis(
            value, share, fy, viscosity, n, one, shift, wx * wz * near_y[column], wx * wz * near_y[column + one]
        )
        volume = share[n] * wx * wy * wz
        live = _ONE if share[n] > _ZERO else _ZERO
        row[j] = live * (rx + ry + rz + volume * source[n])
        row[j + uint64(_ROW)] = west + east + below + above + right + left + volume * rate[n] + _TINY
        row[j + uint64(2 * _ROW)] = live * west
        row[j + uint64(3 * _ROW)] = live * below
        row[j + uint64(4 * _ROW)] = live * above


@inlined_kernel
def _axis(
    value: Array, share: Array, flux: Array, viscosity: Array, n: int, step: int, shift: int, low: float, high: float
) -> tuple[float, float, float]:
    """What comes in through the two faces across one axis, and the link to each neighbour.

    `low` and `high` are the faces' full areas over the distances to the neighbours. Walls are left to the drag.
    """
    before = n - step
    after = n + step
    own = value[n]
    enters = _HALF * (flux[n] + flux[n - shift])
    leaves = _HALF * (flux[after] + flux[after - shift])
    mixing = viscosity[n] + viscosity[n - shift]
    low *= _QUARTER * (mixing + viscosity[before] + viscosity[before - shift]) * min(share[n], share[before])
    high *= _QUARTER * (mixing + viscosity[after] + viscosity[after - shift]) * min(share[n], share[after])
    rise = own - value[before]
    next_rise = value[after] - own
    forward = max(enters, _ZERO)
    back = max(-leaves, _ZERO)
    gain = (high + back) * next_rise - (low + forward) * rise
    gain += forward * _limited(value[before] - value[before - step], rise)
    gain -= back * _limited(next_rise, value[after + step] - value[after])
    gain += (max(-enters, _ZERO) - max(leaves, _ZERO)) * _limited(rise, next_rise)
    return gain, low + forward, high + back


@inlined_kernel
def _limited(a: np.float32, b: np.float32) -> np.float32:
    """Half of the limited slope of van Leer (1974): the harmonic mean of two differences, or zero at an extremum."""
    return _HALF * (a * abs(b) + abs(a) * b) / (abs(a) + abs(b) + _TINY)
