"""The sound that arrives at a wall: its spectrum, and the source in 2-D that gives it."""

import numpy as np

from engine.common import Array
from engine.noise import DrivingConditions, a_weighted, energy, plant_spectrum, road_power


def town_traffic_power() -> Array:
    """pW/m by octave of 1,000 vehicles an hour at 50 km/h, 8 % of them heavy: Leeward's own example of a street."""
    return road_power(np.array([[[920.0, 50, 30, 0, 0]]]), np.full((1, 1, 5), 50.0), DrivingConditions())[0, 0]


def incident_spectrum(level_dba: float, is_traffic: bool) -> Array:
    """Share an A-weighted level among the octaves.

    Parameters
    ----------
    level_dba : float
    is_traffic : bool
        The shape is that of `town_traffic_power`, or else of `plant_spectrum`.

    Returns
    -------
    ndarray, shape (9,)
        Mean square pressure over (20 µPa)², unweighted.
    """
    shape = town_traffic_power() if is_traffic else plant_spectrum(0)
    return shape * energy(level_dba) / a_weighted(shape)


def line_power_for(mean_square: Array, distance_m: float, on_ground: bool) -> Array:
    """The power of a line source in 2-D that gives this sound at a distance, with nothing in between.

    Parameters
    ----------
    mean_square : ndarray
        Over (20 µPa)².
    distance_m : float
        A wavelength or more.
    on_ground : bool
        Whether the source lies on rigid ground, which doubles its pressure.

    Returns
    -------
    ndarray
        pW/m: 4 r p² in free space, and r p² on the ground.

    References
    ----------
    It inverts p² = W' / 4r, for the incoherent line of `mean_square_pressure`; see docs/waves.md, Method.
    """
    return mean_square * (1 if on_ground else 4) * distance_m
