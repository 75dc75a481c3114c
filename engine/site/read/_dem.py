"""Raster tiles to one Terrain."""

import math
import re

import numpy as np
import pyproj
from rasterio.fill import fillnodata
from rasterio.transform import Affine, from_origin
from rasterio.warp import Resampling, reproject
from rasterio.windows import Window
from scipy.ndimage import distance_transform_edt

from engine.common import Array, Notice
from engine.common.figures import percent
from engine.errors import InputError
from engine.io import FOOT_M, Bounds, RasterTile, limits, reproject_bounds, transformer
from engine.site import Terrain

MAX_PIXELS = 6_000_000
LOWEST_M = -500
HIGHEST_M = 8900  # all dry land lies between
_VOID_CODES = (-32768, -32767, -9999, -999, -99, 9999, 32767, 65535)
_CLIFF_M = 10


def read_terrain(
    tiles: list[RasterTile], crs: pyproj.CRS, wanted: Bounds, area: Bounds, notices: list[Notice]
) -> Terrain:
    """The part of the tiles within `wanted`, with its gaps filled."""
    ground = mosaic(tiles, crs, wanted, notices)
    known = np.isfinite(ground.altitude_m)
    left, right = (np.array(area[::2]) - ground.west) / ground.pixel_m
    top, bottom = (ground.north - np.array(area[3:0:-2])) / ground.pixel_m
    mapped = known[max(int(top), 0) : max(math.ceil(bottom), 0), max(int(left), 0) : max(math.ceil(right), 0)]
    if not mapped.any():
        raise InputError(f"{tiles[0].title}: there are no ground heights in the study area, only nodata.")
    share = min(mapped.sum() / ((right - left) * (bottom - top)), mapped.mean())
    if share < 0.7:
        notices.append(Notice.warning("the DEM has heights for only {share} of the study area.", share=percent(share)))
    rises = np.abs(np.diff(ground.altitude_m[::5], axis=1))
    if np.mean(rises > ground.pixel_m) > 0.5 * np.isfinite(rises).mean():
        notices.append(
            Notice.warning(
                "{title}: most of the ground is steeper than 45°. Are its heights in metres?", title=tiles[0].title
            )
        )
    return Terrain(_fill(ground.altitude_m, known), ground.west, ground.north, ground.pixel_m)


def mosaic(
    tiles: list[RasterTile],
    crs: pyproj.CRS,
    wanted: Bounds,
    notices: list[Notice],
    most: int = MAX_PIXELS,
    is_ground: bool = True,
) -> Terrain:
    """With NaN in the gaps, and about `most` pixels at most. Where tiles overlap, the finer counts.

    Gaps and averaging draw notices only if it `is_ground`: those of a surface model are never filled or mapped.
    """
    tiles = sorted(tiles, key=lambda tile: round(2 * math.log(_pixel_m(tile, crs) / _pixel_m(tiles[0], crs))))
    extents = np.array([reproject_bounds(tile.bounds, tile.crs, crs) for tile in tiles])
    west, south = np.fmax(extents[:, :2].min(axis=0), wanted[:2])
    east, north = np.fmin(extents[:, 2:].max(axis=0), wanted[2:])
    if not (west < east and south < north):
        return Terrain(np.full((2, 2), np.nan), *wanted[::3], 1.0)
    pixel = min(_pixel_m(tile, crs) for tile in tiles)
    coarsening = math.ceil(math.sqrt((east - west) * (north - south) / most) / pixel)
    if coarsening > 1:
        pixel *= coarsening
        if is_ground:
            notices.append(Notice.info("The DEM was averaged to pixels of {pixel_m:.3g} m.", pixel_m=pixel))
    if np.isfinite(extents[0]).all():
        # In step with the first tile's own pixels, so that a DEM already in this CRS is not blurred.
        west -= (west - extents[0, 0] + 1e-6) % pixel - 1e-6
        north += (extents[0, 3] - north + 1e-6) % pixel - 1e-6
    shape = [max(2, math.ceil(size / pixel - 1e-6)) for size in (north - south, east - west)]
    transform = from_origin(west, north, pixel, pixel)
    altitude = np.full(shape, np.nan, np.float32)
    for tile in tiles:
        window = reproject_bounds((west, south, east, north), crs, tile.crs)
        values, placed = _read_window(tile, window, 2 * most, notices)
        if values.size:
            if is_ground:
                _note_gaps(tile, values, notices)
            warped = np.full_like(altitude, np.nan)
            source = {"src_transform": placed, "src_crs": tile.crs.to_2d().to_wkt(), "src_nodata": np.nan}
            target = {"dst_transform": transform, "dst_crs": crs.to_wkt(), "dst_nodata": np.nan}
            reproject(values, warped, **source, **target, resampling=Resampling.bilinear, tolerance=0)
            _note_step(tile, altitude, warped, notices)
            altitude = np.where(np.isnan(altitude), warped, altitude)
    return Terrain(altitude, float(west), float(north), pixel)


def _note_gaps(tile: RasterTile, values: Array, notices: list[Notice]) -> None:
    gaps = np.isnan(values)
    if gaps.any():
        share = percent(gaps.mean(), 1)
        notices.append(
            Notice.info(
                "{title}: holes (nodata) in {share} of the pixels were filled from the ground round them.",
                title=tile.title,
                share=share,
            )
        )


def _note_step(tile: RasterTile, before: Array, added: Array, notices: list[Notice]) -> None:
    """Tiles in other units, or over another datum, would meet in a cliff."""
    steps = np.concatenate(
        [(a - b)[np.isfinite(a - b)] for a, b in _neighbours(before, added)] if np.isfinite(before).any() else [[]]
    )
    usual = np.abs(np.diff(added[::7], axis=1))
    if len(steps) and np.median(np.abs(steps)) > 5 + 3 * np.nanpercentile(np.append(usual, 0), 90):
        notices.append(
            Notice.warning(
                "{title} meets the other terrain in a step of about {step_m:.0f} m. Their units or their zero levels "
                "may differ.",
                title=tile.title,
                step_m=np.median(np.abs(steps)),
            )
        )
        return
    overlap = np.isfinite(before - added)
    if overlap.mean() <= 0.1:
        return
    apart_m = np.abs(before - added)[overlap].mean()
    if apart_m > 0.5:
        is_hidden = overlap.sum() > 0.95 * np.isfinite(added).sum()
        notice = Notice.warning if is_hidden else Notice.info
        notices.append(
            notice(
                "{title} differs by {apart_m:.1f} m from the other terrain where they overlap. "
                "The finer counts there, or else the first.",
                title=tile.title,
                apart_m=apart_m,
            )
        )


def _neighbours(a: Array, b: Array) -> list[tuple[Array, Array]]:
    return [(a[1:], b[:-1]), (a[:-1], b[1:]), (a[:, 1:], b[:, :-1]), (a[:, :-1], b[:, 1:])]


def _pixel_m(tile: RasterTile, crs: pyproj.CRS) -> float:
    """The shorter side of the tile's middle pixel."""
    row = tile.shape[0] / 2
    column = tile.shape[1] / 2
    corners = tile.transform * (column + np.array([0, 1, 0]), row + np.array([0, 0, 1]))
    x, y = transformer(tile.crs, crs).transform(*corners)
    return max(round(float(np.hypot(x[1:] - x[0], y[1:] - y[0]).min()), 6), 1e-3)


def _read_window(tile: RasterTile, bounds: Bounds, most: int, notices: list[Notice]) -> tuple[Array, Affine]:
    """Heights in metres, NaN in the gaps."""
    columns, rows = ~tile.transform * (np.repeat(bounds[::2], 2), np.tile(bounds[1::2], 2))
    if not np.isfinite([columns, rows]).all():
        return np.empty((0, 0)), tile.transform
    top, bottom = np.clip([np.floor(rows.min()) - 2, np.ceil(rows.max()) + 2], 0, tile.shape[0]).astype(int).tolist()
    left, right = (
        np.clip([np.floor(columns.min()) - 2, np.ceil(columns.max()) + 2], 0, tile.shape[1]).astype(int).tolist()
    )
    if top == bottom or left == right:
        return np.empty((0, 0)), tile.transform
    window = Window(left, top, right - left, bottom - top)
    remedy = f"{limits.SMALLER_AREA}, or resample it to larger pixels"
    cells = window.width * window.height
    limits.within(cells, limits.WINDOW_CELLS, tile.title, "raster cells under the study area and its margin", remedy)
    stride = math.ceil(math.sqrt(cells / most))
    shape = (math.ceil(window.height / stride), math.ceil(window.width / stride))
    stored = tile.pixels(window, shape)
    notices += tile.notices
    if (tile.scale, tile.offset) != (1, 0):
        notices.append(
            Notice.info(
                "{title}: its values were unpacked as {scale:g} × value + {offset:g}.",
                title=tile.title,
                scale=tile.scale,
                offset=tile.offset,
            )
        )
    with np.errstate(over="ignore", invalid="ignore"):
        values = ((stored * tile.scale + tile.offset) * _unit_m(tile, notices)).astype(np.float32, copy=False)
        impossible = _undeclared_nodata(stored, values) | (values < LOWEST_M) | (values > HIGHEST_M)
    if impossible.any():
        if len(np.unique(stored[impossible][::7])) > 50 and impossible.mean() > 0.05 and np.nanmax(values) > HIGHEST_M:
            raise InputError(
                f"{tile.title}: its heights reach {np.nanmax(values):,.0f} m, above any mountain. If they are in feet, "
                "set its unit; if in centimetres, convert them."
            )
        notices.append(
            Notice.info(
                "{title}: values such as {example:g} were treated as missing.",
                title=tile.title,
                example=stored[impossible][0],
            )
        )
        values[impossible] = np.nan
    scale = Affine.scale(window.width / shape[1], window.height / shape[0])
    return values, tile.transform * Affine.translation(left, top) * scale


def _undeclared_nodata(stored: Array, values: Array) -> Array:
    """A code that is also a possible height, such as -999 ft, is a gap only when no real ground comes near it.

    So is 0, the rim that reprojection leaves; but where any shore slopes down to it, 0 is the sea.
    """
    coded = np.isin(stored, _VOID_CODES)
    for code in np.unique(stored[coded]):
        if np.any(~coded & (np.abs(stored - code) < 20)):
            coded &= stored != code
    zero = stored == 0
    if zero.any():
        land = values[~zero & ~coded & np.isfinite(values)]
        rim = np.concatenate([zero[0], zero[-1], zero[:, 0], zero[:, -1]]).any()
        level = values[zero][0]
        # A made-up block on a plain at 0 has one height or a few; real ground has many.
        varied = len(np.unique(land[:: max(1, len(land) // 5000)])) > 10
        if rim and varied and np.abs(land - level).min() > _CLIFF_M:
            coded |= zero
    return coded


def _unit_m(tile: RasterTile, notices: list[Notice]) -> float:
    axes = tile.crs.axis_info
    stated = tile.spec.unit or tile.unit or (axes[2].unit_name if len(axes) > 2 else None)
    unit = (stated or axes[0].unit_name).lower()
    feet = any(word in unit for word in ("ft", "foot", "feet"))
    if stated and (part := re.fullmatch(r"([cdm])m|(centi|deci|milli)met(re|er)s?", unit)):
        notices.append(Notice.info("{title}: heights in {unit} were converted to metres.", title=tile.title, unit=unit))
        return {"d": 0.1, "c": 0.01, "m": 0.001}[part[0][0]]
    if feet and stated:
        notices.append(Notice.info("{title}: heights in feet were converted to metres.", title=tile.title))
    elif feet:
        notices.append(
            Notice.warning("{title} is in feet across, so its heights were taken as feet too.", title=tile.title)
        )
    elif not stated and re.search(r"(?<![a-z])(ft|feet)(?![a-z])", tile.title.lower()):
        notices.append(
            Notice.warning(
                "{title} states no unit, so its heights were taken as metres, despite its name.", title=tile.title
            )
        )
    return FOOT_M if feet else 1.0


def _fill(altitude: Array, known: Array) -> Array:
    """Interpolate across holes; where that finds nothing, take the nearest height."""
    if known.all():
        return altitude
    altitude = fillnodata(altitude, mask=known.astype(np.uint8), max_search_distance=max(altitude.shape))
    return altitude[tuple(distance_transform_edt(np.isnan(altitude), return_distances=False, return_indices=True))]
