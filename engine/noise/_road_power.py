"""Sound power of road traffic by CNOSSOS-EU: Directive 2002/49/EC, annex II, section 2.2.

The classes of vehicle are light, medium, heavy, mopeds and motorcycles.
"""

import tomllib
from dataclasses import dataclass
from importlib.resources import files

import numpy as np

from engine.common import Array
from engine.noise._bands import energy

_TABLES = tomllib.loads(files("engine.noise").joinpath("_road_tables.toml").read_text("utf-8"))
REFERENCE_SURFACE = "DEF"
SURFACES = (REFERENCE_SURFACE, *_TABLES["2021"]["surfaces"])
ROAD_HEIGHT_M = 0.05

# For light, medium and heavy vehicles. Table F-3 has a row for no junction, traffic lights and a roundabout.
_JUNCTION_ROLLING_DB = np.array([(0, 0, 0), (-4.5, -4, -4), (-4.4, -2.3, -2.3)])
_JUNCTION_PROPULSION_DB = np.array([(0, 0, 0), (5.5, 9, 9), (3.1, 6.7, 6.7)])
_DB_PER_DEGREE = np.array([0.08, 0.04, 0.04])
_STUDS_A, _STUDS_B = np.array([(0, 0, 0, 2.6, 2.9, 1.5, 2.3, 9.2), (0, 0, 0, -3.1, -6.4, -14, -22.4, -11.4)])


@dataclass(frozen=True)
class Driving:
    """All but the flow that sets a vehicle's noise. An array has a value for each road.

    `junction` is 0 for none, 1 for traffic lights and 2 for a roundabout. `studded_share` is of the light vehicles,
    over the whole year.
    """

    surface: Array | str = REFERENCE_SURFACE
    uphill_pct: Array | float = 0.0
    junction: Array | int = 0
    junction_m: Array | float = 0.0
    temperature_c: float = 20.0
    studded_share: float = 0.0
    edition: int = 2021


def vehicle_power(speed_kmh: Array, driving: Driving) -> Array:
    """pW of one vehicle, shaped (road, period, class, band) for speeds shaped (road, period, class).

    Below 20 km/h a vehicle is as loud as at 20. The method has no 31.5 Hz band, which is left silent.
    """
    if speed_kmh.ndim != 3 or speed_kmh.shape[2] != 5 or np.any(speed_kmh <= 0):
        raise ValueError("Expected a positive speed for each road, period and five classes of vehicle.")
    tables = _TABLES[str(driving.edition)]
    roads = len(speed_kmh)
    surfaces = {REFERENCE_SURFACE: np.zeros((3, 9))} | tables["surfaces"]
    surface = np.array([surfaces[name] for name in np.broadcast_to(driving.surface, roads)]).reshape(roads, 1, 3, 9)
    alpha = surface[..., :8]
    beta = surface[..., 8:]
    kind = np.broadcast_to(driving.junction, roads)
    junction_weight = np.broadcast_to(np.maximum(0, 1 - np.abs(driving.junction_m) / 100), roads)[:, None, None, None]
    v = np.maximum(speed_kmh, 20.0)[..., None]
    four_wheeled = v[:, :, :3]

    rolling = tables["rolling_a"] + (tables["rolling_b"] + beta) * np.log10(four_wheeled / 70) + alpha
    rolling += _DB_PER_DEGREE[:, None] * (20 - driving.temperature_c)
    rolling += _JUNCTION_ROLLING_DB[kind, None, :, None] * junction_weight
    studs = energy(_STUDS_A + _STUDS_B * np.log10(np.clip(v[:, :, 0], 50, 90) / 70))
    rolling[:, :, 0] += 10 * np.log10(1 + driving.studded_share * (studs - 1))
    propulsion = tables["propulsion_a"] + tables["propulsion_b"] * (v / 70 - 1)
    propulsion[:, :, :3] += np.minimum(alpha, 0) + _JUNCTION_PROPULSION_DB[kind, None, :, None] * junction_weight
    propulsion[:, :, :3] += _gradient_db(np.broadcast_to(driving.uphill_pct, roads), four_wheeled[..., 0])[..., None]
    power = energy(propulsion)
    power[:, :, :3] += energy(rolling)
    return np.pad(power, [(0, 0)] * 3 + [(1, 0)])


def road_power(flow_per_h: Array, speed_kmh: Array, driving: Driving) -> Array:
    """pW/m of traffic in one direction, shaped (road, period, band). The true speed sets how many are on the road."""
    if flow_per_h.shape != speed_kmh.shape or np.any(flow_per_h < 0):
        raise ValueError("Expected a flow, not negative, for each speed.")
    return (vehicle_power(speed_kmh, driving) * (flow_per_h / (1000 * speed_kmh))[..., None]).sum(axis=2)


def _gradient_db(uphill_pct: Array, speed_kmh: Array) -> Array:
    slope = np.clip(uphill_pct, -12, 12)[:, None, None]
    up = np.maximum(slope - [2, 0, 0], 0) / [1.5, 1, 0.8] * speed_kmh / 100
    speed_factor = np.where([True, False, False], 1, (speed_kmh - [0, 20, 10]) / 100)
    return up + np.maximum(-slope - [6, 4, 4], 0) / [1, 0.7, 0.5] * speed_factor
