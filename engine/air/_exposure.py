"""The peak, the dose and the time of arrival of a passing cloud."""

import numpy as np

from engine.common import Array


class ExposureAccumulator:
    """Statistics of the concentration at some places, updated step by step so that no series has to be kept.

    Parameters
    ----------
    initial : ndarray
        The concentration c at each place at time zero, in any unit.
    threshold : float
        The cloud has arrived when c first exceeds this.

    Attributes
    ----------
    time_s : float
    latest : ndarray
        c at `time_s`.
    peak : ndarray
        The highest c at the end of any step.
    dose : ndarray
        ∫ c dt, in the unit of c times seconds.
    arrival_s : ndarray
        NaN where the cloud has not arrived.

    Notes
    -----
    c is taken as linear within a step: the dose follows the trapezoidal rule, and the arrival is interpolated. A peak
    that is shorter than a step is missed.

    References
    ----------
    Leeward's own method. docs/release.md lists the maps that come from it.
    """

    def __init__(self, initial: Array, threshold: float) -> None:
        self._threshold = threshold
        self.time_s = 0.0
        self.latest = initial
        self.peak = initial.copy()
        self.dose = np.zeros(len(initial))
        self.arrival_s = np.where(initial > threshold, 0.0, np.nan)

    def add(self, time_s: float, concentration: Array) -> None:
        """Take in the step that ends at this time with these values."""
        step_s = time_s - self.time_s
        self.dose += step_s * (self.latest + concentration) / 2
        np.maximum(self.peak, concentration, out=self.peak)
        arrived = np.isnan(self.arrival_s) & (concentration > self._threshold)
        excess = (concentration - self._threshold)[arrived]
        rise = (concentration - self.latest)[arrived]
        self.arrival_s[arrived] = time_s - step_s * excess / rise
        self.time_s = time_s
        self.latest = concentration
