"""Third-octave bands, and the losses that have a closed form. The time factor is exp(-iωt)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import wofz

from engine.common import Array
from engine.noise import energy

SEA_LEVEL_KPA = 101.325  # of the standard atmosphere (ISO 2533)
# The exact centres, from 25 Hz to 10 kHz.
CENTRES_HZ = 1000 * 10 ** (np.arange(-16, 11) / 10)
NOMINAL_HZ = np.outer([1, 10, 100], [25, 31.5, 40, 50, 63, 80, 100, 125, 160, 200]).ravel()[: len(CENTRES_HZ)]
BAND_WIDTH = 10**0.05 - 10**-0.05  # as a share of the centre frequency


def _a_curve(hz: Array | float) -> Array:
    """The A-weighting as an energy, before it is scaled to 1 at 1 kHz. The poles, in Hz, are those of IEC 61672-1."""
    f2 = np.square(hz)
    return f2**4 / ((f2 + 20.6**2) ** 2 * (f2 + 107.7**2) * (f2 + 737.9**2) * (f2 + 12194**2) ** 2)


A_WEIGHTS = _a_curve(CENTRES_HZ) / _a_curve(1000.0)


def tones(centre_hz: ArrayLike, number: int) -> Array:
    """The middles of equal parts of each band, along a new last axis."""
    return np.asarray(centre_hz)[..., None] * (10**-0.05 + BAND_WIDTH * (np.arange(number) + 0.5) / number)


def absorption_db_m(hz: ArrayLike, temperature_c: float, humidity_pct: float, pressure_kpa: float) -> Array:
    """Atmospheric absorption of pure tones.

    Parameters
    ----------
    hz : array_like
    temperature_c, humidity_pct, pressure_kpa : float
        The humidity is relative.

    Returns
    -------
    ndarray
        dB/m.

    Notes
    -----
    With t = T/293.15 K, P = p/101.325 kPa, and the relaxation frequencies fO of oxygen and fN of nitrogen::

        α = 8.686 f² [1.84e-11 t^0.5 / P + t^-2.5 (0.01275 e^(-2239.1/T) / (fO + f²/fO)
                                                   + 0.1068 e^(-3352/T) / (fN + f²/fN))]

    All coefficients are the standard's.

    References
    ----------
    ISO 9613-1.
    """
    kelvin = temperature_c + 273.15
    p = pressure_kpa / SEA_LEVEL_KPA
    f2 = np.square(hz)
    t = kelvin / 293.15
    h = humidity_pct * 10 ** (4.6151 - 6.8346 * (273.16 / kelvin) ** 1.261) / p
    oxygen = p * (24 + 40400 * h * (0.02 + h) / (0.391 + h))
    nitrogen = p * t**-0.5 * (9 + 280 * h * np.exp(-4.17 * (t ** (-1 / 3) - 1)))
    relaxation = 0.01275 * np.exp(-2239.1 / kelvin) / (oxygen + f2 / oxygen)
    relaxation += 0.1068 * np.exp(-3352 / kelvin) / (nitrogen + f2 / nitrogen)
    return 8.686 * f2 * (1.84e-11 * t**0.5 / p + t**-2.5 * relaxation)


def atmospheric_transmission(
    distance_m: Array, temperature_c: float, humidity_pct: float, pressure_kpa: float
) -> Array:
    """The share of each band's energy that the air does not absorb.

    Parameters
    ----------
    distance_m : ndarray
    temperature_c, humidity_pct, pressure_kpa : float
        Of the whole path. The humidity is relative.

    Returns
    -------
    ndarray, shape (..., 27)
        From 0 to 1.

    Notes
    -----
    It is the mean of 10^(-α d/10) over seven tones, with the spectrum flat within the band. Far away a band's lowest
    tones carry it, so its centre alone would lose too much.

    References
    ----------
    ISO 9613-1, for α.
    """
    rates = absorption_db_m(tones(CENTRES_HZ, 7), temperature_c, humidity_pct, pressure_kpa)
    return energy(-np.minimum(distance_m[..., None, None] * rates, 1000)).mean(axis=-1)


def impedance(hz: ArrayLike, resistivity_kpa_s_m2: float) -> Array:
    """The impedance of porous ground over that of air, as a locally reacting half-space.

    Parameters
    ----------
    hz : array_like
    resistivity_kpa_s_m2 : float
        The effective flow resistivity σ.

    Returns
    -------
    ndarray of complex

    Notes
    -----
    Z = 1 + 9.08 (f/σ)^-0.75 + 11.9i (f/σ)^-0.73. It is an empirical fit to fibrous materials.

    References
    ----------
    Delany and Bazley (1970).
    """
    ratio = np.asarray(hz) / resistivity_kpa_s_m2
    return 1 + 9.08 * ratio**-0.75 + 11.9j * ratio**-0.73


def plane_reflection(sine: Array, ground: Array) -> Array:
    """The plane-wave reflection coefficient R = (Z sin ψ - 1) / (Z sin ψ + 1).

    `sine` is of the grazing angle ψ, and `ground` is Z, as from `impedance`.
    """
    return (sine * ground - 1) / (sine * ground + 1)


def spherical_reflection(sine: Array, ground: Array, phase: Array) -> Array:
    """The spherical-wave reflection coefficient Q, by the Weyl–van der Pol formula.

    Parameters
    ----------
    sine : ndarray
        Of the grazing angle ψ.
    ground : ndarray
        Z, as from `impedance`.
    phase : ndarray
        kr: the wavenumber times the length of the reflected path.

    Returns
    -------
    ndarray of complex

    Notes
    -----
    Q = R + (1 - R) [1 + i√π d w(d)], with the numerical distance d = √(ikr/2) (sin ψ + 1/Z) and Faddeeva's function w.
    It holds for locally reacting ground and kr well above 1.
    """
    plane = plane_reflection(sine, ground)
    distance = np.sqrt(0.5j * phase) * (sine + 1 / ground)
    return plane + (1 - plane) * (1 + 1j * np.sqrt(np.pi) * distance * wofz(distance))
