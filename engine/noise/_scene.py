"""Terrain, obstacles and ground, as flat arrays for the kernels."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from engine.common import Array
from engine.noise._bands import BANDS_HZ
from engine.noise._segment_index import SegmentIndex, index_by_midpoint, index_by_overlap, straight_pieces
from engine.noise._terrain import TerrainRaster, build_terrain_raster
from engine.site import Terrain

Point3 = tuple[float, float, float]  # east, north, altitude

# The columns of a wall after x0, y0, x1, y1. A building is on the left of its walls.
TOP_0 = 4
TOP_1 = 5
OUTLINE = 6
REFLECTING_SIDES = 7  # 0 for neither, 1 for the right side only, or 2 for both
# Lower walls do not reflect. It is meant as the method's rule, but was not checked against the text of Annex II.
_LOWEST_REFLECTOR_M = 0.5
# Leeward's own choice: a narrower gap between two houses is an error of drawing.
_TOUCHING_M = 0.3


def _none() -> Array:
    return np.array([], dtype=object)


@dataclass(frozen=True)
class Surroundings:
    """The terrain, obstacles and ground that sound propagates over. Lengths are in m.

    Attributes
    ----------
    terrain : Terrain
    footprints : ndarray of polygons
    roofs_m : ndarray
        The altitude of each building's flat roof.
    barrier_tops : ndarray of 3-D lines
        The top edges of thin barriers, with altitudes.
    absorption : float or ndarray
        Of walls, from 0 to 1: one number, or a row (of one value, or of 9 bands) for each building and then each
        barrier.
    ground_polygons : ndarray of polygons
        Where they overlap, the first counts.
    ground_g : ndarray
        The ground factor G of each, from 0 (hard) to 1 (porous). Roofs count as ground with G = 0.
    default_g : float
        Outside those polygons.

    References
    ----------
    Annex II, table 2.5.a, for G.
    """

    terrain: Terrain = field(default_factory=Terrain.flat)
    footprints: Array = field(default_factory=_none)
    roofs_m: Array = field(default_factory=_none)
    barrier_tops: Array = field(default_factory=_none)
    absorption: Array | float = 0.1
    ground_polygons: Array = field(default_factory=_none)
    ground_g: Array = field(default_factory=_none)
    default_g: float = 0.0


class Scene(NamedTuple):
    """Outlines are numbered: buildings, then barriers, then ground polygons. A block is outlines that touch."""

    raster: TerrainRaster
    borders: SegmentIndex  # of all outlines, in every square that they touch
    borders_transposed: SegmentIndex  # the same, with east and north swapped
    walls: SegmentIndex  # of buildings and barriers, once each
    roofs: Array
    reflectance: Array  # of each building and barrier, by band
    ground_g: Array  # of each ground polygon, then of everywhere else
    block: Array  # of each building and barrier
    block_walls: Array  # the rows of `walls`, block by block
    block_starts: Array


def build_scene(surroundings: Surroundings, terrain_tolerance_m: float) -> tuple[Scene, shapely.STRtree]:
    """The scene, and an index of its outlines."""
    if len(surroundings.footprints) != len(surroundings.roofs_m) or len(surroundings.ground_polygons) != len(
        surroundings.ground_g
    ):
        raise ValueError("Expected a roof for each footprint, and a G for each ground polygon.")
    roofs = np.array(surroundings.roofs_m, dtype=float)
    solids = len(surroundings.footprints) + len(surroundings.barrier_tops)
    outlines = np.concatenate(
        [surroundings.footprints, surroundings.barrier_tops, surroundings.ground_polygons]
    ).astype(object)
    tree = shapely.STRtree(outlines)
    parts, owner = shapely.get_parts(shapely.orient_polygons(outlines), return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    is_line = shapely.get_dimensions(parts) == 1
    pieces, line = straight_pieces(np.concatenate([rings, parts[is_line]]), 100)
    outline = np.concatenate([owner[part], owner[is_line]])[line]
    of_building = outline < len(roofs)
    solid = outline < solids
    pieces[of_building, TOP_0:] = roofs[outline[of_building], None]
    borders = np.column_stack([pieces, outline, np.where(of_building, 1, 2) * solid])

    reflectance = 1 - np.broadcast_to(surroundings.absorption, (solids, len(BANDS_HZ))).astype(float)
    if not np.all((reflectance >= 0) & (reflectance <= 1)):
        raise ValueError("Absorption lies between 0 and 1.")
    walls = borders[solid]
    walls[:, REFLECTING_SIDES] *= reflectance.any(axis=1)[outline[solid]] & _can_reflect(walls, surroundings, tree)
    index = index_by_midpoint(walls, 50)
    pairs = tree.query(outlines[:solids], predicate="dwithin", distance=_TOUCHING_M)
    pairs = pairs[:, pairs[1] < solids]
    blocks, block = connected_components(coo_array((np.ones(pairs.shape[1]), pairs), shape=(solids, solids)))
    wall_block = block[index.segments[:, OUTLINE].astype(int)]
    order = np.argsort(wall_block, kind="stable")
    scene = Scene(
        build_terrain_raster(surroundings.terrain, terrain_tolerance_m),
        index_by_overlap(borders[:, :REFLECTING_SIDES], 16),
        index_by_overlap(borders[:, [1, 0, 3, 2, TOP_0, TOP_1, OUTLINE]], 16),
        index,
        roofs,
        np.ascontiguousarray(reflectance),
        np.append(np.asarray(surroundings.ground_g, dtype=float), surroundings.default_g),
        block.astype(np.int64),
        order.astype(np.int64),
        np.searchsorted(wall_block[order], np.arange(blocks + 1)).astype(np.int64),
    )
    return scene, tree


def _can_reflect(walls: Array, surroundings: Surroundings, tree: shapely.STRtree) -> Array:
    """Not a wall that is too low, nor one that a house as tall is built against."""
    along = walls[:, 2:4] - walls[:, :2]
    outwards = 0.05 * along[:, ::-1] * [1, -1] / np.hypot(*along.T)[:, None]
    places = walls[:, None, :2] + outwards[:, None] + along[:, None] * np.array([[0.05], [0.5], [0.95]])
    places = places.reshape(-1, 2)
    cover = surroundings.terrain.at(places) + _LOWEST_REFLECTOR_M
    place, outline = tree.query(shapely.points(places))
    of_building = outline < len(surroundings.roofs_m)
    of_building[of_building] = shapely.contains_xy(tree.geometries[outline[of_building]], *places[place[of_building]].T)
    np.maximum.at(cover, place[of_building], np.asarray(surroundings.roofs_m, dtype=float)[outline[of_building]])
    free = walls[:, TOP_0 : TOP_1 + 1].max(axis=1) > cover.reshape(-1, 3).min(axis=1)
    return free | (walls[:, REFLECTING_SIDES] == 2) & (
        walls[:, TOP_0] > surroundings.terrain.at(walls[:, :2]) + _LOWEST_REFLECTOR_M
    )
