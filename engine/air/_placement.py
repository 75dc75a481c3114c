"""Put emissions into the cells of the grid."""

import numpy as np
import shapely
from scipy.special import ndtr

from engine.air._rise import PlumeRise
from engine.common import Array
from engine.mesh import Grid, Probe

# Leeward's own choice: vehicles' wakes mix their exhaust through about twice this depth.
EXHAUST_HEIGHT_M = 1.5


def stack_cells(grid: Grid, east: float, north: float, rise: PlumeRise) -> Array:
    """The share of a stack's emission that enters each cell; the shares add up to one.

    The plume starts above the stack at its final height, as a Gaussian across the wind and upwards that the ground
    reflects. The part that penetrates the inversion enters the first layer that lies wholly above the mixing height.
    """
    x, y = grid.frame.from_site(np.array([east, north]))
    if not (grid.x_edges[0] < x < grid.x_edges[-1] and grid.y_edges[0] < y < grid.y_edges[-1]):
        raise ValueError("The stack lies outside the grid.")
    along = _gaussian_shares(grid.x_edges, x, 0.0)
    across = _gaussian_shares(grid.y_edges, y, rise.spread_m)
    up = _gaussian_shares(grid.z_edges, min(rise.height_m, grid.z[-1]), rise.spread_m, mirrored=True)
    mixed = grid.z_edges[:-1] < rise.mixing_height_m
    if not mixed.all():
        up *= mixed * (1 - rise.penetration) / up[mixed].sum()
        up[mixed.sum()] = rise.penetration
    return _in_open_air(grid, np.outer(along, across), up)


def area_cells(grid: Grid, outline: shapely.Geometry, height_m: float) -> Array:
    """The same for an even emission from a polygon. What buildings cover of it at that height does not emit."""
    turned = shapely.transform(outline, grid.frame.from_site)
    low, high = np.reshape(turned.bounds, (2, 2))
    counts = np.clip(3 * (high - low) / grid.dx.min(), 30, 700).astype(int)
    x, y = np.meshgrid(*(a + (b - a) * (np.arange(n) + 0.5) / n for a, b, n in zip(low, high, counts, strict=True)))
    inside = shapely.contains_xy(turned, x, y)
    points = np.column_stack([x[inside], y[inside]])
    if len(points) < 100:  # a thin strip
        points = shapely.get_coordinates(shapely.segmentize(turned, turned.length / 2000))
    plan = np.histogram2d(points[:, 0], points[:, 1], (grid.x_edges, grid.y_edges))[0]
    if not plan.any():
        raise ValueError("The area lies outside the grid.")
    return _in_open_air(grid, plan / plan.sum(), _gaussian_shares(grid.z_edges, height_m, 0.0, mirrored=True))


def _in_open_air(grid: Grid, plan: Array, up: Array) -> Array:
    shares = plan[:, None] * up[:, None] * grid.cell_shares
    if shares.sum() < 0.01:  # under a roof, which the grid may have made higher or wider: release just above it
        i, j = np.nonzero(plan)
        shares[:] = 0
        shares[i, grid.open_cells[i, :, j].argmax(axis=1), j] = plan[i, j]
    return shares / shares.sum()


def _gaussian_shares(edges: Array, centre: float, spread: float, mirrored: bool = False) -> Array:
    """A Gaussian over the cells of one axis.

    It is never narrower than 0.4 cells, so that its width does not depend on where in a cell the source falls:
    otherwise a narrow plume's peak would change with the wind's direction.
    """
    sigma = max(spread, 0.4 * np.interp(centre, (edges[:-1] + edges[1:]) / 2, np.diff(edges)))
    shares = np.diff(ndtr((edges - centre) / sigma))
    if mirrored:
        shares += np.diff(ndtr((edges + centre) / sigma))
    return np.where(shares > 1e-6, shares, 0)


class RoadCells:
    """The cells that each road passes through, at EXHAUST_HEIGHT_M. What lies beyond the grid is left out.

    Parameters
    ----------
    grid : Grid
    lines : ndarray
        Shapely lines, in the site's CRS.
    """

    def __init__(self, grid: Grid, lines: Array) -> None:
        corners = np.array([[grid.x[i], grid.y[j]] for i, j in ((0, 0), (-1, 0), (-1, -1), (0, -1))])
        inside = shapely.intersection(lines, shapely.Polygon(grid.frame.to_site(corners)))
        parts, road = shapely.get_parts(inside, return_index=True)
        points, part = shapely.get_coordinates(shapely.segmentize(parts, grid.dx.min() / 2), return_index=True)
        joined = part[:-1] == part[1:]
        starts = points[:-1][joined]
        ends = points[1:][joined]
        self._road = road[part[:-1][joined]]
        self._length_m = np.linalg.norm(ends - starts, axis=1)
        self._probe = Probe(grid, np.column_stack([(starts + ends) / 2, np.full(len(starts), EXHAUST_HEIGHT_M)]))

    def emission(self, rate_g_m_s: Array) -> Array:
        """g/s in each cell, from each road's emission per metre; or any other amount per metre."""
        return self._probe.spread(rate_g_m_s[self._road] * self._length_m)
