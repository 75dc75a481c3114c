"""Trees, woods and shelter belts."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from engine.common import CHECK, Notice, count
from engine.io import Features
from engine.site.read._shapes import LINE, POINT, POLYGON, usable

_HEIGHT_M = 10.0
_BELT_WIDTH_M = 5.0
_COLUMNS = ("base_m", "height_m", "drag_per_m")


def read_trees(layers: list[Features], notices: list[Notice]) -> gpd.GeoDataFrame:
    """Crowns as polygons from `base_m` to `height_m` above the ground.

    `drag_per_m` is the drag coefficient times the leaf area density.
    """
    frames = []
    for layer in layers:
        dimensions = shapely.get_dimensions(layer.geometry)
        for dimension in sorted({POINT, LINE, POLYGON}.intersection(dimensions)):
            frames.append(
                _crowns(usable(layer.select(dimensions == dimension), dimension, "trees", notices), dimension, notices)
            )
    if not frames:
        return gpd.GeoDataFrame({name: np.array([]) for name in _COLUMNS}, geometry=[])
    return pd.concat(frames, ignore_index=True)


def _crowns(layer: Features, dimension: int, notices: list[Notice]) -> gpd.GeoDataFrame:
    def filled(values: np.ndarray, default: np.ndarray | float, what: str, prefix: str = "") -> np.ndarray:
        if missing := int(np.isnan(values).sum()):
            notices.append(f"{prefix}{layer.title}: {count(missing, 'feature')} with no {what}.")
        return np.where(np.isnan(values), default, values)

    top = layer.heights(120, notices)
    top = filled(np.where(top > 0, top, np.nan), _HEIGHT_M, f"height, so {_HEIGHT_M:g} m was assumed", CHECK)
    base = filled(
        layer.numbers(["crown_base_m", "crown_base"], 0, 120),
        top / 4,
        "crown_base_m, so the crown starts at a quarter of the height",
    )
    layer.refuse_where(base >= top, "the base of the crown must be below its top.")
    crowns = layer.geometry
    if dimension != POLYGON:
        width = layer.numbers(["width_m", "width", "crown_diameter_m", "crown_diameter", "diameter_crown"], 0.1, 200)
        usual, words = (
            (0.6 * top, "0.6 of the height") if dimension == POINT else (_BELT_WIDTH_M, f"{_BELT_WIDTH_M:g} m")
        )
        crowns = shapely.buffer(crowns, filled(width, usual, f"width_m, so the crown is {words} wide") / 2, quad_segs=3)
    # Leaves sit on the outside of a crown, so a hedge is dense and a wood is mostly empty.
    across = 2 * shapely.length(shapely.maximum_inscribed_circle(crowns, 0.1))
    drag = filled(
        layer.numbers(["drag_per_m"], 0, 10),
        np.clip(2 / np.maximum(across, 1), 0.15, 1),
        "drag_per_m, so trees in full leaf were assumed",
    )
    return gpd.GeoDataFrame(dict(zip(_COLUMNS, (base, top, drag), strict=True)), geometry=crowns)
