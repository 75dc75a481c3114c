"""Plume rise after Briggs."""

import math
from dataclasses import dataclass

from engine.weather import GRAVITY, KARMAN, BoundaryLayer

_LID_GRADIENT_K_M = 0.005


@dataclass(frozen=True)
class PlumeRise:
    """Where a plume levels off (m above the ground), and its spread there (one standard deviation, m).

    Under a lid, at `lid_m`, the share `lofted` breaks through it and the rest stays below.
    """

    height_m: float
    spread_m: float
    lid_m: float = math.inf
    lofted: float = 0.0


def plume_rise(
    layer: BoundaryLayer, height_m: float, diameter_m: float, exit_velocity_m_s: float, temperature_k: float
) -> PlumeRise:
    """Final rise by buoyancy or momentum, after stack-tip downwash. With no diameter there is neither."""
    if min(height_m, diameter_m, exit_velocity_m_s) < 0 or temperature_k <= 0:
        raise ValueError("A stack's size and exit velocity cannot be negative, and its temperature is in kelvin.")
    wind = float(layer.speed(max(height_m, 2.0)))
    jet = exit_velocity_m_s / wind
    tip = max(0.0, height_m + 2 * diameter_m * min(0.0, jet - 1.5))
    warmth = max(0.0, 1 - layer.temperature_k / temperature_k)
    buoyancy = GRAVITY * exit_velocity_m_s * diameter_m**2 * warmth / 4
    rise = (21.425 * buoyancy**0.75 if buoyancy < 55 else 38.71 * buoyancy**0.6) / wind
    if layer.inverse_length > 0:
        s = _stratification(layer, max(tip, 2.0))
        rise = min(rise, 2.6 * (buoyancy / (wind * s)) ** (1 / 3), 4 * buoyancy**0.25 * s**-0.375)
    rise = max(rise, 3 * diameter_m * jet)
    room = layer.mixing_height_m - tip
    if layer.inverse_length > 0 or room <= 0:
        return PlumeRise(tip + rise, rise / 3.5)
    punch = buoyancy / (wind * GRAVITY / layer.temperature_k * _LID_GRADIENT_K_M * room**3)
    lofted = 1 - min(1.0, max(0.0, (17.6 * punch + 0.296) ** (-1 / 3) - 0.5))
    rise = min(rise, (0.62 + 0.38 * lofted) * room)
    return PlumeRise(tip + rise, rise / 3.5, layer.mixing_height_m, lofted)


def _stratification(layer: BoundaryLayer, height_m: float) -> float:
    """The square of the buoyancy frequency, 1/s², in stable air."""
    theta_star = layer.temperature_k * layer.friction_velocity_m_s**2 * layer.inverse_length / (KARMAN * GRAVITY)
    gradient = theta_star / (KARMAN * height_m) * (1 + 5 * min(height_m * layer.inverse_length, 5))
    return GRAVITY / layer.temperature_k * max(gradient, 0.002)
