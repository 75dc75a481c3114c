"""Surface models: rasters that hold the roofs as well as the ground."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely
from rasterio.features import rasterize
from rasterio.transform import from_origin

from engine.common import Array, Notice
from engine.io import Bounds, RasterTile
from engine.site import Terrain
from engine.site.read._dem import mosaic

_LOWEST_ROOF_M = 2.0  # lower than this, the house was not yet built when the surface was measured
_COARSEST_M = 6.0


def read_surface(
    tiles: list[RasterTile], terrain: Terrain | None, crs: pyproj.CRS, wanted: Bounds, notices: list[Notice]
) -> Terrain | None:
    """The height of the surface above the ground, NaN where it is not known."""
    if not tiles:
        return None
    surface = mosaic(tiles, crs, wanted, notices, is_ground=False)
    title = tiles[0].title
    above = surface.altitude_m
    known = np.isfinite(surface.altitude_m)
    if not known.any():
        notices.append(Notice.warning("{title} gave no heights of buildings: it misses the study area.", title=title))
        return None
    if surface.pixel_m > _COARSEST_M:
        notices.append(
            Notice.warning(
                "{title} gave no heights of buildings: at {pixel_m:.2g} m its pixels are too coarse.",
                title=title,
                pixel_m=surface.pixel_m,
            )
        )
        return None
    east = surface.west + surface.pixel_m * (np.arange(above.shape[1]) + 0.5)
    north = surface.north - surface.pixel_m * (np.arange(above.shape[0]) + 0.5)
    ground = np.array([terrain.at(np.column_stack([east, np.full_like(east, y)])) for y in north]) if terrain else None
    # In streets and yards the surface is the ground, so its lowest parts lie at 0 in one of the two readings.
    plain = abs(np.percentile(above[known], 10))
    offset = np.inf if ground is None else abs(np.percentile((above - ground)[known], 10))
    if offset <= plain + 0.01:
        above = (above - ground).astype(np.float32)
        plain = offset
    elif plain < 1:
        notices.append(
            Notice.info("{title} was taken to hold heights above the ground, not above the sea.", title=title)
        )
    if plain > 3:
        if terrain:
            notice = Notice.warning(
                "{title} gave no heights of buildings: in the open it is {offset_m:.0f} m off the DEM.",
                title=title,
                offset_m=plain,
            )
        else:
            notice = Notice.warning(
                "{title} gave no heights of buildings: it needs a DEM of the bare ground.", title=title
            )
        notices.append(notice)
        return None
    return Terrain(above, surface.west, surface.north, surface.pixel_m)


def heights_above(surface: Terrain, footprints: Array) -> Array:
    """The median over each footprint; NaN if the surface shows no building there, or too little of it."""
    if not len(footprints):
        return np.zeros(0)
    order = np.argsort(-shapely.area(footprints))  # a small outline inside a large one keeps its own pixels
    transform = from_origin(surface.west, surface.north, surface.pixel_m, surface.pixel_m)
    shapes = zip(footprints[order], order.tolist(), strict=True)
    owner = rasterize(shapes, surface.altitude_m.shape, fill=-1, transform=transform, dtype="int32")
    under = pd.Series(surface.altitude_m[owner >= 0], dtype=float).groupby(owner[owner >= 0])
    found = under.agg(["median", "count"]).reindex(range(len(footprints)))
    heights = found["median"].to_numpy()
    enough = found["count"].to_numpy() * surface.pixel_m**2 > 0.1 * shapely.area(footprints)
    return np.where(enough & (heights >= _LOWEST_ROOF_M), heights, np.nan)


def note_built_terrain(terrain: Terrain, buildings: gpd.GeoDataFrame, title: str, notices: list[Notice]) -> None:
    """In a surface model the ground steps up at the walls."""
    large = np.array(buildings.geometry)[buildings.area.to_numpy() > (2 * terrain.pixel_m) ** 2]
    if not title or not len(large):
        return
    large = shapely.convex_hull(large[:: max(1, len(large) // 300)])
    inside = shapely.get_coordinates(shapely.point_on_surface(large))
    rings = shapely.get_exterior_ring(shapely.buffer(large, 2 + terrain.pixel_m))
    around = shapely.line_interpolate_point(rings[:, None], np.arange(16) / 16, normalized=True)
    outside = shapely.get_coordinates(around).reshape(-1, 16, 2)
    # The mean of two opposite sides, so that a slope does not count; the lowest pair, since neighbours may adjoin.
    level = (terrain.at(outside[:, :8]) + terrain.at(outside[:, 8:])).min(axis=1) / 2
    farther = inside[:, None] + 2 * (outside - inside[:, None])
    beyond = (terrain.at(farther[:, :8]) + terrain.at(farther[:, 8:])).min(axis=1) / 2
    rise = terrain.at(inside) - level
    steps = (rise > 2.5) & (rise > 2 * (level - beyond))  # a hilltop goes on falling
    if steps.mean() > 0.5:
        notices.append(
            Notice.warning(
                "{title} looks like a surface model: it rises by about {rise:.0f} m under the footprints, so the "
                "buildings count twice. Add a DEM of the bare ground, and it will give their heights.",
                title=title,
                rise=np.median(rise),
            )
        )
