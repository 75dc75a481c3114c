"""The atmospheric boundary layer of one weather condition, by Monin-Obukhov similarity."""

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from engine.common import Array

_Speed = TypeVar("_Speed", float, Array)

KARMAN = 0.4  # von Kármán's constant, at its customary value
GRAVITY = 9.81  # m/s²
STRESS_PER_TKE = 0.3  # u*²/k in a layer of constant stress: the root of the k-ε model's customary Cμ = 0.09
# Leeward's own choices, for a mixing height that is not given.
MIXING_HEIGHT_RANGE_M = (50.0, 3000.0)
LEAST_CONVECTIVE_HEIGHT_M = 1000.0
# Under one wind aloft, u* grows as the roughness length to this power: the terrain factor of EN 1991-1-4.
ROUGHNESS_EXPONENT = 0.07

# (a, b) of 1/L = a + b lg z0 for each Pasquill class: the usual straight lines through the curves of Golder (1972).
_GOLDER = {
    "A": (-0.096, 0.029),
    "B": (-0.037, 0.029),
    "C": (-0.002, 0.018),
    "D": (0.0, 0.0),
    "E": (0.004, -0.018),
    "F": (0.035, -0.036),
}


class Profile(NamedTuple):
    """A measured approach wind, from the lowest height above the ground up. `tke_m2_s2` is NaN where unmeasured."""

    height_m: Array
    speed_m_s: Array
    tke_m2_s2: Array


@dataclass(frozen=True)
class BoundaryLayer:
    """A steady boundary layer over flat, even ground.

    Similarity holds in the surface layer, well above the roughness elements. Leeward continues its wind profile to
    all heights, with no displacement height and no turning of the wind.

    Parameters
    ----------
    friction_velocity_m_s : float
        u*.
    roughness_m : float
        The roughness length z0.
    inverse_length : float
        1 over the Obukhov length L, in 1/m: negative in convective air, zero in neutral, positive in stable.
    mixing_height_m : float
        h, above the ground.
    temperature_k : float
        Of the air near the ground.
    profile : Profile, optional
        Measurements that replace the law in `speed` and `tke`.

    Notes
    -----
    The wind in m/s at a height z in m, with κ = 0.4 and the ψ of `profile_shape`, and the turbulent kinetic energy::

        U = (u*/κ) (ln(1 + z/z0) − ψ((z + z0)/L) + ψ(z0/L))
        k = u*² / 0.3

    References
    ----------
    van Ulden and Holtslag (1985), for stable air; Paulson (1970), for convective air; Venkatram (1980), for the default
    mixing height; Deardorff (1970), for w*.
    """

    friction_velocity_m_s: float
    roughness_m: float
    inverse_length: float
    mixing_height_m: float
    temperature_k: float
    profile: Profile | None = None

    @classmethod
    def from_wind(
        cls,
        speed_m_s: float,
        height_m: float,
        roughness_m: float,
        inverse_length: float = 0.0,
        mixing_height_m: float | None = None,
        temperature_c: float = 15.0,
    ) -> "BoundaryLayer":
        """The boundary layer that has this speed at one height: u* = κ U / `profile_shape`.

        Parameters
        ----------
        speed_m_s, height_m : float
            U, and its height above the ground.
        roughness_m : float
        inverse_length : float, optional
            1/L, in 1/m.
        mixing_height_m : float, optional
            By default `mechanical_mixing_height`, held between 50 m (1 km in convective air) and 3 km.
        temperature_c : float, optional

        Returns
        -------
        BoundaryLayer
        """
        if min(speed_m_s, height_m, roughness_m) <= 0:
            raise ValueError("Speed, height and roughness must be positive.")
        friction = KARMAN * speed_m_s / float(profile_shape(np.array(height_m), roughness_m, inverse_length))
        if mixing_height_m is None:
            lowest, highest = MIXING_HEIGHT_RANGE_M
            if inverse_length < 0:
                lowest = LEAST_CONVECTIVE_HEIGHT_M
            mixing_height_m = min(highest, max(mechanical_mixing_height(friction), lowest))
        return cls(friction, roughness_m, inverse_length, mixing_height_m, temperature_c + 273.15)

    def speed(self, height_m: ArrayLike) -> Array:
        """The mean wind, (u*/κ) × `profile_shape`.

        A measured profile is interpolated, and continued above and below, in the shape of that law.

        Parameters
        ----------
        height_m : array_like
            Above the ground.

        Returns
        -------
        ndarray
            m/s.
        """
        shape = profile_shape(np.asarray(height_m, dtype=float), self.roughness_m, self.inverse_length)
        if self.profile is None:
            return self.friction_velocity_m_s / KARMAN * shape
        measured = profile_shape(self.profile.height_m, self.roughness_m, self.inverse_length)
        within = np.clip(shape, measured[0], measured[-1])
        return np.interp(within, measured, self.profile.speed_m_s) * shape / within

    def tke(self, height_m: Array) -> Array:
        """Turbulent kinetic energy, m²/s², at heights above the ground: as measured, or else u*²/0.3 at all of them."""
        if self.profile:
            known = np.isfinite(self.profile.tke_m2_s2)
            if known.any():
                return np.interp(height_m, self.profile.height_m[known], self.profile.tke_m2_s2[known])
        return np.full(np.shape(height_m), self.friction_velocity_m_s**2 / STRESS_PER_TKE)

    def shear_ratio(self, height_m: Array) -> Array:
        """The stability function for momentum, φm = (κ z / u*) dU/dz.

        With s = z/L it is 1 + 4.93 s exp(−0.29 s) in stable air and (1 − 16 s)^(−1/4) in convective air, which is
        1 − s dψ/ds for the ψ of `profile_shape`.

        Parameters
        ----------
        height_m : ndarray
            Above the ground.

        Returns
        -------
        ndarray
            The shear over that of neutral air with the same u*.

        References
        ----------
        van Ulden and Holtslag (1985); Paulson (1970).
        """
        s = height_m * self.inverse_length
        return 1 + 4.93 * s * np.exp(-0.29 * s) if self.inverse_length >= 0 else (1 - 16 * s) ** -0.25

    @property
    def buoyancy_frequency(self) -> float:
        """N = (u* / κ z) √(s (1 + 5 s)) with s = z/L, in 1/s; zero unless the air is stable.

        It is taken at z = 50 m and capped at 0.035/s, which is that of the customary gradient of potential temperature
        in class F, 0.035 K/m. The height and the cap are Leeward's own choices.
        """
        s = 50 * max(self.inverse_length, 0)
        return min(0.035, self.friction_velocity_m_s / (KARMAN * 50) * math.sqrt(s * (1 + 5 * s)))

    @property
    def convective_velocity_m_s(self) -> float:
        """The convective velocity scale of Deardorff (1970), w* = u* (−h / κ L)^(1/3); zero unless L is negative."""
        return self.friction_velocity_m_s * (self.mixing_height_m * max(0, -self.inverse_length) / KARMAN) ** (1 / 3)


def mechanical_mixing_height(friction_velocity_m_s: _Speed) -> _Speed:
    """The depth that wind shear alone mixes, 2300 u*^1.5 in m, for middle latitudes (Venkatram 1980)."""
    return 2300 * friction_velocity_m_s**1.5


def inverse_obukhov_length(stability: str, roughness_m: float) -> float:
    """The Obukhov length that is typical of a Pasquill class: 1/L = a + b lg z0.

    Parameters
    ----------
    stability : str
        From 'A', very unstable, to 'F', stable.
    roughness_m : float
        z0. The lines fail near 1 m, so Leeward counts it as 0.5 m at most.

    Returns
    -------
    float
        1/L, in 1/m.

    References
    ----------
    Golder (1972).
    """
    a, b = _GOLDER[stability]
    return a + b * math.log10(min(roughness_m, 0.5))


def fitted_roughness_m(profile: Profile) -> float:
    """z0 of the neutral log law through a profile's lowest 20 m, or lowest three heights; from 0.1 mm to 2 m."""
    used = max(3, int((profile.height_m <= 20).sum()))
    slope, offset = np.polyfit(np.log(profile.height_m[:used]), profile.speed_m_s[:used], 1)
    return math.exp(np.clip(-offset / max(slope, 1e-9), math.log(1e-4), math.log(2)))


def profile_shape(height: Array | float, roughness: float, inverse_length: Array | float) -> Array:
    """The Monin-Obukhov wind profile, κ U / u* = ln(1 + z/z0) − ψ((z + z0)/L) + ψ(z0/L).

    Parameters
    ----------
    height : ndarray or float
        z, m above the ground.
    roughness : float
        z0, m.
    inverse_length : ndarray or float
        1/L, in 1/m.

    Returns
    -------
    ndarray
        The wind in units of u*/κ; zero at the ground.

    Notes
    -----
    In stable air ψ(s) = −17 (1 − exp(−0.29 s)), which unlike −5 s stays bounded far above z = L. In convective air,
    with x = (1 − 16 s)^(1/4)::

        ψ(s) = 2 ln((1 + x)/2) + ln((1 + x²)/2) − 2 arctan x + π/2

    References
    ----------
    van Ulden and Holtslag (1985), for stable air; Paulson (1970), for convective air.
    """
    above = np.asarray((height + roughness) * inverse_length)
    at = np.asarray(roughness * inverse_length)
    return np.log1p(height / roughness) - _psi(above) + _psi(at)


def _psi(s: Array) -> Array:
    stable = -17 * (1 - np.exp(-0.29 * np.maximum(s, 0)))  # van Ulden and Holtslag (1985)
    x = (1 - 16 * np.minimum(s, 0)) ** 0.25  # Paulson (1970)
    return stable + 2 * np.log((1 + x) / 2) + np.log((1 + x * x) / 2) - 2 * np.arctan(x) + np.pi / 2
