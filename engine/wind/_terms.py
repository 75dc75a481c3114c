"""The terms of the momentum, continuity and turbulence equations, cell by cell.

u, v and w are true horizontal and vertical velocities. Layers follow the ground, whose slope therefore enters the
pressure gradient and the flux through a layer's top.
"""

from typing import NamedTuple

import numpy as np
from numba import prange, uint64

from engine.common import Array, inlined_kernel, threaded_kernel
from engine.wind._lattice import Lattice, Metric, row_start

_ZERO, _QUARTER, _HALF, _ONE, _TWO, _TINY = (np.float32(value) for value in (0, 0.25, 0.5, 1, 2, 1e-12))
# These two follow from STRESS_PER_TKE = 0.3: with them the log law and k = u*²/0.3 solve the equations.
VISCOSITY_FACTOR = np.float32(0.3**0.5)
DISSIPATION_FACTOR = np.float32(0.3**1.5)
LEAST_TKE = np.float32(1e-6)
# Leaves break eddies into small ones that dissipate at once, as do those of their own wakes. So foliage is a sink of k,
# this many times Cd a |u| k, and no source. No published source is recorded for the factor.
_LEAF_SINK = np.float32(4)


class Faces(NamedTuple):
    """One array for the faces across each axis."""

    x: Array
    z: Array
    y: Array


class Closure(NamedTuple):
    """The fixed part of the turbulence model; `Surfaces` describes it. The last two are over the plan."""

    length: Array
    walls: Array
    leaves: Array
    least_length: Array
    stress_limit: Array


class Balance(NamedTuple):
    """For each layer, the approach value of an unknown and the gain a second that keeps it so over open ground."""

    level: Array
    gain: Array


@threaded_kernel
def turbulence(
    lattice: Lattice, m: Metric, layer_factors: Array, velocity: Faces, shares: Faces, tke: Array, closure: Closure,
    inertia: Array, balance: Balance, speed: Array, viscosity: Array, source: Array, rate: Array,
) -> None:  # fmt: skip
    """The speed and eddy viscosity of each cell, and the source and rate of its turbulent energy."""
    sx = lattice.along
    sz = lattice.up
    sy = uint64(1)
    u, w, v = velocity
    open_u, open_w, open_v = shares
    near_y = m.near_y
    width_y = m.width_y
    length = closure.length
    walls = closure.walls
    leaves = closure.leaves
    for i in prange(lattice.nx):
        for k in range(lattice.nz):
            base = row_start(lattice, i, k)
            level = balance.level[k]
            gain = balance.gain[k]
            x0 = m.near_x[i]
            x1 = m.near_x[i + 1]
            z0 = layer_factors[k, 0]
            z1 = layer_factors[k, 1]
            per_dx = _ONE / m.width_x[i]
            per_dz = _ONE / m.width_z[k]
            least_length = closure.least_length[i]
            stress_limit = closure.stress_limit[i]
            stress_margin = layer_factors[k, 2]
            for j in range(lattice.row):
                n = base + j
                y0 = near_y[j]
                y1 = near_y[j + sy]
                stretch = ((u[n + sx] - u[n]) * per_dx) ** 2 + ((v[n + sy] - v[n]) / width_y[j]) ** 2
                source[n] = (
                    _TWO * (stretch + ((w[n + sz] - w[n]) * per_dz) ** 2)
                    + _shear(u, open_u, v, open_v, n, sx, sy, x0, x1, y0, y1)
                    + _shear(u, open_u, w, open_w, n, sx, sz, x0, x1, z0, z1)
                    + _shear(v, open_v, w, open_w, n, sy, sz, y0, y1, z0, z1)
                )
            for j in range(lattice.row):
                n = base + j
                speed[n] = _HALF * np.sqrt((u[n] + u[n + sx]) ** 2 + (v[n] + v[n + sy]) ** 2 + (w[n] + w[n + sz]) ** 2)
            for j in range(lattice.row):
                n = base + j
                tke[n] = energy = max(tke[n], LEAST_TKE)
                root = np.sqrt(energy)
                per_length = _ONE / length[n]
                squared = speed[n] * speed[n]
                limited = stress_margin * stress_limit[j] * energy / np.sqrt(source[n] + _TINY)
                viscosity[n] = nu = min(VISCOSITY_FACTOR * length[n] * root, limited)
                decay = DISSIPATION_FACTOR * root / max(length[n], least_length[j])
                foliage_sink = _LEAF_SINK * leaves[n] * speed[n]
                production = nu * (source[n] + walls[n] * squared * per_length * per_length)
                production += max(gain, _ZERO) * min(energy / level, _ONE)
                sink = foliage_sink + max(-gain, _ZERO) / level
                source[n] = production - (decay + sink) * energy
                rate[n] = np.float32(1.5) * decay + sink + _HALF * inertia[n]


@inlined_kernel
def _shear(
    a: Array, open_a: Array, b: Array, open_b: Array, n: int, sa: int, sb: int,
    a0: float, a1: float, b0: float, b1: float
) -> float:  # fmt: skip
    """The mean square of the shear in one plane, over the cell's four edges that cross it."""
    return _QUARTER * (
        (_step(a, open_a, n, sb) * b0 + _step(b, open_b, n, sa) * a0) ** 2
        + (_step(a, open_a, n + sa, sb) * b0 + _step(b, open_b, n + sa, sa) * a1) ** 2
        + (_step(a, open_a, n + sb, sb) * b1 + _step(b, open_b, n + sb, sa) * a0) ** 2
        + (_step(a, open_a, n + sa + sb, sb) * b1 + _step(b, open_b, n + sa + sb, sa) * a1) ** 2
    )


@inlined_kernel
def _step(value: Array, share: Array, n: int, stride: int) -> float:
    """The difference from the neighbour before, or none across a closed face."""
    return (value[n] - value[n - stride]) * min(share[n], share[n - stride])


@threaded_kernel
def vertical_gradient(lattice: Lattice, m: Metric, open_w: Array, pressure: Array, out: Array) -> None:
    """At cell centres, from the open faces."""
    up = lattice.up
    for i in prange(lattice.nx):
        for k in range(lattice.nz):
            base = row_start(lattice, i, k)
            z0 = m.near_z[k]
            z1 = m.near_z[k + 1]
            for j in range(lattice.row):
                n = base + j
                total = open_w[n] * z0 * (pressure[n] - pressure[n - up]) + open_w[n + up] * z1 * (
                    pressure[n + up] - pressure[n]
                )
                out[n] = total / (open_w[n] + open_w[n + up] + _TINY)


@threaded_kernel
def forces(
    lattice: Lattice, m: Metric, axis: int, shift: int, velocity: Array, pressure: Array, lift: Array, tilt: Array,
    friction: Array, speed: Array, inertia: Array, balance: Balance, open_ground: Array,
    source: Array, rate: Array,
) -> None:  # fmt: skip
    """The source and rate of one velocity component.

    It gains `tilt` × `lift`: the slope times the vertical pressure gradient, or for w the buoyancy. The `balance`
    holds over `open_ground` only: a street has a profile of its own.
    """
    width_y = m.width_y
    for i in prange(lattice.nx + 1):
        for k in range(lattice.nz + 1):
            base = row_start(lattice, i, k)
            per_level = _ONE / balance.level[k]
            full_gain = balance.gain[k]
            width = m.width_x[i] if axis == 0 else m.width_z[k]
            slope = tilt[i]
            for j in range(lattice.row):
                n = base + j
                before = n - shift
                gain = full_gain * open_ground[i, j]
                force = (pressure[before] - pressure[n]) / (width_y[j] if axis == 2 else width)
                force += _HALF * slope[j] * (lift[before] + lift[n])
                drag = _HALF * friction[n] * (speed[before] + speed[n])
                source[n] = force - drag * velocity[n] + gain * min(max(velocity[n] * per_level, _ZERO), _ONE)
                rate[n] = _TWO * drag + max(-gain, _ZERO) * per_level + _HALF * (inertia[before] + inertia[n])


@inlined_kernel
def _terrain_following_w(u: Array, v: Array, n: int, sx: int, sz: int, slope_x: float, slope_y: float) -> float:
    """The w at a z face of air that keeps its height above the ground."""
    sy = uint64(1)
    under = n - sz
    along = u[n] + u[n + sx] + u[under] + u[under + sx]
    across = v[n] + v[n + sy] + v[under] + v[under + sy]
    return _QUARTER * (slope_x * along + slope_y * across)


@threaded_kernel
def face_fluxes(lattice: Lattice, m: Metric, slopes: Array, velocity: Faces, shares: Faces, flux: Faces) -> None:
    """Volume fluxes, m³/s, from the velocities on the faces."""
    u, w, v = velocity
    open_u, open_w, open_v = shares
    fx, fz, fy = flux
    width_y = m.width_y
    for i in prange(lattice.nx + 1):
        for k in range(lattice.nz + 1):
            base = row_start(lattice, i, k)
            dx = m.width_x[i]
            dz = m.width_z[k]
            slope_x = slopes[0, i]
            slope_y = slopes[1, i]
            for j in range(lattice.row):
                n = base + j
                fx[n] = open_u[n] * dz * width_y[j] * u[n]
                fy[n] = open_v[n] * dx * dz * v[n]
                fz[n] = (
                    open_w[n]
                    * dx
                    * width_y[j]
                    * (w[n] - _terrain_following_w(u, v, n, lattice.along, lattice.up, slope_x[j], slope_y[j]))
                )


@threaded_kernel
def net_inflow(lattice: Lattice, flux: Faces, out: Array) -> None:
    """`out` is padded as the multigrid's arrays are."""
    fx, fz, fy = flux
    one = uint64(1)
    for i in prange(lattice.nx):
        for k in range(lattice.nz):
            base = row_start(lattice, i, k)
            row = out[i + 1, k + 1]
            for j in range(lattice.row):
                n = base + j
                row[j + one] = (fx[n] - fx[n + lattice.along]) + (fy[n] - fy[n + one]) + (fz[n] - fz[n + lattice.up])


@threaded_kernel
def best_step(conductance: Faces, change: Array, imbalance: Array) -> float:
    """The multiple of a change of pressure that leaves the least error. Unscaled, a V-cycle can overshoot."""
    cx, cz, cy = conductance
    gains = np.zeros(len(cy))
    costs = np.zeros(len(cy))
    for i in prange(len(cy)):
        for k in range(cx.shape[1]):
            own = change[i + 1, k + 1]
            gain = _ZERO
            cost = _ZERO
            for j in range(cx.shape[2]):
                gain += own[j + 1] * imbalance[i + 1, k + 1, j + 1]
                cost += cx[i + 1, k, j] * (change[i + 2, k + 1, j + 1] - own[j + 1]) ** 2
                cost += cz[i, k + 1, j] * (change[i + 1, k + 2, j + 1] - own[j + 1]) ** 2
                cost += cy[i, k, j + 1] * (own[j + 2] - own[j + 1]) ** 2
            gains[i] += gain
            costs[i] += cost
    return np.cumsum(gains)[-1] / (np.cumsum(costs)[-1] + 1e-30)  # summed in order, whatever the number of threads


@threaded_kernel
def correct_fluxes(
    lattice: Lattice, conductance: Faces, change: Array, step: float, kept: float, flux: Faces, pressure: Array
) -> None:
    """Apply `step` times a change of pressure, which is padded as the multigrid's arrays are; `kept` of it stays."""
    cx, cz, cy = conductance
    fx, fz, fy = flux
    one = uint64(1)
    nx = lattice.nx
    nz = lattice.nz
    ny = uint64(lattice.ny)
    for i in prange(nx + 1):
        for k in range(nz + 1):
            base = row_start(lattice, i, k)
            own = change[i + 1, k + 1]
            upwind = change[i, k + 1]
            below = change[i + 1, k]
            if k < nz:
                for j in range(ny):
                    fx[base + j] += step * cx[i, k, j] * (upwind[j + one] - own[j + one])
            if i < nx:
                for j in range(ny):
                    fz[base + j] += step * cz[i, k, j] * (below[j + one] - own[j + one])
            if i < nx and k < nz:
                for j in range(ny):
                    fy[base + j] += step * cy[i, k, j] * (own[j] - own[j + one])
                    pressure[base + j] += step * kept * own[j + one]


@threaded_kernel
def face_velocities(lattice: Lattice, m: Metric, slopes: Array, flux: Faces, shares: Faces, velocity: Faces) -> None:
    """The inverse of `face_fluxes`."""
    u, w, v = velocity
    open_u, open_w, open_v = shares
    fx, fz, fy = flux
    width_y = m.width_y
    for i in prange(lattice.nx + 1):
        for k in range(lattice.nz):
            base = row_start(lattice, i, k)
            dx = m.width_x[i]
            dz = m.width_z[k]
            for j in range(lattice.row):
                n = base + j
                u[n] = fx[n] / (open_u[n] * dz * width_y[j] + _TINY)
                v[n] = fy[n] / (open_v[n] * dx * dz + _TINY)
    for i in prange(lattice.nx):
        for k in range(lattice.nz + 1):
            base = row_start(lattice, i, k)
            dx = m.width_x[i]
            slope_x = slopes[0, i]
            slope_y = slopes[1, i]
            for j in range(lattice.row):
                n = base + j
                w[n] = fz[n] / (open_w[n] * dx * width_y[j] + _TINY)
                w[n] += _terrain_following_w(u, v, n, lattice.along, lattice.up, slope_x[j], slope_y[j])
