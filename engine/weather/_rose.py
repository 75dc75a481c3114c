"""The wind's climate: how often it comes from each direction, and how hard."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gamma

from engine.common import Array
from engine.weather._boundary_layer import ROUGHNESS_EXPONENT
from engine.weather._record import CALM_M_S, Record

_SHAPES = np.linspace(1, 12, 1101)


@dataclass(frozen=True)
class Rose:
    """A wind rose with a Weibull distribution of speed in each sector.

    The sectors are equal, and name where the wind comes from. The first is centred on north; the rest follow clockwise.

    Parameters
    ----------
    share : ndarray
        Each sector's share f of all hours. The hours that are left over are calm.
    scale_m_s, shape : ndarray
        Each sector's Weibull scale c and shape k.

    Notes
    -----
    The wind comes from a sector and is faster than U, in m/s, in the share f exp(−(U/c)^k) of all hours. Winds under
    0.5 m/s in a record count as calm. The fit favours strong winds, and knows no season or time of day.

    References
    ----------
    docs/weather.md, Comfort, describes the fit; no published source is recorded for it. EN 1991-1-4, section 4.3, for
    the exponent in `transferred`.
    """

    share: Array
    scale_m_s: Array
    shape: Array

    @classmethod
    def from_record(cls, record: Record, sectors: int) -> "Rose":
        """Fit a rose that keeps each sector's mean speed and mean cubed speed, and with them the strong winds.

        The shape solves Γ(1 + 3/k) / Γ(1 + 1/k)³ = ⟨U³⟩/⟨U⟩³, within 1 to 12, and c = ⟨U⟩ / Γ(1 + 1/k).

        Parameters
        ----------
        record : Record
            Winds with no direction are shared among the sectors as the others are.
        sectors : int

        Returns
        -------
        Rose
            At the record's own height and place.
        """
        moving = record.speed_m_s >= CALM_M_S
        speed = record.speed_m_s[moving]
        direction = record.from_deg[moving]
        weights = record.weights[moving]
        has_direction = np.isfinite(direction)
        # A report is shared between the two nearest sectors: directions in steps of 10° would favour some sectors.
        apart = np.abs(
            (direction[has_direction, None] * sectors / 360 - np.arange(sectors) + sectors / 2) % sectors - sectors / 2
        )
        membership = np.empty((len(speed), sectors))
        membership[has_direction] = np.maximum(1 - apart, 0)
        membership[~has_direction] = np.average(membership[has_direction], axis=0, weights=weights[has_direction])
        share, first, third = ((weights * speed**power) @ membership for power in (0, 1, 3))
        occurs = share > 0
        mean, cubed = (np.divide(moment, share, out=np.ones(sectors), where=occurs) for moment in (first, third))
        shape = np.interp(-cubed / mean**3, -gamma(1 + 3 / _SHAPES) / gamma(1 + 1 / _SHAPES) ** 3, _SHAPES)
        return cls(share, mean / gamma(1 + 1 / shape), shape)

    @classmethod
    def from_shares(cls, shares: ArrayLike, mean_speed_m_s: ArrayLike, calm_share: float) -> "Rose":
        """A rose with only its mean speeds known, which gets Rayleigh's distribution (k = 2).

        Parameters
        ----------
        shares : array_like
            How often the wind comes from each sector, in any unit.
        mean_speed_m_s : array_like
            One for all sectors, or one for each.
        calm_share : float
            Of all hours, from 0 to 1.

        Returns
        -------
        Rose
        """
        shares = np.asarray(shares, dtype=float)
        scale = np.broadcast_to(np.maximum(mean_speed_m_s, 1e-3) / gamma(1.5), shares.shape)
        return cls(shares / shares.sum() * (1 - calm_share), scale, np.full(len(shares), 2.0))

    @property
    def directions_deg(self) -> Array:
        """The middle of each sector, clockwise from north."""
        return np.arange(len(self.share)) * 360 / len(self.share)

    def share_above(self, sector: int, speed_m_s: ArrayLike) -> Array:
        """The share of all hours with a wind from this sector that is faster than U: f exp(−(U/c)^k)."""
        return self.share[sector] * np.exp(-(np.divide(speed_m_s, self.scale_m_s[sector]) ** self.shape[sector]))

    def transferred(
        self, station_height_m: float, station_roughness_m: float, height_m: float, roughness_m: float
    ) -> "Rose":
        """The same weather at another height, over other ground.

        Each speed is multiplied by (z0'/z0)^0.07 ln(1 + z'/z0') / ln(1 + z/z0). That holds for neutral air over flat
        ground, with a long fetch of each roughness.

        Parameters
        ----------
        station_height_m, station_roughness_m : float
            z and z0, for which this rose holds.
        height_m, roughness_m : float
            z' and z0', for which it is wanted.

        Returns
        -------
        Rose

        References
        ----------
        EN 1991-1-4, section 4.3, for the exponent.
        """
        logs = np.log1p(height_m / roughness_m) / np.log1p(station_height_m / station_roughness_m)
        return replace(
            self, scale_m_s=self.scale_m_s * (roughness_m / station_roughness_m) ** ROUGHNESS_EXPONENT * logs
        )
