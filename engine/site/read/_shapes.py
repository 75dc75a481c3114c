"""Keep the geometries that a role can use, repairing what can be repaired."""

from dataclasses import replace
from functools import reduce

import numpy as np
import shapely

from engine.common import Array, Notice, count
from engine.errors import InputError
from engine.io import STOREYS, Features, is_missing

POINT = 0
LINE = 1
POLYGON = 2
_WORDS = ("points", "lines", "polygons")
_LEAST_AREA_M2 = 1.0
_GAP_M = 0.5  # a line that ends this near its start was meant to close
# This method keeps both lobes of a bow tie, and unites parts that overlap.
_REPAIR = {"method": "structure", "keep_collapsed": False}


def usable(features: Features, dimension: int, role: str, notices: list[Notice]) -> Features:
    """Valid geometries of one dimension, in metres. A point layer holds single points."""
    if dimension == POLYGON:
        features = _with_areas(features, notices)
    geometry = features.geometry.copy()
    was_right = (shapely.get_dimensions(geometry) == dimension) & (dimension == POLYGON)
    if dimension == POLYGON:
        broken = ~shapely.is_valid(geometry) & (shapely.get_dimensions(geometry) == POLYGON)
        geometry[broken] = shapely.make_valid(geometry[broken], **_REPAIR)
        if broken.any():
            notices.append(
                Notice.info(
                    "{title}: {outlines} repaired.", title=features.title, outlines=count(int(broken.sum()), "outline")
                )
            )
    for index in np.flatnonzero(shapely.get_type_id(geometry) == shapely.GeometryType.GEOMETRYCOLLECTION):
        parts = shapely.get_parts(geometry[index])
        geometry[index] = shapely.union_all(
            shapely.make_valid(parts[shapely.get_dimensions(parts) == dimension], **_REPAIR)
        )
    # An outline that repair has left with no area is a sliver.
    keep = np.where(shapely.is_empty(geometry), was_right, shapely.get_dimensions(geometry) == dimension)
    if len(features) and not keep.any():
        also = " or closed lines" if dimension == POLYGON else ""
        raise InputError(f"{features.title}: {role} must be {_WORDS[dimension]}{also}, and this layer has none.")
    if not keep.all():
        skipped = count(int((~keep).sum()), "feature")
        notices.append(
            Notice.warning(
                "{title}: {skipped} skipped, since {role} must be {geometry}.",
                title=features.title,
                skipped=skipped,
                role=role,
                geometry=_WORDS[dimension],
            )
        )
    if dimension == POINT:
        features.refuse_where(keep & (shapely.get_num_coordinates(geometry) > 1), "give each point a row of its own.")
        geometry[keep] = shapely.get_geometry(geometry[keep], 0)
    else:
        tiny = keep & (
            shapely.area(geometry) < _LEAST_AREA_M2 if dimension == POLYGON else shapely.length(geometry) == 0
        )
        if tiny.any():
            notices.append(
                Notice.info(
                    "{title}: {slivers} skipped.", title=features.title, slivers=count(int(tiny.sum()), "sliver")
                )
            )
        keep &= ~tiny
    features.geometry = geometry
    return features.select(keep)


def count_where(which: Array, noun: str) -> str:
    """Such as '3 roads', for a notice; '' if none is marked."""
    return count(int(which.sum()), noun) if which.any() else ""


def repeats(geometry: Array) -> Array:
    """Marks each geometry that an earlier one equals to a centimetre, whichever way it is drawn."""
    rounded = shapely.transform(geometry, lambda points: np.round(points, 2))
    _, first = np.unique(shapely.to_wkb(shapely.normalize(rounded), hex=True).astype(object), return_index=True)
    return ~np.isin(np.arange(len(geometry)), first)


def closed(lines: Array, gap: float) -> Array:
    """Marks the lines whose every part ends within `gap` of its start."""
    parts, owner = shapely.get_parts(lines, return_index=True)
    ends = shapely.distance(shapely.get_point(parts, 0), shapely.get_point(parts, -1))
    shut = (ends <= np.minimum(gap, shapely.length(parts) / 10)) & (shapely.get_num_points(parts) > 3)
    return np.isin(np.arange(len(lines)), owner) & ~np.isin(np.arange(len(lines)), owner[~shut])


def _with_areas(layer: Features, notices: list[Notice]) -> Features:
    """CAD draws an outline as a closed line, or wall by wall, and a courtyard as one closed line in another."""
    geometry = layer.geometry.copy()
    is_line = shapely.get_dimensions(layer.geometry) == LINE
    if not is_line.any():
        return layer
    rings = np.flatnonzero(is_line)[closed(geometry[is_line], _GAP_M)]
    for row in rings:
        parts = (shapely.Polygon(shapely.get_coordinates(part)) for part in shapely.get_parts(geometry[row]))
        geometry[row] = reduce(shapely.symmetric_difference, (shapely.make_valid(part, **_REPAIR) for part in parts))
    keep = np.ones(len(layer), bool)
    keep[_cut_courtyards(layer, geometry, rings)] = False
    loose = np.setdiff1d(np.flatnonzero(is_line), rings)
    faces, owners, walls = _enclosed(geometry[loose])
    keep[loose[walls]] = False
    if made := len(rings) + len(faces):
        yards = len(rings) - int(keep[rings].sum())
        about = {"title": layer.title, "outlines": count(made, "outline")}
        if yards:
            notices.append(
                Notice.info(
                    "{title}: {outlines} drawn as lines became polygons; {yards:,} inside another became courtyards.",
                    yards=yards,
                    **about,
                )
            )
        else:
            notices.append(Notice.info("{title}: {outlines} drawn as lines became polygons.", **about))
    rows = np.concatenate([np.flatnonzero(keep), loose[owners]])
    return replace(layer, table=layer.table.iloc[rows], geometry=np.concatenate([geometry[keep], faces]))


def _cut_courtyards(layer: Features, geometry: Array, rings: Array) -> list[int]:
    """Returns the rows that became holes. A ring with a height of its own is a tower on a podium, and stays."""
    inner, outer = rings[shapely.STRtree(geometry[rings]).query(geometry[rings], predicate="contains_properly")[::-1]]
    columns = layer.table[[*layer.height_columns(), *layer.columns(STOREYS)]].to_numpy()
    heights = [tuple(str(cell) for cell in row if not is_missing(cell) and cell != 0) for row in columns]
    holes: set[int] = set()
    for at in np.argsort(-shapely.area(geometry[inner]), kind="stable"):
        yard = inner[at]
        house = outer[at]
        if house not in holes and heights[yard] in ((), heights[house]) and geometry[house].contains(geometry[yard]):
            geometry[house] = geometry[house].difference(geometry[yard])
            holes.add(int(yard))
    return list(holes)


def _enclosed(lines: Array) -> tuple[Array, Array, Array]:
    """The areas that loose lines enclose, a line of each, and all the lines that bound one."""
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(lines, grid_size=0.01)]))
    filled = shapely.polygons(shapely.get_exterior_ring(faces))
    within = shapely.STRtree(faces).query(filled, predicate="contains_properly")[1]
    faces = faces[np.bincount(within, minlength=len(faces)) % 2 == 0]
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    face, line = shapely.STRtree(middles).query(shapely.boundary(faces), predicate="dwithin", distance=0.02)
    found, first = np.unique(face, return_index=True)
    return faces[found], line[first], line
