"""Profiles from routine weather, by similarity theory, or from a mast or a sounding."""

from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.noise.long_range._air import HEIGHTS_M, Air, smooth_profile
from engine.weather import GRAVITY, KARMAN, BoundaryLayer, profile_shape

# g/cp.
_DRY_LAPSE_K_M = 0.0098
# The standard atmosphere's.
_FREE_LAPSE_K_M = 0.0065
# The height to which the weather's temperature is taken to refer.
_THERMOMETER_M = 2.0
# Leeward's own choice.
_SHALLOWEST_LAYER_M = 200.0
# Leeward's own bounds on -u* T* and on T*. A stability class with a wind that it never has would imply a heat flux that
# no ground gives.
_MOST_HEATING_K_M_S = 0.3
_MOST_STABLE_K = 0.15


class Sounding(NamedTuple):
    """Measured profiles, from the lowest row up; NaN where a value was not measured.

    Attributes
    ----------
    height_m : ndarray
    speed_m_s, from_deg : ndarray
        The wind, and where it comes from, clockwise from true north.
    temperature_c : ndarray
    ct2, cv2 : ndarray
        As in `Air`.
    """

    height_m: Array
    speed_m_s: Array
    from_deg: Array
    temperature_c: Array
    ct2: Array
    cv2: Array


def routine_air(layer: BoundaryLayer, from_deg: float, gradient: tuple[float, float] | None = None) -> Air:
    """Profiles of wind, temperature and turbulence from routine weather, by Monin–Obukhov similarity.

    Parameters
    ----------
    layer : BoundaryLayer
    from_deg : float
        Where the wind comes from at all heights, clockwise from true north.
    gradient : (float, float), optional
        A temperature gradient in K/km, and the height in m at which it fades out. It replaces that of the stability.

    Returns
    -------
    Air
        With the default humidity and pressure.

    Notes
    -----
    T(z) = T0 + (T*/κ) [ln(z/z0) - ψh] - 0.0098 z, through the layer's temperature at 2 m. These are laws of the surface
    layer. Leeward fades them out by putting h tanh(z/h) for z, where h is the layer's depth, and cools the air above by
    6.5 K/km. The turbulence is good to a factor of 2 or 3, and worse above 100 m and on calm nights.

    References
    ----------
    Wyngaard et al. (1971), for C_T² and C_v².
    """
    depth = max(layer.mixing_height_m, _SHALLOWEST_LAYER_M, layer.profile.height_m[-1] if layer.profile else 0)
    within = depth * np.tanh(HEIGHTS_M / depth)  # the surface layer's laws fade out at the top of the boundary layer
    if gradient is None:
        rise = _temperature_scale(layer) / KARMAN * _heat_shape(within, layer) - _DRY_LAPSE_K_M * within
        rise -= _FREE_LAPSE_K_M * (HEIGHTS_M - within)
    else:
        rise = (gradient[0] / 1000 + _FREE_LAPSE_K_M) * _up_to(gradient[1]) - _FREE_LAPSE_K_M * HEIGHTS_M
    kelvin = layer.temperature_k + rise - np.interp(_THERMOMETER_M, HEIGHTS_M, rise)
    return Air(kelvin, *_components(layer.speed(within), from_deg), *_turbulence(layer))


def sounded_air(sounding: Sounding, layer: BoundaryLayer) -> Air:
    """Smooth profiles through the levels of a mast or a sounding.

    Parameters
    ----------
    sounding : Sounding
        With a wind and a temperature at one level or more.
    layer : BoundaryLayer
        Its roughness and stability shape the wind between and beyond the levels, and give any turbulence that was not
        measured.

    Returns
    -------
    Air
        With the default humidity and pressure. The temperature is constant below its lowest level, and falls by 6.5
        K/km above its highest.

    Notes
    -----
    Each component of the wind is f(z) times a monotone cubic through its measured values over f. Here f is the
    `profile_shape` of `layer`, which levels off at twice the highest level with a wind, or at 200 m if that is higher.
    Temperature and turbulence take the cubic directly. All are then smoothed, so a sharp inversion is rounded. The
    profiles end at 2500 m, and are taken to hold along the whole path.

    References
    ----------
    The interpolation is Leeward's own; docs/long_range.md, Keys, describes the sounding. Wyngaard et al. (1971), for
    turbulence that was not measured.
    """
    height = sounding.height_m
    has_wind = np.isfinite(sounding.speed_m_s)
    shape = profile_shape(HEIGHTS_M, layer.roughness_m, layer.inverse_length)
    lowest, highest = height[has_wind][[0, -1]]
    # The ratio to the law is interpolated, so that the wind between far-apart levels keeps the law's curve.
    law = np.interp(_up_to(max(2 * highest, _SHALLOWEST_LAYER_M)), HEIGHTS_M, shape)
    east, north = (
        law * smooth_profile(height[has_wind], part / np.interp(height[has_wind], HEIGHTS_M, law))
        for part in _components(sounding.speed_m_s[has_wind], sounding.from_deg[has_wind])
    )
    has_temperature = np.isfinite(sounding.temperature_c)
    levels = height[has_temperature]
    celsius = sounding.temperature_c[has_temperature]
    aloft = levels[-1] + np.array([0.5, 1, 2, 5, 10]) * max(levels[-1], 500)
    celsius = np.append(celsius, celsius[-1] - _FREE_LAPSE_K_M * (aloft - levels[-1]))
    speed = max(float(np.interp(max(lowest, 10), HEIGHTS_M, np.hypot(east, north))), 1e-6)
    scaled = BoundaryLayer.from_wind(speed, max(lowest, 10), layer.roughness_m, layer.inverse_length)
    ct2, cv2 = _turbulence(scaled)
    ct2 = _measured_or(height, sounding.ct2, ct2)
    cv2 = _measured_or(height, sounding.cv2, cv2)
    return Air(smooth_profile(np.append(levels, aloft), celsius) + 273.15, east, north, ct2, cv2)


def _measured_or(height_m: Array, measured: Array, derived: Array) -> Array:
    """The profile through whatever was measured; `derived` if nothing was."""
    known = np.isfinite(measured)
    return smooth_profile(height_m[known], measured[known]) if known.any() else derived


def _up_to(top_m: float) -> Array:
    """HEIGHTS_M, levelling off smoothly at a height."""
    return HEIGHTS_M / (1 + (HEIGHTS_M / top_m) ** 4) ** 0.25


def _components(speed: Array, from_deg: Array | float) -> tuple[Array, Array]:
    return -speed * np.sin(np.radians(from_deg)), -speed * np.cos(np.radians(from_deg))


def _temperature_scale(layer: BoundaryLayer) -> float:
    """T* = u*² T / (κ g L), in K, within its bounds."""
    friction = layer.friction_velocity_m_s
    scale = friction**2 * layer.temperature_k * layer.inverse_length / (KARMAN * GRAVITY)
    return float(np.clip(scale, -_MOST_HEATING_K_M_S / friction, _MOST_STABLE_K))


def _heat_shape(height_m: Array, layer: BoundaryLayer) -> Array:
    """ln(z/z0) - ψh, but for a constant. Stable air takes the wind's ψ; unstable air, the Businger–Dyer form."""
    if layer.inverse_length >= 0:
        return profile_shape(height_m, layer.roughness_m, layer.inverse_length)
    root = np.sqrt(1 - 16 * (height_m + layer.roughness_m) * layer.inverse_length)
    return np.log1p(height_m / layer.roughness_m) - 2 * np.log((1 + root) / 2)


def _turbulence(layer: BoundaryLayer) -> tuple[Array, Array]:
    """C_T² and C_v² on HEIGHTS_M, in the surface layer's forms.

    Notes
    -----
    With ζ = z/L, held at 1 or less, and z at 1 m or more::

        C_T² = 4.9 T*² z^-⅔ × (1 - 7ζ)^-⅔ if unstable,      or × (1 + 2.4 ζ^⅔) if stable
        C_v² = 3.7 u*² z^-⅔ × (1 + 0.5 |ζ|^⅔) if unstable,  or × (1 + 2.5 ζ^0.6) if stable

    References
    ----------
    Wyngaard et al. (1971), as quoted at second hand.
    """
    height = np.maximum(HEIGHTS_M, 1)
    zeta = np.minimum(height * layer.inverse_length, 1)
    if layer.inverse_length < 0:
        heat = (1 - 7 * zeta) ** (-2 / 3)
        wind = 1 + 0.5 * (-zeta) ** (2 / 3)
    else:
        heat = 1 + 2.4 * zeta ** (2 / 3)
        wind = 1 + 2.5 * zeta**0.6
    decay = height ** (-2 / 3)
    return 4.9 * _temperature_scale(layer) ** 2 * heat * decay, 3.7 * layer.friction_velocity_m_s**2 * wind * decay
