"""The edges of bands, and how sure a level is that was sampled by tones or by random phases."""

import numpy as np

from engine.common import Array


def crossover_hz(highest_band_hz: float) -> float:
    """The upper edge of an octave, 10^0.15 times its centre, in Hz and to two figures as it is usually quoted."""
    return float(f"{highest_band_hz * 10**0.15:.2g}")


def tone_sampling_error_db(mean_squares: Array) -> float:
    """The uncertainty of a band's level at a single point, from the spread of its tones.

    Parameters
    ----------
    mean_squares : ndarray, shape (tone, point)
        Of two or more tones.

    Returns
    -------
    float
        10 lg(1 + s/√n) in dB, for n tones. s is their standard deviation over their mean, at the median point.

    Notes
    -----
    It takes the tones as independent samples. Evenly spaced ones do better, so it is an upper estimate.
    """
    spread = np.median(mean_squares.std(axis=0, ddof=1) / mean_squares.mean(axis=0))
    return float(10 * np.log10(1 + spread / np.sqrt(len(mean_squares))))


def phase_sampling_error_db(solves: int) -> float:
    """The uncertainty of the level at a single point, where many sources share some solves with random phases.

    Each solve's mean square is then exponentially distributed, so the mean of n has a relative standard deviation of
    1/√n. To first order that is 10 lg(e)/√n, in dB.
    """
    return float(4.34 / np.sqrt(solves))
