"""A wind field on the grid."""

from dataclasses import dataclass

import numpy as np

from engine._types import Array
from engine.mesh._grid import Grid
from engine.mesh._krylov import Convergence
from engine.mesh._probe import Probe


@dataclass(frozen=True)
class Flow:
    """Volume fluxes (m³/s) through the x, y and z faces, positive along each axis."""

    grid: Grid
    flux_x: Array
    flux_y: Array
    flux_z: Array
    convergence: Convergence

    def velocity(self, probe: Probe) -> Array:
        """Mean wind at the probe's points: (n, 2), m/s towards the CRS's east and north."""
        grid = self.grid
        along = (self.flux_x[:-1] + self.flux_x[1:]) / (2 * grid.dz[:, None] * grid.dy)
        across = (self.flux_y[..., :-1] + self.flux_y[..., 1:]) / (2 * grid.dx[:, None, None] * grid.dz[:, None])
        return grid.frame.to_site(np.column_stack([probe.read(along), probe.read(across)])) - grid.frame.origin
