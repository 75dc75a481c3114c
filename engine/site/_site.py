"""The district, as all the stages share it."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from engine.common import Array, Notice
from engine.io import LONLAT, transformer, true_north_deg
from engine.site._area import Area
from engine.site._buildings import roof_above
from engine.site._facades import facade_points
from engine.site._roads import Roads
from engine.site._terrain import Terrain


@dataclass(frozen=True)
class Site:
    """Everything is in `crs`, in true metres."""

    crs: pyproj.CRS
    area: Area
    terrain: Terrain
    has_dem: bool
    buildings: gpd.GeoDataFrame
    roads: Roads
    railways: gpd.GeoDataFrame
    sources: gpd.GeoDataFrame
    receptors: gpd.GeoDataFrame
    barrier_tops: Array
    barrier_absorption: Array  # NaN where it was not given
    ground: gpd.GeoDataFrame
    trees: gpd.GeoDataFrame
    columns: dict[tuple[str, str | None], list[str]]  # of each building layer, by its file and layer name
    notices: tuple[Notice, ...]
    columns_read: dict[tuple[Path, str | None, str | None], set[str]] = field(default_factory=dict)  # by entry

    @cached_property
    def outdoors(self) -> Array:
        """The map cells whose centre lies in no footprint."""
        centres = self.area.cell_centres()
        outdoors = np.ones(self.area.shape, dtype=bool)
        # Footprint by footprint, since a city has too many cells to make a shape of each.
        shapes = np.array(self.buildings.geometry)
        cell = self.area.cell_m
        spans = (shapely.bounds(shapes) - [self.area.west, self.area.north] * 2) / cell * [1, -1, 1, -1]
        for shape, (west, south, east, north) in zip(shapes, spans.clip(0).astype(int), strict=True):
            window = np.s_[north : south + 1, west : east + 1]
            outdoors[window] &= ~shapely.intersects_xy(shape, centres[window][..., 0], centres[window][..., 1])
        return outdoors

    @cached_property
    def facades(self) -> pd.DataFrame:
        return facade_points(self.buildings, self.terrain, self.area)

    def open_at(self, height_m: float) -> Array:
        """The map cells that are in the open air at this height above the ground, those over lower roofs too."""
        covered = self.area.cell_centres()[~self.outdoors]
        clear = self.outdoors.copy()
        clear[~self.outdoors] = self.terrain.at(covered) + height_m > roof_above(self.buildings, covered)
        return clear

    @cached_property
    def true_north_deg(self) -> float:
        return true_north_deg(self.crs, *self.area.centre)

    def to_lonlat(self, points: Array) -> Array:
        """For points whose last axis is east, north."""
        return np.stack(transformer(self.crs, LONLAT).transform(points[..., 0], points[..., 1]), axis=-1)

    def from_lonlat(self, points: Array) -> Array:
        return np.stack(transformer(LONLAT, self.crs).transform(points[..., 0], points[..., 1]), axis=-1)

    @property
    def centre_lonlat(self) -> tuple[float, float]:
        lon, lat = self.to_lonlat(np.array(self.area.centre)).tolist()
        return lon, lat

    def receptor_points(self, default_height_m: float) -> tuple[Array, Array]:
        """East, north and height above ground of each receptor, and whether it is in the open air."""
        points = shapely.get_coordinates(self.receptors.geometry)
        heights = self.receptors["height_m"].fillna(default_height_m).to_numpy()
        return np.column_stack([points, heights]), self.terrain.at(points) + heights >= roof_above(
            self.buildings, points
        )


def with_only(site: Site, sources: Array | bool = False, roads: bool = False, railways: bool = False) -> Site:
    """The same place with only some of what emits. `sources` may mark single rows."""
    kept = Roads(*(getattr(site.roads, item.name)[: None if roads else 0] for item in fields(Roads)))
    chosen = site.sources[np.broadcast_to(sources, len(site.sources))].reset_index(drop=True)
    return replace(site, sources=chosen, roads=kept, railways=site.railways[: None if railways else 0])
