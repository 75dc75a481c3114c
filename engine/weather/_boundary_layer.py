"""The atmospheric boundary layer of one weather condition, by Monin-Obukhov similarity."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.common import Array

KARMAN = 0.4
GRAVITY = 9.81
STRESS_PER_TKE = 0.3

# Golder (1972): 1/L = a + b lg z0 for each Pasquill class.
_GOLDER = {
    "A": (-0.096, 0.029),
    "B": (-0.037, 0.029),
    "C": (-0.002, 0.018),
    "D": (0.0, 0.0),
    "E": (0.004, -0.018),
    "F": (0.035, -0.036),
}


class Profile(NamedTuple):
    """A measured approach wind, from the lowest height up. `tke_m2_s2` is NaN where it was not measured."""

    height_m: Array
    speed_m_s: Array
    tke_m2_s2: Array


@dataclass(frozen=True)
class BoundaryLayer:
    """`inverse_length` is 1/L in 1/m: negative in convective air, zero in neutral, positive in stable."""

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
        """From one measured speed. The mixing height defaults to 2300 u*^1.5, and in convective air to 1 km or more."""
        if min(speed_m_s, height_m, roughness_m) <= 0:
            raise ValueError("Speed, height and roughness must be positive.")
        friction = KARMAN * speed_m_s / float(profile_shape(np.array(height_m), roughness_m, inverse_length))
        if mixing_height_m is None:
            mixing_height_m = min(3000.0, max(2300 * friction**1.5, 1000.0 if inverse_length < 0 else 50.0))
        return cls(friction, roughness_m, inverse_length, mixing_height_m, temperature_c + 273.15)

    def speed(self, height_m: ArrayLike) -> Array:
        """Mean wind, m/s, at heights above the ground. A measured profile is continued in the shape of the law."""
        shape = profile_shape(np.asarray(height_m, dtype=float), self.roughness_m, self.inverse_length)
        if self.profile is None:
            return self.friction_velocity_m_s / KARMAN * shape
        measured = profile_shape(self.profile.height_m, self.roughness_m, self.inverse_length)
        within = np.clip(shape, measured[0], measured[-1])
        return np.interp(within, measured, self.profile.speed_m_s) * shape / within

    def tke(self, height_m: Array) -> Array:
        """Turbulent kinetic energy, m²/s²: as measured, or else that of a layer of constant stress."""
        if self.profile and (known := np.isfinite(self.profile.tke_m2_s2)).any():
            return np.interp(height_m, self.profile.height_m[known], self.profile.tke_m2_s2[known])
        return np.full(np.shape(height_m), self.friction_velocity_m_s**2 / STRESS_PER_TKE)

    def shear_ratio(self, height_m: Array) -> Array:
        """The stability function for momentum: the shear over that of neutral air."""
        s = height_m * self.inverse_length
        return 1 + 4.93 * s * np.exp(-0.29 * s) if self.inverse_length >= 0 else (1 - 16 * s) ** -0.25

    @property
    def buoyancy_frequency(self) -> float:
        """1/s, at 50 m; zero unless the air is stable. The cap is the usual gradient of class F, 0.035 K/m."""
        s = 50 * max(self.inverse_length, 0)
        return min(0.035, self.friction_velocity_m_s / (KARMAN * 50) * math.sqrt(s * (1 + 5 * s)))

    @property
    def convective_velocity_m_s(self) -> float:
        """Deardorff's w*; zero unless the air is convective."""
        return self.friction_velocity_m_s * (self.mixing_height_m * max(0, -self.inverse_length) / KARMAN) ** (1 / 3)


def inverse_obukhov_length(stability: str, roughness_m: float) -> float:
    """1/L, in 1/m, of a Pasquill class. The fit fails over very rough ground, so z0 counts as 0.5 m at most."""
    a, b = _GOLDER[stability]
    return a + b * math.log10(min(roughness_m, 0.5))


def fitted_roughness_m(profile: Profile) -> float:
    """Of the log law through the lowest 20 m of a profile, or its lowest three heights."""
    used = max(3, int((profile.height_m <= 20).sum()))
    slope, offset = np.polyfit(np.log(profile.height_m[:used]), profile.speed_m_s[:used], 1)
    return math.exp(np.clip(-offset / max(slope, 1e-9), math.log(1e-4), math.log(2)))


def profile_shape(height: Array | float, roughness: float, inverse_length: Array | float) -> Array:
    """The wind at a height (m), in units of u*/κ."""
    above = np.asarray((height + roughness) * inverse_length)
    at = np.asarray(roughness * inverse_length)
    return np.log1p(height / roughness) - _psi(above) + _psi(at)


def _psi(s: Array) -> Array:
    stable = -17 * (1 - np.exp(-0.29 * np.maximum(s, 0)))  # van Ulden and Holtslag (1985): sane far above z = L
    x = (1 - 16 * np.minimum(s, 0)) ** 0.25  # Paulson (1970)
    return stable + 2 * np.log((1 + x) / 2) + np.log((1 + x * x) / 2) - 2 * np.arctan(x) + np.pi / 2
