"""Storeys and roofs."""

import geopandas as gpd
import numpy as np
import shapely

from engine.common import Array

STOREY_M = 3.0


def roof_above(buildings: gpd.GeoDataFrame, points: Array) -> Array:
    """The altitude of the highest roof at each point (east, north); -inf in the open."""
    roofs = np.full(len(points), -np.inf)
    point, building = buildings.sindex.query(shapely.points(points), predicate="intersects")
    np.maximum.at(roofs, point, buildings["roof_m"].to_numpy()[building])
    return roofs
