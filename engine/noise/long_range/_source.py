"""A source of sound: its third-octave spectrum, its directivity and its pulses."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.noise import a_weighted, energy
from engine.noise.long_range._air import Air
from engine.noise.long_range._losses import A_WEIGHTS, CENTRES_HZ

# Leeward's own assumption: a floor of -25 dB.
_SIDE_LOBES = 10**-2.5
_WAVENUMBERS = 2 * np.pi * CENTRES_HZ / 340  # 1/m, at an assumed 340 m/s
# Leeward's own choice: a beam's turbulence is taken no lower than this.
_BEAM_HEIGHT_M = 10.0


class Pulse(NamedTuple):
    """The envelope of a train of pulses.

    Attributes
    ----------
    length_s, period_s : float
        Of one pulse, and from the start of one to the start of the next.
    shape : ndarray
        The intensity at equal steps from the pulse's start to its end, with a peak of 1.

    References
    ----------
    Abramov et al. (1994): their M(t), which is read as an intensity.
    """

    length_s: float
    period_s: float
    shape: Array

    def at(self, time_s: Array) -> Array:
        """The intensity over its peak at these times from the start of one pulse; 0 outside it."""
        return np.interp(time_s, np.linspace(0, self.length_s, len(self.shape)), self.shape, left=0, right=0)

    @property
    def duty(self) -> float:
        """The mean intensity over the peak."""
        return float((self.shape[:-1] + self.shape[1:]).mean() / 2 * self.length_s / self.period_s)

    def received(self, times_s: Array, parts: Array) -> tuple[Array, Array]:
        """The envelope of one pulse at a receiver, Σ E_i M(t - t_i). The arrivals add by energy.

        Parameters
        ----------
        times_s, parts : ndarray
            The travel time t_i and the mean square pressure E_i of each arrival, as from `PropagationPath.arrivals`.

        Returns
        -------
        time_s : ndarray
            From the start of sending. The first 0.01 % and the last 0.1 % of the energy may be left out.
        intensity : ndarray
            In the unit of `parts`.
        """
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
    """A source for long-range propagation.

    Attributes
    ----------
    name : str
    points : ndarray, shape (n, 2)
        East and north, in m. They share the spectrum evenly.
    height_m : float
    spectrum : ndarray, shape (27,)
        The mean square pressure in free field at 1 m on the axis, over (20 µPa)²; of a pulse, at its peak.
    hours : ndarray, shape (24,)
        The share of each hour of the day in which it runs.
    facing_deg : float
        The bearing of its axis.
    pattern_db : tuple of float
        The directivity in plan, in equal steps from the axis to the back.
    aperture_m : (float, float), optional
        The width and height of a horn or an array.
    pulse : Pulse, optional
    patch_m : float
        The radius that each point stands for. Nearer than that, the level rises no more.

    References
    ----------
    Abramov et al. (1994), equation 1: the terms L_s, L_d.p and L_T.
    """

    name: str
    points: Array
    height_m: float
    spectrum: Array
    hours: Array
    facing_deg: float = 0.0
    pattern_db: tuple[float, ...] = (0.0,)
    aperture_m: tuple[float, float] | None = None
    pulse: Pulse | None = None
    patch_m: float = 1.0

    @property
    def duty(self) -> float:
        """The mean intensity over the peak; 1 for a steady source."""
        return self.pulse.duty if self.pulse else 1.0

    def _off_axis(self, bearing_deg: Array) -> Array:
        return abs((bearing_deg - self.facing_deg + 180) % 360 - 180)

    def pattern(self, bearing_deg: Array) -> Array:
        """The directivity factor of `pattern_db` at these bearings, as an energy. It is the same in all bands."""
        steps = np.linspace(0, 180, len(self.pattern_db))
        return energy(np.interp(self._off_axis(bearing_deg), steps, self.pattern_db))

    def beam(self, bearing_deg: Array, mean_square_elevation: Array, widening: Array | float = 1.0) -> Array:
        """The aperture's directivity factor, with the loss by turbulent beam broadening.

        Parameters
        ----------
        bearing_deg : ndarray, shape (bearing,)
        mean_square_elevation : ndarray, shape ([bearing,] range, 27)
            The mean square of the elevation at which the sound left, in rad².
        widening : float or ndarray, shape (range, 27)
            As from `widening`.

        Returns
        -------
        ndarray, shape (bearing, range, 27)
            A factor on energy; without an aperture, a single 1.

        Notes
        -----
        For a side a, the main lobe is exp(-(kaθ)²/12): the Gaussian that fits the top of the lobe of an evenly driven
        rectangle. It is averaged over a normal spread of elevations. The side lobes are a floor of -25 dB.
        """
        if self.aperture_m is None:
            return np.ones((1, 1, 1))
        across, upwards = ((_WAVENUMBERS * side) ** 2 / 12 / widening for side in self.aperture_m)
        lobe = np.exp(-across * np.radians(self._off_axis(bearing_deg))[:, None, None] ** 2)
        return _SIDE_LOBES + (1 - _SIDE_LOBES) * lobe / widening / np.sqrt(1 + 2 * upwards * mean_square_elevation)

    def widening(self, air: Air, ranges_m: Array) -> Array:
        """How many times turbulence enlarges the solid angle of the aperture's beam.

        Parameters
        ----------
        air : Air
        ranges_m : ndarray

        Returns
        -------
        ndarray, shape (range, 27)
            1 without an aperture: a broad source loses nothing by scattering through small angles.

        Notes
        -----
        It is 1 + A/ρ0², with the aperture's area A for its diameter squared, and the coherence length
        ρ0 = (1.46 · 3/8 · k² Cn² r)^(-3/5). All along the path, Cn² is that at the source's height, or at 10 m if
        that is higher.

        References
        ----------
        After Brown and Clifford (1976).
        """
        structure = np.add(*air.index_structure(np.array(max(self.height_m, _BEAM_HEIGHT_M))))
        area = np.prod(self.aperture_m) if self.aperture_m else 0.0
        return 1 + area * (1.46 * 3 / 8 * _WAVENUMBERS**2 * structure * ranges_m[:, None]) ** (6 / 5)


def from_octave_power(power_pw: Array, front_to_back_db: float) -> tuple[Array, tuple[float, ...]]:
    """The spectrum and pattern of a `LoudSource` from a source of the noise map.

    Parameters
    ----------
    power_pw : ndarray, shape (9,)
        By octave. Each is split evenly into thirds, and all are scaled to keep the A-weighted power.
    front_to_back_db : float
        As in `Emitters`, whose directivity is kept.

    Returns
    -------
    spectrum : ndarray, shape (27,)
        W D / (4π), at 1 m on the axis, where the directivity factor is D.
    pattern_db : tuple of float
        Every 5° from the axis to the back.

    Notes
    -----
    With the front-to-back ratio B in dB, the pattern at θ from the axis is B (cos θ − 1) / 2, and D = b / (1 − exp(−b))
    with b = B ln(10) / 10. A tone is spread over its whole octave.

    References
    ----------
    Leeward's own conversion. docs/long_range.md, Keys, describes the sources.
    """
    thirds = np.repeat(power_pw, 3)
    thirds *= a_weighted(power_pw) / (thirds @ A_WEIGHTS)
    concentration = max(np.log(10) * front_to_back_db / 10, 1e-12)
    pattern = front_to_back_db * (np.cos(np.linspace(0, np.pi, 37)) - 1) / 2
    return thirds / (4 * np.pi) * concentration / -np.expm1(-concentration), tuple(pattern)
