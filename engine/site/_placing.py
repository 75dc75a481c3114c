"""Put the files on one map: settle each one's CRS, choose the site's, and refuse layers that miss each other."""

import numpy as np
import pyproj
import shapely

from engine.errors import InputError
from engine.site._crs import LONLAT, Bounds, metric_crs, reproject_bounds
from engine.site._dem import Tile
from engine.site._features import Features

Placed = Tile | Features
_FITS_WITHIN_M = 1000


def extent(layer: Placed, crs: pyproj.CRS | None = None) -> Bounds:
    """In the layer's own coordinates, or in `crs`."""
    bounds = layer.bounds if isinstance(layer, Tile) else tuple(shapely.total_bounds(layer.geometry))
    return reproject_bounds(bounds, layer.crs, crs) if crs else bounds


def settle_crs(layers: list[Placed], chosen: pyproj.CRS | None, notices: list[str]) -> None:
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
        # Outlines of houses or roads that fit in one unit square can only be in degrees.
        degrees = np.abs(box.bounds).max() <= 180 and 0 < box.length < 0.8 and shapely.get_dimensions(
            box if isinstance(layer, Tile) else layer.geometry
        ).max() > 0  # fmt: skip
        if chosen:
            layer.known_crs = chosen
        elif fits:
            layer.known_crs = fits[0].crs
            notices.append(
                f"{layer.title} has no coordinate system; it was assumed to be in that of {fits[0].title} "
                f"({fits[0].crs.name}), whose coordinates it fits."
            )
        elif degrees:
            layer.known_crs = LONLAT
            notices.append(f"{layer.title} has no coordinate system; it was assumed to be in longitude and latitude.")
        else:
            lost.append(layer.title)
    if lost:
        raise InputError(
            f"{' and '.join(lost)}: no coordinate system is given. Enter the EPSG code, such as EPSG:32635 "
            "(in a study file: crs under [site])."
        )
    for layer in layers:
        try:
            _, south, _, north = box = extent(layer, LONLAT)
        except pyproj.exceptions.ProjError:
            raise InputError(f"{layer.title}: its coordinate system, {layer.crs.name}, cannot be converted.") from None
        if not (np.isfinite(box).all() and south >= -90 and north <= 90):
            hint = "Longitude and latitude may be swapped." if layer.crs.is_geographic else "Check its EPSG code."
            raise InputError(
                f"{layer.title}: its coordinates do not fit its coordinate system, {layer.crs.name}. {hint}"
            )


def site_crs(centre_of: Bounds, layers: list[Placed], chosen: pyproj.CRS | None, notices: list[str]) -> pyproj.CRS:
    """`centre_of` is in longitude and latitude."""
    lon, lat = np.reshape(centre_of, (2, 2)).mean(axis=0)
    crs = metric_crs(lon, lat, chosen, [layer.crs for layer in layers])
    if chosen and chosen.to_2d() != crs:
        notices.append(f"{chosen.name} is not in true metres here, so the maps are in {crs.name}.")
    return crs


def refuse_apart(subject: str, here: Bounds, other: str, there: Bounds) -> InputError:
    """Both boxes are in longitude and latitude."""
    swapped = shapely.box(here[1], here[0], here[3], here[2]).distance(shapely.box(*there)) < 0.1
    cause = "Its latitude and longitude look swapped." if swapped else "Check the position and the coordinate system."
    return InputError(f"{subject} {other}: it lies at {_where(here)}, against {_where(there)}. {cause}")


def _where(box: Bounds) -> str:
    def span(low: float, high: float) -> str:
        return f"{low:.4f}" + (f" to {high:.4f}" if high - low > 1e-4 else "")

    return f"longitude {span(box[0], box[2])}, latitude {span(box[1], box[3])}"
