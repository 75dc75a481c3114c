"""The wind's climate: how often it comes from each direction, and how hard."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gamma

from engine.common import Array
from engine.weather._record import CALM_M_S, Record

_SHAPES = np.linspace(1, 12, 1101)


@dataclass(frozen=True)
class Rose:
    """For equal sectors clockwise from north: the share of all hours, and the speed's Weibull scale and shape.

    The hours that are left over are calm.
    """

    share: Array
    scale_m_s: Array
    shape: Array

    @classmethod
    def from_record(cls, record: Record, sectors: int) -> "Rose":
        """The fit keeps each sector's mean speed and mean cubed speed, and with them the strong winds."""
        moving = record.speed_m_s >= CALM_M_S
        speed = record.speed_m_s[moving]
        direction = record.from_deg[moving]
        weights = record.weights[moving]
        aimed = np.isfinite(direction)
        # A report is shared between the two nearest sectors: directions in steps of 10° would favour some sectors.
        apart = np.abs(
            (direction[aimed, None] * sectors / 360 - np.arange(sectors) + sectors / 2) % sectors - sectors / 2
        )
        membership = np.empty((len(speed), sectors))
        membership[aimed] = np.maximum(1 - apart, 0)
        membership[~aimed] = np.average(membership[aimed], axis=0, weights=weights[aimed])
        share, first, third = ((weights * speed**power) @ membership for power in (0, 1, 3))
        blows = share > 0
        mean, cubed = (np.divide(moment, share, out=np.ones(sectors), where=blows) for moment in (first, third))
        shape = np.interp(-cubed / mean**3, -gamma(1 + 3 / _SHAPES) / gamma(1 + 1 / _SHAPES) ** 3, _SHAPES)
        return cls(share, mean / gamma(1 + 1 / shape), shape)

    @classmethod
    def from_shares(cls, shares: ArrayLike, mean_speed_m_s: ArrayLike, calm_share: float) -> "Rose":
        """With only the mean known, speeds follow Rayleigh's distribution. `shares` are relative."""
        shares = np.asarray(shares, dtype=float)
        scale = np.broadcast_to(np.maximum(mean_speed_m_s, 1e-3) / gamma(1.5), shares.shape)
        return cls(shares / shares.sum() * (1 - calm_share), scale, np.full(len(shares), 2.0))

    @property
    def directions_deg(self) -> Array:
        return np.arange(len(self.share)) * 360 / len(self.share)

    def share_above(self, sector: int, speed_m_s: ArrayLike) -> Array:
        """The share of all hours with a wind from this sector that is faster."""
        return self.share[sector] * np.exp(-(np.divide(speed_m_s, self.scale_m_s[sector]) ** self.shape[sector]))

    def carried(
        self, station_height_m: float, station_roughness_m: float, height_m: float, roughness_m: float
    ) -> "Rose":
        """The same weather over other ground. Under one wind aloft, u* grows as roughness to the power 0.07."""
        logs = np.log1p(height_m / roughness_m) / np.log1p(station_height_m / station_roughness_m)
        return replace(self, scale_m_s=self.scale_m_s * (roughness_m / station_roughness_m) ** 0.07 * logs)
