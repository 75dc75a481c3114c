"""A wind field on the grid."""

from dataclasses import dataclass

import numpy as np

from engine.common import Array
from engine.mesh import Convergence, Grid, Probe


@dataclass(frozen=True)
class Flow:
    """A wind field as volume fluxes through the cell faces, which is the form that transport needs.

    Parameters
    ----------
    grid : Grid
    flux_x, flux_y, flux_z : ndarray
        m³/s, positive along each axis. `flux_z` crosses the sloping layers, so it is zero for air that keeps its
        height above the ground.
    convergence : Convergence
    tke : ndarray, optional
        Turbulent kinetic energy of each cell, m²/s². Potential flow has none.
    """

    grid: Grid
    flux_x: Array
    flux_y: Array
    flux_z: Array
    convergence: Convergence
    tke: Array | None = None

    def at_centres(self) -> "Wind":
        """The velocity in each cell: the mean of the fluxes through two opposite faces, over the larger open area."""
        grid = self.grid
        parts = []
        for axis, flux, area in zip((0, 2, 1), (self.flux_x, self.flux_y, self.flux_z), grid.face_areas, strict=True):
            low, high = ((*[slice(None)] * axis, part) for part in (slice(-1), slice(1, None)))
            widest = np.maximum(np.maximum(area[low], area[high]), 1e-9)
            parts.append(((flux[low] + flux[high]) / (2 * widest)).astype(np.float32))
        along, across, up = parts
        slope_x, slope_y = np.gradient(grid.ground, grid.x, grid.y)
        up += slope_x[:, None] * along + slope_y[:, None] * across
        return Wind(grid.for_probes(), along, across, up, self.tke)


@dataclass(frozen=True)
class Wind:
    """The mean wind in the open part of each cell.

    Parameters
    ----------
    grid : Grid
    along, across, up : ndarray
        m/s: downwind, to the left of that, and truly vertical.
    tke : ndarray or None
        Turbulent kinetic energy, m²/s².
    """

    grid: Grid
    along: Array
    across: Array
    up: Array
    tke: Array | None

    def velocity(self, probe: Probe) -> Array:
        """At the probe's points: (n, 2), m/s towards the CRS's east and north."""
        frame = self.grid.frame
        return frame.to_site(np.column_stack([probe.read(self.along), probe.read(self.across)])) - frame.origin

    def turbulence(self, probe: Probe) -> Array:
        """Turbulent kinetic energy at the probe's points, m²/s²; zero for potential flow."""
        return probe.read(np.zeros_like(self.along) if self.tke is None else self.tke)
