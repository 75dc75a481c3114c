"""What stands in for the pressure and for the profiles of turbulence, where they were not measured."""

import numpy as np

from engine.common import Array
from engine.noise.long_range._air import HEIGHTS_M
from engine.noise.long_range._losses import SEA_LEVEL_KPA

# The standard atmosphere's: its lapse rate over its temperature at sea level, and g over R times that lapse rate.
_COOLING_PER_M = 2.25577e-5
_PRESSURE_EXPONENT = 5.25588
# Leeward's own bounds, against a faulty elevation model.
_ALTITUDE_RANGE_M = (-500, 5500)


def standard_pressure_kpa(altitude_m: float) -> float:
    """The pressure of the standard atmosphere.

    Parameters
    ----------
    altitude_m : float
        Above the sea. It is held between -500 and 5500 m.

    Returns
    -------
    float
        p = 101.325 (1 - 0.0065 z / 288.15)^5.25588, in kPa.

    References
    ----------
    ISO 2533, for the troposphere, as it is commonly quoted; the standard was not read.
    """
    return float(SEA_LEVEL_KPA * (1 - _COOLING_PER_M * np.clip(altitude_m, *_ALTITUDE_RANGE_M)) ** _PRESSURE_EXPONENT)


def structure_profile(at_10_m: float) -> Array:
    """The profile of a structure parameter of turbulence, C_T² or C_v², from its value at 10 m.

    Parameters
    ----------
    at_10_m : float

    Returns
    -------
    ndarray
        C²(z) = C²(10 m) (z / 10 m)^-⅔ on HEIGHTS_M, in the same unit, and constant below 1 m. That is the law of the
        neutral surface layer; Leeward assumes it at all heights.

    References
    ----------
    Wyngaard et al. (1971), as quoted at second hand.
    """
    return at_10_m * (np.maximum(HEIGHTS_M, 1) / 10) ** (-2 / 3)
