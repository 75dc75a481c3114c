"""Turbulent diffusivity: the boundary layer's, which grows with travel time, and that of buildings and traffic."""

import math

import numpy as np

from engine.air._canopy import Canopy
from engine.common import Array
from engine.mesh import Grid
from engine.weather import KARMAN, BoundaryLayer

_LEAST_KZ_M2_S = 0.02  # above the mixing height a plume still spreads, weakly
_DRAXLER_TIME_S = 1000.0
_LEAST_ROAD_AGE_S = 20.0  # the air over a road holds exhaust from farther along it
# Between buildings k is about 0.047 U_H² (EPA 7 × 11 array), and K about 0.15 H √k.
_CANOPY_TKE = 0.047
_CANOPY_LENGTH = 0.15
_CANOPY_TOP = 2.5  # in building heights
_VEHICLE_WAKE_M = 2.0
_STIRRED_DEPTH_M = 4.0


class Diffusivity:
    """Horizontal and vertical diffusivities (m²/s) on a grid, for concentrations averaged over `averaging_min`.

    `traffic` is the flow on the roads, as a share of that which `canopy` was made for.
    """

    def __init__(
        self, grid: Grid, layer: BoundaryLayer, averaging_min: float, canopy: Canopy, traffic: float = 1.0
    ) -> None:
        self.grid = grid
        self.layer = layer
        variance = 3.6 * layer.friction_velocity_m_s**2 + 0.35 * layer.convective_velocity_m_s**2
        self._sigma_v = max(math.sqrt(variance), 0.2) * (averaging_min / 60) ** 0.2
        # Between buildings their own eddies replace the boundary layer's, which do not fit into a street.
        self._aloft = np.ones((1, 1, 1), np.float32)
        self._own = np.zeros((1, 1, 1), np.float32)
        z = grid.z.astype(np.float32)[:, None]
        height = canopy.height_m.astype(np.float32)[:, None]
        if canopy.share.any():
            share = canopy.share.astype(np.float32)[:, None] * np.clip(
                (_CANOPY_TOP - z / height) / (_CANOPY_TOP - 1), 0, 1
            )
            energy = _CANOPY_TKE * layer.speed(height) ** 2 + self._convective_w2(height)
            self._aloft = 1 - share
            self._own = share * (_CANOPY_LENGTH * height * np.sqrt(energy)).astype(np.float32)
        if canopy.stirring_m2_s2.any():
            stirring = _VEHICLE_WAKE_M * np.sqrt(traffic * canopy.stirring_m2_s2).astype(np.float32)[:, None]
            self._own = self._own + stirring * np.exp(-((z / _STIRRED_DEPTH_M) ** 2) / 2)

    def for_roads(self, distance_m: Array, least_spread_rad: float = 0.0) -> tuple[Array, Array]:
        """From each column's distance to the nearest source. `least_spread_rad` widens a plume to fill a sector."""
        age = np.maximum(self._travel_time(distance_m, 0.0), _LEAST_ROAD_AGE_S)
        lateral = np.maximum(self._lateral(age), (least_spread_rad * distance_m) ** 2 / age)
        return self._with_buildings(lateral[:, None], self._vertical(self.grid.z)[:, None])

    def for_stack(self, east: float, north: float, release_m: float, radius_m: float = 0.0) -> tuple[Array, Array]:
        """For one plume, whose age is taken from the distance to its source."""
        grid = self.grid
        x, _ = grid.frame.from_site(np.array([east, north]))
        # Crosswind distance is left out, or a plume's fringe would spread faster than its core.
        distance = np.maximum(np.abs(grid.x - x), np.maximum(grid.dx / 4, radius_m / 2))
        age = self._travel_time(distance, release_m)[:, None, None]
        mature = self._vertical(grid.z)[:, None]
        young = mature * -np.expm1(-age * self._sigma_w2(grid.z)[:, None] / mature)
        return self._with_buildings(self._lateral(age), np.maximum(young, _LEAST_KZ_M2_S))

    def _with_buildings(self, horizontal: Array, vertical: Array) -> tuple[Array, Array]:
        kh, kz = (self._own + self._aloft * part.astype(np.float32) for part in (horizontal, vertical))
        return kh, kz

    def _lateral(self, age_s: Array) -> Array:
        """The Ky that gives Draxler's (1976) plume width."""
        q = 0.9 * np.sqrt(age_s / _DRAXLER_TIME_S)
        return self._sigma_v**2 * age_s * (1 + q / 2) / (1 + q) ** 3

    def _vertical(self, z: Array) -> Array:
        """The shape of Troen and Mahrt (1986), with the stability function for heat."""
        layer = self.layer
        if layer.inverse_length >= 0:
            phi = 1 + 5 * z * layer.inverse_length
        else:
            phi = (1 - 16 * np.minimum(z, 0.1 * layer.mixing_height_m) * layer.inverse_length) ** -0.5
        room = np.maximum(1 - z / layer.mixing_height_m, 0)
        return np.maximum(KARMAN * layer.friction_velocity_m_s * z * room**2 / phi, _LEAST_KZ_M2_S)

    def _sigma_w2(self, z: Array) -> Array:
        layer = self.layer
        r = np.minimum(z / layer.mixing_height_m, 1)
        return 1.7 * layer.friction_velocity_m_s**2 * (1 - 0.8 * r) + self._convective_w2(z)

    def _convective_w2(self, z: Array) -> Array:
        layer = self.layer
        r = np.minimum(z / layer.mixing_height_m, 1)
        return 1.8 * layer.convective_velocity_m_s**2 * r ** (2 / 3) * (1 - 0.8 * r) ** 2

    def _travel_time(self, distance_m: Array, release_m: float) -> Array:
        """March the plume's mean height downwind; it speeds up as it deepens."""
        marks = np.concatenate([[0], np.geomspace(0.1, max(distance_m.max(), 1), 120)])
        ages = np.zeros(len(marks))
        sigma_z2 = 0.0
        ceiling = max(release_m, self.layer.mixing_height_m / 2)
        heights = np.geomspace(max(release_m, 1), max(ceiling, 1), 200)
        speeds = self.layer.speed(heights)
        mixing = self._vertical(heights)
        for index, step in enumerate(np.diff(marks)):
            at = min(int(heights.searchsorted(math.sqrt(heights[0] ** 2 + 2 / math.pi * sigma_z2))), len(heights) - 1)
            seconds = step / speeds[at]
            sigma_z2 += 2 * mixing[at] * seconds
            ages[index + 1] = ages[index] + seconds
        return np.interp(distance_m, marks, ages)
