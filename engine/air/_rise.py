"""Plume rise after Briggs."""

from dataclasses import dataclass

from engine.weather._boundary_layer import GRAVITY, KARMAN, BoundaryLayer


@dataclass(frozen=True)
class Release:
    """Where a plume levels off (m above the ground), and its spread there (one standard deviation, m)."""

    height_m: float
    spread_m: float


def plume_release(
    layer: BoundaryLayer, height_m: float, diameter_m: float, exit_velocity_m_s: float, temperature_k: float
) -> Release:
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
    if layer.inverse_length <= 0 and tip < layer.mixing_height_m:
        # No part of the plume is credited with breaking through the lid, which errs on the safe side.
        rise = min(rise, 0.62 * (layer.mixing_height_m - tip))
    return Release(tip + rise, rise / 3.5)


def _stratification(layer: BoundaryLayer, height_m: float) -> float:
    """The square of the buoyancy frequency, 1/s², in stable air."""
    theta_star = layer.temperature_k * layer.friction_velocity_m_s**2 * layer.inverse_length / (KARMAN * GRAVITY)
    gradient = theta_star / (KARMAN * height_m) * (1 + 5 * min(height_m * layer.inverse_length, 5))
    return GRAVITY / layer.temperature_k * max(gradient, 0.002)
