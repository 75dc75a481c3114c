"""Points just outside each floor of each outer wall."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from engine.common import Array
from engine.site._area import Area
from engine.site._buildings import STOREY_M, roof_above
from engine.site._terrain import Terrain

_SPACING_M = 5.0
_IN_FRONT_M = 0.1
_SHORTEST_WALL_M = 1.0
_MOST_POINTS = 60_000  # in a larger town the points stand farther apart


def facade_points(buildings: gpd.GeoDataFrame, terrain: Terrain, area: Area) -> pd.DataFrame:
    """A row for each floor of each stretch of wall that is in the study area and in the open air.

    `building` is the row in `buildings`, and `floor` counts from 1. The point is `x`, `y` and `height_m` above the
    ground, in the middle of the floor. `along_x` and `along_y` span the stretch, with the building on their left.
    """
    inside = np.flatnonzero(buildings.intersects(area.box))
    polygons, owner = shapely.get_parts(np.array(buildings.geometry)[inside], return_index=True)
    rings, polygon = shapely.get_rings(shapely.orient_polygons(shapely.simplify(polygons, 0.2)), return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    legs = np.diff(corners, axis=0)
    walls = (ring[1:] == ring[:-1]) & (np.hypot(*legs.T) >= _SHORTEST_WALL_M)
    starts = corners[:-1][walls]
    legs = legs[walls]
    building = inside[owner[polygon[ring[:-1][walls]]]]
    lengths = np.hypot(*legs.T)
    base, roof = (buildings[column].to_numpy(dtype=float)[building] for column in ("base_m", "roof_m"))
    floors = np.maximum(np.round((roof - base) / STOREY_M), 1).astype(int)
    stretches = np.ceil(lengths / max(_SPACING_M, lengths @ floors / _MOST_POINTS) - 1e-6).astype(int)

    wall, stretch = _counted(stretches)
    along = legs[wall] / stretches[wall, None]
    outwards = legs[wall, ::-1] * [1, -1] / lengths[wall, None]
    places = starts[wall] + along * (stretch[:, None] + 0.5) + _IN_FRONT_M * outwards
    covered = shapely.points(places)
    # A simplified wall may run just inside its own footprint.
    places += 0.25 * outwards * shapely.intersects(np.array(buildings.geometry)[building[wall]], covered)[:, None]
    ground = terrain.at(places)
    cover = roof_above(buildings, places)

    place, floor = _counted(floors[wall])
    altitude = base[wall[place]] + (floor + 0.5) * ((roof - base) / floors)[wall[place]]
    table = pd.DataFrame(
        {"building": building[wall[place]], "floor": floor + 1, "x": places[place, 0], "y": places[place, 1]}
        | {"height_m": altitude - ground[place], "along_x": along[place, 0], "along_y": along[place, 1]}
    )
    mapped = shapely.intersects_xy(area.box, table["x"], table["y"])
    return table[mapped & (table["height_m"] > 0.5) & (altitude > cover[place])].reset_index(drop=True)


def _counted(counts: Array) -> tuple[Array, Array]:
    """Each index as often as its count, and 0, 1, 2 ... within each."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index]
