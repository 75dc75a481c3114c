"""The occurrence of favourable (downward-refracting) conditions, by direction and period, from a wind rose."""

import numpy as np

from engine.common import Array
from engine.weather import Rose

_DIRECTIONS = 36
# Leeward's own choice: the wind along a path that outweighs the temperature gradient.
_DECISIVE_M_S = 1.0


def favourable_shares(rose: Rose, true_north_deg: float) -> Array:
    """The share p of each period in which conditions are favourable to propagation.

    Parameters
    ----------
    rose : Rose
        The same rose serves all periods.
    true_north_deg : float
        True north, clockwise from the grid's north.

    Returns
    -------
    ndarray, shape (3, 36)
        From 0 to 1, for day, evening and night, and for sound that comes from every 10° clockwise from the grid's
        north.

    Notes
    -----
    By day the warm ground refracts sound upwards, unless the wind along the path is 1 m/s or more. At night the
    inversion refracts it downwards, unless such a wind blows against it. The evening lies halfway. This rule is
    Leeward's own, and no part of CNOSSOS-EU.

    References
    ----------
    Annex II, equation 2.5.9, for the use of p.
    """
    bearings = np.arange(_DIRECTIONS) * 360 / _DIRECTIONS - true_north_deg
    downwind = np.zeros(_DIRECTIONS)
    width = 360 / len(rose.share)
    for sector, middle in enumerate(rose.directions_deg):
        along = np.cos(np.radians(bearings[:, None] - middle - width * np.linspace(-0.4, 0.4, 5)))
        downwind += rose.share_above(sector, _DECISIVE_M_S / np.maximum(along, 1e-3)).mean(axis=1)
    day = downwind
    night = 1 - np.roll(downwind, _DIRECTIONS // 2)
    return np.clip([day, (day + night) / 2, night], 0, 1)
