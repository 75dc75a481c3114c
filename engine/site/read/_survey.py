"""Spot heights and contour lines to one Terrain."""

import math
from dataclasses import dataclass

import numpy as np
import pyproj
import shapely
from scipy.interpolate import LinearNDInterpolator
from scipy.ndimage import distance_transform_edt
from scipy.spatial import QhullError

from engine.common import Array, Notice, count, join_names
from engine.common.figures import percent
from engine.errors import InputError
from engine.io import FOOT_M, HEIGHT, Bounds, Features, LayerSpec, Located, crs_beside, read_xyz, transformer
from engine.site import Terrain
from engine.site.read._dem import HIGHEST_M, LOWEST_M, MAX_PIXELS

_ALTITUDE = ("elevation", "elev", "ele", "altitude", "alt", "z", "contour", "level", "отметка")
ALTITUDE = tuple(name + unit for name in _ALTITUDE for unit in ("", "_m", "_ft"))
_PIXELS_M = (1, 2, 5, 10)
_MOST_POINTS = 500_000


@dataclass
class Survey(Located):
    """`points` are x, y and altitude in m; `joined` marks each that a line joins to the next."""

    title: str
    spec: LayerSpec
    known_crs: pyproj.CRS | None
    points: Array
    joined: Array

    @property
    def bounds(self) -> Bounds:
        return *self.points[:, :2].min(axis=0), *self.points[:, :2].max(axis=0)


def open_scattered(spec: LayerSpec, notices: list[Notice]) -> Survey:
    """XYZ points that lie on no grid."""
    found = read_xyz(spec.path)
    title = spec.path.name
    assert found.scattered is not None
    points = found.scattered * [1, 1, FOOT_M if spec.unit == "ft" else 1]
    notices += found.notices
    if spec.unit == "ft":
        notices.append(
            Notice.info("{title}: the ground was triangulated between its heights, converted from feet.", title=title)
        )
    else:
        notices.append(
            Notice.info("{title}: the ground was triangulated between its heights, taken as metres.", title=title)
        )
    impossible = ~((points[:, 2] >= LOWEST_M) & (points[:, 2] <= HIGHEST_M))
    if impossible.any():
        notices.append(
            Notice.info(
                "{title}: {points} with a missing or impossible height skipped.",
                title=title,
                points=count(int(impossible.sum()), "point"),
            )
        )
        points[impossible, 2] = np.nan
    crs = pyproj.CRS(spec.crs) if spec.crs else crs_beside(spec.path)
    return Survey(title, spec, crs, points, np.zeros(len(points) - 1, bool))


def survey_of(layer: Features, notices: list[Notice]) -> Survey:
    """Heights are in a column, or else are the third coordinate."""
    spec = layer.spec
    corners, owner = shapely.get_coordinates(layer.geometry, include_z=True, return_index=True)
    columns = layer.height_columns() if spec.height else layer.columns(ALTITUDE + HEIGHT)
    if columns:
        altitude = layer.lengths(columns[0])[owner]
    elif np.nan_to_num(corners[:, 2]).any():
        altitude = corners[:, 2] * layer.length_parser("z")(1.0)
    else:
        names = join_names(layer.table.columns, 12)
        raise InputError(
            f"{layer.title}: terrain needs heights, in a column such as elevation or as a third coordinate. "
            + (f"Its columns are: {names}." if names else "It has no columns.")
        )
    origin = f"'{columns[0]}'" if columns else Notice.info("the third coordinate")
    if layer.in_feet(columns[0] if columns else "z"):
        notice = Notice.info(
            "{title}: the ground was triangulated between the heights in {origin}, converted from feet.",
            title=layer.title,
            origin=origin,
        )
    else:
        notice = Notice.info(
            "{title}: the ground was triangulated between the heights in {origin}.", title=layer.title, origin=origin
        )
    notices.append(notice)
    possible = (altitude >= LOWEST_M) & (altitude <= HIGHEST_M)
    if not possible.all():
        skipped = count(len(np.unique(owner[~possible])), "feature")
        notices.append(
            Notice.info(
                "{title}: {skipped} with a missing or impossible height skipped.", title=layer.title, skipped=skipped
            )
        )
    parts = shapely.get_parts(layer.geometry)
    part = shapely.get_coordinates(parts, return_index=True)[1]
    joined = (part[1:] == part[:-1]) & (shapely.get_dimensions(parts)[part[1:]] == 1)
    points = np.column_stack([corners[:, :2], np.where(possible, altitude, np.nan)])
    return Survey(layer.title, spec, layer.known_crs, points, joined)


def triangulate(surveys: list[Survey], crs: pyproj.CRS, wanted: Bounds, area: Bounds, notices: list[Notice]) -> Terrain:
    """The part within `wanted`, flat across each Delaunay triangle. Beyond the points the ground continues its edge."""
    title = surveys[0].title
    points = np.vstack([_vertices(survey, crs) for survey in surveys])
    if len(points) < 3:
        raise InputError(f"{title}: terrain needs three heights at least.")
    low = np.maximum(points[:, :2].min(axis=0), wanted[:2])
    high = np.minimum(points[:, :2].max(axis=0), wanted[2:])
    size = np.maximum(high - low, 1)
    points = points[(np.abs(points[:, :2] - (low + high) / 2) <= size / 2 + 1000).all(axis=1)]
    spacing = math.sqrt(size.prod() / max(len(points), 1))
    pixel = max(step for step in _PIXELS_M if step <= max(spacing / 4, 1))
    pixel *= math.ceil(math.sqrt(size.prod() / MAX_PIXELS) / pixel)
    points[:, :2] -= low  # Qhull loses digits far from the origin
    if len(points) > _MOST_POINTS:
        apart = math.sqrt((size + 2000).prod() / _MOST_POINTS)
        points = points[np.unique(points[:, :2] // apart @ [1, 1e7], return_index=True)[1]]
        notices.append(
            Notice.info("{title}: the heights were thinned to one in {apart:.2g} m.", title=title, apart=apart)
        )
    east, north = (np.arange(math.ceil(length / pixel) + 1.0) * pixel for length in size)
    try:
        altitude = LinearNDInterpolator(points[:, :2], points[:, 2])(east, north[::-1, None])
    except (QhullError, ValueError):
        raise InputError(f"{title}: the heights near the study area are too few, or lie on one line.") from None
    known = np.isfinite(altitude)
    x = east + low[0]
    y = north[::-1] + low[1]
    mapped = known[(y >= area[1] - pixel) & (y <= area[3] + pixel)][:, (x >= area[0] - pixel) & (x <= area[2] + pixel)]
    if not mapped.any():
        raise InputError(f"{title}: there are no ground heights in the study area.")
    if mapped.mean() < 0.7:
        notices.append(
            Notice.warning("the ground heights surround only {share} of the study area.", share=percent(mapped.mean()))
        )
    altitude = altitude[tuple(distance_transform_edt(~known, return_distances=False, return_indices=True))]
    return Terrain(altitude.astype(np.float32), float(x[0] - pixel / 2), float(y[0] + pixel / 2), float(pixel))


def _vertices(survey: Survey, crs: pyproj.CRS) -> Array:
    """East, north and altitude. Lines get a vertex every few metres, so that no triangle cuts across one."""
    corners = np.column_stack(transformer(survey.crs, crs).transform(*survey.points[:, :2].T))
    points = np.column_stack([corners, survey.points[:, 2]])
    joined = survey.joined
    lengths = np.nan_to_num(np.hypot(*np.diff(corners, axis=0).T), posinf=0) * joined
    extra = (lengths / max(5, lengths.sum() / _MOST_POINTS)).astype(int)
    leg = np.repeat(np.arange(len(extra)), extra)
    share = ((np.arange(len(leg)) - (np.cumsum(extra) - extra)[leg] + 1) / (extra[leg] + 1))[:, None]
    points = np.vstack([points, points[leg] + share * (points[leg + 1] - points[leg])])
    return points[np.isfinite(points).all(axis=1)]
