"""Statistics of the concentration over one period."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.common import Array, Progress, no_progress

# Leeward's own numerical choices.
_LEAST_SAMPLES = 480
_HARMONICS_PER_LEAST_SAMPLES = 80  # so that the shortest harmonic has at least six samples
_MOST_SAMPLES = 16 * _LEAST_SAMPLES
_VALUES_AT_ONCE = 1_000_000


class CycleStatistics(NamedTuple):
    """At each place: the mean, the highest value, and the per cent of the period above a threshold."""

    mean: Array
    peak: Array
    above_pct: Array


def sample_times(period_s: float, harmonics: int) -> Array:
    """Equally spaced times in s through one period, close enough to catch the peak of a series of so many harmonics."""
    samples = min(_LEAST_SAMPLES * (1 + harmonics // _HARMONICS_PER_LEAST_SAMPLES), _MOST_SAMPLES)
    return period_s * np.arange(samples) / samples


def cycle_statistics(
    series: Callable[[slice], Array], shape: tuple[int, int], threshold: float, progress: Progress = no_progress
) -> CycleStatistics:
    """The mean, the peak and the time above a threshold of a periodic concentration.

    Parameters
    ----------
    series : callable
        Gives the concentration at a range of the places, shaped (place, time), at equally spaced times through one
        period. It is asked for a few places at a time, since all of them would not fit in memory.
    shape : (int, int)
        The numbers of places and of times.
    threshold : float
        In the unit of the series.
    progress : callable, optional

    Returns
    -------
    CycleStatistics
        NaN where the series is. A truncated Fourier series can dip below zero: the mean counts those dips, so that
        it keeps the mass, and only the results are held at zero or above.
    """
    places, times = shape
    found = np.empty((3, places))
    at_once = _VALUES_AT_ONCE // times
    for start in range(0, places, at_once):
        rows = slice(start, start + at_once)
        values = series(rows)
        found[0, rows] = values.mean(axis=1, dtype=float)
        found[1, rows] = values.max(axis=1)
        found[2, rows] = 100 * (values > threshold).mean(axis=1)
        progress(start / places)
    return CycleStatistics(*np.where(np.isnan(found[0]), np.nan, np.maximum(found, 0)))
