"""The worked example of Lapina et al. (2022), section 3. It has no units, so Leeward chooses two."""

import math

import shapely

from engine.air.layered._medium import Layer, Medium
from engine.air.layered._schedule import Schedule
from engine.air.layered._sources import PlaneSource

LAPINA_LENGTH_M = 100.0  # assumed for the unit of length, which is the depth of the air
LAPINA_TIME_S = 1000.0  # assumed for the unit of time


def lapina_medium() -> Medium:
    """Two equal layers between reflecting boundaries.

    In the example's units u = 20, Kh = 2.5 and Kz = 1; the rate of decay is 0.1 and the settling speed 0.6.

    References
    ----------
    Lapina et al. (2022), section 3.
    """
    speed_m_s = LAPINA_LENGTH_M / LAPINA_TIME_S
    layers = [
        Layer(
            top_m=top_m,
            u_m_s=20 * speed_m_s,
            v_m_s=0,
            kh_m2_s=2.5 * speed_m_s * LAPINA_LENGTH_M,
            kz_m2_s=speed_m_s * LAPINA_LENGTH_M,
            decay_per_s=0.1 / LAPINA_TIME_S,
            settling_m_s=0.6 * speed_m_s,
        )
        for top_m in (LAPINA_LENGTH_M / 2, LAPINA_LENGTH_M)
    ]
    return Medium(tuple(layers), clean_inflow=False)


def lapina_source(centre: tuple[float, float]) -> PlaneSource:
    """A square of side 0.1 between the two layers, round this place. It emits 1 g/s.

    References
    ----------
    Lapina et al. (2022), section 3.
    """
    square = shapely.Point(centre).buffer(0.05 * LAPINA_LENGTH_M, cap_style="square")
    return PlaneSource.of(square, 1 / square.area, LAPINA_LENGTH_M / 2)


def lapina_schedule() -> Schedule:
    """The factor 0.5 + 0.2 cos ωt + 0.1 sin ωt + 0.1 cos 2ωt + 0.05 sin 2ωt, with ω = 10.

    References
    ----------
    Lapina et al. (2022), section 3.
    """
    return Schedule.of_series(2 * math.pi / 10 * LAPINA_TIME_S, 0.5, (0.2, 0.1), (0.1, 0.05))
