"""Where long-range sound is computed: a map of its own, wider than the site's, and the receptors."""

import math
from dataclasses import replace

import numpy as np

from engine.common import Array, Notice, join_names
from engine.field import Limit
from engine.noise import energy
from engine.noise.long_range import (
    A_WEIGHTS,
    FARTHEST_M,
    HIGHEST_M,
    LOWEST_M,
    RANGES_M,
    Air,
    LoudSource,
    PropagationPath,
    atmospheric_transmission,
    masking,
)
from engine.site import Area, Site, Terrain
from engine.stages.base import Targets
from engine.study import LongRangeSettings

_MOST_CELLS_A_SIDE = 400
_CELL_SIZES_M = (2, 2.5, 4, 5, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100, 150, 200)
_SHORTEST_REACH_M = 500.0
_EDGE_M = 1.02 * FARTHEST_M  # a receptor meant to be at 10 km may lie a little beyond


class Ground(Targets):
    """The cells within 10 km of a source, and the receptors. A cell wider than a house is never indoors."""

    def __init__(
        self, site: Site, sources: list[LoudSource], reach_m: float, height_m: float, notices: list[Notice]
    ) -> None:
        places = np.vstack([source.points for source in sources])
        wide = replace(site, area=_area(site.area, places, reach_m))
        self.site = wide
        self.height_m = height_m
        self.north_deg = site.true_north_deg
        centres = wide.area.cell_centres()
        receptors, in_open = site.receptor_points(height_m)
        self._mapped = _within_reach(centres, places) & (wide.outdoors | (wide.area.cell_m > 10))
        self.in_open = in_open & (near := _within_reach(receptors[:, :2], places))
        if not near.all():
            notices.append(
                Notice.info(
                    "Over 10 km from every source, and so without values: {names}.",
                    names=join_names(site.receptors["name"][~near]),
                )
            )
        self.cell_count = int(self._mapped.sum())
        cells = np.column_stack([centres[self._mapped], np.full(self.cell_count, height_m)])
        self.points = np.vstack([cells, receptors[self.in_open]])
        self.points[:, 2] = self.points[:, 2].clip(LOWEST_M, HIGHEST_M)
        self.receptor_rows = slice(self.cell_count, len(self.points))
        self.facade_rows = slice(0)


def _within_reach(points: Array, places: Array) -> Array:
    near = np.zeros(points.shape[:-1], bool)
    for place in places:
        near[~near] = np.hypot(*(points[~near] - place).T) <= _EDGE_M
    return near


def _area(site: Area, places: Array, reach_m: float) -> Area:
    corners = np.vstack([places - reach_m, places + reach_m, np.reshape(site.bounds, (2, 2))])
    west, south = corners.min(axis=0)
    east, north = corners.max(axis=0)
    finest = max(site.cell_m, max(east - west, north - south) / _MOST_CELLS_A_SIDE - 1e-6)
    cell = site.cell_m if finest == site.cell_m else next((size for size in _CELL_SIZES_M if size >= finest), finest)
    west = site.west - cell * math.ceil((site.west - west) / cell)
    north = site.north + cell * math.ceil((north - site.north) / cell)
    return Area(west, north, float(cell), (math.ceil((north - south) / cell), math.ceil((east - west) / cell)))


def reach_m(sources: list[LoudSource], air: Air, keys: LongRangeSettings, limit: Limit | None) -> float:
    """Unless it is set: as far as the sources could be heard, or come near the limit, in a strong waveguide."""
    if keys.reach_m:
        return keys.reach_m
    waveguide_db = np.interp(np.log10(keys.flow_resistivity_kpa_s_m2), [2.5, 4], [10, 20])
    loudest = sum(source.spectrum * energy(max(source.pattern_db) + waveguide_db) for source in sources)
    heard = loudest * atmospheric_transmission(RANGES_M, *air.absorbing) / RANGES_M[:, None] ** 2
    matters = (heard > masking(keys.background_dba)).any(axis=1)
    matters |= heard @ A_WEIGHTS > energy(limit.value - 5 if limit else np.inf)
    return float(RANGES_M[matters].max(initial=_SHORTEST_REACH_M))


def path_for(
    sources: list[LoudSource], height_m: float, points: Array, air: Air, keys: LongRangeSettings
) -> PropagationPath:
    """From a height to that of these points, as far as the farthest, in the bands that the sources have."""
    farthest = max(np.hypot(*(points[:, :2] - place).T).max() for source in sources for place in source.points)
    bands = np.any([source.spectrum > 0 for source in sources], axis=0)
    return PropagationPath(
        air, 0, height_m, points[0, 2], keys.flow_resistivity_kpa_s_m2, min(farthest, FARTHEST_M), bands
    )


def shared_heights(heights_m: Array, most: int, ratio: float) -> Array:
    """Each height costs solves of its own. With more than `most`, those within `ratio` of each other share one."""
    distinct = np.unique(heights_m)
    if len(distinct) <= most:
        return heights_m
    found = heights_m.astype(float)
    while len(distinct):
        alike, distinct = np.split(distinct, [np.searchsorted(distinct, ratio * distinct[0], "right")])
        found[np.isin(heights_m, alike)] = alike[0] if len(alike) == 1 else np.sqrt(alike[0] * alike[-1])
    return found


def by_height(sources: list[LoudSource]) -> dict[float, list[LoudSource]]:
    """The sources that share a solve, by its height."""
    heights = shared_heights(np.array([source.height_m for source in sources]), 3, 1.3)
    return {height: [sources[n] for n in np.flatnonzero(heights == height)] for height in np.unique(heights).tolist()}


def levelled(site: Site, area: Area) -> Site:
    """The site as this study sees it, for drawing: over the wider area, on flat ground."""
    buildings = site.buildings.assign(base_m=0.0, roof_m=site.buildings["height_m"])
    return replace(site, area=area, terrain=Terrain.flat(), buildings=buildings)
