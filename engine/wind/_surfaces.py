"""What the ground, walls and trees do to the wind: their drag, and the size of the eddies near them."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import distance_transform_edt

from engine.common import Array
from engine.mesh import Grid
from engine.weather import KARMAN, BoundaryLayer

_MAX_MIXING_LENGTH_M = 40.0  # Leeward's own choice
# Leeward's own choice: with the shorter length of similarity theory, the lee of a steep hill never settles in class F.
_LEAST_STABLE_LENGTH_M = 5.0
_WALL_ROUGHNESS_M = 0.01  # of walls and roofs; Leeward's own choice
# The weather's roughness stands for obstacles that the grid lacks. Among those that it has, the ground is a street:
# wholly within the first distance of a wall, and not at all beyond the second. All three are Leeward's own choices.
_STREET_ROUGHNESS_M = 0.03
_STREET_REACH_M = (15, 40)
# In a street, wide eddies from the buildings sweep along the ground and outlive those that the ground makes itself.
# Chosen with the cases of docs/accuracy.md in view.
_STREET_DISSIPATION_LENGTH_M = 1.5
# Bradshaw's bound on stress over turbulent energy, with the value of Menter (1994), lets the wind slow in a hill's lee.
# It holds in boundary layers but not in wakes, so it is raised near buildings and trees: doubled at the wake's reach.
# The use of the bound, and that reach, were chosen with the cases of docs/accuracy.md in view.
_STRESS_LIMIT = 0.31
_WAKE_REACH_M = 100.0


def drag_coefficient(distance_m: Array | float, roughness_m: Array | float) -> Array:
    """Kinematic stress over squared speed, by the neutral log law: (κ / ln(1 + d/z0))².

    Parameters
    ----------
    distance_m : ndarray or float
        d, from the surface to where the speed is taken.
    roughness_m : ndarray or float
        z0.

    Returns
    -------
    ndarray
        Dimensionless.
    """
    return (KARMAN / np.log1p(np.divide(distance_m, roughness_m))) ** 2


def mixing_length(distance_m: Array, layer: BoundaryLayer) -> Array:
    """Prandtl's mixing length with the stability function for momentum: κ d / φm(d/L).

    Stability does not shorten it below 5 m, and it is 40 m at most.

    Parameters
    ----------
    distance_m : ndarray
        d, to the nearest surface.
    layer : BoundaryLayer

    Returns
    -------
    ndarray
        m.
    """
    length = KARMAN * distance_m
    if layer.inverse_length:
        length = np.maximum(length / layer.shear_ratio(distance_m), np.minimum(length, _LEAST_STABLE_LENGTH_M))
    return np.minimum(length, _MAX_MIXING_LENGTH_M)


@dataclass(frozen=True)
class Surfaces:
    """For each cell: the mixing length (m), and the drag coefficient of its floor and of its walls across x and y.

    A coefficient is weighted by the area of that surface over the open area of the cell's own side. For each
    column: how far it counts as a street (0 to 1), and the greatest stress over turbulent energy.
    """

    length: Array
    floor: Array
    walls_x: Array
    walls_y: Array
    street: Array
    stress_limit: Array

    @property
    def least_length(self) -> Array:
        """In the dissipation of turbulent energy, m."""
        return _STREET_DISSIPATION_LENGTH_M * self.street

    @classmethod
    def of(cls, grid: Grid, layer: BoundaryLayer, foliage: Array) -> "Surfaces":
        distance, to_wall = _distances(grid)
        street = np.interp(to_wall, _STREET_REACH_M, (1, 0)).astype(np.float32)
        roughness = layer.roughness_m * min(_STREET_ROUGHNESS_M / layer.roughness_m, 1) ** street
        np.minimum(distance, grid.z[:, None].astype(np.float32) + roughness[:, None], out=distance)
        x, y, z = grid.open_shares
        cells = np.maximum(grid.cell_shares, 0.25)
        floor = np.diff(z, axis=1) / cells
        floor[:, 0] *= drag_coefficient(grid.z[0], roughness)
        floor[:, 1:] *= drag_coefficient(grid.dz[1:, None] / 2, _WALL_ROUGHNESS_M)
        wall = np.float32(drag_coefficient(grid.dx.min() / 2, _WALL_ROUGHNESS_M))
        to_obstacle = np.minimum(to_wall, _plan_distance(grid, foliage.max(axis=1) > 0))
        wake = ((_WAKE_REACH_M / np.maximum(to_obstacle, 1)) ** 2).astype(np.float32)
        length = mixing_length(distance, layer)
        if (
            layer.inverse_length > 0
        ):  # wakes mix as in neutral air; Leeward's own choice, without which they never settle
            length += (np.minimum(KARMAN * distance, _MAX_MIXING_LENGTH_M) - length) * (wake / (1 + wake))[:, None]
        walls_x = wall * np.abs(np.diff(x, axis=0)) / cells
        walls_y = wall * np.abs(np.diff(y, axis=2)) / cells
        return cls(length, floor, walls_x, walls_y, street, _STRESS_LIMIT * (1 + wake))


def _plan_distance(grid: Grid, occupied: Array) -> Array:
    """From each column's centre to the edge of the nearest occupied column, m."""
    if not occupied.any():
        return np.full(occupied.shape, 1e6, np.float32)
    i, j = distance_transform_edt(~occupied, return_distances=False, return_indices=True)
    along = np.maximum(np.abs(grid.x[:, None] - grid.x[i]) - grid.dx[i] / 2, 0)
    return np.hypot(along, np.maximum(np.abs(grid.y - grid.y[j]) - grid.dy[j] / 2, 0)).astype(np.float32)


def _distances(grid: Grid) -> tuple[Array, Array]:
    """From each cell to the nearest building, and in plan from each column."""
    solid = grid.cell_shares < 0.5
    squared = np.full(grid.shape, 1e12, np.float32)
    to_wall = np.full(grid.ground.shape, 1e6)
    for k in np.flatnonzero(solid.any(axis=(0, 2))):
        plan = _plan_distance(grid, solid[:, k])
        to_wall = np.minimum(to_wall, plan)
        above = np.maximum(grid.z[k:] - grid.z_edges[k + 1], 0).astype(np.float32)
        np.minimum(squared[:, k:], plan[:, None] ** 2 + above[:, None] ** 2, out=squared[:, k:])
    return np.maximum(np.sqrt(squared), np.float32(grid.dx.min() / 4)), to_wall
