"""The trajectories of rays, for drawing."""

import numpy as np

from engine.common import Array
from engine.noise.long_range._air import AirColumn

_POINTS = 41
_MOST_HOPS = 40


def ray_trajectory(
    column: AirColumn, source_m: float, slowness: float, upwards: bool, range_m: float, top_m: float
) -> Array:
    """The trajectory of one ray in the vertical plane, with its reflections at the ground.

    Parameters
    ----------
    column : AirColumn
    source_m : float
        The height that it starts from.
    slowness : float
        Its horizontal slowness, in s/m.
    upwards : bool
        Whether it leaves upwards.
    range_m, top_m : float
        It ends at this range, where it leaves through this height, or after 40 hops.

    Returns
    -------
    ndarray, shape (n, 2)
        Range and height, in m.

    References
    ----------
    Abramov et al. (1994), equation 2.
    """
    ray = np.array([slowness])
    bottom, apex = (float(column.turning_height(ray, source_m, way)[0]) for way in (False, True))
    bottom = np.nan_to_num(bottom)
    returns = apex < top_m
    heights = bottom + ((apex if returns else top_m) - bottom) * np.sin(np.linspace(0, np.pi / 2, _POINTS)) ** 2
    heights = np.union1d(heights, source_m)
    run = column.cumulative_leg(ray, heights)[0].run[0]
    start = np.interp(source_m, heights, run) * (1 if upwards else -1)
    hops = np.arange(min(range_m / max(2 * run[-1], 1e-9) + 2, _MOST_HOPS) if returns else 1)
    x = (2 * run[-1] * hops[:, None] + np.append(-run[:0:-1], run) - start).ravel()
    z = np.tile(np.append(heights[:0:-1], heights), len(hops))
    shown = np.unique(x.clip(0, range_m))
    return np.column_stack([shown, np.interp(shown, x, z)])
