"""Where each file lies, in longitude and latitude. It needs no study area, and so helps to choose one."""

import copy
import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj
import shapely

from engine.common import Array
from engine.errors import InputError
from engine.io import LONLAT, Bounds, Listing, RasterTile, reproject_bounds, transformer
from engine.site import MAX_SIDE_M
from engine.site.discover import Entry
from engine.site.load._layers import Layers
from engine.site.read import Placed, extent, mosaic, settle_crs

Square = tuple[float, float, float, float]  # the longitude and latitude of the middle; the width and height in m

DEGREE_M = 111_200
_DISTRICT_M = 3000  # footprints that spread farther are a town's
_PROPOSED_M = 1000.0
_MOST_SPOTS = 30_000
_QUICK_PIXELS = 60e6
_MERCATOR = pyproj.CRS(3857)


@dataclass(frozen=True, eq=False)
class LayerExtent:
    title: str
    role: str | None
    bounds: Bounds
    layer: Placed

    @cached_property
    def spots(self) -> Array:
        """Enough points to show its shape: the middles of its features, or the outlines of a few."""
        layer = self.layer
        if isinstance(layer, RasterTile):
            return np.zeros((0, 2))
        if not isinstance(layer, Listing):
            points = layer.points[:, :2]
        elif layer.is_small and len(layer) < 5000:
            shapes = layer.read().geometry
            step = max(shapely.length(shapes).sum() / (_MOST_SPOTS / 3), 1e-9)
            points = shapely.get_coordinates(shapely.segmentize(shapes, step))
        else:
            points = layer.boxes[layer.present].reshape(-1, 2, 2).mean(axis=1)
        points = points[:: math.ceil(len(points) / _MOST_SPOTS) or 1]
        spots = np.column_stack(transformer(layer.crs, LONLAT).transform(*points.T))
        return spots[np.isfinite(spots).all(axis=1)]


def entry_extents(entries: list[Entry], crs: str | None) -> list[LayerExtent]:
    """Of the entries that can be placed."""
    found = [(entry, copy.copy(entry.opened)) for entry in entries if entry.opened is not None]
    found = [(entry, layer) for entry, layer in found if not isinstance(layer, Listing) or len(layer)]
    with suppress(InputError):
        settle_crs([layer for _, layer in found], pyproj.CRS(crs) if crs else None, [])
    return _extents([(entry.title, entry.role, layer) for entry, layer in found])


def layer_extents(layers: Layers) -> list[LayerExtent]:
    return _extents([(layer.title, role, layer) for role, layer in layers.with_roles])


def proposed_area(extents: list[LayerExtent]) -> Square | None:
    """None for files of one district. Otherwise a square round the sources, or where the buildings are densest."""
    used = [item for item in extents if item.role]
    ground, houses = ([item for item in used if item.role == role] for role in ("terrain", "buildings"))
    if not used:
        return None
    box = shapely.box(*shapely.total_bounds([shapely.box(*item.bounds) for item in houses or ground or used]))
    if houses and ground:
        box = box.intersection(shapely.box(*shapely.total_bounds([shapely.box(*item.bounds) for item in ground])))
    if box.is_empty or max(size_m(box.bounds)) <= (_DISTRICT_M if houses else MAX_SIDE_M - 1000):
        return None
    for group in ([item for item in used if item.role == "sources"], houses, [i for i in used if i not in ground]):
        spots = np.vstack([np.zeros((0, 2)), *(item.spots for item in group)])
        spots = spots[shapely.intersects_xy(box, *spots.T)]
        if len(spots):
            return *_densest(spots), _PROPOSED_M, _PROPOSED_M
    return box.centroid.x, box.centroid.y, _PROPOSED_M, _PROPOSED_M


def relief(extents: list[LayerExtent], view: Bounds) -> tuple[Array, float, Bounds] | None:
    """Coarse altitudes of the terrain in view, north row first, in Web Mercator; their pixel size; and their bounds."""
    used = [(item.layer, item.bounds) for item in extents if item.role == "terrain"]
    tiles = [(tile, shapely.box(*box)) for tile, box in used if isinstance(tile, RasterTile)]
    shares = [box.intersection(shapely.box(*view)).area / box.area for _, box in tiles]
    if (
        not 0
        < sum(share * math.prod(tile.shape) for (tile, _), share in zip(tiles, shares, strict=True))
        < _QUICK_PIXELS
    ):
        return None
    try:
        seen = [tile for (tile, _), share in zip(tiles, shares, strict=True) if share]
        ground = mosaic(seen, _MERCATOR, reproject_bounds(view, LONLAT, _MERCATOR), [], 300_000)
    except InputError:
        return None  # reading it in earnest will say why
    rows, columns = np.multiply(ground.altitude_m.shape, ground.pixel_m)
    box = reproject_bounds((ground.west, ground.north - rows, ground.west + columns, ground.north), _MERCATOR, LONLAT)
    return ground.altitude_m, ground.pixel_m * math.cos(math.radians(box[1])), box


def size_m(box: Bounds) -> tuple[float, float]:
    return (box[2] - box[0]) * DEGREE_M * math.cos(math.radians((box[1] + box[3]) / 2)), (box[3] - box[1]) * DEGREE_M


def _densest(spots: Array) -> tuple[float, float]:
    metres = spots * DEGREE_M * [math.cos(math.radians(np.median(spots[:, 1]))), 1]
    _, square, counts = np.unique(metres // _PROPOSED_M, axis=0, return_inverse=True, return_counts=True)
    lon, lat = spots[square == counts.argmax()].mean(axis=0).round(6).tolist()
    return lon, lat


def _extents(layers: list[tuple[str, str | None, Placed]]) -> list[LayerExtent]:
    found = []
    for title, role, layer in (item for item in layers if item[2].known_crs):
        with suppress(pyproj.exceptions.ProjError):
            box = extent(layer, LONLAT)
            if (np.abs(box) <= [360, 89, 360, 89]).all():
                found.append(LayerExtent(title, role, box, layer))
    return found
