"""Open all of a study's layers, far enough to know where each lies."""

from dataclasses import dataclass
from pathlib import Path

import pyproj

from engine.common import Notice, join_names
from engine.errors import InputError
from engine.io import (
    VECTOR_SUFFIXES,
    LayerSpec,
    Listing,
    RasterTile,
    files_in,
    is_osm,
    is_packed,
    is_raster,
    is_scattered,
    layer_names,
    list_layer,
    open_tile,
    through_archives,
    unpacked,
)
from engine.site.discover import scan_files
from engine.site.read import Placed, open_scattered, settle_crs
from engine.study import VECTOR_ROLES, SiteSettings


@dataclass
class Layers:
    terrain: list[Placed]
    surface: list[RasterTile]
    vectors: dict[str, list[Listing]]

    @property
    def features(self) -> list[Listing]:
        return [layer for found in self.vectors.values() for layer in found]

    @property
    def with_roles(self) -> list[tuple[str, Placed]]:
        by_role = {"terrain": self.terrain, "surface": list[Placed](self.surface)}
        by_role |= {role: list(found) for role, found in self.vectors.items()}
        return [(role, layer) for role, found in by_role.items() for layer in found]

    @property
    def all(self) -> list[Placed]:
        return [*self.terrain, *self.features, *self.surface]


def open_layers(spec: SiteSettings, notices: list[Notice]) -> Layers:
    """Each has a CRS."""
    terrain = [_open_ground(layer, notices) for layer in _unfolded(spec, "terrain", notices)]
    if len({isinstance(layer, RasterTile) for layer in terrain}) > 1:
        other = next(layer for layer in terrain if not isinstance(layer, RasterTile))
        raise InputError(f"{other.title}: terrain is either rasters, or points and contours, but not both.")
    surface = [open_tile(layer) for layer in _unfolded(spec, "surface", notices)]
    vectors = {role: [list_layer(layer) for layer in _unfolded(spec, role, notices)] for role in VECTOR_ROLES}
    for role, found in vectors.items():
        notices += [notice for layer in found for notice in layer.notices]
        notices += [
            Notice.warning("{title} is given as {role}, but is empty.", title=layer.title, role=role)
            for layer in found
            if not len(layer)
        ]
        found[:] = filter(len, found)
    layers = Layers(terrain, surface, vectors)
    if not layers.all and not spec.bounds:
        causes = [notice.message for notice in notices]
        raise InputError(" ".join(["The study has no terrain, buildings, roads or sources.", *causes]))
    settle_crs(layers.all, pyproj.CRS(spec.crs) if spec.crs else None, notices)
    return layers


def _open_ground(spec: LayerSpec, notices: list[Notice]) -> Placed:
    if is_scattered(spec.path):
        return open_scattered(spec, notices)
    if is_raster(spec.path) or spec.path.suffix.lower() not in VECTOR_SUFFIXES:
        return open_tile(spec)
    listing = list_layer(spec)
    if not len(listing):
        raise InputError(f"{listing.title} is given as terrain, but is empty.")
    notices += listing.notices
    return listing


def _unfolded(spec: SiteSettings, role: str, notices: list[Notice]) -> list[LayerSpec]:
    """A zip, or a file of several layers with none named, stands for whatever in it has this role."""
    layers = []
    for layer in getattr(spec, role):
        path = through_archives(layer.path)
        layer = layer.model_copy(update={"path": path})
        if is_packed(path):  # in an upload it has become a folder already
            layers += _having_role(layer, files_in(path if path.is_dir() else unpacked(path)), role, notices)
        elif (
            layer.layer or path.suffix.lower() not in VECTOR_SUFFIXES or is_raster(path) or len(layer_names(layer)) < 2
        ):
            layers.append(layer)
        elif is_osm(path):
            layers.append(layer.model_copy(update={"layer": role}))
        else:
            layers += _having_role(layer, [path], role, notices)
    return layers


def _having_role(spec: LayerSpec, paths: list[Path], role: str, notices: list[Notice]) -> list[LayerSpec]:
    entries = [entry for entry in scan_files(paths) if entry.kind in ("raster", "features") or entry.problem]
    named = [entry for entry in entries if spec.layer in (entry.layer, entry.path.stem, entry.path.name)]
    found = named if spec.layer else entries if len(entries) == 1 else [e for e in entries if e.role == role]
    if not found:
        if problems := [entry.problem for entry in entries if entry.problem]:
            raise InputError(problems[0])
        if not entries:
            raise InputError(f"{spec.path.name}: it has no layer that can be read.")
        names = join_names(dict.fromkeys(entry.layer or entry.path.name for entry in entries), 20)
        raise InputError(
            f"{spec.path.name}: choose one of its layers (in a study file, with the key 'layer'): {names}."
        )
    notices += [Notice.info("{title} was used as {role}.", title=entry.title, role=role) for entry in found]
    return [
        spec.model_copy(update={"path": entry.path, "layer": entry.layer, "geometry": spec.geometry or entry.geometry})
        for entry in found
    ]
