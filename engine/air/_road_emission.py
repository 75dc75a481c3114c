"""What road traffic emits: flow × an emission factor that depends on speed."""

import numpy as np

from engine._types import Array

# The share of NOx (counted as NO2) that is taken to be NO2, as in Russian permit calculations.
NO2_SHARE = 0.8

# g/km at 10, 20 ... 120 km/h for a car and for a rigid truck. Defra Emissions Factors Toolkit v7.0 (2016), urban
# fleet of 2013. Particles include brake, tyre and road wear, but not resuspended dust.
_SPEEDS_KMH = np.arange(10, 121, 10)
_FACTORS_G_KM = {
    "nox": (
        (0.5292, 0.4301, 0.3686, 0.3265, 0.2984, 0.2822, 0.2773, 0.283, 0.2994, 0.3277, 0.3711, 0.4363),
        (9.356, 6.516, 4.849, 3.945, 3.395, 3.036, 2.79, 2.611, 2.522, 2.522, 2.522, 2.522),
    ),
    "pm10": (
        (0.03747, 0.03615, 0.03521, 0.03454, 0.03409, 0.0337, 0.03367, 0.03384, 0.03431, 0.03491, 0.03574, 0.03683),
        (0.2342, 0.1976, 0.177, 0.1661, 0.1597, 0.1556, 0.1532, 0.1519, 0.1515, 0.1515, 0.1515, 0.1515),
    ),
    "pm25": (
        (0.02391, 0.02266, 0.02177, 0.02113, 0.02071, 0.02033, 0.0203, 0.02046, 0.02091, 0.02148, 0.02227, 0.02331),
        (0.1734, 0.1386, 0.1191, 0.1088, 0.1026, 0.09881, 0.09649, 0.09521, 0.09484, 0.09484, 0.09484, 0.09484),
    ),
}
ROAD_POLLUTANTS = tuple(_FACTORS_G_KM)


def road_emission(pollutant: str, flow_per_h: Array, speed_kmh: Array) -> Array:
    """g/(m s) of each road. The last axis of both arrays is light, medium and heavy vehicles."""
    if pollutant not in _FACTORS_G_KM or flow_per_h.shape[-1] != 3:
        raise ValueError(f"Expected one of {ROAD_POLLUTANTS} and three classes of vehicle.")
    car, truck = (np.interp(speed_kmh, _SPEEDS_KMH, factors) for factors in _FACTORS_G_KM[pollutant])
    return (flow_per_h * np.where([True, False, False], car, truck)).sum(axis=-1) / (1000 * 3600)
