"""Small sites for the solvers' tests."""

import numpy as np
import shapely

from engine.mesh import Frame, build_grid, lay_axes


def flat(points):
    return np.zeros(points.shape[:-1])


def make_grid(wind_from=270, cell=5.0, half=(100, 100), altitude=flat, boxes=(), reach=(), top=300):
    """`boxes` are (west, south, east, north, roof altitude)."""
    core = np.array([[sx * half[0], sy * half[1]] for sx in (-1, 1) for sy in (-1, 1)], dtype=float)
    footprints = np.array([shapely.box(*box[:4]) for box in boxes], dtype=object)
    roofs = np.array([box[4] for box in boxes], dtype=float)
    things = altitude, footprints, roofs
    return build_grid(lay_axes(Frame((0, 0), wind_from), cell, core, np.array(reach), top, *things), *things)


def hilly_town(seed, cell=5.0):
    random = np.random.default_rng(seed)
    summit, height = random.uniform(-50, 50, 2), random.uniform(5, 40)

    def altitude(points):
        return height * np.exp(-((points - summit) ** 2).sum(axis=-1) / 70**2)

    corners, sizes = random.uniform(-90, 60, (14, 2)), random.uniform(6, 35, (14, 2))
    roofs = altitude(corners) + random.uniform(8, 45, 14)
    boxes = np.column_stack([corners, corners + sizes, roofs])
    return make_grid(random.uniform(0, 360), cell, altitude=altitude, boxes=boxes)


def divergence(flux_x, flux_y, flux_z):
    return np.diff(flux_x, axis=0) + np.diff(flux_y, axis=2) + np.diff(flux_z, axis=1)
