"""Trees, woods and shelter belts."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from engine.common import Array, Notice
from engine.io import Features
from engine.site.read._shapes import LINE, POINT, POLYGON, count_where, usable

# Assumed, where the file gives no height of a tree or no width of a belt.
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
    top = layer.heights(120, notices)
    if features := count_where(~(top > 0), "feature"):
        notices.append(
            Notice.warning(
                "{title}: {features} with no height, so {height_m:g} m was assumed.",
                title=layer.title,
                features=features,
                height_m=_HEIGHT_M,
            )
        )
    top = np.where(top > 0, top, _HEIGHT_M)
    base = layer.numbers(["crown_base_m", "crown_base"], 0, 120)
    if features := count_where(np.isnan(base), "feature"):
        notices.append(
            Notice.info(
                "{title}: {features} with no crown_base_m, so the crown starts at a quarter of the height.",
                title=layer.title,
                features=features,
            )
        )
    base = np.where(np.isnan(base), top / 4, base)
    layer.refuse_where(base >= top, "the base of the crown must be below its top.")
    crowns = layer.geometry
    if dimension != POLYGON:
        crowns = shapely.buffer(crowns, _widths_m(layer, dimension, top, notices) / 2, quad_segs=3)
    # Leaves sit on the outside of a crown, so a hedge is dense and a wood is mostly empty.
    across = 2 * shapely.length(shapely.maximum_inscribed_circle(crowns, 0.1))
    drag = layer.numbers(["drag_per_m"], 0, 10)
    if features := count_where(np.isnan(drag), "feature"):
        notices.append(
            Notice.info(
                "{title}: {features} with no drag_per_m, so trees in full leaf were assumed.",
                title=layer.title,
                features=features,
            )
        )
    drag = np.where(np.isnan(drag), np.clip(2 / np.maximum(across, 1), 0.15, 1), drag)
    return gpd.GeoDataFrame(dict(zip(_COLUMNS, (base, top, drag), strict=True)), geometry=crowns)


def _widths_m(layer: Features, dimension: int, top_m: Array, notices: list[Notice]) -> Array:
    width = layer.numbers(["width_m", "width", "crown_diameter_m", "crown_diameter", "diameter_crown"], 0.1, 200)
    missing = np.isnan(width)
    if dimension == POINT:
        if features := count_where(missing, "feature"):
            notices.append(
                Notice.info(
                    "{title}: {features} with no width_m, so the crown is 0.6 of the height wide.",
                    title=layer.title,
                    features=features,
                )
            )
        return np.where(missing, 0.6 * top_m, width)
    if features := count_where(missing, "feature"):
        notices.append(
            Notice.info(
                "{title}: {features} with no width_m, so the crown is {width_m:g} m wide.",
                title=layer.title,
                features=features,
                width_m=_BELT_WIDTH_M,
            )
        )
    return np.where(missing, _BELT_WIDTH_M, width)
