"""From a map's sources, receivers and facades to the points of a 3-D scene."""

from typing import NamedTuple

import numpy as np
import shapely

from engine.common import Array
from engine.noise import Emitters, straight_pieces
from engine.noise.waves._mesh_3d import Block

# Leeward's own numerical choices.
_PIECE_M = 4.0
_CLEARANCE_M = 0.02
_SAMPLES_ALONG = 7
_SAMPLES_UP_M = (-1, 0, 1)


class SceneAxes(NamedTuple):
    """A scene's own coordinates in plan. Along them the FFT's grid is smallest, and turning the site changes nothing.

    Attributes
    ----------
    origin : ndarray, shape (2,)
        East and north, in m.
    directions : ndarray, shape (2, 2)
        The unit vectors of x and y, as rows.
    """

    origin: Array
    directions: Array

    @classmethod
    def along(cls, shape: shapely.Geometry) -> "SceneAxes":
        """From the middle of the smallest rectangle that holds `shape`, and along its sides."""
        corners = shapely.get_coordinates(shapely.oriented_envelope(shape))
        x = (corners[1] - corners[0]) / np.hypot(*(corners[1] - corners[0]))
        return cls(corners[:4].mean(axis=0), np.array([x, [-x[1], x[0]]]))

    def from_map(self, plan: Array) -> Array:
        """x and y of points given by east and north, shape (n, 2)."""
        return (plan - self.origin) @ self.directions.T

    def wall_samples(self, middles: Array, along: Array) -> Array:
        """Points spread over stretches of wall one floor high, as `mean_square_pressure` takes its `walls`.

        Parameters
        ----------
        middles : ndarray, shape (n, 3)
            East, north and height above the ground, in m.
        along : ndarray, shape (n, 2)
            From one end of each stretch to the other, with the air on the right.

        Returns
        -------
        ndarray, shape (n, sample, 6)
        """
        along = along @ self.directions.T
        normals = along[:, ::-1] * [1, -1] / np.hypot(*along.T)[:, None]
        centres = np.column_stack([self.from_map(middles[:, :2]), middles[:, 2], normals, np.zeros(len(along))])
        samples = np.repeat(centres[:, None], _SAMPLES_ALONG * len(_SAMPLES_UP_M), axis=1)
        shares = (np.arange(_SAMPLES_ALONG) - _SAMPLES_ALONG // 2) / _SAMPLES_ALONG
        samples[..., :2] += along[:, None] * np.repeat(shares, len(_SAMPLES_UP_M))[:, None]
        samples[..., 2] += np.tile(_SAMPLES_UP_M, _SAMPLES_ALONG)
        return samples


def clear_of_blocks(points: Array, over_roof_m: Array, blocks: list[Block]) -> Array:
    """Keep outdoor points in the air of a scene whose ground was levelled and whose outlines were simplified.

    Parameters
    ----------
    points : ndarray, shape (n, 3)
        x, y and the height above the ground, in m.
    over_roof_m : ndarray, shape (n,)
        The height of each over the real roof below it, which it keeps; infinite where there is none.
    blocks : list of Block

    Returns
    -------
    ndarray, shape (n, 3)
        A point that would lie in a wall has moved to just outside it.
    """
    plan = points[:, :2].copy()
    heights = points[:, 2].copy()
    for block in sorted(blocks, key=lambda block: block.height_m):
        touching = shapely.dwithin(block.plan, shapely.points(plan), _CLEARANCE_M / 2)
        on_roof = touching & np.isfinite(over_roof_m) & shapely.intersects_xy(block.plan, *plan.T)
        heights[on_roof] = block.height_m + np.maximum(over_roof_m[on_roof], _CLEARANCE_M)
        in_wall = touching & (heights < block.height_m)
        if in_wall.any():
            solid = shapely.union_all([other.plan for other in blocks if other.height_m >= block.height_m])
            ways_out = shapely.shortest_line(solid.buffer(_CLEARANCE_M).boundary, shapely.points(plan[in_wall]))
            plan[in_wall] = shapely.get_coordinates(ways_out)[::2]
    return np.column_stack([plan, heights])


def as_point_sources(emitters: Emitters, zone: shapely.Geometry) -> tuple[Array, Array, Array]:
    """The emitters within a zone as point sources. A line becomes one in the middle of each piece of up to 4 m.

    Parameters
    ----------
    emitters : Emitters
        With one period.
    zone : shapely polygon

    Returns
    -------
    places : ndarray, shape (n, 3)
        East, north and height above the ground, in m.
    power : ndarray, shape (n, 9)
        pW by octave.
    owner : ndarray, shape (n,)
        The index of each one's emitter.
    """
    parts, owner = shapely.get_parts(shapely.intersection(emitters.shapes, zone), return_index=True)
    sounding = emitters.power[owner].any(axis=(1, 2)) & ~shapely.is_empty(parts)
    is_point = sounding & (shapely.get_dimensions(emitters.shapes)[owner] == 0)
    is_line = sounding & (shapely.get_dimensions(parts) == 1)
    pieces, line = straight_pieces(parts[is_line], _PIECE_M)
    plan = np.vstack([shapely.get_coordinates(parts[is_point]), (pieces[:, :2] + pieces[:, 2:4]) / 2])
    owner = np.concatenate([owner[is_point], owner[is_line][line]])
    lengths_m = np.concatenate([np.ones(is_point.sum()), np.hypot(*(pieces[:, 2:4] - pieces[:, :2]).T)])
    heights = np.broadcast_to(emitters.height_m, len(emitters.shapes))[owner]
    return np.column_stack([plan, heights]), lengths_m[:, None] * emitters.power[owner, 0], owner
