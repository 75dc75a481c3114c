"""The atmosphere as smooth profiles, and the ray integrals through it along one bearing."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.ndimage import gaussian_filter1d

from engine.common import Array
from engine.common.figures import figure
from engine.noise.long_range._losses import SEA_LEVEL_KPA

# These four, and the grid of HEIGHTS_M, are Leeward's own numerical choices.
TOP_M = 2500.0
_STRETCH_M = 0.02
_AIMING_M = 50.0
_FASTEST_M_S = 130.0


class TooWindyError(ValueError):
    """The wind aloft is too near the speed of sound for these methods."""


def stretched(height_m: Array | float) -> Array:
    """The coordinate in which profiles near the ground are smooth."""
    return np.log1p(np.asarray(height_m) / _STRETCH_M)


def unstretched(zeta: Array) -> Array:
    return _STRETCH_M * np.expm1(zeta)


_ZETA = np.linspace(0, stretched(TOP_M), 600)
HEIGHTS_M = unstretched(_ZETA)


def sound_speed(kelvin: Array) -> Array:
    """The speed of sound in air, c = 20.067 √T.

    Parameters
    ----------
    kelvin : ndarray
        T.

    Returns
    -------
    ndarray
        m/s.

    Notes
    -----
    Humidity and the wind are left out.

    References
    ----------
    Abramov et al. (1994), under equation 2.
    """
    return 20.067 * np.sqrt(kelvin)


def smooth_profile(height_m: Array, values: Array) -> Array:
    """A curve on HEIGHTS_M through measured values, level beyond them. Its corners are rounded, or they would focus."""
    if len(height_m) == 1:
        return np.full(len(HEIGHTS_M), values[0])
    return gaussian_filter1d(PchipInterpolator(height_m, values)(HEIGHTS_M.clip(*height_m[[0, -1]])), 3, mode="nearest")


@dataclass(frozen=True, eq=False)
class Air:
    """A horizontally uniform atmosphere. Each profile has a value at each of HEIGHTS_M.

    Attributes
    ----------
    kelvin : ndarray
    east_m_s, north_m_s : ndarray
        The wind's components towards true east and north. There is no vertical wind.
    ct2, cv2 : ndarray
        The structure parameters of temperature, C_T² in K²/m^⅔, and of the wind, C_v² in m^(4/3)/s².
    humidity_pct, pressure_kpa : float
        The same at all heights. The humidity is relative.
    outer_wavenumber : float
        K0 of von Kármán's spectrum, in 1/m. The default is Leeward's own assumption.

    Raises
    ------
    TooWindyError
        If the wind exceeds 130 m/s at any height.
    """

    kelvin: Array
    east_m_s: Array
    north_m_s: Array
    ct2: Array
    cv2: Array
    humidity_pct: float = 70.0
    pressure_kpa: float = SEA_LEVEL_KPA
    outer_wavenumber: float = 0.05

    def __post_init__(self) -> None:
        profiles = np.array([self.kelvin, self.east_m_s, self.north_m_s, self.ct2, self.cv2])
        if profiles.shape != (5, len(HEIGHTS_M)) or not np.isfinite(profiles).all():
            raise ValueError("Each profile needs a finite value at each of HEIGHTS_M.")
        if self.kelvin.min() < 50 or profiles[3:].min() < 0:
            raise ValueError("The air is too cold, or the turbulence negative.")
        fastest = np.hypot(*profiles[1:3]).max()
        if fastest > _FASTEST_M_S:
            raise TooWindyError(
                f"the wind aloft reaches {figure(fastest, 0, _FASTEST_M_S)} m/s, and the limit is {_FASTEST_M_S:g}"
            )

    @property
    def absorption_conditions(self) -> tuple[float, float, float]:
        """The temperature (°C, at 10 m), humidity and pressure that set the absorption."""
        return float(np.interp(10, HEIGHTS_M, self.kelvin)) - 273.15, self.humidity_pct, self.pressure_kpa

    def index_structure(self, height_m: Array) -> tuple[Array, Array]:
        """The structure parameter Cn² of the acoustic refractive index, in its two parts.

        Parameters
        ----------
        height_m : ndarray

        Returns
        -------
        from_temperature, from_wind : ndarray
            C_T²/(4T²) and (11/6) C_v²/c², in m^-⅔. They hold in the inertial range.

        References
        ----------
        Tatarskii (1967).
        """
        parts = self.ct2 / (4 * self.kelvin**2), 11 / 6 * self.cv2 / sound_speed(self.kelvin) ** 2
        return np.interp(height_m, HEIGHTS_M, parts[0]), np.interp(height_m, HEIGHTS_M, parts[1])

    def towards(self, bearing_deg: float) -> "AirColumn":
        """The profiles along one bearing.

        Parameters
        ----------
        bearing_deg : float

        Returns
        -------
        AirColumn
            Its rays are aimed into the mean crosswind of the lowest 50 m, so that they do not drift past the receiver.

        References
        ----------
        Abramov et al. (1994) aim by the same approximation, with the mean along each ray and the opposite sign.
        """
        east = np.sin(np.radians(bearing_deg))
        north = np.cos(np.radians(bearing_deg))
        along = self.east_m_s * east + self.north_m_s * north
        across = self.north_m_s * east - self.east_m_s * north
        speed = sound_speed(self.kelvin)
        aim = -np.interp(np.linspace(0, _AIMING_M, 50), HEIGHTS_M, across / speed**2).mean()
        return AirColumn(speed, along, across, float(aim))


class RayLeg(NamedTuple):
    """What a ray covers between two heights: metres along and across the bearing, and seconds."""

    run: Array
    drift: Array
    time: Array


@dataclass(frozen=True, eq=False)
class AirColumn:
    """The sound speed and the wind along and across a bearing, in m/s on HEIGHTS_M.

    Notes
    -----
    A ray keeps its horizontal slowness s, in s/m, whose part across the bearing is the same for all rays::

        Ω = 1 - s·v,   q = √(Ω²/c² - s²),   Δr = ∫ (s + Ω v/c²) dz/q,   t = ∫ Ω dz/(c² q)

    It turns where the vertical slowness q is zero.

    References
    ----------
    Abramov et al. (1994), equation 2.
    """

    speed: Array
    along: Array
    across: Array
    cross_slowness: float = 0.0

    @cached_property
    def _spline(self) -> Callable[[Array], Array]:
        return CubicSpline(_ZETA, np.array([self.speed, self.along, self.across]), axis=1)

    @cached_property
    def effective(self) -> Array:
        return self.effective_at(HEIGHTS_M)

    @property
    def is_uniform(self) -> bool:
        return bool(np.ptp(self.effective) < 1e-4)

    def effective_at(self, height_m: Array | float) -> Array:
        """The effective sound speed: one over the slowness of the ray that turns at this height."""
        c, along, across = self._spline(stretched(height_m))
        rest = 1 - self.cross_slowness * across
        side = self.cross_slowness
        return (c * c - along**2) / (c * np.sqrt(rest**2 - side**2 * (c * c - along**2)) - rest * along)

    def vertical_slowness(self, slowness: Array, height_m: Array | float) -> Array:
        return self._local(slowness, stretched(height_m))[0]

    def _local(self, slowness: Array, zeta: Array) -> tuple[Array, Array]:
        """The vertical slowness q, and q times the rates at which a `RayLeg` grows with height."""
        c, along, across = self._spline(zeta)
        doppler = (1 - slowness * along - self.cross_slowness * across) / c
        q = np.sqrt(np.maximum(doppler**2 - slowness**2 - self.cross_slowness**2, 1e-24))
        doppler /= c
        return q, np.array([slowness + doppler * along, self.cross_slowness + doppler * across, doppler])

    def leg(self, slowness: Array, low_m: Array | float, high_m: Array | float, steps: int) -> RayLeg:
        """For rays of these slownesses, which may turn at either end. `steps` is even."""
        low, high = (np.broadcast_to(stretched(end), slowness.shape)[:, None] for end in (low_m, high_m))
        zeta = low + (high - low) * np.sin(np.linspace(0, np.pi / 2, steps + 1)) ** 2
        height = unstretched(zeta)
        q, rates = self._local(slowness[:, None], zeta)
        fine, coarse = (layer_integrals(height[:, ::n], q[:, ::n], rates[..., ::n]).sum(axis=-1) for n in (1, 2))
        return RayLeg(*(fine + np.clip((fine - coarse) / 3, -0.1 * abs(fine), 0.1 * abs(fine))))

    def cumulative_leg(self, slowness: Array, height_m: Array) -> tuple[RayLeg, Array]:
        """From the first of some heights to each, by ray and height; and the vertical slowness there."""
        q, rates = self._local(slowness[:, None], stretched(height_m))
        return RayLeg(*np.pad(layer_integrals(height_m, q, rates).cumsum(axis=-1), ((0, 0), (0, 0), (1, 0)))), q

    def turning_height(self, slowness: Array, start_m: float, upwards: bool) -> Array:
        """Where each ray first turns on its way from a height; NaN if it reaches the top or the ground."""
        ahead = HEIGHTS_M[start_m < HEIGHTS_M] if upwards else HEIGHTS_M[start_m > HEIGHTS_M][::-1]
        ahead = np.append(start_m, ahead)
        index = np.searchsorted(np.maximum.accumulate(self.effective_at(ahead)), 1 / slowness)
        turns = index < len(ahead)
        found = np.full(len(slowness), np.nan)
        wanted = 1 / slowness[turns]
        near = ahead[np.maximum(index[turns] - 1, 0)]
        far = ahead[index[turns]]
        for _ in range(12 if turns.any() else 0):
            middle = (near + far) / 2
            passes = self.effective_at(middle) < wanted
            near = np.where(passes, middle, near)
            far = np.where(passes, far, middle)
        before = self.effective_at(near)
        after = self.effective_at(far)
        found[turns] = near + (far - near) * np.clip((wanted - before) / np.maximum(after - before, 1e-300), 0, 1)
        return found


def layer_integrals(height: Array, q: Array, rates: Array) -> Array:
    """∫ rate dz/q over each layer. It is exact where q² and the rate are linear, so it holds at a turning point."""
    below = q[..., :-1]
    above = q[..., 1:]
    upper = (2 * below + above) / (3 * (below + above))
    return 2 * np.diff(height) / (below + above) * (rates[..., :-1] * (1 - upper) + rates[..., 1:] * upper)
