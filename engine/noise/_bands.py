"""Octave bands, air absorption and the arithmetic of levels."""

import numpy as np
from numpy.typing import ArrayLike

from engine.common import PERIOD_HOURS, Array

BANDS_HZ = np.array([31.5, 63, 125, 250, 500, 1000, 2000, 4000, 8000])
A_WEIGHTING_DB = np.array([-39.4, -26.2, -16.1, -8.6, -3.2, 0, 1.2, 1.0, -1.1])
# Assumed for a source known only by its dBA figure: level to 500 Hz, then 3 dB down in each octave.
_PLANT_SHAPE_DB = np.array([0, 0, 0, 0, 0, -3, -6, -9, -12])


def energy(level_db: ArrayLike) -> Array:
    """Silence, -inf dB, is zero energy."""
    return np.exp(np.asarray(level_db, dtype=float) * (np.log(10) / 10))


def level(energies: ArrayLike) -> Array:
    """dB; NaN where there is no sound at all."""
    energies = np.asarray(energies, dtype=float)
    return 10 * np.log10(np.where(energies > 0, energies, np.nan))


def a_weighted(band_energy: Array) -> Array:
    """The A-weighted sum over the last axis, still an energy."""
    return band_energy @ energy(A_WEIGHTING_DB)


def plant_spectrum(power_dba: ArrayLike) -> Array:
    """Band energies (last axis) whose A-weighted sum is the given level."""
    shape = energy(_PLANT_SHAPE_DB)
    return energy(power_dba)[..., None] * shape / a_weighted(shape)


def air_absorption(temperature_c: float, humidity_pct: float) -> Array:
    """dB/m in each band at sea-level pressure, by ISO 9613-1 at the exact centre frequencies."""
    kelvin = temperature_c + 273.15
    t = kelvin / 293.15
    f2 = (1000 * 10 ** (0.3 * np.arange(-5, 4))) ** 2
    h = humidity_pct * 10 ** (4.6151 - 6.8346 * (273.16 / kelvin) ** 1.261)
    oxygen = 24 + 40400 * h * (0.02 + h) / (0.391 + h)
    nitrogen = t**-0.5 * (9 + 280 * h * np.exp(-4.17 * (t ** (-1 / 3) - 1)))
    relaxation = 0.01275 * np.exp(-2239.1 / kelvin) / (oxygen + f2 / oxygen)
    relaxation += 0.1068 * np.exp(-3352 / kelvin) / (nitrogen + f2 / nitrogen)
    return 8.686 * f2 * (1.84e-11 * t**0.5 + t**-2.5 * relaxation)


def indicators(period_energy: Array, day_hours: int) -> dict[str, Array]:
    """Day, evening, night and Lden levels from the energies of 07-19, 19-23 and 23-07 (last axis).

    The day lasts 12 hours or, as in SanPiN, 16 hours that take in the evening.
    """
    day_h, evening_h, night_h = PERIOD_HOURS.tolist()
    if day_hours not in (day_h, day_h + evening_h):
        raise ValueError(f"The day lasts {day_h} or {day_h + evening_h} hours.")
    day, evening, night = np.moveaxis(period_energy, -1, 0)
    return {
        "day": level((day_h * day + (day_hours - day_h) * evening) / day_hours),
        "evening": level(evening),
        "night": level(night),
        "lden": level((day_h * day + evening_h * evening * energy(5) + night_h * night * energy(10)) / 24),
    }
