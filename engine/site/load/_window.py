"""Choose the site's CRS and area, and read of each layer what lies in that area and its margin."""

import numpy as np
import pyproj
import shapely

from engine.common import Array, Notice, count, join_names
from engine.errors import InputError
from engine.io import LONLAT, Bounds, Features, Listing, bounds_round, limits, reproject, reproject_bounds, transformer
from engine.site import MAX_SIDE_M, Area
from engine.site.load._layers import Layers
from engine.site.load._overview import layer_extents, proposed_area
from engine.site.read import Placed, extent, gap_m, refuse_apart, site_crs, with_edits
from engine.study import SiteSettings

REACH_M = 10_000  # anything farther from the study area is taken for a mistake in its position
_RECEPTOR_REACH_M = 50_000  # a tall stack is felt this far
_CITY_M = 60_000
_SQUARE_M = 100  # points in one such square share a window
_NOISE_RANGE_M = 5000  # the longest range of the noise map
_BUILDING_MARGIN_M = 50
_SOURCE_MARGIN_M = 500
_WIDEST_M = {"buildings": 3000, "barriers": 30_000, "trees": 200_000, "roads": 500_000, "railways": 500_000}
_POINTS = ("sources", "receptors")  # each of these matters, so they are read whole


def lay_out(spec: SiteSettings, layers: Layers, notices: list[Notice]) -> tuple[pyproj.CRS, Area]:
    """Terrain far from the area is dropped from `layers`."""
    chosen = pyproj.CRS(spec.crs) if spec.crs else None
    buildings = layers.vectors["buildings"]
    dem = shapely.union_all([shapely.box(*extent(tile, LONLAT)) for tile in layers.terrain])
    for layer in buildings:
        box = extent(layer, LONLAT)
        own = (layer.bounds, layer.crs)
        if layers.terrain and not dem.intersects(shapely.box(*box)):
            # One sheet of a city's several may lie beside the DEM; all of them cannot.
            if gap_m(box, dem.bounds) > REACH_M or not any(
                dem.intersects(shapely.box(*extent(b, LONLAT))) for b in buildings
            ):
                raise refuse_apart(
                    f"{layer.title}: the footprint layer does not overlap", box, "the DEM", dem.bounds, own
                )
        elif not (spec.bounds or layers.terrain):
            first = extent(buildings[0], LONLAT)
            if gap_m(box, first) > MAX_SIDE_M:
                raise refuse_apart(f"{layer.title}: the layer does not overlap", box, buildings[0].title, first, own)
    anchor = _bounds_lonlat(spec, chosen) or extent((buildings or _extent_givers(layers))[0], LONLAT)
    if layers.terrain and not spec.bounds:
        on_dem = shapely.intersection(dem, shapely.union_all([shapely.box(*extent(b, LONLAT)) for b in buildings]))
        anchor = anchor if on_dem.is_empty or shapely.box(*anchor).within(dem.buffer(0.05)) else on_dem.bounds
    crs = site_crs(anchor, layers.all, chosen, notices)
    if layers.terrain and not dem.intersects(shapely.box(*anchor).envelope):
        raise refuse_apart("The study area does not overlap", anchor, "the DEM", dem.bounds)
    layers.terrain[:] = [tile for tile in layers.terrain if gap_m(extent(tile, LONLAT), anchor) < _RECEPTOR_REACH_M]
    if spec.bounds:
        return crs, Area.covering(reproject_bounds(spec.bounds, chosen or LONLAT, crs), spec.cell_m, exact=True)
    try:
        return crs, Area.covering(_default_bounds(layers, crs), spec.cell_m, exact=False)
    except InputError as error:
        square = proposed_area(layer_extents(layers))
        if not square:
            raise
        example = ", ".join(f"{edge:.5f}" for edge in bounds_round(*square, chosen or LONLAT))
        raise InputError(f"{error} In a study file, one square kilometre is bounds = [{example}].") from None


def read_window(
    spec: SiteSettings, layers: Layers, crs: pyproj.CRS, area: Area, notices: list[Notice]
) -> dict[str, list[Features]]:
    """By role, in the site's CRS."""
    found = dict[str, list[Features]]()
    place = (crs, area, bool(layers.terrain), notices)
    for role in _POINTS:
        edited = [with_edits(layer.read(), role, spec.edits, notices) for layer in layers.vectors[role]]
        found[role] = [
            _bring_in(_of_district(layer, role, crs, area, notices) if spec.bounds else layer, role, *place)
            for layer in edited
        ]
    points = shapely.get_coordinates([g for role in _POINTS for layer in found[role] for g in layer.geometry])
    squares = np.unique(points // _SQUARE_M, axis=0) * _SQUARE_M
    cores = np.column_stack([squares, squares + _SQUARE_M])[
        ~shapely.intersects_xy(area.box, *(squares + _SQUARE_M / 2).T)
    ]
    cores = np.vstack([area.bounds, cores if len(cores) < 200 else [*squares.min(axis=0), *squares.max(axis=0)]])
    wanted: list[tuple[str, Listing, Array]] = []
    for role in (role for role in layers.vectors if role not in _POINTS):
        margin_m = spec.margin_m if role in ("buildings", "trees") else max(spec.margin_m, _NOISE_RANGE_M)
        found[role] = []
        for layer in layers.vectors[role]:
            # With no area chosen, a district is taken as it comes.
            whole = layer.is_small and not spec.bounds
            wanted.append((role, layer, layer.present if whole else _near(layer, cores, margin_m, crs, area, notices)))
    features = sum(int(near.sum()) for *_, near in wanted)
    where = "in the study area and its margin"
    limits.within(features, limits.FEATURES, _largest(wanted), f"features {where}", limits.SMALLER_AREA)
    vertices = 0
    for role, listing, near in wanted:
        layer_read = with_edits(listing.read(near), role, spec.edits, notices)
        vertices += int(shapely.get_num_coordinates(layer_read.geometry).sum())
        limits.within(vertices, limits.VERTICES, listing.title, f"vertices {where}", limits.SMALLER_AREA)
        found[role].append(_bring_in(layer_read, role, *place))
    houses = layers.vectors["buildings"]
    if houses and not any(shapely.intersects(layer.geometry, area.box).any() for layer in found["buildings"]):
        notices.append(
            Notice.warning("none of the footprints of {title} lies in the study area.", title=houses[0].title)
        )
    return {role: list(filter(len, read)) for role, read in found.items()}


def _of_district(read: Features, role: str, crs: pyproj.CRS, area: Area, notices: list[Notice]) -> Features:
    """A city's list reaches well beyond the area chosen. Farther off still, a position is a mistake, and is refused."""
    with np.errstate(invalid="ignore"):
        apart = shapely.distance(reproject(read.geometry, read.crs, crs), area.box)
    reach_m = _RECEPTOR_REACH_M if role == "receptors" else REACH_M
    far = (apart > reach_m) & (apart < _CITY_M)
    if not far.any() or far.all():
        return read
    names = join_names(np.array(read.names(role.capitalize()))[far])
    notices.append(
        Notice.warning(
            "{title}: left out, being over {reach_km} km from the study area: {names}.",
            title=read.title,
            reach_km=reach_m // 1000,
            names=names,
        )
    )
    return read.select(~far)


def _largest(wanted: list[tuple[str, Listing, Array]]) -> str:
    return max(wanted, key=lambda item: item[2].sum())[1].title if wanted else ""


def _near(layer: Listing, cores: Array, margin_m: float, crs: pyproj.CRS, area: Area, notices: list[Notice]) -> Array:
    near = np.zeros(len(layer.boxes), bool)
    for window in cores + margin_m * np.array([-1, -1, 1, 1]):
        near |= layer.touching(reproject_bounds(tuple(window), crs, layer.crs))
    box = extent(layer, LONLAT)
    home = reproject_bounds(area.bounds, crs, LONLAT)
    if not near.any() and gap_m(box, home) > REACH_M:
        place = f"over {REACH_M // 1000} km from the study area"
        raise refuse_apart(f"{layer.title}: the layer is", box, place, home, (layer.bounds, layer.crs))
    if near.sum() < len(layer):
        notices.append(
            Notice.info(
                "{title}: {near:,} of {features} were read, those within {margin_m:,.0f} m of the study area, its "
                "sources and its receptors.",
                title=layer.title,
                near=near.sum(),
                features=count(len(layer), "feature"),
                margin_m=margin_m,
            )
        )
    return near


def _bounds_lonlat(spec: SiteSettings, chosen: pyproj.CRS | None) -> Bounds | None:
    if not spec.bounds:
        return None
    box = reproject_bounds(spec.bounds, chosen or LONLAT, LONLAT)
    if not (np.isfinite(box).all() and max(-box[1], box[3]) <= 90 and max(-box[0], box[2]) <= 360):
        hint = (
            f"They do not fit {chosen.name}."
            if chosen
            else "With no coordinate system set, they are longitude and latitude."
        )
        raise InputError(f"The bounds of the study area are not a place on Earth. {hint}")
    return box


def _extent_givers(layers: Layers) -> list[Placed]:
    """With no buildings: the terrain, unless it is a whole region and there is something else to go by."""
    sides = [np.ptp(np.reshape(extent(tile, LONLAT), (2, 2)), axis=0)[1] * 111_200 for tile in layers.terrain]
    regional = max(sides, default=np.inf) > MAX_SIDE_M
    return [*layers.features] if regional and layers.features else layers.terrain or layers.all


def _default_bounds(layers: Layers, crs: pyproj.CRS) -> Bounds:
    givers = layers.vectors["buildings"] or _extent_givers(layers)
    listings = [layer for layer in givers if isinstance(layer, Listing) and givers is not layers.terrain]
    boxes = np.array([extent(tile, crs) for tile in layers.terrain or layers.surface]).reshape(-1, 4)
    low = np.full(2, -np.inf)
    high = np.full(2, np.inf)
    if layers.terrain or (layers.surface and not listings):
        low = boxes[:, :2].min(axis=0)
        high = boxes[:, 2:].max(axis=0)
    if listings:
        margin = _BUILDING_MARGIN_M if layers.vectors["buildings"] else _SOURCE_MARGIN_M
        points = np.vstack([_corners(layer, crs) for layer in listings])
        low = np.maximum(low, points.min(axis=0) - margin)
        high = np.minimum(high, points.max(axis=0) + margin)
    return tuple(np.concatenate([low, high]))


def _corners(layer: Listing, crs: pyproj.CRS) -> Array:
    points = shapely.get_coordinates(layer.read().geometry) if layer.is_small else np.zeros((0, 2))
    if not len(points):
        points = layer.boxes[layer.present].reshape(-1, 2)
    return np.column_stack(transformer(layer.crs, crs).transform(*points.T))


def _spans_m(geometry: Array) -> Array:
    boxes = shapely.bounds(geometry)
    with np.errstate(invalid="ignore"):
        return np.nan_to_num((boxes[:, 2:] - boxes[:, :2]).max(axis=1), posinf=0)


def _bring_in(
    layer: Features, role: str, crs: pyproj.CRS, area: Area, has_dem: bool, notices: list[Notice]
) -> Features:
    """The layer in the site's CRS. A far source or receptor is refused; other far features are left out."""
    own = layer.geometry
    own_crs = layer.crs
    layer.geometry = reproject(own, own_crs, crs)
    layer.known_crs = crs
    stray = _spans_m(layer.geometry) > _WIDEST_M.get(role, np.inf)
    if stray.any() and not stray.all():
        names = join_names(np.array(layer.names(layer.row_word), dtype=object)[stray])
        notices.append(
            Notice.warning(
                "{title}: left out, being over {widest_km} km across, as if a corner were misplaced: {names}.",
                title=layer.title,
                widest_km=_WIDEST_M[role] // 1000,
                names=names,
            )
        )
        layer = layer.select(~stray)
        own = own[~stray]
    elif stray.any():
        raise InputError(
            f"{layer.title}: its features are over {_WIDEST_M[role] // 1000} km across, too large for {role}. "
            "Check its role and its coordinate system."
        )
    reach_m = _RECEPTOR_REACH_M if role == "receptors" else REACH_M
    with np.errstate(invalid="ignore"):
        near = np.isfinite(shapely.bounds(layer.geometry)).all(axis=1)
        near[near] = shapely.dwithin(layer.geometry[near], area.box, reach_m)
    if near.all():
        return layer
    place = f"{'outside the DEM and ' if has_dem else ''}over {reach_m // 1000} km from the study area"
    subject = "the layer"
    box = tuple(shapely.total_bounds(own))
    if role in _POINTS:
        first = int(near.argmin())
        noun = role.removesuffix("s")
        subject = f"the {noun} '{layer.names(noun.capitalize())[first]}'"
        box = own[first].bounds
    if role in _POINTS or not near.any():
        here = reproject_bounds(box, own_crs, LONLAT)
        home = reproject_bounds(area.bounds, crs, LONLAT)
        raise refuse_apart(f"{layer.title}: {subject} is", here, place, home, (box, own_crs))
    about = {"title": layer.title, "features": count(int((~near).sum()), "feature"), "reach_km": reach_m // 1000}
    if has_dem:
        notice = Notice.info(
            "{title}: {features} left out, being outside the DEM and over {reach_km} km from the study area.", **about
        )
    else:
        notice = Notice.info("{title}: {features} left out, being over {reach_km} km from the study area.", **about)
    notices.append(notice)
    return layer.select(near)
