"""Fewer things to solve: an area as a few points, and near heights as one. The methods are Leeward's own."""

import numpy as np
import shapely

from engine.common import Array

_PATCHES = 12
_SAMPLES_A_SIDE = 200


def area_patches(area: shapely.Geometry) -> tuple[Array, float]:
    """Point sources that stand for a uniform area source.

    Parameters
    ----------
    area : Polygon or MultiPolygon
        In m.

    Returns
    -------
    points : ndarray, shape (12, 2) or (1, 2)
        The centroids of equal parts, found by repeated cuts across the longer side. A sliver has one.
    patch_m : float
        As in `LoudSource`: √(A/n) / 3 for n points on an area A, and 1 m at least.

    Notes
    -----
    The points give the area's level only at distances well beyond their spacing.
    """
    west, south, east, north = area.bounds
    steps = (np.arange(_SAMPLES_A_SIDE) + 0.5) / _SAMPLES_A_SIDE
    grid = np.stack(np.meshgrid(west + (east - west) * steps, south + (north - south) * steps), -1).reshape(-1, 2)
    inside = grid[shapely.contains_xy(area, *grid.T)]
    if len(inside) < _PATCHES:
        points = shapely.get_coordinates(area.point_on_surface())
    else:
        points = np.array(_centroids(inside, _PATCHES))
    return points, max(np.sqrt(area.area / len(points)) / 3, 1.0)


def _centroids(samples: Array, parts: int) -> list[Array]:
    if parts == 1:
        return [samples.mean(axis=0)]
    samples = samples[np.argsort(samples[:, np.ptp(samples, axis=0).argmax()], kind="stable")]
    half = parts // 2
    split = len(samples) * half // parts
    return _centroids(samples[:split], half) + _centroids(samples[split:], parts - half)


def shared_heights(heights_m: Array, most: int, ratio: float) -> Array:
    """The heights to solve for, since each height of a source or a receiver takes solves of its own.

    Parameters
    ----------
    heights_m : ndarray
        Positive.
    most : int
        Up to this many different heights are kept as they are.
    ratio : float
        If there are more, they are grouped from the lowest up, each group within this factor of its lowest.

    Returns
    -------
    ndarray
        For each height, √(lowest × highest) of its group, which is within a factor of √ratio of it.
    """
    distinct = np.unique(heights_m)
    if len(distinct) <= most:
        return heights_m
    shared = heights_m.astype(float)
    while len(distinct):
        group, distinct = np.split(distinct, [np.searchsorted(distinct, ratio * distinct[0], "right")])
        shared[np.isin(heights_m, group)] = group[0] if len(group) == 1 else np.sqrt(group[0] * group[-1])
    return shared
