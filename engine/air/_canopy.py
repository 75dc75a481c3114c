"""What buildings and traffic add to the mixing of each column of a grid."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from engine.air._placement import RoadCells
from engine.common import Array
from engine.mesh import Grid

_FULL_COVER = 0.15
_NEIGHBOURHOOD_M = 30.0
_WAKE_HEIGHTS = 10.0  # the eddies of buildings fade over this many of their heights downwind
_TRAFFIC_SPREAD_M = 6.0


class Canopy(NamedTuple):
    """How far each column is among buildings or in their wake (0 to 1), their height, and traffic's σw² there."""

    share: Array
    height_m: Array
    stirring_m2_s2: Array

    @classmethod
    def of(cls, grid: Grid, roads: RoadCells | None = None, stirring_m3_s2: Array | None = None) -> "Canopy":
        """`stirring_m3_s2` is `road_stirring` for each of the roads."""
        cell = np.array([grid.dx.min(), grid.dy.min()])
        cover, height, stirring = np.zeros((3, *grid.ground.shape))
        if grid.heights.any():
            cover = gaussian_filter((grid.column_heights > 0).mean(axis=(1, 3)), _NEIGHBOURHOOD_M / cell)
            height = gaussian_filter(grid.column_heights.mean(axis=(1, 3)), _NEIGHBOURHOOD_M / cell)
        share = np.minimum(cover / _FULL_COVER, 1)
        height = np.maximum(height / np.maximum(cover, 1e-9), 1)
        for i in range(1, len(share)):
            wake = share[i - 1] * np.exp(-grid.dx[i] / (_WAKE_HEIGHTS * height[i - 1]))
            height[i] = np.where(wake > share[i], height[i - 1], height[i])
            share[i] = np.maximum(wake, share[i])
        if roads and stirring_m3_s2 is not None:
            stirring = roads.emission(stirring_m3_s2).sum(axis=1) / np.outer(grid.dx, grid.dy)
            stirring = gaussian_filter(stirring, _TRAFFIC_SPREAD_M / cell)
        return cls(share, height, stirring)

    def merged(self, grid: Grid, faces_x: Array, faces_y: Array) -> "Canopy":
        """For `grid.merged` with these faces."""
        parts = (self.share, self.share * self.height_m, self.stirring_m2_s2)
        share, weighed, stirring = (grid.plan_mean(part, faces_x, faces_y) for part in parts)
        return Canopy(share, np.maximum(weighed / np.maximum(share, 1e-12), 1), stirring)
