"""Stability and mixing height from routine weather: Holtslag and van Ulden (1983) by day, Venkatram (1980) by night."""

import numpy as np

from engine.common import Array
from engine.weather._boundary_layer import GRAVITY, KARMAN, profile_shape

_HEAT_CAPACITY = 1200.0  # ρ cp of air, J/(m³ K)
_STEFAN_BOLTZMANN = 5.67e-8  # W/(m² K⁴)
# Leeward's own choices, the same for every site.
_ALBEDO = 0.2
_BOWEN_RATIO = 1.0  # of suburbs and mixed land
_LAPSE_K_M = 0.005  # of potential temperature, in the air into which the day's mixed layer grows
_CLEAR_NIGHT_THETA_K = 0.09  # the temperature scale θ*, van Ulden and Holtslag (1985)
_MAX_DOWNWARD_FLUX_W_M2 = 64  # as in AERMOD's weather processor (Cimorelli et al. 2005)


def heat_flux(day: Array, solar_hour: Array, latitude_deg: float, cloud: Array, kelvin: Array) -> Array:
    """The daytime flux of sensible heat from the ground into the air.

    Parameters
    ----------
    day : ndarray
        Of the year, from 1.
    solar_hour : ndarray
        12 at noon.
    latitude_deg : float
        Positive north.
    cloud : ndarray
        The share N of the sky that is covered, from 0 to 1.
    kelvin : ndarray
        The air's temperature T.

    Returns
    -------
    ndarray
        H, W/m²; zero at night, and whenever the flux is downward.

    Notes
    -----
    With e the sun's elevation, r the albedo, B the Bowen ratio and σ the Stefan-Boltzmann constant::

        R  = (990 sin e − 30) (1 − 0.75 N^3.4)
        Rn = ((1 − r) R + 5.31e-13 T⁶ − σ T⁴ + 60 N) / 1.12
        H  = 0.9 Rn / (1 + 1/B)

    The coefficients are for land in middle latitudes. As r and B are fixed, snow, desert and water are not told apart,
    and a town's own heat is left out.

    References
    ----------
    Holtslag and van Ulden (1983), for R and Rn; Cimorelli et al. (2005), for H.
    """
    declination = np.radians(-23.44 * np.cos(2 * np.pi * (day + 10) / 365.25))
    latitude = np.radians(latitude_deg)
    from_midnight = np.pi * solar_hour / 12
    sin_elevation = np.sin(latitude) * np.sin(declination) - np.cos(latitude) * np.cos(declination) * np.cos(
        from_midnight
    )
    sunshine = np.maximum(990 * sin_elevation - 30, 0) * (1 - 0.75 * cloud**3.4)
    net = ((1 - _ALBEDO) * sunshine + 5.31e-13 * kelvin**6 - _STEFAN_BOLTZMANN * kelvin**4 + 60 * cloud) / 1.12
    return np.where(sunshine > 0, np.maximum(0.9 * net / (1 + 1 / _BOWEN_RATIO), 0), 0)


def convective_height(day: Array, solar_hour: Array, latitude_deg: float, cloud: Array, kelvin: Array) -> Array:
    """The depth of the mixed layer that the day's heat has built: h = √(2.8 I / γ).

    I is the integral of H / ρ cp since midnight, and γ the gradient of potential temperature above. The 2.8 is
    2 (1 + 2 A), for an entrainment of A = 0.2 of the surface flux. The sky is taken to have been all day as it is now,
    so gaps in a record do no harm.

    Parameters
    ----------
    day, solar_hour, latitude_deg, cloud, kelvin
        As for `heat_flux`.

    Returns
    -------
    ndarray
        m.

    References
    ----------
    Carson (1973).
    """
    earlier = solar_hour * (np.arange(24)[:, None] + 0.5) / 24
    heat = heat_flux(day, earlier, latitude_deg, cloud, kelvin).mean(axis=0) * solar_hour * 3600 / _HEAT_CAPACITY
    return np.sqrt(2.8 * heat / _LAPSE_K_M)


def inverse_length(
    speed: Array, height_m: float, roughness_m: float, heat: Array, cloud: Array, kelvin: Array
) -> Array:
    """The Obukhov length from the wind at one height and the state of the sky.

    Parameters
    ----------
    speed : ndarray
        U, m/s; positive.
    height_m, roughness_m : float
        The anemometer's height z, and z0 round it.
    heat : ndarray
        H from `heat_flux`, W/m². Where it is zero, the formulae of the night apply.
    cloud, kelvin : ndarray
        N and T, as for `heat_flux`.

    Returns
    -------
    ndarray
        1/L, in 1/m; not below −1.

    Notes
    -----
    By day, L = −ρ cp T u*³ / (κ g H) is iterated with the u* of `profile_shape`. By night, with C = κ / ln(1 + z/z0)::

        θ* = 0.09 (1 − N²/2)
        Uc = 2 √(5 z g θ* / (T C))
        u* = (C U / 2) (1 + √(1 − (Uc/U)²))
        L  = T u*² / (κ g θ*)

    Below the critical speed Uc the root is dropped and θ* falls as U/Uc. The downward flux is 64 W/m² at most.

    References
    ----------
    Holtslag and van Ulden (1983), by day; Venkatram (1980) and van Ulden and Holtslag (1985), by night.
    """
    drag = KARMAN / np.log1p(height_m / roughness_m)
    by_day = np.zeros(len(speed))
    for _ in range(20):
        friction = KARMAN * speed / profile_shape(height_m, roughness_m, by_day)
        by_day = (by_day + np.maximum(-KARMAN * GRAVITY * heat / (_HEAT_CAPACITY * kelvin * friction**3), -1)) / 2
    theta = _CLEAR_NIGHT_THETA_K * (1 - cloud**2 / 2)
    critical = 2 * np.sqrt(5 * height_m * GRAVITY * theta / (kelvin * drag))
    friction = drag * speed / 2 * (1 + np.sqrt(np.maximum(1 - (critical / speed) ** 2, 0)))
    theta = np.minimum(theta * np.minimum(speed / critical, 1), _MAX_DOWNWARD_FLUX_W_M2 / (_HEAT_CAPACITY * friction))
    return np.where(heat > 0, by_day, KARMAN * GRAVITY * theta / (kelvin * friction**2))
