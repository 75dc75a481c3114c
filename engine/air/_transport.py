"""Steady advection and diffusion in a wind field (Ravshanov and Nasrullaev 2024, task A)."""

from dataclasses import dataclass

import numpy as np
from numba import prange

from engine._jit import inner_kernel, threaded_kernel
from engine._types import Array, Progress, no_progress
from engine.mesh._krylov import Convergence, solve
from engine.mesh._multigrid import Multigrid
from engine.mesh._stencil import INSIDE, Stencil
from engine.wind._flow import Flow


@dataclass(frozen=True)
class Plume:
    """Concentration in each cell (g/m³), and the rate at which it leaves the grid (g/s)."""

    concentration: Array
    outflow_g_s: float
    convergence: Convergence


class Transport:
    """The transport operator for one wind and one diffusivity; it can be solved for many emissions.

    Diffusivities are in m²/s at cell centres, or broadcast to them; the horizontal one acts along the layers.
    Differences are central where diffusion dominates and upwind elsewhere, so no coefficient is negative.
    The ground, walls and roofs reflect, and the air that enters is clean.
    """

    def __init__(self, flow: Flow, horizontal_m2_s: Array, vertical_m2_s: Array) -> None:
        grid = flow.grid
        horizontal, vertical = (
            np.broadcast_to(np.asarray(values, np.float32), grid.shape).copy()
            for values in (horizontal_m2_s, vertical_m2_s)
        )
        if not (horizontal.min() >= 0 and vertical.min() > 0):
            raise ValueError("Diffusivities cannot be negative, and the vertical one must be positive.")
        self._stencil = Stencil(*(np.empty(area.shape, np.float32) for area in grid.face_areas for _ in range(2)))
        fluxes = (flow.flux_x, flow.flux_y, flow.flux_z)
        _assemble(*fluxes, *grid.face_areas, *grid.face_gaps, grid.dz, horizontal, vertical, *self._stencil)
        self._multigrid = Multigrid(self._stencil, grid.dx, grid.dy)
        self._open_cells = grid.open_cells

    def solve(self, emission_g_s: Array, tolerance: float = 1e-5, progress: Progress = no_progress) -> Plume:
        """`emission_g_s` is given for each cell. The mass budget closes to within `tolerance` of its sum."""
        if emission_g_s.shape != self._open_cells.shape or not emission_g_s.min() >= 0:
            raise ValueError("Expected an emission, not negative, for each cell of the grid.")
        if emission_g_s[~self._open_cells].any():
            raise ValueError("A blocked cell cannot emit.")
        rhs = np.pad(emission_g_s.astype(float), 1)
        solution, convergence = solve(self._stencil.net_outflow, self._multigrid, rhs, tolerance, progress)
        c = solution[INSIDE]
        fx, bx, fy, by, fz, _ = self._stencil
        leaving = (bx[0] * c[0], fx[-1] * c[-1], by[..., 0] * c[..., 0], fy[..., -1] * c[..., -1], fz[:, -1] * c[:, -1])
        # The exact solution of an M-matrix is not negative; what is cut here is the iteration's leftover error.
        return Plume(np.maximum(c, 0), float(sum(side.sum() for side in leaving)), convergence)


@inner_kernel
def _hybrid(flux: float, conductance: float) -> tuple[float, float]:
    shared = max(0.0, conductance - abs(flux) / 2)
    return shared + max(flux, 0.0), shared + max(-flux, 0.0)


@threaded_kernel
def _assemble(
    flux_x: Array, flux_y: Array, flux_z: Array, area_x: Array, area_y: Array, area_z: Array,
    gap_x: Array, gap_y: Array, gap_z: Array, dz: Array, kh: Array, kz: Array,
    fx: Array, bx: Array, fy: Array, by: Array, fz: Array, bz: Array,
) -> None:  # fmt: skip
    nx, nz, ny = kh.shape
    for face in prange(nx + 1):
        i = int(np.int64(face))  # prange counts without a sign
        # At the inflow, the outflow and the top only the wind carries mass out; at the sides, only diffusion.
        before, after, inner = max(i - 1, 0), min(i, nx - 1), 0 < i < nx
        for k in range(nz):
            for j in range(ny):
                mixing = inner * (kh[before, k, j] + kh[after, k, j]) / 2
                fx[i, k, j], bx[i, k, j] = _hybrid(flux_x[i, k, j], mixing * area_x[i, k, j] / gap_x[i])
        if i == nx:
            continue
        for k in range(nz):
            for j in range(ny + 1):
                mixing = (kh[i, k, max(j - 1, 0)] + kh[i, k, min(j, ny - 1)]) / 2
                fy[i, k, j], by[i, k, j] = _hybrid(flux_y[i, k, j], mixing * area_y[i, k, j] / gap_y[j])
        for k in range(nz + 1):
            below, above = max(k - 1, 0), min(k, nz - 1)
            for j in range(ny):
                mixing = (
                    (k < nz) * (kz[i, below, j] * dz[above] + kz[i, above, j] * dz[below]) / (dz[below] + dz[above])
                )
                fz[i, k, j], bz[i, k, j] = _hybrid(flux_z[i, k, j], mixing * area_z[i, k, j] / gap_z[k])
