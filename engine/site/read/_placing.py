"""Put the files on one map: settle each one's CRS, choose the site's, and refuse layers that miss each other."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pyproj
import shapely
from pyproj.aoi import AreaOfInterest
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from engine.common import Notice
from engine.common.figures import format_length
from engine.errors import InputError
from engine.io import FOOT_M, LONLAT, Bounds, Listing, RasterTile, metric_crs, reproject_bounds
from engine.site.read._survey import Survey

Placed = RasterTile | Survey | Listing
_FITS_WITHIN_M = 1000


def extent(layer: Placed, crs: pyproj.CRS | None = None) -> Bounds:
    """In the layer's own coordinates, or in `crs`."""
    return reproject_bounds(layer.bounds, layer.crs, crs) if crs else layer.bounds


def settle_crs(layers: list[Placed], chosen: pyproj.CRS | None, notices: list[Notice]) -> None:
    """Give each layer with no CRS the user's, or else that of a layer whose coordinates it fits."""
    known = [layer for layer in layers if layer.known_crs]
    lost = []
    for layer in (layer for layer in layers if not layer.known_crs):
        box = shapely.box(*extent(layer))
        fits = [
            other
            for other in known
            if box.distance(shapely.box(*extent(other))) < (_FITS_WITHIN_M if other.crs.is_projected else 0.01)
        ]
        degrees = _looks_like_degrees(layer) or any(_falls_on(layer.bounds, LONLAT, place) for place in _places(known))
        if chosen:
            layer.known_crs = chosen
        elif fits:
            layer.known_crs = fits[0].crs
            notices.append(
                Notice.info(
                    "{title} has no coordinate system; it was assumed to be in that of {other} ({crs}), whose "
                    "coordinates it fits.",
                    title=layer.title,
                    other=fits[0].title,
                    crs=fits[0].crs.name,
                )
            )
        elif degrees:
            layer.known_crs = LONLAT
            notices.append(
                Notice.info(
                    "{title} has no coordinate system; it was assumed to be in longitude and latitude.",
                    title=layer.title,
                )
            )
        else:
            lost.append(layer)
    if lost:
        raise InputError(
            f"{' and '.join(layer.title for layer in lost[:6])}: no coordinate system is given. Enter the EPSG code, "
            f"such as EPSG:32635 (in a study file: crs under [site]).{_suggestion(lost[0], known)}"
        )
    for layer in layers:
        if layer.crs.is_projected and _looks_like_degrees(layer):
            raise InputError(
                f"{layer.title}: it is said to be in {layer.crs.name}, but its coordinates look like longitude and "
                "latitude. If they are, set the coordinate system of this layer to EPSG:4326."
            )
        try:
            box = extent(layer, LONLAT)
        except pyproj.exceptions.ProjError:
            raise InputError(f"{layer.title}: its coordinate system, {layer.crs.name}, cannot be converted.") from None
        _, south, _, north = box
        if not (np.isfinite(box).all() and south >= -90 and north <= 90):
            hint = "Check its EPSG code." + _suggestion(layer, [other for other in known if other is not layer])
            if layer.crs.is_geographic and np.abs(layer.bounds).max() <= 180:
                hint = "Longitude and latitude may be swapped."
            raise InputError(
                f"{layer.title}: its coordinates do not fit its coordinate system, {layer.crs.name}. {hint}"
            )


def _looks_like_degrees(layer: Placed) -> bool:
    """Outlines of houses or roads that fit in one unit square can only be in degrees."""
    box = shapely.box(*layer.bounds)
    has_size = not isinstance(layer, Listing) or shapely.get_dimensions(layer.sample.geometry).max() > 0
    small = abs(layer.transform.determinant) < 1e-5 if isinstance(layer, RasterTile) else 0 < box.length < 0.8
    return bool(np.abs(box.bounds).max() <= 180 and small and has_size)


def _places(layers: list[Placed]) -> Iterator[Bounds]:
    for layer in layers:
        with suppress(pyproj.exceptions.ProjError):
            place = extent(layer, LONLAT)
            if (np.abs(place) <= [360, 90, 360, 90]).all():
                yield place


def site_crs(centre_of: Bounds, layers: list[Placed], chosen: pyproj.CRS | None, notices: list[Notice]) -> pyproj.CRS:
    """`centre_of` is in longitude and latitude."""
    lon, lat = np.reshape(centre_of, (2, 2)).mean(axis=0)
    crs = metric_crs(lon, lat, chosen, [layer.crs for layer in layers])
    if chosen and chosen.to_2d() != crs:
        notices.append(
            Notice.info(
                "{chosen} is not in true metres here, so the maps are in {used}.", chosen=chosen.name, used=crs.name
            )
        )
    return crs


def refuse_apart(
    subject: str, here: Bounds, other: str, there: Bounds, own: tuple[Bounds, pyproj.CRS] | None = None
) -> InputError:
    """Both boxes are in longitude and latitude; `own` is the first in its file's coordinates."""
    return InputError(
        f"{subject} {other}: it lies at {_where(here)}, against {_where(there)}. {_cause(here, there, own)}"
    )


def gap_m(here: Bounds, there: Bounds) -> float:
    """Roughly how far apart two boxes in longitude and latitude are."""
    east, north = np.maximum(np.maximum(np.subtract(here[:2], there[2:]), np.subtract(there[:2], here[2:])), 0)
    return 111_200 * math.hypot(min(east, abs(360 - east)) * math.cos(math.radians(there[1])), north)


def _cause(here: Bounds, there: Bounds, own: tuple[Bounds, pyproj.CRS] | None) -> str:
    """Each usual mistake is undone in turn, to see if the layer then falls into place."""
    if gap_m(here, there) > 10_000 and gap_m((here[1], here[0], here[3], here[2]), there) < 10_000:
        return "Its latitude and longitude look swapped."
    if own and own[1].is_projected and gap_m(here, there) > 10_000:
        (west, south, east, north), crs = own
        trials = [
            ((south, west, north, east), crs, "Its x and y look swapped: x is to the east."),
            (tuple(np.multiply(own[0], FOOT_M)), crs, "Its coordinates look like feet, in a system of metres."),
            (tuple(np.divide(own[0], FOOT_M)), crs, "Its coordinates look like metres, in a system of feet."),
        ]
        trials += [
            (own[0], other, f"It is said to be in {crs.name}, but its coordinates fit {_named(other)}.")
            for other in _systems_at(there)
        ]
        for box, system, cause in trials:
            if _falls_on(box, system, there):
                return cause
    if max(map(abs, here)) < 0.1:
        return "That is at 0°, 0°, where features with no position end up."
    gap = gap_m(here, there)
    if gap < 200_000:
        return f"They are {format_length(gap)} apart: one may be of a neighbouring tile or district."
    return "Check the position and the coordinate system."


def _falls_on(box: Bounds, crs: pyproj.CRS, there: Bounds) -> bool:
    try:
        placed = reproject_bounds(box, crs, LONLAT)
    except pyproj.exceptions.ProjError:
        return False
    return bool(np.abs(placed).max() <= 360 and gap_m(placed, there) < 2000)


def _systems_at(place: Bounds) -> Iterator[pyproj.CRS]:
    """The likeliest first: UTM in either hemisphere, Web Mercator, degrees, and then the national grids."""
    zone = int((place[0] + 180) % 360 // 6)
    yield from (pyproj.CRS(first + (zone + step) % 60) for step in (0, -1, 1) for first in (32601, 32701))
    yield from (pyproj.CRS(3857), LONLAT)
    local = query_crs_info("EPSG", PJType.PROJECTED_CRS, AreaOfInterest(*place[:2], *place[:2]))
    sized = sorted(local, key=lambda info: shapely.box(*info.area_of_use.bounds).area if info.area_of_use else 1e9)
    yield from (pyproj.CRS(int(info.code)) for info in sized[:30])


def _named(crs: pyproj.CRS) -> str:
    code = crs.to_epsg()
    return f"EPSG:{code} ({crs.name})" if code else crs.name


def _suggestion(lost: Placed, known: list[Placed]) -> str:
    """Several systems may fit to within a few hundred metres, so this is offered and never assumed."""
    west, south, east, north = lost.bounds
    for there in _places(known[:1]):
        for box, swapped in ((lost.bounds, ""), ((south, west, north, east), ", with x and y swapped (x is east),")):
            for crs in [known[0].crs, *_systems_at(there)]:
                if _falls_on(box, crs, there):
                    return f" In {_named(crs)}{swapped} it would lie with {known[0].title}."
    return ""


def _where(box: Bounds) -> str:
    def span(low: float, high: float) -> str:
        return f"{low:.4f}" + (f" to {high:.4f}" if high - low > 1e-4 else "")

    return f"longitude {span(box[0], box[2])}, latitude {span(box[1], box[3])}"
