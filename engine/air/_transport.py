"""Advection, diffusion and removal in a wind field (Ravshanov and Nasrullaev 2024, task A), and its steady state."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numba import prange

from engine.air._removal import INERT, Removal
from engine.common import Array, Progress, inner_kernel, no_progress, threaded_kernel
from engine.mesh import INSIDE, Convergence, Multigrid, Stencil, solve
from engine.wind import Flow

# Rates of exchange with the air outside, m/s, at the upwind and downwind ends, the right and left sides, and the top:
# the η of Ravshanov and Nasrullaev (2024), equations 3 to 5. Unless they are given, only the wind crosses the ends and
# the top, and the sides mix freely.
Exchange = tuple[float, ...]
FREE_SIDES = (0.0, 0.0, math.inf, math.inf, 0.0)


@dataclass(frozen=True)
class Plume:
    """A steady concentration field.

    Parameters
    ----------
    concentration : ndarray
        In each cell, g/m³.
    outflow_g_s : float
        The net rate at which the pollutant leaves through the grid's boundaries.
    convergence : Convergence
    """

    concentration: Array
    outflow_g_s: float
    convergence: Convergence


class Transport:
    """The transport operator for one wind, diffusivity and removal; it can be solved for many emissions.

    Parameters
    ----------
    flow : Flow
        It must be free of divergence.
    horizontal_m2_s, vertical_m2_s : ndarray or float
        Diffusivities at the cells' centres, or what broadcasts to them. The horizontal one acts along the layers.
    removal : Removal, optional
    exchange_m_s : Exchange, optional

    Attributes
    ----------
    stencil : Stencil
        Advection, settling and diffusion.
    sink : ndarray or None
        What each cell loses to decay, rain and the surface under it, per unit of concentration; m³/s.

    Notes
    -----
    For a concentration c, an emission Q, a settling speed wg and the sum σ of the rates of decay and washout::

        ∂c/∂t + ∇·((u − wg ẑ) c) = ∇·(K ∇c) − σ c + Q

    Walls reflect. The ground and roofs take (wg + β) c, where β is the uptake. A boundary passes η (c − c outside)
    besides what the wind carries. The pollutant is passive: it does not change the wind, as a dense gas would.

    Differences are central where a cell's Péclet number is under 2, and upwind elsewhere. So mass is conserved and no
    coefficient is negative, but a plume that crosses the grid at an angle spreads too fast.

    References
    ----------
    Ravshanov and Nasrullaev (2024), equations 1 to 5. Their boundary conditions do not balance in units, and are
    restated here as fluxes. Patankar (1980), for the hybrid scheme.
    """

    def __init__(
        self,
        flow: Flow,
        horizontal_m2_s: Array | float,
        vertical_m2_s: Array | float,
        removal: Removal = INERT,
        exchange_m_s: Exchange = FREE_SIDES,
    ) -> None:
        self.grid = flow.grid
        self.removal = removal
        grid = flow.grid
        horizontal, vertical = (
            np.broadcast_to(np.asarray(values, np.float32), grid.shape).copy()
            for values in (horizontal_m2_s, vertical_m2_s)
        )
        if not (horizontal.min() >= 0 and vertical.min() > 0):
            raise ValueError("Diffusivities cannot be negative, and the vertical one must be positive.")
        if len(exchange_m_s) != 5 or not min(*exchange_m_s, *vars(removal).values()) >= 0:
            raise ValueError("Expected five rates of exchange; neither they nor a rate of removal can be negative.")
        self.stencil = Stencil(*(np.empty(area.shape, np.float32) for area in grid.face_areas for _ in range(2)))
        sinking = flow.flux_z - removal.settling_m_s * grid.face_areas[2] if removal.settling_m_s else flow.flux_z
        fluxes = (np.ascontiguousarray(flux, np.float32) for flux in (flow.flux_x, flow.flux_y, sinking))
        _assemble(*fluxes, *grid.face_areas, *grid.face_gaps, grid.dz, horizontal, vertical, *self.stencil)
        self._open_boundaries(exchange_m_s, horizontal, vertical)
        self.sink: Array | None = None
        if removal != INERT:
            # The surface takes up what diffusion brings across the half cell above it.
            resistance = (grid.dz[:, None] / 2 / vertical).astype(np.float32)
            reaching = np.maximum(1 - removal.settling_m_s * resistance, 0) / (1 + removal.uptake_m_s * resistance)
            self._deposition_m_s = removal.settling_m_s + removal.uptake_m_s * reaching
            self.sink = (
                self._surfaces_m2 * self._deposition_m_s + (removal.decay_per_s + removal.washout_per_s) * self.volumes
            )

    @cached_property
    def volumes(self) -> Array:
        """Of the air in each cell, m³."""
        return self.grid.face_areas[2][:, 1:] * self.grid.dz[:, None].astype(np.float32)

    def solve(
        self, emission_g_s: Array, tolerance: float = 1e-5, progress: Progress = no_progress, guess: Array | None = None
    ) -> Plume:
        """The steady concentration, where the air that enters is clean.

        Parameters
        ----------
        emission_g_s : ndarray
            For each cell; zero in the blocked ones.
        tolerance : float, optional
            The mass budget closes to within this share of the whole emission.
        progress : callable, optional
        guess : ndarray, optional
            A concentration to start from, g/m³.

        Returns
        -------
        Plume
        """
        if emission_g_s.shape != self.grid.shape or not emission_g_s.min() >= 0:
            raise ValueError("Expected an emission, not negative, for each cell of the grid.")
        if emission_g_s[~self.grid.open_cells].any():
            raise ValueError("A blocked cell cannot emit.")
        rhs = np.pad(emission_g_s.astype(float), 1)
        start = None if guess is None else np.pad(guess, 1)
        solution, convergence = solve(self.net_loss, self._multigrid, rhs, tolerance, progress, guess=start)
        # The exact solution of an M-matrix is not negative; what is cut here is the iteration's leftover error.
        return Plume(
            np.maximum(solution[INSIDE], 0), sum(self.outflow(solution, axis) for axis in range(3)), convergence
        )

    def background(self, progress: Progress = no_progress) -> Plume:
        """What is left in each cell of a concentration of 1 outside the grid. The pollutant must not be inert."""
        assert self.sink is not None
        # What settles from one cell is made good from the one above, so only the other losses leave a deficit.
        deficit = self.solve(
            np.maximum(self.sink - self.removal.settling_m_s * self._surfaces_m2, 0), progress=progress
        )
        return Plume(np.maximum(1 - deficit.concentration, 0), -deficit.outflow_g_s, deficit.convergence)

    def net_loss(self, values: Array, out: Array) -> None:
        """Apply the operator, g/s; both arrays are padded, and the ghosts of `values` are the air outside."""
        self.stencil.net_outflow(values, out)
        if self.sink is not None:
            _add_product(self.sink, values, out)

    def outflow(self, values: Array, axis: int) -> float:
        """Net g/s through the two boundaries across an axis of a padded array."""
        forward, back = (np.moveaxis(part, axis, 0) for part in self.stencil[(0, 4, 2)[axis] :][:2])
        c = np.moveaxis(values, axis, 0)[:, 1:-1, 1:-1]
        return float((back[0] * c[1] - forward[0] * c[0] + forward[-1] * c[-2] - back[-1] * c[-1]).sum(dtype=float))

    def deposition(self, concentration: Array) -> tuple[Array, Array]:
        """The dry and the wet deposition in each column, g/s on its ground and roofs, for a concentration in g/m³."""
        if self.sink is None:
            return np.zeros(self.grid.ground.shape), np.zeros(self.grid.ground.shape)
        dry = (self._surfaces_m2 * self._deposition_m_s * concentration).sum(axis=1)
        return dry, self.removal.washout_per_s * (self.volumes * concentration).sum(axis=1)

    @cached_property
    def _multigrid(self) -> Multigrid:
        return Multigrid(self.stencil, self.grid.dx, self.grid.dy, self.sink)

    @cached_property
    def _surfaces_m2(self) -> Array:
        """The ground or roof under each cell, m²."""
        return np.maximum(np.diff(self.grid.face_areas[2], axis=1), 0)

    def _open_boundaries(self, exchange_m_s: Exchange, horizontal: Array, vertical: Array) -> None:
        ends = ((0, 0), (0, -1), (1, 0), (1, -1), (2, -1))
        for rate, (kind, end) in zip(exchange_m_s, ends, strict=True):
            if rate:
                face: Any = (*[slice(None)] * (0, 2, 1)[kind], end)
                mixing = np.maximum((vertical if kind == 2 else horizontal)[face], 1e-12)
                conductance = self.grid.face_areas[kind][face] / (1 / rate + self.grid.face_gaps[kind][end] / mixing)
                self.stencil[2 * kind][face] += conductance
                self.stencil[2 * kind + 1][face] += conductance


@threaded_kernel
def _add_product(sink: Array, c: Array, out: Array) -> None:
    for i in prange(len(sink)):
        for k in range(sink.shape[1]):
            for j in range(sink.shape[2]):
                out[i + 1, k + 1, j + 1] += sink[i, k, j] * c[i + 1, k + 1, j + 1]


@inner_kernel
def _hybrid(flux: float, conductance: float) -> tuple[float, float]:
    """A face's forward and back coefficients: central differences, or upwind where those would be negative."""
    shared = max(0.0, conductance - abs(flux) / 2)
    return shared + max(flux, 0.0), shared + max(-flux, 0.0)


@threaded_kernel
def _assemble(
    flux_x: Array, flux_y: Array, flux_z: Array, area_x: Array, area_y: Array, area_z: Array,
    gap_x: Array, gap_y: Array, gap_z: Array, dz: Array, kh: Array, kz: Array,
    fx: Array, bx: Array, fy: Array, by: Array, fz: Array, bz: Array,
) -> None:  # fmt: skip
    """Fill the stencil. Through the boundaries it passes only what the wind carries."""
    nx, nz, ny = kh.shape
    for face in prange(nx + 1):
        i = int(np.int64(face))  # prange counts without a sign
        before = max(i - 1, 0)
        after = min(i, nx - 1)
        inner = 0 < i < nx
        for k in range(nz):
            for j in range(ny):
                mixing = inner * (kh[before, k, j] + kh[after, k, j]) / 2
                fx[i, k, j], bx[i, k, j] = _hybrid(flux_x[i, k, j], mixing * area_x[i, k, j] / gap_x[i])
        if i == nx:
            continue
        for k in range(nz):
            for j in range(ny + 1):
                mixing = (0 < j < ny) * (kh[i, k, max(j - 1, 0)] + kh[i, k, min(j, ny - 1)]) / 2
                fy[i, k, j], by[i, k, j] = _hybrid(flux_y[i, k, j], mixing * area_y[i, k, j] / gap_y[j])
        for k in range(nz + 1):
            below = max(k - 1, 0)
            above = min(k, nz - 1)
            for j in range(ny):
                mixing = (
                    (k < nz) * (kz[i, below, j] * dz[above] + kz[i, above, j] * dz[below]) / (dz[below] + dz[above])
                )
                fz[i, k, j], bz[i, k, j] = _hybrid(flux_z[i, k, j], mixing * area_z[i, k, j] / gap_z[k])
