"""Steady Reynolds-averaged flow with one equation for turbulent energy, over terrain and among buildings and trees."""

import math

import numpy as np

from engine.common import Array, Progress, no_progress, part_of
from engine.mesh import Convergence, Grid, share_done
from engine.weather import BoundaryLayer
from engine.wind._flow import Flow
from engine.wind._lattice import ACROSS, ALONG, UP
from engine.wind._potential import potential_flow
from engine.wind._state import State

# Leeward's own numerical choices. The model's constants are in _terms.py and _surfaces.py.
TOLERANCE = 0.01
_DIVERGED = 0.2  # a change this large at the end is no slow settling: shorter steps are tried
_STREET_LEVEL = np.s_[:, :, :2]
_ITERATIONS_PER_CHECK = 5  # iterations between two checks
_COARSEST_COLUMNS = 5000
_COURANT = 5.0
_CAUTIOUS_COURANT = 1.5


def momentum_flow(
    grid: Grid,
    layer: BoundaryLayer,
    foliage: Array | None = None,
    progress: Progress = no_progress,
    max_iterations: int = 300,
) -> Flow:
    """The steady mean wind and its turbulent energy, from the Reynolds-averaged equations.

    Parameters
    ----------
    grid : Grid
        The wind enters along its x axis. The sides are smooth walls; air may leave at the top and downwind.
    layer : BoundaryLayer
        The approach wind, its turbulence and its stability.
    foliage : ndarray, optional
        `foliage_drag` of each cell, 1/m.
    progress : callable, optional
    max_iterations : int, optional

    Returns
    -------
    Flow
        It has converged when five iterations change the velocities by less than TOLERANCE of their departure from the
        approach wind, both as root mean squares: over the whole grid, and over its two lowest layers.

    Notes
    -----
    With p the pressure over the density, k the turbulent kinetic energy and S² twice the squared strain rate::

        ∇·u  = 0
        u·∇u = ∇·(ν ∇u) − ∇p − Cd a |u| u + b ẑ
        u·∇k = ∇·(ν ∇k) + ν S² − 0.164 k^1.5 / ℓ − 4 Cd a |u| k
        u·∇b = ∇·(ν ∇b) − N² w − 0.5 N b
        ν    = min(0.548 ℓ √k, a₁ k / S)

    The buoyancy b is solved only in stable air, of buoyancy frequency N. `Surfaces` gives the mixing length ℓ, the
    stress limit a₁ and the log-law drag of the ground and walls. A small source in the equations of u and k keeps the
    approach profile from drifting over open ground. The solver is SIMPLEC on staggered velocities, with van Leer's
    limiter for advection.

    It is meant for a district, with five cells or more across a building. There is no Coriolis force, no slope wind,
    no heated wall and no unsteady wake, and the lee of a steep, high hill may not settle. docs/accuracy.md has the
    comparisons with measurements, with which in view some constants were chosen.

    References
    ----------
    Van Doormaal and Raithby (1984); van Leer (1974); Menter (1994), for the stress limit.
    """
    foliage = np.zeros(grid.shape, np.float32) if foliage is None else foliage
    if foliage.shape != grid.shape or not foliage.min() >= 0:
        raise ValueError("Expected a drag, not negative, for each cell of the grid.")
    state, convergence = _solve(grid, layer, foliage, _COURANT, progress, max_iterations)
    if not convergence.residual < _DIVERGED:
        del state
        state, convergence = _solve(grid, layer, foliage, _CAUTIOUS_COURANT, progress, max_iterations)
    state.project(10)  # transport needs a wind that is free of divergence
    inside = state.lattice.inside
    flux_x, flux_y, flux_z = (inside(state.flux[axis], axis).copy() for axis in (ALONG, ACROSS, UP))
    return Flow(grid, flux_x, flux_y, flux_z, convergence, np.maximum(inside(state.tke), 0))


def _solve(
    grid: Grid, layer: BoundaryLayer, foliage: Array, courant: float, progress: Progress, max_iterations: int
) -> tuple[State, Convergence]:
    """Wakes take many iterations to cross a district, so they are first grown on coarser grids."""
    coarse = None
    if grid.ground.size > _COARSEST_COLUMNS:
        coarser = grid.coarsened()
        coarse, coarse_convergence = _solve(
            coarser, layer, _merged(foliage, grid), courant, part_of(progress, 0, 0.25), min(max_iterations, 100)
        )
        if not coarse_convergence.residual < _DIVERGED:
            coarse = None
        progress = part_of(progress, 0.25, 1)
    state = State(grid, layer, foliage, courant)
    refined = coarse is not None
    if coarse is not None:
        _refine(coarse, state)
        del coarse
    else:
        _start_from_potential(state, layer)
    approach = layer.speed(grid.z).astype(np.float32)[:, None]
    before = _departure(state, approach)
    change = math.inf
    iterations = 0
    done = 0.0
    iterations_per_update = (8 if refined else 2) * _ITERATIONS_PER_CHECK  # a refined wind is nearly right
    while change > TOLERANCE and iterations < max_iterations:
        if iterations and iterations % iterations_per_update == 0:
            state.set_time_steps()
        for step in range(_ITERATIONS_PER_CHECK):
            state.iterate(with_turbulence=step % 2 == 0)  # it takes longer steps than the wind
        iterations += _ITERATIONS_PER_CHECK
        now = _departure(state, approach)
        # Over open ground nothing departs, so the scale has a floor.
        change = max(_rms(now[part] - before[part]) / max(_rms(now[part]), 0.01) for part in (np.s_[:], _STREET_LEVEL))
        before = now
        done = max(done, share_done(change, TOLERANCE) ** 2)
        progress(done)
    return state, Convergence(iterations, change, TOLERANCE)


def _departure(state: State, approach: Array) -> Array:
    """The horizontal velocities less the approach wind, as shares of it, where there is air."""
    inside = state.lattice.inside
    along = (inside(state.velocity.x) / approach - 1) * inside(state.shares.x)
    return np.stack([along, inside(state.velocity.y) / approach * inside(state.shares.y)])


def _rms(values: Array) -> float:
    return math.sqrt(np.einsum("ijkl,ijkl->ij", values, values).sum(dtype=float) / values.size)


def _start_from_potential(state: State, layer: BoundaryLayer) -> None:
    grid = state.grid
    flow = potential_flow(grid, layer.speed(grid.z), tolerance=0.01)
    fluxes = (flow.flux_x, flow.flux_y, flow.flux_z)
    u, v, w = (flux / np.maximum(area, 1e-9) for flux, area in zip(fluxes, grid.face_areas, strict=True))
    w[:, 1:] = flow.at_centres().up
    state.start_from((u, w, v))


def _refine(coarse: State, fine: State) -> None:
    def resampled(flat: Array, faces: int | None = None) -> Array:
        values = coarse.lattice.inside(flat, faces)
        for axis, centres, edges in ((ACROSS, "y", "y_edges"), (ALONG, "x", "x_edges")):
            old, new = (getattr(state.grid, edges if axis == faces else centres) for state in (coarse, fine))
            index = np.interp(new, old, np.arange(len(old)))
            low = np.minimum(index.astype(int), len(old) - 2)
            weight = (index - low).astype(np.float32).reshape(-1, *[1] * (2 - axis))
            values = values.take(low, axis) * (1 - weight) + values.take(low + 1, axis) * weight
        return values

    for name in ("tke", "pressure", "buoyancy"):
        fine.lattice.inside(getattr(fine, name))[:] = resampled(getattr(coarse, name))
    u, w, v = (resampled(coarse.velocity[axis], axis) for axis in (ALONG, UP, ACROSS))
    fine.start_from((u, w, v))


def _merged(foliage: Array, grid: Grid) -> Array:
    """The mean over the columns that `Grid.coarsened` merges."""
    for axis, widths in ((0, grid.dx[:, None, None]), (2, grid.dy)):
        pairs = np.arange(0, len(widths), 2)
        foliage = np.add.reduceat(foliage * widths.astype(np.float32), pairs, axis) / np.add.reduceat(
            widths, pairs
        ).astype(np.float32)
    return foliage
