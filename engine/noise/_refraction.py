"""How often sound bends down to the ground, by direction and time of day, from a wind rose."""

import numpy as np

from engine.common import Array
from engine.weather import Rose

_DIRECTIONS = 36
_DECISIVE_M_S = 1.0


def favourable_shares(rose: Rose, true_north_deg: float) -> Array:
    """For day, evening and night (rows), and sound from equal steps clockwise from the grid's north.

    By day the warm ground bends sound up, unless a wind of 1 m/s or more carries it along. At night the inversion bends
    it down, unless such a wind blows against it. The evening lies halfway.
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
