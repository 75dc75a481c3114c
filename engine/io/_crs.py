"""Coordinate systems: choosing one in true metres, and moving between them (always in x, y order)."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import pyproj
import shapely

from engine.common import Array

Bounds = tuple[float, float, float, float]

LONLAT = pyproj.CRS("EPSG:4326")
_EARTH = pyproj.Geod(ellps="WGS84")


class Located:
    """A layer whose file may carry no CRS. `crs` may be read once one has been settled."""

    known_crs: pyproj.CRS | None

    @property
    def crs(self) -> pyproj.CRS:
        assert self.known_crs is not None
        return self.known_crs


@lru_cache(maxsize=64)
def transformer(source: pyproj.CRS, target: pyproj.CRS) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(source.to_2d(), target.to_2d(), always_xy=True)


def reproject(geometry: Array, source: pyproj.CRS, target: pyproj.CRS) -> Array:
    return shapely.transform(geometry, transformer(source, target).transform, interleaved=False)


def reproject_bounds(bounds: Bounds, source: pyproj.CRS, target: pyproj.CRS) -> Bounds:
    """The envelope of a box; not finite if it has no place in `target`."""
    west, south, east, north = bounds
    x, y = transformer(source, target).transform(*np.meshgrid(np.linspace(west, east, 9), np.linspace(south, north, 9)))
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def bounds_round(lon: float, lat: float, width_m: float, height_m: float, crs: pyproj.CRS) -> Bounds:
    """A box of this true size round a place, in any CRS."""
    lons, lats, _ = _EARTH.fwd([lon] * 4, [lat] * 4, [270, 180, 90, 0], [width_m / 2, height_m / 2] * 2)
    x, y = transformer(LONLAT, crs).transform(lons, lats)
    return min(x), min(y), max(x), max(y)


def metric_crs(lon: float, lat: float, chosen: pyproj.CRS | None, of_files: Iterable[pyproj.CRS]) -> pyproj.CRS:
    """The user's CRS, or a file's, if its metres are true at the site; otherwise the UTM zone."""
    if chosen and _true_to_scale(chosen.to_2d(), lon, lat, 0.005):
        return chosen.to_2d()
    for crs in (crs.to_2d() for crs in of_files):
        if _true_to_scale(crs, lon, lat, 0.001) and (code := crs.to_epsg()):
            listed = pyproj.CRS(code)
            if listed.area_of_use and shapely.box(*listed.area_of_use.bounds).distance(shapely.Point(lon, lat)) < 1:
                return listed
    return pyproj.CRS((32601 if lat >= 0 else 32701) + int((lon + 180) % 360 // 6))


def true_north_deg(crs: pyproj.CRS, east: float, north: float) -> float:
    """The bearing of true north, clockwise from the CRS's north."""
    lon, lat = transformer(crs, LONLAT).transform(east, north)
    dx, dy = _steps(crs, lon, lat)[1]
    return math.degrees(math.atan2(dx, dy))


def _steps(crs: pyproj.CRS, lon: float, lat: float) -> Array:
    """Where a metre to the true east, and one to the true north, lead in the CRS."""
    lons, lats, _ = _EARTH.fwd([lon] * 3, [lat] * 3, [0, 90, 0], [0, 100, 100])
    points = np.column_stack(transformer(LONLAT, crs).transform(lons, lats))
    with np.errstate(invalid="ignore"):
        return (points[1:] - points[0]) / 100


def _true_to_scale(crs: pyproj.CRS, lon: float, lat: float, tolerance: float) -> bool:
    if not crs.is_projected:
        return False
    steps = _steps(crs, lon, lat)
    if not np.isfinite(steps).all() or np.linalg.det(steps) <= 0 or steps[1, 1] < 0.9:
        return False
    return bool(np.abs(np.linalg.svd(steps, compute_uv=False) - 1).max() < tolerance)
