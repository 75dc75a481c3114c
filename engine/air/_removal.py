"""What takes a pollutant out of the air."""

import math
from dataclasses import dataclass

from engine.weather import GRAVITY

_VISCOSITY_PA_S = 1.81e-5
_AIR_KG_M3 = 1.2
_FREE_PATH_M = 6.6e-8  # at 20 °C and sea level


@dataclass(frozen=True)
class Removal:
    """`uptake_m_s` is what the ground and roofs take in besides what settles on them: the paper's β."""

    settling_m_s: float = 0.0
    decay_per_s: float = 0.0
    washout_per_s: float = 0.0
    uptake_m_s: float = 0.0

    @property
    def deposits(self) -> bool:
        return self.settling_m_s + self.washout_per_s + self.uptake_m_s > 0


INERT = Removal()


def settling_velocity(diameter_um: float, density_kg_m3: float) -> float:
    """m/s, by Stokes's law, with Cunningham's slip for fine dust and Schiller and Naumann's drag for coarse."""
    if min(diameter_um, density_kg_m3) <= 0:
        raise ValueError("A particle's diameter and density must be positive.")
    diameter = diameter_um * 1e-6
    knudsen = 2 * _FREE_PATH_M / diameter
    slip = 1 + knudsen * (1.257 + 0.4 * math.exp(-1.1 / knudsen))
    velocity = stokes = slip * diameter**2 * GRAVITY * density_kg_m3 / (18 * _VISCOSITY_PA_S)
    for _ in range(50):
        velocity = stokes / (1 + 0.15 * (_AIR_KG_M3 * velocity * diameter / _VISCOSITY_PA_S) ** 0.687)
    return velocity


def washout_rate(rain_mm_h: float, at_1_mm_h_per_s: float) -> float:
    """1/s."""
    return at_1_mm_h_per_s * rain_mm_h**0.78
