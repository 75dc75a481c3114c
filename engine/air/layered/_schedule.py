"""A periodic factor on the emission, as a Fourier series."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.common import Array

# Of the shortest step, whose middle still reaches 99.7 % of its factor; Leeward's own numerical choice.
_RAMP = 1 / 6
_VALUES_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Schedule:
    """A periodic factor on the emission: the real part of Σ aₘ exp(2π i m t / T), for m from 0.

    Parameters
    ----------
    period_s : float
        T.
    amplitudes : ndarray
        The complex aₘ. The first is the mean.

    References
    ----------
    Lapina et al. (2022), equations 2.2 to 2.4. Their series has both signs of m, so aₘ is twice their C₋ₘ for m > 0.
    """

    period_s: float
    amplitudes: Array

    @classmethod
    def of_series(cls, period_s: float, mean: float, cos: Sequence[float], sin: Sequence[float]) -> "Schedule":
        """The factor `mean` + Σ (`cos`[m − 1] cos(2π m t / T) + `sin`[m − 1] sin(2π m t / T)), for m from 1."""
        amplitudes = np.zeros(1 + max(len(cos), len(sin)), complex)
        amplitudes[: len(cos) + 1] = [mean, *cos]
        amplitudes[1 : len(sin) + 1] -= 1j * np.array(sin)
        return cls(period_s, amplitudes)

    @classmethod
    def through(cls, period_s: float, factors: ArrayLike) -> "Schedule":
        """The shortest series through factors at equal steps, the first at time zero."""
        amplitudes = np.fft.rfft(factors, norm="forward")
        amplitudes[1 : (np.size(factors) + 1) // 2] *= 2
        return cls(period_s, amplitudes)

    @classmethod
    def of_steps(cls, lengths_s: Array, factors: Array) -> "Schedule":
        """Each factor holds for its length, from time zero.

        The changes are rounded off by a Gaussian of a sixth of the shortest length, or the series would overshoot them
        by 9 % (Gibbs's phenomenon).
        """
        period_s = float(lengths_s.sum())
        ramp_s = _RAMP * lengths_s.min()
        omegas = 2 * math.pi / period_s * np.arange(1, math.ceil(period_s / ramp_s) + 1)
        changes = np.exp(-1j * np.outer(omegas, lengths_s.cumsum() - lengths_s)) @ (factors - np.roll(factors, 1))
        waves = 2 * changes / (1j * omegas * period_s) * np.exp(-((omegas * ramp_s) ** 2) / 2)
        return cls(period_s, np.append(lengths_s @ factors / period_s, waves))

    @property
    def harmonics(self) -> int:
        """Their number, without the mean."""
        return len(self.amplitudes) - 1

    @property
    def omegas(self) -> Array:
        """The angular frequency of each amplitude, 1/s."""
        return 2 * math.pi / self.period_s * np.arange(len(self.amplitudes))

    def within(self, tolerance: float) -> "Schedule":
        """With the fewest harmonics that keep the factor within `tolerance` times its mean at all times."""
        left_out = np.abs(self.amplitudes[:0:-1]).cumsum()
        return Schedule(self.period_s, self.amplitudes[: 1 + (left_out > tolerance * abs(self.amplitudes[0])).sum()])

    def at(self, times_s: Array, responses: Array | None = None) -> Array:
        """The factor. With `responses` to each harmonic (last axis), complex: the real part is what they add up to."""
        weights = self.amplitudes if responses is None else responses * self.amplitudes
        turns = np.exp(2j * math.pi / self.period_s * times_s)
        pieces = np.array_split(turns, 1 + len(turns) * len(self.amplitudes) // _VALUES_AT_ONCE)
        found = np.hstack([weights @ np.vander(piece, len(self.amplitudes), increasing=True).T for piece in pieces])
        return found.real if responses is None else found
