"""The terrain for profiles: its altitude, and how far ahead it stays straight."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter

from engine.common import Array
from engine.noise._kernels import inlined
from engine.site import Terrain

# Both are Leeward's own numerical choices.
_LONGEST_STEP_M = 50.0
_SHARP_BEND = 0.02  # a sharper break of slope is an edge, and is followed pixel by pixel


class TerrainRaster(NamedTuple):
    altitude: Array  # at pixel centres, north row first
    doublings: Array  # of each pixel: a profile may step 2^n pixels from there
    west: float  # of the first centre
    north: float
    per_m: float  # pixels
    step_m: float  # the shortest step


def build_terrain_raster(terrain: Terrain, tolerance_m: float) -> TerrainRaster:
    """Steps are long where the ground strays by less than `tolerance_m` from a straight line, and short at a bank."""
    altitude = np.ascontiguousarray(terrain.altitude_m, dtype=float)
    pixel = float(terrain.pixel_m)
    coarse = altitude
    error = np.zeros(altitude.shape)
    smooth = list[Array]()
    while pixel * 2 ** (len(smooth) + 1) <= _LONGEST_STEP_M and min(coarse.shape) > 4:
        padded = np.pad(coarse, 1, "edge")
        rows, columns = coarse.shape
        bulge = np.zeros(coarse.shape)  # the DEM's edge is a bend too, since the ground is level beyond it
        for r, c in ((0, 0), (0, 1), (0, 2), (1, 0)):  # how far each height lies from the mean of two neighbours
            ends = padded[r : r + rows, c : c + columns] + padded[2 - r : 2 - r + rows, 2 - c : 2 - c + columns]
            np.maximum(bulge, np.abs(ends / 2 - coarse), out=bulge)
        coarse = coarse[::2, ::2]
        error = error + bulge
        error = _pooled(_pooled(error).T).T
        smooth.append(maximum_filter(error, 3) < min(tolerance_m, _SHARP_BEND * pixel * 2 ** len(smooth)))
    doublings = np.zeros(coarse.shape, np.uint8)
    for allowed in reversed(smooth):
        doublings = ((doublings[: allowed.shape[0], : allowed.shape[1]] + 1) * allowed).repeat(2, 0).repeat(2, 1)
    doublings = np.ascontiguousarray(doublings[: altitude.shape[0], : altitude.shape[1]])
    step = pixel if np.ptp(altitude) > 0 else 1e9
    return TerrainRaster(altitude, doublings, terrain.west + pixel / 2, terrain.north - pixel / 2, 1 / pixel, step)


def _pooled(values: Array) -> Array:
    """The largest of each pair of rows."""
    pooled = values[::2].copy()
    pooled[: len(values) // 2] = np.maximum(pooled[: len(values) // 2], values[1::2])
    return pooled


@inlined
def ground_at(raster: TerrainRaster, east: float, north: float) -> tuple[float, float]:
    """The bilinear altitude, and the step from here. Beyond the DEM the ground continues its edge."""
    z = raster.altitude
    x = (east - raster.west) * raster.per_m
    y = (raster.north - north) * raster.per_m
    column = min(max(x, 0.0), z.shape[1] - 1.000001)
    row = min(max(y, 0.0), z.shape[0] - 1.000001)
    beyond = abs(x - column) + abs(y - row)  # far from the DEM the ground is a guess, not worth short steps
    r = int(row)
    c = int(column)
    upper = z[r, c] + (column - c) * (z[r, c + 1] - z[r, c])
    lower = z[r + 1, c] + (column - c) * (z[r + 1, c + 1] - z[r + 1, c])
    return upper + (row - r) * (lower - upper), raster.step_m * max(1 << raster.doublings[r, c], beyond / 16)
