"""How much of each cell face the buildings leave open.

Faces are partly open, so that an alley narrower than a cell still carries its air. A wall or a house that fits between
two faces is moved onto the nearer one, so that it still stands in the way.
"""

import numpy as np
import shapely
from numba import prange
from rasterio.features import rasterize
from rasterio.transform import Affine

from engine.common import Array, inner_kernel, threaded_kernel

# Both are Leeward's own numerical choices.
SUBCELLS = 4  # along each side of a column, in the raster of buildings
_LEAST_DEPTH = 0.1  # of a layer: a thinner gap over a roof is closed


def subcell_index(shapes: Array, x_edges: Array, y_edges: Array) -> Array:
    """For each subcell, the last of `shapes` (in the grid's frame) that covers its centre; -1 for none."""
    nx = len(x_edges) - 1
    ny = len(y_edges) - 1
    # Far from a tile, most houses of a city fall between the centres.
    seen = np.ones(len(shapes), bool)
    clipped = np.full(len(shapes), None)
    for axis, edges in enumerate((x_edges, y_edges)):
        ends = SUBCELLS * np.interp(shapely.bounds(shapes)[:, axis::2], edges, np.arange(len(edges)))
        seen &= np.floor(ends[:, 1] - 0.499) > np.floor(ends[:, 0] - 0.501)
    clipped[seen] = shapely.intersection(shapes[seen], shapely.box(x_edges[0], y_edges[0], x_edges[-1], y_edges[-1]))
    present = np.flatnonzero(shapely.area(clipped) > 0)
    if len(present) == 0:
        return np.full((nx * SUBCELLS, ny * SUBCELLS), -1)

    def to_index(points: Array) -> Array:
        rows = np.interp(points[:, 0], x_edges, np.arange(nx + 1))
        return np.column_stack([np.interp(points[:, 1], y_edges, np.arange(ny + 1)), rows])

    # A straight wall bends in index space where the cells widen, so it is cut into short pieces first.
    outlines = shapely.transform(shapely.segmentize(clipped[present], 10), to_index)
    size = (nx * SUBCELLS, ny * SUBCELLS)
    scale = Affine.scale(1 / SUBCELLS)
    return rasterize(zip(outlines, present.tolist(), strict=True), size, fill=-1, transform=scale, dtype="int32")


def open_shares(heights: Array, z_edges: Array) -> tuple[Array, Array, Array]:
    """The open share of the x, y and z faces, from the height of the roofs above the ground in each subcell.

    Every open cell is open at its top, so no air is ever sealed in.
    """
    x = _side_shares(_face_heights(heights), z_edges)
    y = _side_shares(_face_heights(heights.T.copy()), z_edges)
    return x, np.ascontiguousarray(y.transpose(2, 1, 0)), _top_shares(heights, z_edges)


def _face_heights(heights: Array) -> Array:
    """What stands on each face across the first axis, for each row of subcells."""
    cells = heights.reshape(-1, SUBCELLS, heights.shape[1])
    faces = np.zeros((len(cells) + 1, heights.shape[1]))
    faces[:-1] = cells[:, 0]
    faces[1:] = np.maximum(faces[1:], cells[:, -1])
    near = cells[:, : SUBCELLS // 2].max(axis=1)
    far = cells[:, SUBCELLS // 2 :].max(axis=1)
    missed = np.maximum(near, far) > np.maximum(faces[:-1], faces[1:])
    faces[:-1] = np.where(missed & (near >= far), near, faces[:-1])
    faces[1:] = np.maximum(faces[1:], np.where(missed & (near < far), far, 0))
    return faces


@inner_kernel
def _depth(roof: float, bottom: float, top: float) -> float:
    """The share of a layer's thickness that lies above a roof."""
    share = min((top - roof) / (top - bottom), 1.0)
    return share if share >= _LEAST_DEPTH else 0.0


@threaded_kernel
def _side_shares(heights: Array, z_edges: Array) -> Array:
    shares = np.zeros((len(heights), len(z_edges) - 1, heights.shape[1] // SUBCELLS), np.float32)
    for i in prange(len(heights)):
        for k in range(shares.shape[1]):
            for j in range(heights.shape[1]):
                shares[i, k, j // SUBCELLS] += _depth(heights[i, j], z_edges[k], z_edges[k + 1]) / SUBCELLS
    return shares


@threaded_kernel
def _top_shares(heights: Array, z_edges: Array) -> Array:
    shares = np.zeros((len(heights) // SUBCELLS, len(z_edges), heights.shape[1] // SUBCELLS), np.float32)
    for i in prange(len(shares)):
        for k in range(1, len(z_edges)):
            for row in range(i * SUBCELLS, (i + 1) * SUBCELLS):
                for j in range(heights.shape[1]):
                    shares[i, k, j // SUBCELLS] += (
                        _depth(heights[row, j], z_edges[k - 1], z_edges[k]) > 0
                    ) / SUBCELLS**2
    return shares
