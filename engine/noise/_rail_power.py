"""Sound power of trains and trams, from a simple table: a straight, jointless track of average roughness.

The table is Leeward's own fit, in whole decibels, to CNOSSOS-EU's railway model as NoiseModelling computes it for
French rolling stock from 30 to 100 km/h. It has no squeal, joints, bridges, horns or directivity.
"""

import numpy as np

from engine.common import Array
from engine.noise._bands import energy

# Of the two source lines in CNOSSOS-EU's railway model.
RAIL_HEIGHTS_M = (0.5, 4.0)

# For one unit an hour, in dB per metre of track and octaves from 63 Hz: the wheels at 70 km/h, what ten times the speed
# adds to that, and the equipment on the roof at 70 km/h. First comes the unit's length in m.
_UNITS = {
    "tram": (37, (46, 54, 59, 63, 66, 55, 47, 40), (7, 3, 3, 17, 28, 21, 15, 15), (41, 42, 45, 39, 37, 33, 26, 15)),
    "electric": (73, (48, 55, 60, 62, 64, 58, 55, 46), (8, 4, 8, 26, 25, 14, 13, 14), (39, 42, 41, 37, 37, 31, 26, 19)),
    "diesel": (73, (48, 56, 60, 63, 67, 63, 61, 50), (8, 3, 5, 20, 28, 17, 14, 14), (44, 49, 48, 43, 43, 39, 34, 24)),
    "passenger": (26.4, (44, 53, 57, 59, 63, 58, 55, 45), (7, 3, 6, 22, 31, 19, 11, 5),
                  (37, 33, 38, 36, 34, 32, 27, 18)),
    "freight": (17, (45, 55, 61, 66, 68, 62, 58, 47), (3, -7, -1, 24, 37, 25, 14, 6), (-np.inf,) * 8),
    "locomotive": (18, (50, 60, 62, 66, 69, 62, 59, 49), (-2, 3, 7, 26, 28, 16, 10, 5), (-np.inf,) * 8),
}  # fmt: skip
_HAULED = ("passenger", "freight")  # their units are coaches, and wagons with cast-iron brakes


def train_power(kind: str, speed_kmh: float, length_m: float) -> Array:
    """The sound power of one whole train or tram.

    Parameters
    ----------
    kind : {'tram', 'electric', 'diesel', 'passenger', 'freight'}
        The last two are hauled: their first 18 m are a locomotive.
    speed_kmh : float
        Below 30 km/h a train is as loud as at 30.
    length_m : float

    Returns
    -------
    ndarray, shape (2, 9)
        pW at each of RAIL_HEIGHTS_M, by band. There is none at 31.5 Hz.

    Notes
    -----
    One unit an hour gives L' = L70 + b lg(v/70) per metre of track at the wheels, and its power is 1000 v 10^(L'/10).
    The power on the roof does not depend on the speed. The table was fitted from 30 to 100 km/h, within 1 dBA, to
    another program's results and not to measurements.

    References
    ----------
    NoiseModelling 6.0.0, computing Annex II, section 2.3, for its SNCF vehicles.
    """
    if kind not in _UNITS or speed_kmh <= 0 or length_m <= 0:
        raise ValueError("Expected a known kind of train, with a positive speed and length.")
    engine_m = min(_UNITS["locomotive"][0], length_m) if kind in _HAULED else 0
    speed = max(speed_kmh, 30)
    power = np.zeros((2, 9))
    for unit, metres in ((kind, length_m - engine_m), ("locomotive", engine_m)):
        unit_m, wheels, rise, roof = _UNITS[unit]
        # One unit an hour at v km/h is one in 1000 v metres of track.
        power[0, 1:] += metres / unit_m * 1000 * speed * energy(wheels + np.multiply(rise, np.log10(speed / 70)))
        power[1, 1:] += metres / unit_m * 1000 * 70 * energy(roof)
    return power
