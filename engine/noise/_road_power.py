"""Sound power of road traffic by CNOSSOS-EU: Directive 2002/49/EC, annex II, as amended by 2021/1226.

Roads are taken as level, at the reference temperature of 20 °C, with no junctions and no studded tyres.
"""

import numpy as np

from engine._types import Array
from engine.noise._bands import energy

# Table F-1: rows are light, medium and heavy vehicles; columns the octaves from 63 Hz.
_ROLLING_A = (
    (83.1, 89.2, 87.7, 93.1, 100.1, 96.7, 86.8, 76.2),
    (88.7, 93.2, 95.7, 100.9, 101.7, 95.1, 87.8, 83.6),
    (91.7, 96.2, 98.2, 104.9, 105.1, 98.5, 91.1, 85.6),
)
_ROLLING_B = (
    (30, 41.5, 38.9, 25.7, 32.5, 37.2, 39, 40),
    (30, 35.8, 32.6, 23.8, 30.1, 36.2, 38.3, 40.1),
    (30, 33.5, 31.3, 25.4, 31.8, 37.1, 38.6, 40.6),
)
_PROPULSION_A = (
    (97.9, 92.5, 90.7, 87.2, 84.7, 88, 84.4, 77.1),
    (105.5, 100.2, 100.5, 98.7, 101, 97.8, 91.2, 85),
    (108.8, 104.2, 103.5, 102.9, 102.6, 98.5, 93.8, 87.5),
)
_PROPULSION_B = (
    (-1.3, 7.2, 7.7, 8, 8, 8, 8, 8),
    (-1.9, 4.7, 6.4, 6.5, 6.5, 6.5, 6.5, 6.5),
    (0, 3, 4.6, 5, 5, 5, 5, 5),
)

# Table F-4: for each class of vehicle, alpha in each octave and then beta.
REFERENCE_SURFACE = "DEF"
SURFACES = {
    REFERENCE_SURFACE: ((0,) * 9,) * 3,
    "NL01": (  # porous asphalt, one layer
        (0, 5.4, 4.3, 4.2, -1, -3.2, -2.6, 0.8, -6.5),
        (7.9, 4.3, 5.3, -0.4, -5.2, -4.6, -3, -1.4, 0.2),
        (9.3, 5, 5.5, -0.4, -5.2, -4.6, -3, -1.4, 0.2),
    ),
    "NL02": (  # porous asphalt, two layers
        (1.6, 4, 0.3, -3, -4, -6.2, -4.8, -2, -3),
        (7.3, 2, -0.3, -5.2, -6.1, -6, -4.4, -3.5, 4.7),
        (8.3, 2.2, -0.4, -5.2, -6.2, -6.1, -4.5, -3.5, 4.7),
    ),
    "NL03": (  # porous asphalt, two layers, fine
        (-1, 3, -1.5, -5.3, -6.3, -8.5, -5.3, -2.4, -0.1),
        (7.9, 0.1, -1.9, -5.9, -6.1, -6.8, -4.9, -3.8, -0.8),
        (9.4, 0.2, -1.9, -5.9, -6.1, -6.7, -4.8, -3.8, -0.9),
    ),
    "NL04": (  # stone mastic asphalt 0/5
        (10.3, -0.9, 0.9, 1.8, -1.8, -2.7, -2, -1.3, -1.6),
        (0, 0, 0, 0, 0, 0, 0, 0, 0),
        (0, 0, 0, 0, 0, 0, 0, 0, 0),
    ),
    "NL05": (  # stone mastic asphalt 0/8
        (6, 0.3, 0.3, 0, -0.6, -1.2, -0.7, -0.7, -1.4),
        (0, 0, 0, 0, 0, 0, 0, 0, 0),
        (0, 0, 0, 0, 0, 0, 0, 0, 0),
    ),
    "NL06": (  # brushed concrete
        (8.2, -0.4, 2.8, 2.7, 2.5, 0.8, -0.3, -0.1, 1.4),
        (0.3, 4.5, 2.5, -0.2, -0.1, -0.5, -0.9, -0.8, 5),
        (0.2, 5.3, 2.5, -0.2, -0.1, -0.6, -1, -0.9, 5.5),
    ),
    "NL07": (  # brushed concrete, optimised
        (-0.2, -0.7, 1.4, 1.2, 1.1, -1.6, -2, -1.8, 1),
        (-0.7, 3, -2, -1.4, -1.8, -2.7, -2, -1.9, -6.6),
        (-0.5, 4.2, -1.9, -1.3, -1.7, -2.5, -1.8, -1.8, -6.6),
    ),
    "NL08": (  # finely broomed concrete
        (8, -0.7, 4.8, 2.2, 1.2, 2.6, 1.5, -0.6, 7.6),
        (0.2, 8.6, 7.1, 3.2, 3.6, 3.1, 0.7, 0.1, 3.2),
        (0.1, 9.8, 7.4, 3.2, 3.1, 2.4, 0.4, 0, 2),
    ),
    "NL09": (  # surface dressing
        (8.3, 2.3, 5.1, 4.8, 4.1, 0.1, -1, -0.8, -0.3),
        (0.1, 6.3, 5.8, 1.8, -0.6, -2, -1.8, -1.6, 1.7),
        (0, 7.4, 6.2, 1.8, -0.7, -2.1, -1.9, -1.7, 1.4),
    ),
    "NL10": (  # pavers, herringbone
        (27, 16.2, 14.7, 6.1, 3, -1, 1.2, 4.5, 2.5),
        (29.5, 20, 17.6, 8, 6.2, -1, 3.1, 5.2, 2.5),
        (29.4, 21.2, 18.2, 8.4, 5.6, -1, 3, 5.8, 2.5),
    ),
    "NL11": (  # pavers, other bonds
        (31.4, 19.7, 16.8, 8.4, 7.2, 3.3, 7.8, 9.1, 2.9),
        (34, 23.6, 19.8, 10.5, 11.7, 8.2, 12.2, 10, 2.9),
        (33.8, 24.7, 20.4, 10.9, 10.9, 6.8, 12, 10.8, 2.9),
    ),
    "NL12": (  # quiet pavers
        (26.8, 13.7, 11.9, 3.9, -1.8, -5.8, -2.7, 0.2, -1.7),
        (9.2, 5.7, 4.8, 2.3, 4.4, 5.1, 5.4, 0.9, 0),
        (9.1, 6.6, 5.2, 2.6, 3.9, 3.9, 5.2, 1.1, 0),
    ),
    "NL13": (  # thin layer A
        (10.4, 0.7, -0.6, -1.2, -3, -4.8, -3.4, -1.4, -2.9),
        (13.8, 5.4, 3.9, -0.4, -1.8, -2.1, -0.7, -0.2, 0.5),
        (14.1, 6.1, 4.1, -0.4, -1.8, -2.1, -0.7, -0.2, 0.3),
    ),
    "NL14": (  # thin layer B
        (6.8, -1.2, -1.2, -0.3, -4.9, -7, -4.8, -3.2, -1.8),
        (13.8, 5.4, 3.9, -0.4, -1.8, -2.1, -0.7, -0.2, 0.5),
        (14.1, 6.1, 4.1, -0.4, -1.8, -2.1, -0.7, -0.2, 0.5),
    ),
}


def road_power(flow_per_h: Array, speed_kmh: Array, surfaces: list[str]) -> Array:
    """Sound power per metre, pW/m, shaped (road, period, band); the 31.5 Hz band is silent.

    Flows and speeds are shaped (road, period, class of vehicle). Below 20 km/h a vehicle is as loud as at 20, but its
    true speed sets how many are on the road.
    """
    if flow_per_h.shape != speed_kmh.shape or flow_per_h.shape[::2] != (len(surfaces), 3):
        raise ValueError("Expected flows and speeds for each road, period and three classes of vehicle.")
    if np.any(flow_per_h < 0) or np.any(speed_kmh <= 0):
        raise ValueError("Flows cannot be negative, and speeds must be positive.")
    correction = np.array([SURFACES[surface] for surface in surfaces], dtype=float).reshape(-1, 1, 3, 9)
    alpha, beta = correction[..., :8], correction[..., 8:]
    v = np.maximum(speed_kmh, 20)[..., None] / 70
    rolling = np.add(_ROLLING_A, (beta + np.array(_ROLLING_B)) * np.log10(v)) + alpha
    propulsion = np.add(_PROPULSION_A, np.array(_PROPULSION_B) * (v - 1)) + np.minimum(alpha, 0)
    vehicles_per_m = (flow_per_h / (1000 * speed_kmh))[..., None]
    return np.pad(((energy(rolling) + energy(propulsion)) * vehicles_per_m).sum(axis=2), [(0, 0), (0, 0), (1, 0)])
