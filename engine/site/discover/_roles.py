"""What a layer of features is for, by its geometry, its columns and its name."""

import re

import numpy as np
import shapely

from engine.io import HEIGHT, STOREYS, Features
from engine.site.read import LINE, POINT, POLYGON, RAIL_COLUMNS, RATE, TRAFFIC, closed
from engine.study import SOURCE_COLUMNS

UNSURE = "unsure"
LAST_RESORT = {POINT: "receptors", LINE: "roads", POLYGON: "buildings"}
_TREES = r"\btrees?\b|forest|\bwoods?\b|woodland|shelter ?belt|hedge|vegetation|дерев|\bлес"
_BUILDINGS = r"build|\bbldgs?\b|footprint|house|здани|\bдома\b|строени|застройк|zdani|geb(ä|ae)ude|b[aâ]timent"
_TERRAIN = r"\b(dem|dtm|dgm|цмр)\b|terrain|relief|рельеф"
# By geometry, words in a layer's name and the role that they stand for; None is not for this product.
_WORDS = {
    POINT: (
        (r"stack|chimney|source|источник|труб|\bиза", "sources"),
        (r"recept|receiv|расч[её]тн|контрольн", "receptors"),
        (_TERRAIN + "|elevation|spot heights?|отметк", "terrain"),
        (_TREES, "trees"),
        (r"address|label|\bpois?\b|адрес|defpoints", None),
    ),
    LINE: (
        (_TREES, "trees"),
        (r"barrier|\bwalls?\b|screen|fence|экран", "barriers"),
        (_TERRAIN + "|contour|isohyps|горизонтал", "terrain"),
        (r"\brail|\btram|железн|трамва", "railways"),
        (
            r"river|water|boundar|parcel|cadast|pipe|cable|\bgrid|frame|defpoints|границ|участк|\bрек[аи]|сети|рамк",
            None,
        ),
        (r"road|street|highway|дорог|улиц|\bудс\b|проезд", "roads"),
        (_BUILDINGS, "buildings"),
    ),
    POLYGON: (
        (_BUILDINGS, "buildings"),
        (_TREES, "trees"),
        (r"boundar|parcel|cadast|land ?use|water|road|street|frame|границ|участк|дорог|рамк", None),
    ),
}


def is_named_for_buildings(title: str) -> bool:
    return bool(re.search(_BUILDINGS, title.lower()))


def dimension_of(layer: Features) -> int:
    """That of most of its features."""
    return int(np.bincount(shapely.get_dimensions(layer.geometry)).argmax())


def is_outlines(layer: Features) -> bool:
    """Whether it is mostly lines that close."""
    return dimension_of(layer) == LINE and closed(layer.geometry[:2000], np.inf).mean() > 0.8


def _has_source_columns(keys: set[str]) -> bool:
    names = [name for column in SOURCE_COLUMNS.values() if column.identifies_source for name in column.names]
    return not keys.isdisjoint(["emission", *names]) or any(map(RATE.fullmatch, keys))


def role_of(layer: Features, *names: str) -> str | None:
    """A role, None or UNSURE. `names` are those of the layer, its file and its folder: the nearest first."""
    dimension = dimension_of(layer)
    keys = set(layer.keys)
    if dimension != LINE and _has_source_columns(keys):
        return "sources"
    if dimension == POLYGON and "g" in keys:
        return "ground"
    if dimension == LINE and keys.intersection(RAIL_COLUMNS):
        return "railways"
    for name in names:
        for words, role in _WORDS[dimension]:
            if re.search(words, re.sub(r"[\W\d_]+", " ", name.lower())):
                # A drawing's walls that close are those of houses; a barrier has a height.
                houses = role == "barriers" and is_outlines(layer) and not keys.intersection(HEIGHT)
                return "buildings" if houses else role
    if dimension == LINE and keys.intersection((*TRAFFIC, "railway")):
        return "railways" if "railway" in keys and "highway" not in keys else "roads"
    if dimension == LINE and keys.intersection(("contour", "elevation", "elev")):
        return "terrain"
    if (dimension == POLYGON or is_outlines(layer)) and keys.intersection((*HEIGHT, *STOREYS, "building")):
        return "buildings"
    # Nobody lists hundreds of receptors with an altitude and no name.
    altitudes = keys.intersection(("z", "elevation", "elev", "отметка")) and len(keys) <= 3 and len(layer) >= 400
    return "terrain" if dimension == POINT and altitudes else UNSURE
