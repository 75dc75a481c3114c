"""Turbulent diffusivity: the boundary layer's, which grows with travel time, and that of buildings and traffic."""

import math

import numpy as np

from engine.air._canopy import Canopy
from engine.common import Array
from engine.mesh import Grid
from engine.weather import KARMAN, BoundaryLayer

# σv² over u*² and over w*², and the least σv, as in AERMOD (Cimorelli et al. 2005).
_SHEAR_V_VARIANCE = 3.6
_CONVECTIVE_V_VARIANCE = 0.35
_LEAST_SIGMA_V_M_S = 0.2
_AVERAGING_EXPONENT = 0.2  # the customary power law of a plume's width, for minutes to about an hour
_DRAXLER_TIME_S = 1000.0  # the best of 100, 300 and 1000 s on Prairie Grass and Kincaid
# Leeward's own choices.
_LEAST_KZ_M2_S = 0.02  # above the mixing height a plume still spreads, weakly
_LEAST_ROAD_AGE_S = 20.0  # the air over a road holds exhaust from farther along it
_CANOPY_TKE = 0.047  # k/U_H²: the median that was measured below the roofs of the EPA's 7 × 11 array
# K/(H √k), and where the canopy's mixing ends. These, and that it replaces the boundary layer's mixing and does not add
# to it, were chosen with that array and the other cases of docs/accuracy.md in view.
_CANOPY_LENGTH = 0.15
_CANOPY_TOP = 2.5  # in building heights
# The size of vehicles' eddies and the depth that they mix: Leeward's own choices, not fitted to measurements.
_VEHICLE_WAKE_M = 2.0
_TRAFFIC_DEPTH_M = 4.0


class Diffusivity:
    """Horizontal and vertical eddy diffusivities on a grid.

    Parameters
    ----------
    grid : Grid
    layer : BoundaryLayer
    averaging_min : float
        The time over which concentrations are averaged; from a few minutes to about an hour.
    canopy : Canopy
    traffic : float, optional
        The flow on the roads, as a share of that which `canopy` was made for.

    Notes
    -----
    With K₀ the open air's `lateral_m2_s` or `vertical_m2_s`, and H the canopy's height::

        K = (1 − s) K₀ + s 0.15 H √k + 2 m × σw exp(−z² / 2 (4 m)²)
        k = 0.047 U(H)² + the convective part of the vertical variance at H

    s is the canopy's share up to the roofs, and falls linearly to zero at 2.5 H. σw is that of the traffic.

    The canopy's k comes from the approach wind, not from the solved one, so trees do not change it. Gradient diffusion
    cannot bring a plume down in convective downdraughts. docs/accuracy.md has the comparisons with measurements.

    References
    ----------
    Draxler (1976), Cimorelli et al. (2005) and Troen and Mahrt (1986), for K₀. The terms of the canopy and of traffic
    are Leeward's own; see docs/air.md, Where the constants come from.
    """

    def __init__(
        self, grid: Grid, layer: BoundaryLayer, averaging_min: float, canopy: Canopy, traffic: float = 1.0
    ) -> None:
        self.grid = grid
        self.layer = layer
        variance = (
            _SHEAR_V_VARIANCE * layer.friction_velocity_m_s**2
            + _CONVECTIVE_V_VARIANCE * layer.convective_velocity_m_s**2
        )
        self._sigma_v = max(math.sqrt(variance), _LEAST_SIGMA_V_M_S) * (averaging_min / 60) ** _AVERAGING_EXPONENT
        # Between buildings their own eddies replace the boundary layer's, which do not fit into a street.
        self._open_air_share = np.ones((1, 1, 1), np.float32)
        self._canopy_m2_s = np.zeros((1, 1, 1), np.float32)
        z = grid.z.astype(np.float32)[:, None]
        height = canopy.height_m.astype(np.float32)[:, None]
        if canopy.share.any():
            share = canopy.share.astype(np.float32)[:, None] * np.clip(
                (_CANOPY_TOP - z / height) / (_CANOPY_TOP - 1), 0, 1
            )
            energy = _CANOPY_TKE * layer.speed(height) ** 2 + self._convective_w2(height)
            self._open_air_share = 1 - share
            self._canopy_m2_s = share * (_CANOPY_LENGTH * height * np.sqrt(energy)).astype(np.float32)
        if canopy.traffic_variance_m2_s2.any():
            by_traffic = _VEHICLE_WAKE_M * np.sqrt(traffic * canopy.traffic_variance_m2_s2).astype(np.float32)[:, None]
            self._canopy_m2_s = self._canopy_m2_s + by_traffic * np.exp(-((z / _TRAFFIC_DEPTH_M) ** 2) / 2)

    def for_roads(self, distance_m: Array, least_spread_rad: float = 0.0) -> tuple[Array, Array]:
        """Diffusivities for sources that are spread out, where the air's age is taken from the nearest of them.

        Parameters
        ----------
        distance_m : ndarray, shape (along, across)
            From each column to the nearest source.
        least_spread_rad : float, optional
            Widens a plume to fill a sector of wind directions: Ky is at least (this × distance)² / age.

        Returns
        -------
        horizontal, vertical : ndarray
            m²/s; they broadcast to the grid's shape.
        """
        age = np.maximum(self._travel_time(distance_m, 0.0), _LEAST_ROAD_AGE_S)
        lateral = np.maximum(self.lateral_m2_s(age), (least_spread_rad * distance_m) ** 2 / age)
        return self._with_buildings(lateral[:, None], self.vertical_m2_s(self.grid.z)[:, None])

    def for_stack(self, east: float, north: float, release_m: float, radius_m: float = 0.0) -> tuple[Array, Array]:
        """Diffusivities for one plume, whose age t is taken from the distance along the wind to its source.

        A young plume is mixed only by the eddies smaller than itself, so Kz is multiplied by 1 − exp(−t σw² / Kz).

        Parameters
        ----------
        east, north : float
            The source, in the site's CRS.
        release_m : float
            The plume's height above the ground, after its rise.
        radius_m : float, optional
            Of an area source. No distance counts as less than half of it.

        Returns
        -------
        horizontal, vertical : ndarray
            m²/s; they broadcast to the grid's shape.
        """
        grid = self.grid
        x, _ = grid.frame.from_site(np.array([east, north]))
        # Crosswind distance is left out, or a plume's fringe would spread faster than its core.
        distance = np.maximum(np.abs(grid.x - x), np.maximum(grid.dx / 4, radius_m / 2))
        age = self._travel_time(distance, release_m)[:, None, None]
        mature = self.vertical_m2_s(grid.z)[:, None]
        young = mature * -np.expm1(-age * self._sigma_w2(grid.z)[:, None] / mature)
        return self._with_buildings(self.lateral_m2_s(age), np.maximum(young, _LEAST_KZ_M2_S))

    def _with_buildings(self, horizontal: Array, vertical: Array) -> tuple[Array, Array]:
        kh, kz = (self._canopy_m2_s + self._open_air_share * part.astype(np.float32) for part in (horizontal, vertical))
        return kh, kz

    def lateral_m2_s(self, age_s: Array) -> Array:
        """The horizontal diffusivity over open ground, which is the same at all heights.

        Parameters
        ----------
        age_s : ndarray
            The travel time t.

        Returns
        -------
        ndarray
            m²/s.

        Notes
        -----
        It is half the rate of growth of σy², for the plume width σy = σv t / (1 + q) with q = 0.9 √(t / 1000 s)::

            Ky = σv² t (1 + q/2) / (1 + q)³
            σv = max(√(3.6 u*² + 0.35 w*²), 0.2 m/s) (averaging time / 60 min)^0.2

        References
        ----------
        Draxler (1976), for σy; Cimorelli et al. (2005), for σv.
        """
        q = 0.9 * np.sqrt(age_s / _DRAXLER_TIME_S)
        return self._sigma_v**2 * age_s * (1 + q / 2) / (1 + q) ** 3

    def vertical_m2_s(self, z: Array) -> Array:
        """The vertical diffusivity of a mature plume over open ground: Kz = κ u* z (1 − z/h)² / φh.

        The stability function for heat, φh, is 1 + 5 z/L in stable air and (1 − 16 z/L)^(−1/2) in convective air,
        where its z is 0.1 h at most.

        Parameters
        ----------
        z : ndarray
            Height above the ground, m.

        Returns
        -------
        ndarray
            m²/s. It is 0.02 at least, which is also its value above the mixing height h.

        References
        ----------
        Troen and Mahrt (1986), for the shape.
        """
        layer = self.layer
        if layer.inverse_length >= 0:
            phi = 1 + 5 * z * layer.inverse_length
        else:
            phi = (1 - 16 * np.minimum(z, 0.1 * layer.mixing_height_m) * layer.inverse_length) ** -0.5
        below_top = np.maximum(1 - z / layer.mixing_height_m, 0)
        return np.maximum(KARMAN * layer.friction_velocity_m_s * z * below_top**2 / phi, _LEAST_KZ_M2_S)

    def _sigma_w2(self, z: Array) -> Array:
        """The variance of the vertical wind, m²/s². No published source is recorded for its coefficients."""
        layer = self.layer
        r = np.minimum(z / layer.mixing_height_m, 1)
        return 1.7 * layer.friction_velocity_m_s**2 * (1 - 0.8 * r) + self._convective_w2(z)

    def _convective_w2(self, z: Array) -> Array:
        """The part of `_sigma_w2` that convection makes."""
        layer = self.layer
        r = np.minimum(z / layer.mixing_height_m, 1)
        return 1.8 * layer.convective_velocity_m_s**2 * r ** (2 / 3) * (1 - 0.8 * r) ** 2

    def _travel_time(self, distance_m: Array, release_m: float) -> Array:
        """March the plume's mean height downwind; it speeds up as it deepens."""
        stations = np.concatenate([[0], np.geomspace(0.1, max(distance_m.max(), 1), 120)])
        ages = np.zeros(len(stations))
        sigma_z2 = 0.0
        ceiling = max(release_m, self.layer.mixing_height_m / 2)
        heights = np.geomspace(max(release_m, 1), max(ceiling, 1), 200)
        speeds = self.layer.speed(heights)
        mixing = self.vertical_m2_s(heights)
        for index, step in enumerate(np.diff(stations)):
            at = min(int(heights.searchsorted(math.sqrt(heights[0] ** 2 + 2 / math.pi * sigma_z2))), len(heights) - 1)
            seconds = step / speeds[at]
            sigma_z2 += 2 * mixing[at] * seconds
            ages[index + 1] = ages[index] + seconds
        return np.interp(distance_m, stations, ages)
