"""A source of sound: its third-octave spectrum, its directivity and its pulses."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.noise import a_weighted, energy
from engine.noise.long_range._air import Air
from engine.noise.long_range._losses import A_WEIGHTS, CENTRES_HZ

_SIDE_LOBES = 10**-2.5
_WAVENUMBERS = 2 * np.pi * CENTRES_HZ / 340
_BEAM_HEIGHT_M = 10.0


class Pulse(NamedTuple):
    """`shape` is the intensity at equal steps from the pulse's start to its end, with a peak of 1."""

    length_s: float
    period_s: float
    shape: Array

    def at(self, time_s: Array) -> Array:
        return np.interp(time_s, np.linspace(0, self.length_s, len(self.shape)), self.shape, left=0, right=0)

    @property
    def duty(self) -> float:
        """The mean intensity over the peak."""
        return float((self.shape[:-1] + self.shape[1:]).mean() / 2 * self.length_s / self.period_s)

    def received(self, times_s: Array, parts: Array) -> tuple[Array, Array]:
        """Times from the sending of one pulse, and the intensity at each. `parts` of it arrive after `times_s`."""
        order = np.argsort(times_s)
        times = times_s[order]
        parts = parts[order]
        start, end = times[np.searchsorted(parts.cumsum(), parts.sum() * np.array([1e-4, 1 - 1e-3]))]
        step = max(self.length_s / 200, (end - start) / 20_000)
        edges = start + step * (np.arange((end - start) // step + 3) - 0.5)
        sent = self.at(step * (np.arange(np.ceil(self.length_s / step)) + 0.5))
        received = np.pad(np.convolve(np.histogram(times, edges, weights=parts)[0], sent), 1)
        return start + step * (np.arange(len(received)) - 0.5), received


@dataclass(frozen=True, eq=False)
class LoudSource:
    """`spectrum` is the squared pressure in each band at 1 m on the axis, over (20 µPa)²; of a pulse, at its peak.

    It is shared evenly among `points` (east and north), each of which stands for a patch of radius `patch_m`.
    `pattern_db` runs in equal steps from the axis to the back. `hours` is the share of each hour that it runs.
    """

    name: str
    points: Array
    height_m: float
    spectrum: Array
    hours: Array
    facing_deg: float = 0.0
    pattern_db: tuple[float, ...] = (0.0,)
    aperture_m: tuple[float, float] | None = None  # width and height
    pulse: Pulse | None = None
    patch_m: float = 1.0

    @property
    def duty(self) -> float:
        return self.pulse.duty if self.pulse else 1.0

    def _off_axis(self, bearing_deg: Array) -> Array:
        return abs((bearing_deg - self.facing_deg + 180) % 360 - 180)

    def pattern(self, bearing_deg: Array) -> Array:
        """The part of the directivity that is the same in all bands."""
        steps = np.linspace(0, 180, len(self.pattern_db))
        return energy(np.interp(self._off_axis(bearing_deg), steps, self.pattern_db))

    def beam(self, bearing_deg: Array, launch2: Array, widening: Array | float = 1.0) -> Array:
        """The aperture's part, by bearing, range and band, for sound launched at these mean square elevations.

        The main lobe is the Gaussian that fits that of an evenly driven rectangle.
        """
        if self.aperture_m is None:
            return np.ones((1, 1, 1))
        across, upwards = ((_WAVENUMBERS * side) ** 2 / 12 / widening for side in self.aperture_m)
        lobe = np.exp(-across * np.radians(self._off_axis(bearing_deg))[:, None, None] ** 2)
        return _SIDE_LOBES + (1 - _SIDE_LOBES) * lobe / widening / np.sqrt(1 + 2 * upwards * launch2)

    def widening(self, air: Air, ranges_m: Array) -> Array:
        """By range and band: how many times turbulence enlarges the beam's solid angle (Brown and Clifford 1976)."""
        structure = np.add(*air.index_structure(np.array(max(self.height_m, _BEAM_HEIGHT_M))))
        area = np.prod(self.aperture_m) if self.aperture_m else 0.0
        return 1 + area * (1.46 * 3 / 8 * _WAVENUMBERS**2 * structure * ranges_m[:, None]) ** (6 / 5)


def from_octave_power(power_pw: Array, front_to_back_db: float) -> tuple[Array, tuple[float, ...]]:
    """The spectrum and pattern of a source of the noise map, whose A-weighted power and directivity they keep."""
    thirds = np.repeat(power_pw, 3)
    thirds *= a_weighted(power_pw) / (thirds @ A_WEIGHTS)
    concentration = max(np.log(10) * front_to_back_db / 10, 1e-12)
    pattern = front_to_back_db * (np.cos(np.linspace(0, np.pi, 37)) - 1) / 2
    return thirds / (4 * np.pi) * concentration / -np.expm1(-concentration), tuple(pattern)
