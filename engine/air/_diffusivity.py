"""Turbulent diffusivity: the boundary layer's, growing with a plume's travel time, or that among buildings."""

import math

import numpy as np
from scipy.ndimage import gaussian_filter

from engine._types import Array
from engine.mesh._grid import Grid
from engine.weather._boundary_layer import KARMAN, BoundaryLayer

_LEAST_KZ_M2_S = 0.02  # above the mixing height a plume still spreads, weakly
_DRAXLER_TIME_S = 1000.0
# A road is a line, so the sideways spread of its plume hardly matters: all of it is given one age.
_ROAD_AGE_S = 20.0
# Between buildings k is about 0.047 U_H² (EPA 7 × 11 array) and the eddies are about 0.22 H across.
_CANOPY_MIXING = 0.22 * math.sqrt(0.047)
_FULL_CANOPY_COVER = 0.15
_NEIGHBOURHOOD_M = 30.0


class Diffusivity:
    """Horizontal and vertical diffusivities (m²/s) on a grid, for concentrations averaged over `averaging_min`."""

    def __init__(self, grid: Grid, layer: BoundaryLayer, averaging_min: float) -> None:
        self._grid, self._layer = grid, layer
        variance = 3.6 * layer.friction_velocity_m_s**2 + 0.35 * layer.convective_velocity_m_s**2
        self._sigma_v = max(math.sqrt(variance), 0.2) * (averaging_min / 60) ** 0.2
        self._canopy_share, self._canopy = _canopy_mixing(grid, layer)

    def for_roads(self) -> tuple[Array, Array]:
        return self._with_buildings(self._lateral(np.array(_ROAD_AGE_S)), self._vertical(self._grid.z)[:, None])

    def for_stack(self, east: float, north: float, release_m: float) -> tuple[Array, Array]:
        """For one plume, whose age is taken from the distance to its source."""
        grid = self._grid
        x, _ = grid.frame.from_site(np.array([east, north]))
        # Crosswind distance is left out, or a plume's fringe would spread faster than its core.
        distance = np.maximum(np.abs(grid.x - x), grid.dx / 4)
        age = self._travel_time(distance, release_m)[:, None, None]
        mature = self._vertical(grid.z)[:, None]
        young = mature * -np.expm1(-age * self._sigma_w2(grid.z)[:, None] / mature)
        return self._with_buildings(self._lateral(age), np.maximum(young, _LEAST_KZ_M2_S))

    def _with_buildings(self, horizontal: Array, vertical: Array) -> tuple[Array, Array]:
        """Between buildings their own eddies replace the boundary layer's, which do not fit into a street."""
        aloft = 1 - self._canopy_share
        return self._canopy + aloft * horizontal.astype(np.float32), self._canopy + aloft * vertical.astype(np.float32)

    def _lateral(self, age_s: Array) -> Array:
        """The Ky that gives Draxler's (1976) plume width."""
        q = 0.9 * np.sqrt(age_s / _DRAXLER_TIME_S)
        return self._sigma_v**2 * age_s * (1 + q / 2) / (1 + q) ** 3

    def _vertical(self, z: Array) -> Array:
        """The shape of Troen and Mahrt (1986), with the stability function for heat."""
        layer = self._layer
        if layer.inverse_length >= 0:
            phi = 1 + 5 * z * layer.inverse_length
        else:
            phi = (1 - 16 * np.minimum(z, 0.1 * layer.mixing_height_m) * layer.inverse_length) ** -0.5
        room = np.maximum(1 - z / layer.mixing_height_m, 0)
        return np.maximum(KARMAN * layer.friction_velocity_m_s * z * room**2 / phi, _LEAST_KZ_M2_S)

    def _sigma_w2(self, z: Array) -> Array:
        layer = self._layer
        r = np.minimum(z / layer.mixing_height_m, 1)
        shear = 1.7 * layer.friction_velocity_m_s**2 * (1 - 0.8 * r)
        return shear + 1.8 * layer.convective_velocity_m_s**2 * r ** (2 / 3) * (1 - 0.8 * r) ** 2

    def _travel_time(self, distance_m: Array, release_m: float) -> Array:
        """March the plume's mean height downwind; it speeds up as it deepens."""
        marks = np.concatenate([[0], np.geomspace(0.1, max(distance_m.max(), 1), 120)])
        ages, sigma_z2 = np.zeros(len(marks)), 0.0
        ceiling = max(release_m, self._layer.mixing_height_m / 2)
        for index, step in enumerate(np.diff(marks)):
            height = np.array(min(math.sqrt(max(release_m, 1) ** 2 + 2 / math.pi * sigma_z2), ceiling))
            seconds = step / float(self._layer.speed(height))
            sigma_z2 += 2 * float(self._vertical(height)) * seconds
            ages[index + 1] = ages[index] + seconds
        return np.interp(distance_m, marks, ages)


def _canopy_mixing(grid: Grid, layer: BoundaryLayer) -> tuple[Array, Array]:
    """How far each cell is among buildings (fully up to the roofs, not at twice their height), and their part of K."""
    spread = (_NEIGHBOURHOOD_M / grid.dx.min(), _NEIGHBOURHOOD_M / grid.dy.min())
    cover = gaussian_filter((grid.column_heights > 0).mean(axis=(1, 3)), spread)
    height = np.maximum(gaussian_filter(grid.column_heights.mean(axis=(1, 3)), spread) / np.maximum(cover, 1e-9), 1)
    share = np.minimum(cover / _FULL_CANOPY_COVER, 1)[:, None] * np.clip(2 - grid.z[:, None] / height[:, None], 0, 1)
    mixing = _CANOPY_MIXING * height * layer.speed(height)
    return share.astype(np.float32), (share * mixing[:, None]).astype(np.float32)
