"""Stability and mixing height from routine weather: Holtslag and van Ulden (1983) by day, Venkatram (1980) by night."""

import numpy as np

from engine.common import Array
from engine.weather._boundary_layer import GRAVITY, KARMAN, profile_shape

_HEAT_CAPACITY = 1200.0  # J/(m³ K)
_ALBEDO = 0.2
_BOWEN_RATIO = 1.0  # of suburbs and mixed land
_LAPSE_K_M = 0.005  # of the air into which the day's mixed layer grows


def heat_flux(day: Array, solar_hour: Array, latitude_deg: float, cloud: Array, kelvin: Array) -> Array:
    """W/m² from the ground into the air, or zero if it does not go that way. `day` is of the year."""
    declination = np.radians(-23.44 * np.cos(2 * np.pi * (day + 10) / 365.25))
    latitude = np.radians(latitude_deg)
    sun = np.sin(latitude) * np.sin(declination) - np.cos(latitude) * np.cos(declination) * np.cos(
        np.pi * solar_hour / 12
    )
    sunshine = np.maximum(990 * sun - 30, 0) * (1 - 0.75 * cloud**3.4)
    net = ((1 - _ALBEDO) * sunshine + 5.31e-13 * kelvin**6 - 5.67e-8 * kelvin**4 + 60 * cloud) / 1.12
    return np.where(sunshine > 0, np.maximum(0.9 * net / (1 + 1 / _BOWEN_RATIO), 0), 0)


def convective_height(day: Array, solar_hour: Array, latitude_deg: float, cloud: Array, kelvin: Array) -> Array:
    """m, from the heat given off since midnight. The sky is taken to have been as it is, so gaps do no harm."""
    earlier = solar_hour * (np.arange(24)[:, None] + 0.5) / 24
    heat = heat_flux(day, earlier, latitude_deg, cloud, kelvin).mean(axis=0) * solar_hour * 3600 / _HEAT_CAPACITY
    return np.sqrt(2.8 * heat / _LAPSE_K_M)


def inverse_length(
    speed: Array, height_m: float, roughness_m: float, heat: Array, cloud: Array, kelvin: Array
) -> Array:
    """1/L in 1/m, from the wind (m/s) at a height and `heat_flux`."""
    drag = KARMAN / np.log1p(height_m / roughness_m)
    by_day = np.zeros(len(speed))
    for _ in range(20):
        friction = KARMAN * speed / profile_shape(height_m, roughness_m, by_day)
        by_day = (by_day + np.maximum(-KARMAN * GRAVITY * heat / (_HEAT_CAPACITY * kelvin * friction**3), -1)) / 2
    theta = 0.09 * (1 - cloud**2 / 2)
    critical = 2 * np.sqrt(5 * height_m * GRAVITY * theta / (kelvin * drag))
    friction = drag * speed / 2 * (1 + np.sqrt(np.maximum(1 - (critical / speed) ** 2, 0)))
    theta = np.minimum(theta * np.minimum(speed / critical, 1), 64 / (_HEAT_CAPACITY * friction))
    return np.where(heat > 0, by_day, KARMAN * GRAVITY * theta / (kelvin * friction**2))
