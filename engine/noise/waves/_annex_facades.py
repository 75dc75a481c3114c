"""The points on the walls of a house with an annex, over which each floor's level is averaged."""

import numpy as np

from engine.common import Array
from engine.noise.waves._annex import AnnexedHouse

ANNEX_SIDES = ("Front", "Right side", "Back", "Left side")
# Leeward's own numerical choices.
_ALONG = np.linspace(-0.975, 0.975, 40)  # of half a wall, from its middle
_ABOVE_FLOOR_M = (0.5, 1, 1.5, 2, 2.5)


def annex_wall_samples(house: AnnexedHouse, floors: int) -> Array:
    """Points and normals on each floor of each side, as `mean_square_pressure` takes its `walls`.

    Parameters
    ----------
    house : AnnexedHouse
    floors : int
        Each is 2.5 m high or more. On the ground floor the front's points lie beside the annex.

    Returns
    -------
    ndarray, shape (4 * floors, sample, 6)
        From the ground floor up, and within a floor in the order of ANNEX_SIDES.
    """
    length_m, depth_m, height_m = house.house_m
    half_house = length_m / 2
    half_annex = house.annex_m[0] / 2
    along, up = (grid.ravel() for grid in np.meshgrid(_ALONG, _ABOVE_FLOOR_M))
    x = half_house * along
    y = (along + 1) * depth_m / 2
    beside_annex = np.sign(along) * half_annex + (half_house - half_annex) * along
    samples = []
    for floor in range(floors):
        z = floor * height_m / floors + up
        sides = (
            (x if floor else beside_annex, 0, z, 0, -1, 0),
            (half_house, y, z, 1, 0, 0),
            (x, depth_m, z, 0, 1, 0),
            (-half_house, y, z, -1, 0, 0),
        )
        samples += [np.column_stack(np.broadcast_arrays(*side)) for side in sides]
    return np.array(samples)
