"""Where long-range sound is computed: a map of its own, wider than the site's, and the receptors."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.common import Array, Notice, join_names
from engine.noise.long_range import FARTHEST_M, HIGHEST_M, LOWEST_M
from engine.site import Area, Domain
from engine.stages.base import Targets
from engine.stages.long_range._inputs import LongRangeInputs

_MOST_CELLS_A_SIDE = 400
_CELL_SIZES_M = (2, 2.5, 4, 5, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100, 150, 200)
_HOUSE_M = 10  # a wider cell is never indoors
_EDGE_M = 1.02 * FARTHEST_M  # a receptor meant to be at 10 km may lie a little beyond


@dataclass(frozen=True, eq=False)
class LongRangeGrid:
    """Which cells of the `area`, and which receptors, get a value: those outdoors within 10 km of a source."""

    area: Area
    height_m: float
    cells: Array
    receptors: Array


class LongRangeTargets(Targets):
    """Their heights are held within the range of the model."""

    def __init__(self, domain: Domain, grid: LongRangeGrid) -> None:
        self.domain = replace(domain, area=grid.area)
        self.height_m = grid.height_m
        self._mapped = grid.cells
        self.in_open = grid.receptors
        self.cell_count = int(grid.cells.sum())
        cells = np.column_stack([grid.area.cell_centres()[grid.cells], np.full(self.cell_count, grid.height_m)])
        self.points = np.vstack([cells, domain.receptor_points(grid.height_m)[0][grid.receptors]])
        self.points[:, 2] = self.points[:, 2].clip(LOWEST_M, HIGHEST_M)
        self.receptor_rows = slice(self.cell_count, len(self.points))
        self.facade_rows = slice(0)


def lay_long_range_grid(inputs: LongRangeInputs, notices: list[Notice]) -> LongRangeGrid:
    domain = inputs.domain
    source_points = np.vstack([source.points for source in inputs.sources])
    area = _widened(domain.area, source_points, inputs.reach_m)
    cells = _in_range(area.cell_centres(), source_points)
    if area.cell_m <= _HOUSE_M:
        cells &= replace(domain, area=area).outdoors
    receptors, in_open = domain.receptor_points(inputs.height_m)
    in_range = _in_range(receptors[:, :2], source_points)
    if not in_range.all():
        names = join_names(domain.receptors["name"][~in_range])
        notices.append(Notice.info("Over 10 km from every source, and so without values: {names}.", names=names))
    return LongRangeGrid(area, inputs.height_m, cells, in_open & in_range)


def _in_range(points: Array, source_points: Array) -> Array:
    near = np.zeros(points.shape[:-1], bool)
    for source_point in source_points:
        near[~near] = np.hypot(*(points[~near] - source_point).T) <= _EDGE_M
    return near


def _widened(area: Area, source_points: Array, reach_m: float) -> Area:
    """It has a cell's corner at the study area's north-west, and the same cells if there are not too many."""
    corners = np.vstack([source_points - reach_m, source_points + reach_m, np.reshape(area.bounds, (2, 2))])
    west, south = corners.min(axis=0)
    east, north = corners.max(axis=0)
    finest_m = max(east - west, north - south) / _MOST_CELLS_A_SIDE - 1e-6
    cell_m = area.cell_m
    if cell_m < finest_m:
        cell_m = next((size for size in _CELL_SIZES_M if size >= finest_m), finest_m)
    west = area.west - cell_m * math.ceil((area.west - west) / cell_m)
    north = area.north + cell_m * math.ceil((north - area.north) / cell_m)
    return Area(west, north, float(cell_m), (math.ceil((north - south) / cell_m), math.ceil((east - west) / cell_m)))
