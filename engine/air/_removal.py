"""What takes a pollutant out of the air."""

import math
from dataclasses import dataclass

from engine.weather import GRAVITY

# Of air at 20 °C and sea level.
_VISCOSITY_PA_S = 1.81e-5
_AIR_KG_M3 = 1.2
_FREE_PATH_M = 6.6e-8
_WASHOUT_EXPONENT = 0.78  # Ravshanov and Nasrullaev (2024)


@dataclass(frozen=True)
class Removal:
    """The first-order losses of a pollutant; none is negative.

    Parameters
    ----------
    settling_m_s : float, optional
        The speed at which it falls, from `settling_velocity`.
    decay_per_s : float, optional
    washout_per_s : float, optional
        From `washout_rate`. It acts at all heights.
    uptake_m_s : float, optional
        The flux that the ground and roofs take in besides what settles on them, over the concentration there.

    References
    ----------
    Ravshanov and Nasrullaev (2024): wg, Φr and Φν of equation 1, and β of equation 5.
    """

    settling_m_s: float = 0.0
    decay_per_s: float = 0.0
    washout_per_s: float = 0.0
    uptake_m_s: float = 0.0

    @property
    def deposits(self) -> bool:
        """Whether any of it reaches the ground, dry or with the rain."""
        return self.settling_m_s + self.washout_per_s + self.uptake_m_s > 0


INERT = Removal()


def settling_velocity(diameter_um: float, density_kg_m3: float) -> float:
    """The terminal speed of a sphere in still air at 20 °C and sea level.

    Parameters
    ----------
    diameter_um : float
        d.
    density_kg_m3 : float
        ρ, of the particle.

    Returns
    -------
    float
        m/s, positive downwards.

    Notes
    -----
    Stokes's law, with Cunningham's slip for fine dust and a correction of the drag for coarse. With the air's viscosity
    μ and mean free path λ, and the particle's Reynolds number Re::

        w = C ρ g d² / (18 μ (1 + 0.15 Re^0.687))
        C = 1 + Kn (1.257 + 0.4 exp(−1.1 / Kn)),   Kn = 2 λ / d

    The correction of the drag holds up to a Reynolds number of about 800.

    References
    ----------
    Ravshanov and Nasrullaev (2024), section 2, which omits the square on d; Davies (1945), for C; Schiller and
    Naumann (1933), for the drag.
    """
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
    """The rate at which rain takes a pollutant out of the air: φ₀ (rain / 1 mm/h)^0.78.

    Parameters
    ----------
    rain_mm_h : float
    at_1_mm_h_per_s : float
        φ₀, which depends on the pollutant.

    Returns
    -------
    float
        1/s.

    References
    ----------
    Ravshanov and Nasrullaev (2024), section 2, after equation 5. They give no value of φ₀.
    """
    return at_1_mm_h_per_s * rain_mm_h**_WASHOUT_EXPONENT
