"""Sound power of road traffic by CNOSSOS-EU: Annex II, section 2.2.

The classes of vehicle are its categories 1, 2, 3, 4a and 4b: light, medium, heavy, mopeds and motorcycles.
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
# Of the source line above the road: section 2.2.1.
ROAD_HEIGHT_M = 0.05

# Table F-3, C_R and C_P. Rows: no junction, traffic lights, roundabout. Columns: light, medium, heavy.
_JUNCTION_ROLLING_DB = np.array([(0, 0, 0), (-4.5, -4, -4), (-4.4, -2.3, -2.3)])
_JUNCTION_PROPULSION_DB = np.array([(0, 0, 0), (5.5, 9, 9), (3.1, 6.7, 6.7)])
# K of section 2.2.3, for light, medium and heavy vehicles.
_DB_PER_DEGREE = np.array([0.08, 0.04, 0.04])
# Table F-2, a and b, by octave from 63 Hz.
_STUDS_A, _STUDS_B = np.array([(0, 0, 0, 2.6, 2.9, 1.5, 2.3, 9.2), (0, 0, 0, -3.1, -6.4, -14, -22.4, -11.4)])


@dataclass(frozen=True)
class DrivingConditions:
    """All but the flow and the speed that sets a vehicle's noise. An array has a value for each road.

    Attributes
    ----------
    surface : str or ndarray
        One of SURFACES.
    uphill_pct : float or ndarray
        The gradient in the direction of travel. Beyond ±12 % it counts as that.
    junction : int or ndarray
        0 for none, 1 for traffic lights and 2 for a roundabout.
    junction_m : float or ndarray
        The distance to it. Its effect falls linearly to nothing at 100 m.
    temperature_c : float
        The air's mean over the year.
    studded_share : float
        Of the light vehicles, over the whole year, from 0 to 1.
    edition : {2015, 2021}
        Of the tables.

    References
    ----------
    Annex II, sections 2.2.2 to 2.2.6.
    """

    surface: Array | str = REFERENCE_SURFACE
    uphill_pct: Array | float = 0.0
    junction: Array | int = 0
    junction_m: Array | float = 0.0
    temperature_c: float = 20.0
    studded_share: float = 0.0
    edition: int = 2021


def vehicle_power(speed_kmh: Array, driving: DrivingConditions) -> Array:
    """The sound power of one road vehicle: rolling noise plus propulsion noise.

    Parameters
    ----------
    speed_kmh : ndarray, shape (road, period, 5)
        Of each class, above zero. Below 20 km/h a vehicle is as loud as at 20.
    driving : DrivingConditions

    Returns
    -------
    ndarray, shape (road, period, 5, 9)
        pW, as radiated on the road. The method has no 31.5 Hz band, which is left at zero.

    Notes
    -----
    With α and β of the surface, and j = max(0, 1 - |x|/100) at x metres from a junction::

        L_R = A_R + (B_R + β) lg(v/70) + α + K (20 - T) + C_R j + ΔL_studs
        L_P = A_P + B_P (v - 70)/70 + min(α, 0) + C_P j + ΔL_gradient

    The two add as energies. Two-wheelers have only L_P, with no corrections. ΔL_studs holds v within 50 to 90 km/h.
    Table F-4 gives each surface a range of speeds, which is not enforced.

    References
    ----------
    Annex II, sections 2.2.3 to 2.2.6, and tables F-1 to F-4.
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


def road_power(flow_per_h: Array, speed_kmh: Array, driving: DrivingConditions) -> Array:
    """The sound power of a flow of traffic in one direction, as a line source.

    Parameters
    ----------
    flow_per_h : ndarray, shape (road, period, 5)
        Vehicles of each class an hour.
    speed_kmh : ndarray, shape (road, period, 5)
    driving : DrivingConditions

    Returns
    -------
    ndarray, shape (road, period, 9)
        pW/m.

    Notes
    -----
    W' = Σ W Q / (1000 v) over the classes, for a steady flow. Here v is the true speed even below 20 km/h, where
    NoiseModelling takes 20.

    References
    ----------
    Annex II, section 2.2.1.
    """
    if flow_per_h.shape != speed_kmh.shape or np.any(flow_per_h < 0):
        raise ValueError("Expected a flow, not negative, for each speed.")
    return (vehicle_power(speed_kmh, driving) * (flow_per_h / (1000 * speed_kmh))[..., None]).sum(axis=2)


def _gradient_db(uphill_pct: Array, speed_kmh: Array) -> Array:
    """ΔL_gradient of light, medium and heavy vehicles. All coefficients are those of Annex II, section 2.2.4."""
    slope = np.clip(uphill_pct, -12, 12)[:, None, None]
    up = np.maximum(slope - [2, 0, 0], 0) / [1.5, 1, 0.8] * speed_kmh / 100
    speed_factor = np.where([True, False, False], 1, (speed_kmh - [0, 20, 10]) / 100)
    return up + np.maximum(-slope - [6, 4, 4], 0) / [1, 0.7, 0.5] * speed_factor
