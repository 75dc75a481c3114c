"""Plume rise after Briggs (1975)."""

import math
from dataclasses import dataclass

from engine.weather import GRAVITY, KARMAN, BoundaryLayer

# Gradients of potential temperature, which routine weather does not give. Both are Leeward's own choices.
_INVERSION_GRADIENT_K_M = 0.005  # above the mixing height
_LEAST_STABLE_GRADIENT_K_M = 0.002
_RISE_PER_SPREAD = 3.5  # the customary ratio for a plume that its own buoyancy has widened


@dataclass(frozen=True)
class PlumeRise:
    """A plume at its final rise.

    Parameters
    ----------
    height_m : float
        Where it levels off, above the ground.
    spread_m : float
        One standard deviation, across the wind and upwards.
    mixing_height_m : float, optional
        The mixing height that caps it; infinite if none does.
    penetration : float, optional
        The share that penetrates the inversion at that height. The rest stays below.
    """

    height_m: float
    spread_m: float
    mixing_height_m: float = math.inf
    penetration: float = 0.0


def plume_rise(
    layer: BoundaryLayer, height_m: float, diameter_m: float, exit_velocity_m_s: float, temperature_k: float
) -> PlumeRise:
    """The final rise of a plume by buoyancy or momentum, after stack-tip downwash.

    Parameters
    ----------
    layer : BoundaryLayer
        It gives the air's temperature Ta, and the wind u at the stack's top, or at 2 m if that is higher.
    height_m : float
        Of the stack, above the ground.
    diameter_m, exit_velocity_m_s : float
        d and v, at the mouth. With no diameter there is neither rise nor downwash.
    temperature_k : float
        Ts, of the gas. Gas colder than the air counts as neutrally buoyant.

    Returns
    -------
    PlumeRise
        Its spread is the rise over 3.5.

    Notes
    -----
    If v < 1.5 u, downwash lowers the tip by 2 d (1.5 − v/u). With the buoyancy flux F = g v d² (Ts − Ta) / (4 Ts),
    in m⁴/s³::

        Δh = 21.425 F^0.75 / u   if F < 55,   else   38.71 F^0.6 / u

    In stable air of buoyancy frequency N, Δh is no more than 2.6 (F / u N²)^(1/3) or 4 F^0.25 N^(−3/4). It is at least
    the rise by momentum, 3 d v / u. In other air, with the mixing height at a distance zb above the tip and N that of
    the inversion, the share p penetrates it and Δh is no more than (0.62 + 0.38 p) zb::

        p = 1.5 − (17.6 F / (u N² zb³) + 0.296)^(−1/3),   held between 0 and 1

    The formulae are for one upright, round stack clear of buildings. The gradual rise near it is left out.

    References
    ----------
    Briggs (1975), for the rise; Cimorelli et al. (2005), for the penetration.
    """
    if min(height_m, diameter_m, exit_velocity_m_s) < 0 or temperature_k <= 0:
        raise ValueError("A stack's size and exit velocity cannot be negative, and its temperature is in kelvin.")
    wind = float(layer.speed(max(height_m, 2.0)))
    velocity_ratio = exit_velocity_m_s / wind
    tip = max(0.0, height_m + 2 * diameter_m * min(0.0, velocity_ratio - 1.5))
    density_deficit = max(0.0, 1 - layer.temperature_k / temperature_k)
    buoyancy = GRAVITY * exit_velocity_m_s * diameter_m**2 * density_deficit / 4
    rise = (21.425 * buoyancy**0.75 if buoyancy < 55 else 38.71 * buoyancy**0.6) / wind
    if layer.inverse_length > 0:
        s = _stratification(layer, max(tip, 2.0))
        rise = min(rise, 2.6 * (buoyancy / (wind * s)) ** (1 / 3), 4 * buoyancy**0.25 * s**-0.375)
    rise = max(rise, 3 * diameter_m * velocity_ratio)
    to_inversion = layer.mixing_height_m - tip
    if layer.inverse_length > 0 or to_inversion <= 0:
        return PlumeRise(tip + rise, rise / _RISE_PER_SPREAD)
    penetration_parameter = buoyancy / (
        wind * GRAVITY / layer.temperature_k * _INVERSION_GRADIENT_K_M * to_inversion**3
    )
    penetration = 1 - min(1.0, max(0.0, (17.6 * penetration_parameter + 0.296) ** (-1 / 3) - 0.5))
    rise = min(rise, (0.62 + 0.38 * penetration) * to_inversion)
    return PlumeRise(tip + rise, rise / _RISE_PER_SPREAD, layer.mixing_height_m, penetration)


def _stratification(layer: BoundaryLayer, height_m: float) -> float:
    """The square of the buoyancy frequency, 1/s², in stable air."""
    theta_star = layer.temperature_k * layer.friction_velocity_m_s**2 * layer.inverse_length / (KARMAN * GRAVITY)
    gradient = theta_star / (KARMAN * height_m) * (1 + 5 * min(height_m * layer.inverse_length, 5))
    return GRAVITY / layer.temperature_k * max(gradient, _LEAST_STABLE_GRADIENT_K_M)
