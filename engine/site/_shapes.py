"""Keep the geometries that a role can use, repairing what can be repaired."""

import numpy as np
import shapely

from engine._text import CHECK, count
from engine._types import Array
from engine.errors import InputError
from engine.site._features import Features

POINT, LINE, POLYGON = 0, 1, 2
_WORDS = ("points", "lines", "polygons")
_LEAST_AREA_M2 = 1.0


def usable(features: Features, dimension: int, role: str, notices: list[str]) -> Features:
    """Valid geometries of one dimension, in metres. A point layer holds single points."""
    geometry = features.geometry.copy()
    if dimension == POLYGON:
        broken = ~shapely.is_valid(geometry) & (shapely.get_dimensions(geometry) == POLYGON)
        # This method keeps both lobes of a bow tie, and unites parts that overlap.
        geometry[broken] = shapely.make_valid(geometry[broken], method="structure", keep_collapsed=False)
        if broken.any():
            notices.append(f"{features.title}: {count(int(broken.sum()), 'outline')} repaired.")
    for index in np.flatnonzero(shapely.get_type_id(geometry) == shapely.GeometryType.GEOMETRYCOLLECTION):
        parts = shapely.get_parts(geometry[index])
        geometry[index] = shapely.union_all(parts[shapely.get_dimensions(parts) == dimension])
    keep = (shapely.get_dimensions(geometry) == dimension) & ~shapely.is_empty(geometry)
    if len(features) and not keep.any():
        raise InputError(f"{features.title}: {role} must be {_WORDS[dimension]}, and this layer has none.")
    if not keep.all():
        skipped = count(int((~keep).sum()), "feature")
        notices.append(f"{CHECK}{features.title}: {skipped} skipped, since {role} must be {_WORDS[dimension]}.")
    if dimension == POINT:
        features.refuse_where(keep & (shapely.get_num_coordinates(geometry) > 1), "give each point a row of its own.")
        geometry[keep] = shapely.get_geometry(geometry[keep], 0)
    else:
        tiny = keep & (
            shapely.area(geometry) < _LEAST_AREA_M2 if dimension == POLYGON else shapely.length(geometry) == 0
        )
        if tiny.any():
            notices.append(f"{features.title}: {count(int(tiny.sum()), 'sliver')} skipped.")
        keep &= ~tiny
    features.geometry = geometry
    return features.select(keep)


def repeats(geometry: Array) -> Array:
    """Marks each geometry that an earlier one equals to a centimetre, whichever way it is drawn."""
    rounded = shapely.transform(geometry, lambda points: np.round(points, 2))
    _, first = np.unique(shapely.to_wkb(shapely.normalize(rounded), hex=True).astype(object), return_index=True)
    return ~np.isin(np.arange(len(geometry)), first)
