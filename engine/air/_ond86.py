"""The highest ground-level concentration of one round stack on flat, open ground, by OND-86."""

import math
from typing import NamedTuple


class Peak(NamedTuple):
    """Cm, which lies at the distance Xm when the wind at 10 m has the dangerous speed um."""

    ug_m3: float
    distance_m: float
    wind_m_s: float


def ond86_peak(
    emission_g_s: float,
    height_m: float,
    diameter_m: float,
    exit_velocity_m_s: float,
    warmer_k: float,
    region: float,
    settling: float,
) -> Peak:
    """The highest 20 to 30 minute concentration at the ground from one round stack, over all winds.

    Parameters
    ----------
    emission_g_s : float
        M.
    height_m : float
        H. It counts as 2 m at least.
    diameter_m, exit_velocity_m_s : float
        D and w0, at the mouth.
    warmer_k : float
        ΔT, the temperature of the gas less that of the air.
    region : float
        The climatic coefficient A.
    settling : float
        F: 1 for gases, and 2 to 3 for dust.

    Returns
    -------
    Peak

    Notes
    -----
    With the volume flow V = π D² w0 / 4 and f = 1000 w0² D / (H² ΔT), a stack is hot if f < 100 and ΔT ≥ 0.5 K.
    In mg/m³, which the result turns into µg/m³::

        hot:   Cm = A M F m n / (H² (V ΔT)^(1/3))     v = 0.65 (V ΔT / H)^(1/3)
        cold:  Cm = A M F n D / (8 V H^(4/3))         v = 1.3 w0 D / H
        Xm = (5 − F) d H / 4

    m, n and d are the method's functions of f and v. Where v < 0.5 m/s, Cm is A M F / H^(7/3) times 2.86 m if hot
    and 0.9 if cold. Every number in the code is the method's. The ground is flat (η = 1) and has no buildings.

    References
    ----------
    OND-86, as two public programs that agree give it. The standard's own text was not read.
    """
    if min(emission_g_s, height_m, diameter_m, exit_velocity_m_s) < 0 or not 1 <= settling <= 3:
        raise ValueError("A stack's figures cannot be negative, and F is from 1 to 3.")
    height = max(height_m, 2.0)
    volume = math.pi * diameter_m**2 * exit_velocity_m_s / 4
    f = 1000 * exit_velocity_m_s**2 * diameter_m / (height**2 * warmer_k) if warmer_k >= 0.5 and volume else math.inf
    jet = 1.3 * exit_velocity_m_s * diameter_m / height
    v = 0.65 * (volume * warmer_k / height) ** (1 / 3) if f < 100 else jet
    n = 1.0 if v >= 2 else 0.532 * v**2 - 2.13 * v + 3.13
    if f < 100:
        least = min(f, 800 * jet**3)
        m = 1 / (0.67 + 0.1 * least**0.5 + 0.34 * least ** (1 / 3))
        shape = 2.86 * m / height ** (7 / 3) if v < 0.5 else m * n / (height**2 * (volume * warmer_k) ** (1 / 3))
        if v <= 0.5:
            d = 2.48 * (1 + 0.28 * 800 ** (1 / 3) * jet)
        else:
            d = (1 + 0.28 * f ** (1 / 3)) * (4.95 * v if v <= 2 else 7 * v**0.5)
        wind = max(v, 0.5) if v <= 2 else v * (1 + 0.12 * f**0.5)
    else:
        shape = 0.9 / height ** (7 / 3) if v < 0.5 else n * diameter_m / (8 * volume * height ** (4 / 3))
        d = 5.7 if v <= 0.5 else 11.4 * v if v <= 2 else 16 * v**0.5
        wind = max(v, 0.5) if v <= 2 else 2.2 * v
    return Peak(1000 * region * emission_g_s * settling * shape, (5 - settling) * d * height / 4, wind)
