"""The place that is mapped, without anything that emits."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from engine.common import Array, Digested
from engine.io import LONLAT, transformer, true_north_deg
from engine.site._area import Area
from engine.site._buildings import roof_above
from engine.site._facades import facade_points
from engine.site._terrain import Terrain


@dataclass(frozen=True, eq=False, kw_only=True)
class Domain(Digested):
    """The ground, the buildings and the points at which results are wanted. All is in `crs`, in true metres."""

    crs: pyproj.CRS
    area: Area
    terrain: Terrain
    has_dem: bool
    buildings: gpd.GeoDataFrame
    receptors: gpd.GeoDataFrame
    with_facades: bool = True  # a coarse preview has none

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
        return facade_points(self.buildings if self.with_facades else self.buildings[:0], self.terrain, self.area)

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
        in_open = self.terrain.at(points) + heights >= roof_above(self.buildings, points)
        return np.column_stack([points, heights]), in_open

    def geometry_fields(self) -> dict[str, Any]:
        """The fields of a Domain for a solver, without the names and uses that only the norms and the tables need."""
        return {item.name: getattr(self, item.name) for item in fields(Domain)} | {
            "buildings": self.buildings[["geometry", "height_m", "base_m", "roof_m"]],
            "receptors": self.receptors[["geometry", "name", "height_m"]],
        }
