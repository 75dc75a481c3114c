"""All that sound meets on its way, as flat arrays for the kernels."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from engine._types import Array
from engine.site._terrain import Terrain

_BUCKET_M = 25.0
BARRIER = -1


class Scene(NamedTuple):
    """Outlines are numbered with the buildings first, then the ground polygons; a barrier's number is BARRIER."""

    altitude: Array  # terrain at pixel centres, north row first
    terrain_frame: Array  # east and north of the first centre, the pixel size, and the step of a profile
    segments: Array  # rows of x0, y0, x1, y1, z0, z1 (a barrier's top), outline; grouped by bucket
    bucket_starts: Array
    bucket_frame: Array  # west, south, size, columns, rows
    roofs: Array
    ground_g: Array  # of each ground polygon, then of everywhere else


def build_scene(
    terrain: Terrain,
    step_m: float,
    footprints: Array,
    roofs_m: Array,
    barrier_tops: Array,
    ground_polygons: Array,
    ground_g: Array,
    default_g: float,
) -> tuple[Scene, shapely.STRtree]:
    """The scene, and an index of its outlines.

    Roofs and `barrier_tops` (3-D lines) are altitudes. Where ground polygons overlap the first counts. The terrain is
    sampled every `step_m` along a path.
    """
    if len(footprints) != len(roofs_m) or len(ground_polygons) != len(ground_g) or step_m <= 0:
        raise ValueError("Expected a roof for each footprint, a G for each ground polygon and a positive step.")
    outlines = np.concatenate([footprints, ground_polygons]).astype(object)
    polygons, outline = shapely.get_parts(outlines, return_index=True)
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    barriers = shapely.get_parts(barrier_tops)
    owners = np.concatenate([outline[polygon], np.full(len(barriers), BARRIER)])
    points, line = shapely.get_coordinates(np.concatenate([rings, barriers]), include_z=True, return_index=True)
    joined = line[:-1] == line[1:]
    starts, ends = np.nan_to_num(points[:-1][joined]), np.nan_to_num(points[1:][joined])
    segments = np.column_stack([starts[:, :2], ends[:, :2], starts[:, 2], ends[:, 2], owners[line[:-1][joined]]])
    # Level ground needs no samples between the ends of a path.
    step = step_m if np.ptp(terrain.altitude_m) > 0 else 1e9
    half = terrain.pixel_m / 2
    scene = Scene(
        np.ascontiguousarray(terrain.altitude_m, dtype=float),
        np.array([terrain.west + half, terrain.north - half, terrain.pixel_m, step]),
        *_bucket(segments),
        np.array(roofs_m, dtype=float),
        np.append(np.asarray(ground_g, dtype=float), default_g),
    )
    return scene, shapely.STRtree(outlines)


def _bucket(segments: Array) -> tuple[Array, Array, Array]:
    """Copy each segment into the squares that it touches, so that a path tests only those along its way."""
    if len(segments) == 0:
        return np.zeros((0, 7)), np.zeros(2, np.int64), np.array([0, 0, _BUCKET_M, 1, 1])
    ends = segments[:, :4].reshape(-1, 2, 2)
    low, high = ends.min(axis=(0, 1)) - 1, ends.max(axis=(0, 1)) + 1
    size = max(_BUCKET_M, math.sqrt(np.prod(high - low) / 200_000))
    columns, rows = np.ceil((high - low) / size).astype(int)
    row, column = np.divmod(np.arange(rows * columns), columns)
    west, south, slack = low[0] + column * size, low[1] + row * size, 1e-3
    squares = shapely.box(west - slack, south - slack, west + size + slack, south + size + slack)
    square, segment = shapely.STRtree(shapely.linestrings(ends)).query(squares, predicate="intersects")
    starts = np.searchsorted(square, np.arange(rows * columns + 1)).astype(np.int64)
    return segments[segment], starts, np.array([*low, size, columns, rows])
