"""The mapped area: a north-up raster that every result shares."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from rasterio.transform import Affine, from_origin

from engine.common import Array
from engine.common.figures import format_length
from engine.errors import InputError
from engine.io import Bounds

MAX_SIDE_M = 20_000
MAX_MAP_CELLS = 1_000_000
MAX_CITY_CELLS = 16_000_000
_CITY_CELL_M = 4  # of the three usual maps, with cells at least this wide
_CELL_SIZES_M = (2, 2.5, 4, 5, 8, 10, 15, 20, 30, 50, 100)
_QUICK_CELLS = 50_000


@dataclass(frozen=True)
class Area:
    west: float
    north: float
    cell_m: float
    shape: tuple[int, int]

    @classmethod
    def covering(cls, bounds: Bounds, cell_m: float | None, exact: bool) -> "Area":
        """With `exact`, cells start at the north-west corner of `bounds`; else they are the whole ones within it."""
        west, south, east, north = bounds
        width = east - west
        height = north - south
        if not max(width, height) <= MAX_SIDE_M:
            raise InputError(
                f"The study area is {format_length(width, MAX_SIDE_M)} by {format_length(height, MAX_SIDE_M)}; the "
                f"limit is {MAX_SIDE_M // 1000} km a side. Choose a smaller area, or remove stray features."
            )
        cell = cell_m or next(size for size in _CELL_SIZES_M if width * height / size**2 <= _QUICK_CELLS)
        if not exact:
            west, south = (math.ceil(edge / cell - 1e-6) * cell for edge in (west, south))
            east, north = (math.floor(edge / cell + 1e-6) * cell for edge in (east, north))
        rows, columns = (math.ceil(size / cell - 1e-6) for size in (north - south, east - west))
        if min(rows, columns) < 2:
            size = f"{format_length(width)} by {format_length(height)}"
            raise InputError(f"The study area, {size}, is too small for cells of {cell:g} m.")
        if rows * columns > (most := MAX_CITY_CELLS if cell >= _CITY_CELL_M else MAX_MAP_CELLS):
            raise InputError(
                f"At {cell:g} m the map would have {rows * columns:,} cells; the limit is {most:,}. "
                "Choose a larger cell size or a smaller area."
            )
        return cls(float(west), float(north), float(cell), (rows, columns))

    @property
    def bounds(self) -> Bounds:
        return self.west, self.north - self.shape[0] * self.cell_m, self.west + self.shape[1] * self.cell_m, self.north

    @property
    def box(self) -> shapely.Polygon:
        return shapely.box(*self.bounds)

    @property
    def centre(self) -> tuple[float, float]:
        west, south, east, north = self.bounds
        return (west + east) / 2, (south + north) / 2

    @property
    def transform(self) -> Affine:
        return from_origin(self.west, self.north, self.cell_m, self.cell_m)

    def cell_centres(self) -> Array:
        """East and north, shaped (row, column, 2)."""
        east = self.west + self.cell_m * (np.arange(self.shape[1]) + 0.5)
        north = self.north - self.cell_m * (np.arange(self.shape[0]) + 0.5)
        return np.stack(np.meshgrid(east, north), axis=-1)
