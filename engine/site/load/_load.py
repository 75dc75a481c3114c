"""A study's files, read into one site."""

import numpy as np
import pyproj
import shapely

from engine.common import Notice, join_names
from engine.errors import InputError
from engine.io import Bounds, Features, Listing, RasterTile, reproject_bounds
from engine.site import Area, Site, Terrain
from engine.site.load._layers import open_layers
from engine.site.load._tables import EDITABLE_ROLES, Origin, Origins
from engine.site.load._window import REACH_M, lay_out, read_window
from engine.site.read import (
    POINT,
    USES,
    EditedFeatures,
    Placed,
    Survey,
    extent,
    from_file,
    in_usual_units,
    lift_onto_roofs,
    note_built_terrain,
    read_barriers,
    read_buildings,
    read_ground,
    read_railways,
    read_receptors,
    read_roads,
    read_sources,
    read_surface,
    read_terrain,
    read_trees,
    read_uses,
    survey_of,
    triangulate,
    typed_texts_over,
    usable,
)
from engine.study import SiteSettings

_TERRAIN_MARGIN_M = 1000


def load_site(spec: SiteSettings) -> Site:
    """Read, check and repair. Raises InputError."""
    return load_with_origins(spec)[0]


def load_with_origins(spec: SiteSettings) -> tuple[Site, Origins]:
    """Also the row of a file behind each object that can be edited."""
    notices: list[Notice] = []
    layers = open_layers(spec, notices)
    crs, area = lay_out(spec, layers, notices)
    vectors = read_window(spec, layers, crs, area, notices)
    tiles = layers.terrain
    sources = read_sources([in_usual_units(layer, notices) for layer in vectors["sources"]], notices)
    points = [usable(layer, POINT, "receptors", notices) for layer in vectors["receptors"]]
    receptors = read_receptors(points, notices)
    receptors["use"] = np.array([use for layer in points for use in _uses(layer, notices)], dtype=object)
    far = ~receptors.dwithin(area.box, REACH_M)
    if far.any():
        notices.append(
            Notice.warning(
                "over {reach_km} km from the study area: {names}.",
                reach_km=REACH_M // 1000,
                names=join_names(receptors["name"][far]),
            )
        )
    terrain = Terrain.flat()
    margin_m = max(_TERRAIN_MARGIN_M, spec.margin_m)
    wanted = tuple(shapely.total_bounds([area.box.buffer(margin_m), *sources.geometry, *receptors.geometry]))
    if tiles:
        terrain = _terrain(tiles, crs, wanted, area, notices)
        covered = shapely.union_all([shapely.box(*extent(tile, crs)) for tile in tiles]).buffer(area.cell_m)
        shapes = [area.box, *(shape for found in vectors.values() for layer in found for shape in layer.geometry)]
        if not shapely.covers(covered, shapes).all():
            notices.append(
                Notice.info("Part of the site lies beyond the DEM; there the ground continues the DEM's edge.")
            )
    else:
        notices.append(Notice.info("There is no DEM, so the ground is taken as flat."))
    surface = read_surface(layers.surface, terrain if tiles else None, crs, wanted, notices)
    buildings = read_buildings(vectors["buildings"], terrain, surface, spec.default_height_m, notices)
    note_built_terrain(terrain, buildings, tiles[0].title if tiles else "", notices)
    lift_onto_roofs(sources, buildings, terrain, notices)
    outside = ~sources.intersects(area.box)
    if outside.any():
        notices.append(
            Notice.info(
                "Outside the study area, but counted where they reach it: {names}.",
                names=join_names(sources["name"][outside]),
            )
        )
    barrier_tops, barrier_absorption = read_barriers(vectors["barriers"], terrain, notices)
    site = Site(
        crs=crs,
        area=area,
        terrain=terrain,
        has_dem=bool(tiles),
        buildings=buildings,
        roads=read_roads(vectors["roads"], buildings, notices),
        railways=read_railways(vectors["railways"], buildings, notices),
        sources=sources,
        receptors=receptors,
        barrier_tops=barrier_tops,
        barrier_absorption=barrier_absorption,
        ground=read_ground(vectors["ground"], notices),
        trees=read_trees(vectors["trees"], notices),
        columns={b.spec._key: list(map(str, b.table.columns)) for b in vectors["buildings"]},
        notices=tuple(dict.fromkeys(notices)),
        columns_read={(f.spec.path, f.spec.layer, f.spec.geometry): f.used for fs in vectors.values() for f in fs},
    )
    return site, {role: [origin for layer in vectors[role] for origin in _origins(layer)] for role in EDITABLE_ROLES}


def _origins(layer: Features) -> list[Origin]:
    assert isinstance(layer, EditedFeatures)
    return [Origin(layer.spec.path, layer.spec.layer, row) for row in layer.rows_read]


def _uses(layer: Features, notices: list[Notice]) -> list[str]:
    return typed_texts_over(layer, read_uses(from_file(layer), notices), "use", USES)


def _terrain(layers: list[Placed], crs: pyproj.CRS, wanted: Bounds, area: Area, notices: list[Notice]) -> Terrain:
    if tiles := [layer for layer in layers if isinstance(layer, RasterTile)]:
        return read_terrain(tiles, crs, wanted, area.bounds, notices)
    surveys = [layer for layer in layers if isinstance(layer, Survey)]
    around = shapely.box(*wanted).buffer(_TERRAIN_MARGIN_M).bounds
    for listing in (layer for layer in layers if isinstance(layer, Listing)):
        near = listing.read(listing.touching(reproject_bounds(around, crs, listing.crs)), flat=False)
        if len(near):
            surveys.append(survey_of(near, notices))
    if not surveys:
        raise InputError(f"{layers[0].title}: there are no ground heights in the study area.")
    return triangulate(surveys, crs, wanted, area.bounds, notices)
