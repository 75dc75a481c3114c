"""What road traffic emits, and the turbulence that it makes."""

import numpy as np

from engine.common import Array

# g/km at 10, 20 ... 120 km/h for a car and for a rigid truck. Emissions Factors Toolkit 7.0 (Defra 2016), urban
# fleets of 2013 and, as forecast, of 2025. Particles include brake, tyre and road wear, but not resuspended dust.
_SPEEDS_KMH = np.arange(10, 121, 10)
_OLD_G_KM = {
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
_NEW_G_KM = {
    "nox": (
        (0.2354, 0.2015, 0.1746, 0.1542, 0.1395, 0.1305, 0.1254, 0.1251, 0.1308, 0.1423, 0.1628, 0.1973),
        (1.131, 0.5664, 0.3942, 0.3292, 0.296, 0.2762, 0.2634, 0.2548, 0.251, 0.251, 0.251, 0.251),
    ),
    "pm10": (
        (0.0306, 0.02986, 0.02951, 0.02929, 0.02915, 0.02905, 0.02897, 0.02892, 0.0289, 0.02891, 0.02897, 0.0291),
        (0.1204, 0.1172, 0.1155, 0.1147, 0.1141, 0.1138, 0.1136, 0.1134, 0.1134, 0.1134, 0.1134, 0.1134),
    ),
    "pm25": (
        (0.01739, 0.01669, 0.01635, 0.01614, 0.01601, 0.01591, 0.01584, 0.01579, 0.01577, 0.01578, 0.01583, 0.01596),
        (0.06528, 0.06231, 0.06069, 0.05986, 0.05938, 0.05907, 0.05886, 0.05872, 0.05865, 0.05865, 0.05865, 0.05865),
    ),
}
_FLEETS = {"old": _OLD_G_KM, "new": _NEW_G_KM}
ROAD_POLLUTANTS = tuple(_OLD_G_KM)
# b and S of `traffic_turbulence`. They were neither checked against a description of OSPM nor fitted to measurements.
_WAKE_FACTOR = 0.3
_VEHICLE_AREA_M2 = np.array([2.0, 8.0, 16.0])  # light, medium and heavy


def road_emission(pollutant: str, flow_per_h: Array, speed_kmh: Array, fleet: str = "old") -> Array:
    """The emission of roads: each class's flow times a factor that depends on its speed.

    Parameters
    ----------
    pollutant : str
        One of ROAD_POLLUTANTS. NOx is counted as NO2.
    flow_per_h, speed_kmh : ndarray, shape (..., 3)
        Of light, medium and heavy vehicles. Light ones emit as a car, and both others as a rigid truck.
    fleet : {'old', 'new'}, optional
        The toolkit's default urban fleet for Scotland in 2013, or as forecast for 2025.

    Returns
    -------
    ndarray
        g/(m s) of each road.

    Notes
    -----
    The factors are interpolated linearly from 10 to 120 km/h, and constant beyond. They leave out resuspended dust and
    the road's gradient. Another country's fleet may differ widely, and the forecast is probably too clean.

    References
    ----------
    Defra (2016).
    """
    if pollutant not in ROAD_POLLUTANTS or fleet not in _FLEETS or flow_per_h.shape[-1] != 3:
        raise ValueError(f"Expected one of {ROAD_POLLUTANTS}, an old or new fleet, and three classes of vehicle.")
    car, truck = (np.interp(speed_kmh, _SPEEDS_KMH, factors) for factors in _FLEETS[fleet][pollutant])
    return (flow_per_h * np.where([True, False, False], car, truck)).sum(axis=-1) / (1000 * 3600)


def traffic_turbulence(flow_per_h: Array, speed_kmh: Array) -> Array:
    """Traffic-induced turbulence: the variance of the vertical wind, integrated across each road.

    It is σw² W = b² Σ N V S, with b = 0.3, for N vehicles a second of speed V and area S in a street of width W.

    Parameters
    ----------
    flow_per_h, speed_kmh : ndarray, shape (..., 3)
        Of light, medium and heavy vehicles.

    Returns
    -------
    ndarray
        m³/s² of each road.

    References
    ----------
    The form is that of the street model OSPM; see Kakosimos et al. (2010).
    """
    return _WAKE_FACTOR**2 * (flow_per_h / 3600 * speed_kmh / 3.6 * _VEHICLE_AREA_M2).sum(axis=-1)
