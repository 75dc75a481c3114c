"""Trees and shelter belts as drag on the grid."""

import numpy as np
import shapely

from engine.common import Array
from engine.mesh import Grid


def foliage_drag(grid: Grid, crowns: Array, base_m: Array, top_m: Array, drag_per_m: Array) -> Array:
    """The drag of leaves in each cell: Cd a, where leaves slow the wind by Cd a |u| u.

    Cd is the leaves' drag coefficient and a their area in a unit of volume. A crown is an upright prism of even
    density. Its share of each cell is exact, so a belt thinner than a cell keeps its drag. Overlapping crowns add up,
    to no more than the densest crown of the site.

    Parameters
    ----------
    grid : Grid
    crowns : ndarray
        Shapely polygons, in the site's CRS.
    base_m, top_m : ndarray
        The heights above the ground between which each crown has leaves.
    drag_per_m : ndarray
        Cd a of each crown, 1/m.

    Returns
    -------
    ndarray
        Cd a averaged over each cell, 1/m; float32.

    Notes
    -----
    In a cell it is Σ Cd a × (the share of the plan that a crown covers) × (the share of the depth). Cd a changes with
    neither the wind nor the season, and trunks have no drag. Only `momentum_flow` uses it.

    References
    ----------
    The quadratic law is the customary one for a porous canopy; no published source is recorded. The averaging over
    cells is Leeward's own. docs/wind.md describes trees under Momentum.
    """
    if not len(crowns) == len(base_m) == len(top_m) == len(drag_per_m):
        raise ValueError("Expected a base, a top and a drag for each crown.")
    drag = np.zeros(grid.shape, np.float32)
    if len(crowns) == 0:
        return drag
    turned = shapely.transform(crowns, grid.frame.from_site)
    i, j = _columns_near(grid, shapely.bounds(turned))
    columns = shapely.box(grid.x_edges[i], grid.y_edges[j], grid.x_edges[i + 1], grid.y_edges[j + 1])
    crown, column = shapely.STRtree(columns).query(turned, predicate="intersects")
    shapely.prepare(turned)
    cover = np.ones(len(crown))
    cut = ~shapely.contains_properly(turned[crown], columns[column])
    cover[cut] = shapely.area(shapely.intersection(turned[crown[cut]], columns[column[cut]])) / shapely.area(
        columns[column[cut]]
    )
    depth = np.diff(np.clip(grid.z_edges, base_m[:, None], top_m[:, None]), axis=1) / grid.dz
    np.add.at(drag.transpose(0, 2, 1), (i[column], j[column]), (cover * drag_per_m[crown])[:, None] * depth[crown])
    return np.minimum(drag, np.float32(drag_per_m.max()))


def _columns_near(grid: Grid, bounds: Array) -> tuple[Array, ...]:
    """Those that touch any of these boxes. An outline for every column would cost more than all the rest."""
    near = np.zeros(grid.ground.shape, bool)
    along = grid.x_edges.searchsorted(bounds[:, ::2])
    across = grid.y_edges.searchsorted(bounds[:, 1::2])
    for (first_i, stop_i), (first_j, stop_j) in zip(along, across, strict=True):
        near[max(first_i - 1, 0) : stop_i, max(first_j - 1, 0) : stop_j] = True
    return np.nonzero(near)
