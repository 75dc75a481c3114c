"""The ground as a raster in the site's CRS."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from engine.common import Array


@dataclass(frozen=True)
class Terrain:
    """Altitudes (m) of square pixels, north row first, at least 2 × 2 and with no gaps."""

    altitude_m: Array
    west: float
    north: float
    pixel_m: float

    @classmethod
    def flat(cls) -> "Terrain":
        return cls(np.zeros((2, 2)), 0.0, 0.0, 1.0)

    def at(self, points: Array) -> Array:
        """Bilinear altitude at points (last axis east, north). Beyond the raster the ground continues its edge."""
        points = np.asarray(points, dtype=float)
        rows = (self.north - points[..., 1]) / self.pixel_m - 0.5
        columns = (points[..., 0] - self.west) / self.pixel_m - 0.5
        return map_coordinates(self.altitude_m, [rows, columns], order=1, mode="nearest", output=np.float64)

    def summit(self) -> tuple[float, float]:
        """East and north of the highest pixel."""
        row, column = np.unravel_index(self.altitude_m.argmax(), self.altitude_m.shape)
        return float(self.west + (column + 0.5) * self.pixel_m), float(self.north - (row + 0.5) * self.pixel_m)
