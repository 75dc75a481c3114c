"""Potential flow over terrain and round buildings (Ravshanov and Nasrullaev 2024, task B)."""

import numpy as np
from numba import prange

from engine.common import Array, Progress, no_progress, threaded_kernel
from engine.mesh import Grid, Multigrid, Stencil, padded_zeros, solve
from engine.wind._flow import Flow
from engine.wind._relaxation import relax


def potential_flow(
    grid: Grid, inflow_m_s: Array, tolerance: float = 1e-4, progress: Progress = no_progress, relaxation: bool = False
) -> Flow:
    """The wind u = U(z) + ∇P, where the potential P makes it free of divergence.

    Parameters
    ----------
    grid : Grid
    inflow_m_s : ndarray
        The approach speed U at the centre of each layer; z is the height above the ground.
    tolerance : float, optional
        The absolute divergence left, summed over the cells, as a share of the first guess's.
    progress : callable, optional
    relaxation : bool, optional
        Find P by the pseudo-time steps of Ravshanov and Nasrullaev, which are far slower than the multigrid.

    Returns
    -------
    Flow
        With no turbulent energy.

    Notes
    -----
    P solves ∇²P = −∇·U. No air crosses the ground, the walls or the sides; the inflow is given; P is zero on the top
    and at the outflow. For a uniform U this is the Laplace problem of Ravshanov and Nasrullaev.

    The flow has no separation, wake, tree or stability, so it misplaces the wind among buildings and behind hills.
    It serves as a preview, and as the start of `momentum_flow`.

    References
    ----------
    Ravshanov and Nasrullaev (2024), equations 13 to 17.
    """
    inflow_m_s = np.asarray(inflow_m_s, dtype=float)
    if inflow_m_s.shape != grid.z.shape or not np.all(np.isfinite(inflow_m_s) & (inflow_m_s >= 0)):
        raise ValueError(f"Expected {len(grid.z)} speeds, none negative: one for each layer.")
    laplacian = _Laplacian(grid)
    fluxes = first_guess(grid, inflow_m_s)
    rhs = padded_zeros(grid.shape)
    _add_divergence(*fluxes, 1.0, rhs)
    if relaxation:
        potential, convergence = relax(laplacian.apply, laplacian.stencil, rhs, tolerance, progress)
    else:
        multigrid = Multigrid(laplacian.stencil, grid.dx, grid.dy)
        potential, convergence = solve(laplacian.apply, multigrid, rhs, tolerance, progress)
    laplacian.add_flux(potential, fluxes)
    return Flow(grid, *fluxes, convergence)


def first_guess(grid: Grid, inflow_m_s: Array) -> tuple[Array, Array, Array]:
    """Face fluxes of a level wind that ignores every obstacle; it crosses the sloping layers."""
    area_x, area_y, area_z = grid.face_areas
    slope = np.gradient(grid.ground, grid.x, axis=0)
    at_faces = np.interp(grid.z_edges, grid.z, inflow_m_s)
    flux_z = area_z * at_faces[:, None]
    flux_z *= -slope[:, None, :]
    return area_x * inflow_m_s[:, None], np.zeros(area_y.shape), flux_z


class _Laplacian:
    """Minus the divergence of the flux of grad P, in terrain-following coordinates.

    A slope s adds cross terms: u = P_x − s P_z, and the flux through a layer's top is (1 + s²) P_z − s P_x.
    They are part of the operator, but the multigrid sees only the 7-point `stencil`.
    """

    def __init__(self, grid: Grid) -> None:
        area_x, area_y, area_z = grid.face_areas
        gap_x, gap_y, gap_z = grid.face_gaps
        slope_x, slope_y = (slope.astype(np.float32) for slope in np.gradient(grid.ground, grid.x, grid.y))
        x = area_x / gap_x[:, None, None]
        y = area_y / gap_y
        z = area_z / gap_z[:, None]
        x[0] = y[..., 0] = y[..., -1] = 0
        self._sloping = bool(slope_x.any() or slope_y.any())
        if self._sloping:
            z *= (1 + slope_x**2 + slope_y**2)[:, None, :]
            # The ground's step between neighbouring columns, padded like the faces.
            rise_x = np.pad(np.diff(grid.ground, axis=0), [(1, 1), (0, 0)]).astype(np.float32)
            rise_y = np.pad(np.diff(grid.ground, axis=1), [(0, 0), (1, 1)]).astype(np.float32)
            self._geometry = (x, y, area_z, gap_x, gap_y, gap_z, slope_x, slope_y, rise_x, rise_y)
            self._gradients = (padded_zeros(grid.shape), padded_zeros(grid.shape))
            self._cross = (np.zeros(x.shape), np.zeros(y.shape), np.zeros(z.shape))
        self.stencil = Stencil.symmetric(x, y, z)

    def apply(self, potential: Array, out: Array) -> None:
        self.stencil.net_outflow(potential, out)
        if self._sloping:
            _add_divergence(*self._cross_flux(potential), -1.0, out)

    def add_flux(self, potential: Array, fluxes: tuple[Array, Array, Array]) -> None:
        _add_gradient(*self.stencil[::2], potential, *fluxes)
        if self._sloping:
            for flux, cross in zip(fluxes, self._cross_flux(potential), strict=True):
                flux += cross

    def _cross_flux(self, potential: Array) -> tuple[Array, Array, Array]:
        x, y, area_z, gap_x, gap_y, gap_z, slope_x, slope_y, rise_x, rise_y = self._geometry
        _cell_gradients(x, y, area_z, gap_x, gap_y, gap_z, slope_x, slope_y, potential, *self._gradients)
        _cross_flux(x, y, area_z, rise_x, rise_y, *self._gradients, *self._cross)
        return self._cross


@threaded_kernel
def _add_divergence(fx: Array, fy: Array, fz: Array, factor: float, out: Array) -> None:
    for i in prange(fy.shape[0]):
        for k in range(fx.shape[1]):
            for j in range(fx.shape[2]):
                out[i + 1, k + 1, j + 1] += factor * (
                    (fx[i + 1, k, j] - fx[i, k, j]) + (fy[i, k, j + 1] - fy[i, k, j]) + (fz[i, k + 1, j] - fz[i, k, j])
                )


@threaded_kernel
def _add_gradient(cx: Array, cy: Array, cz: Array, p: Array, fx: Array, fy: Array, fz: Array) -> None:
    """Add each face's conductance times the difference of the potential to its flux."""
    nx = fy.shape[0]
    nz = fx.shape[1]
    ny = fx.shape[2]
    for i in prange(nx + 1):
        for k in range(nz):
            for j in range(ny):
                fx[i, k, j] += cx[i, k, j] * (p[i + 1, k + 1, j + 1] - p[i, k + 1, j + 1])
        if i < nx:
            for k in range(nz):
                for j in range(ny + 1):
                    fy[i, k, j] += cy[i, k, j] * (p[i + 1, k + 1, j + 1] - p[i + 1, k + 1, j])
            for k in range(nz + 1):
                for j in range(ny):
                    fz[i, k, j] += cz[i, k, j] * (p[i + 1, k + 1, j + 1] - p[i + 1, k, j + 1])


@threaded_kernel
def _cell_gradients(
    cx: Array, cy: Array, area_z: Array, gap_x: Array, gap_y: Array, gap_z: Array,
    slope_x: Array, slope_y: Array, p: Array, upward: Array, uphill: Array,
) -> None:  # fmt: skip
    """At cell centres, P_z and slope · (P_x, P_y), from the open faces only."""
    nx, ny = slope_x.shape
    for i in prange(nx):
        for k in range(cx.shape[1]):
            for j in range(ny):
                own = np.float64(p[i + 1, k + 1, j + 1])
                above = (p[i + 1, k + 2, j + 1] - own) / gap_z[k + 1]
                below = (own - p[i + 1, k, j + 1]) / gap_z[k]
                upward[i + 1, k + 1, j + 1] = (above + (below if area_z[i, k, j] > 0 else above)) / 2
            for j in range(ny):
                own = np.float64(p[i + 1, k + 1, j + 1])
                along = (cx[i, k, j] > 0) * (own - p[i, k + 1, j + 1]) / gap_x[i]
                along += (cx[i + 1, k, j] > 0) * (p[i + 2, k + 1, j + 1] - own) / gap_x[i + 1]
                across = (cy[i, k, j] > 0) * (own - p[i + 1, k + 1, j]) / gap_y[j]
                across += (cy[i, k, j + 1] > 0) * (p[i + 1, k + 1, j + 2] - own) / gap_y[j + 1]
                uphill[i + 1, k + 1, j + 1] = (slope_x[i, j] * along + slope_y[i, j] * across) / 2


@threaded_kernel
def _cross_flux(
    cx: Array, cy: Array, area_z: Array, rise_x: Array, rise_y: Array,
    upward: Array, uphill: Array, fx: Array, fy: Array, fz: Array,
) -> None:  # fmt: skip
    """The terms of the face fluxes that the slope adds, from `_cell_gradients`."""
    nx = fy.shape[0]
    nz = fx.shape[1]
    ny = fx.shape[2]
    for i in prange(nx):
        for k in range(nz):
            for j in range(ny):
                fx[i, k, j] = -cx[i, k, j] * rise_x[i, j] * (upward[i, k + 1, j + 1] + upward[i + 1, k + 1, j + 1]) / 2
            for j in range(ny):
                fy[i, k, j] = -cy[i, k, j] * rise_y[i, j] * (upward[i + 1, k + 1, j] + upward[i + 1, k + 1, j + 1]) / 2
            for j in range(ny):
                fz[i, k, j] = -area_z[i, k, j] * (uphill[i + 1, k, j + 1] + uphill[i + 1, k + 1, j + 1]) / 2
