"""What buildings and traffic add to the mixing of each column of a grid."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from engine.air._placement import RoadCells
from engine.common import Array
from engine.mesh import Grid

# Leeward's own choices. The blend of canopy and open air was chosen with the cases of docs/accuracy.md in view.
_FULL_COVER = 0.15  # the share of the ground under buildings from which a place counts as wholly among them
_NEIGHBOURHOOD_M = 30.0
_WAKE_HEIGHTS = 10.0  # the eddies of buildings fade over this many of their heights downwind
_TRAFFIC_SPREAD_M = 6.0


class Canopy(NamedTuple):
    """The urban canopy, as `Diffusivity` needs it; each array has a value for each column of a grid.

    Parameters
    ----------
    share : ndarray
        How far the column is among buildings or in their wake, from 0 to 1.
    height_m : ndarray
        The mean height H of those buildings; 1 m at least.
    traffic_variance_m2_s2 : ndarray
        The variance σw² of the vertical wind that vehicles add.

    Notes
    -----
    With λ the smoothed share of the ground under buildings, and x the distance downwind of them::

        share = min(λ / 0.15, 1),   or that upwind times exp(−x / 10 H) if it is greater

    It is a mean over a neighbourhood, and knows neither the direction of a street nor the shape of a single wake. The
    blend was chosen with the cases of docs/accuracy.md in view, so they are no blind test of it.

    References
    ----------
    Leeward's own method; see docs/air.md, Where the constants come from.
    """

    share: Array
    height_m: Array
    traffic_variance_m2_s2: Array

    @classmethod
    def of(cls, grid: Grid, roads: RoadCells | None = None, traffic_variance_m3_s2: Array | None = None) -> "Canopy":
        """The canopy of a grid's buildings and roads.

        The plan cover and height of buildings are smoothed by a Gaussian of 30 m, and traffic by one of 6 m; both are
        wider in the grid's margin, where cells are. Downwind of buildings the share falls as exp(−x / 10 H).

        Parameters
        ----------
        grid : Grid
        roads : RoadCells, optional
        traffic_variance_m3_s2 : ndarray, optional
            `traffic_turbulence` of each of the roads.

        Returns
        -------
        Canopy
        """
        cell = np.array([grid.dx.min(), grid.dy.min()])
        cover, height, variance = np.zeros((3, *grid.ground.shape))
        if grid.heights.any():
            cover = gaussian_filter((grid.column_heights > 0).mean(axis=(1, 3)), _NEIGHBOURHOOD_M / cell)
            height = gaussian_filter(grid.column_heights.mean(axis=(1, 3)), _NEIGHBOURHOOD_M / cell)
        share = np.minimum(cover / _FULL_COVER, 1)
        height = np.maximum(height / np.maximum(cover, 1e-9), 1)
        for i in range(1, len(share)):
            wake = share[i - 1] * np.exp(-grid.dx[i] / (_WAKE_HEIGHTS * height[i - 1]))
            height[i] = np.where(wake > share[i], height[i - 1], height[i])
            share[i] = np.maximum(wake, share[i])
        if roads and traffic_variance_m3_s2 is not None:
            variance = roads.emission(traffic_variance_m3_s2).sum(axis=1) / np.outer(grid.dx, grid.dy)
            variance = gaussian_filter(variance, _TRAFFIC_SPREAD_M / cell)
        return cls(share, height, variance)

    def merged(self, grid: Grid, faces_x: Array, faces_y: Array) -> "Canopy":
        """For `grid.merged` with these faces."""
        parts = (self.share, self.share * self.height_m, self.traffic_variance_m2_s2)
        share, weighted, variance = (grid.plan_mean(part, faces_x, faces_y) for part in parts)
        return Canopy(share, np.maximum(weighted / np.maximum(share, 1e-12), 1), variance)
