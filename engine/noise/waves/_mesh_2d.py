"""Panels for 2-D scenes: solid shapes, thin screens and strips of soft ground."""

from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import ArrayLike

from engine.common import Array
from engine.noise.waves._panels import BODY, GROUND, Panels, Sizing, sharp_corners

_ON_GROUND_M = 1e-6


def line_panels(points: ArrayLike, sizing: Sizing, admittance: ArrayLike = 0, sharp: Array | None = None) -> Panels:
    """Along a line with the air on its right; `admittance` may be one for each leg. `sharp` marks the edges."""
    points = np.asarray(points, dtype=float)
    if sharp is None:
        sharp = sharp_corners(points, np.array_equal(points[0], points[-1]))
    parts = []
    for leg, ((a, b), beta) in enumerate(
        zip(pairwise(points), np.broadcast_to(admittance, len(points) - 1), strict=True)
    ):
        ends, middles = (a + np.outer(at, b - a) for at in sizing.cut(np.hypot(*(b - a)), *sharp[leg : leg + 2]))
        parts.append(Panels.alike(np.stack([ends[:-1], ends[1:]], axis=1), middles, beta, BODY))
    return Panels.join(parts, 2)


def solid_panels(shape: shapely.Geometry, sizing: Sizing, admittance: complex, ground: bool) -> Panels:
    """Round polygons, whose holes are rooms. What lies on the ground needs no panels."""
    parts = []
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shapely.simplify(shape, 1e-4)))):
        points = shapely.get_coordinates(ring)
        buried = ground & (points[:, 1] < _ON_GROUND_M)
        sharp = sharp_corners(points, closed=True) & ~buried
        for leg in np.flatnonzero(~(buried[:-1] & buried[1:])):
            parts.append(line_panels(points[leg : leg + 2], sizing, admittance, sharp[leg : leg + 2]))
    return Panels.join(parts, 2)


def screen_panels(line: ArrayLike, sizing: Sizing, right: complex = 0, left: complex = 0) -> Panels:
    """A thin screen, with the admittance of each side. Screens may meet at their corners only."""
    points = np.asarray(line, dtype=float)
    # Its foot is no edge: the image continues it.
    sharp = points[:, 1] > _ON_GROUND_M
    return line_panels(points, sizing, sharp=sharp).as_screen(right, left)


def ground_panels(start_m: float, end_m: float, sizing: Sizing, admittance: complex) -> Panels:
    panels = line_panels([(end_m, 0), (start_m, 0)], sizing, admittance)
    panels.kinds[:] = GROUND
    return panels
