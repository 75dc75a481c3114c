"""Octave bands, air absorption and the arithmetic of levels."""

import numpy as np
from numpy.typing import ArrayLike

from engine.common import PERIOD_HOURS, Array

# Nominal centres. Annex II starts at 63 Hz; 31.5 Hz is there for the octave limits of sanitary norms.
BANDS_HZ = np.array([31.5, 63, 125, 250, 500, 1000, 2000, 4000, 8000])
# The A-weighting of IEC 61672-1 at those centres.
A_WEIGHTING_DB = np.array([-39.4, -26.2, -16.1, -8.6, -3.2, 0, 1.2, 1.0, -1.1])
# Leeward's own assumption for a source known only by its dBA figure.
_PLANT_SHAPE_DB = np.array([0, 0, 0, 0, 0, -3, -6, -9, -12])


def energy(level_db: ArrayLike) -> Array:
    """Convert levels to energies, 10^(L/10).

    Parameters
    ----------
    level_db : array_like
        dB; -inf is silence.

    Returns
    -------
    ndarray
        In units of the level's reference: pW for a sound power level, (20 µPa)² for a sound pressure level.
    """
    return np.exp(np.asarray(level_db, dtype=float) * (np.log(10) / 10))


def level(energies: ArrayLike) -> Array:
    """Convert energies to levels, 10 lg E.

    Parameters
    ----------
    energies : array_like
        In units of the level's reference, as `energy` gives them.

    Returns
    -------
    ndarray
        dB; NaN where the energy is not above zero.
    """
    energies = np.asarray(energies, dtype=float)
    return 10 * np.log10(np.where(energies > 0, energies, np.nan))


def a_weighted(band_energy: Array) -> Array:
    """Sum the octaves with the A-weighting, Σ E 10^(A/10).

    Parameters
    ----------
    band_energy : ndarray, shape (..., 9)
        Unweighted energies.

    Returns
    -------
    ndarray, shape (...)
        Still an energy.

    References
    ----------
    IEC 61672-1; Annex II, equation 2.5.11.
    """
    return band_energy @ energy(A_WEIGHTING_DB)


def plant_spectrum(power_dba: ArrayLike) -> Array:
    """Spread an A-weighted sound power over the octaves.

    The spectrum is level up to 500 Hz and falls by 3 dB in each octave above. That is Leeward's own assumption for
    broadband plant, and does not suit a tonal source.

    Parameters
    ----------
    power_dba : array_like
        A-weighted sound power level, dB re 1 pW.

    Returns
    -------
    ndarray, shape (..., 9)
        Unweighted pW, whose A-weighted sum is `power_dba`.

    Notes
    -----
    W = 10^(L_WA/10) 10^(S/10) / Σ 10^((S + A)/10), for that shape S and the A-weighting A, both in dB.

    References
    ----------
    Leeward's own assumption; see docs/noise.md, Sources.
    """
    shape = energy(_PLANT_SHAPE_DB)
    return energy(power_dba)[..., None] * shape / a_weighted(shape)


def air_absorption(temperature_c: float, humidity_pct: float) -> Array:
    """Atmospheric absorption in each octave, at 101.325 kPa.

    Parameters
    ----------
    temperature_c : float
    humidity_pct : float
        Relative humidity.

    Returns
    -------
    ndarray, shape (9,)
        dB/m, of a pure tone at the exact centre 1000 · 10^(0.3 n) Hz.

    Notes
    -----
    With t = T/293.15 K, and the relaxation frequencies fO of oxygen and fN of nitrogen::

        α = 8.686 f² [1.84e-11 t^0.5 + t^-2.5 (0.01275 e^(-2239.1/T) / (fO + f²/fO)
                                               + 0.1068 e^(-3352/T) / (fN + f²/fN))]

    All coefficients are the standard's. The centre tone overstates a band's loss once that is large, since the band's
    lowest tones then carry it.

    References
    ----------
    ISO 9613-1; Annex II, equation 2.5.13.
    """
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
    """The equivalent levels of day, evening and night, and Lden.

    Parameters
    ----------
    period_energy : ndarray, shape (..., 3)
        Mean A-weighted energies of the periods in `engine.common`: day, evening and night.
    day_hours : {12, 16}
        A day of 16 hours, as in SanPiN, takes in the evening. It does not change Lden.

    Returns
    -------
    dict of ndarray
        dBA under 'day', 'evening', 'night' and 'lden'; NaN where there is no sound.

    Notes
    -----
    Lden = 10 lg[(12 Ed + 4 Ee 10^(5/10) + 8 En 10^(10/10)) / 24].

    References
    ----------
    Directive 2002/49/EC, annex I.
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
