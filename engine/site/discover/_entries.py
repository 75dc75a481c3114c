"""What one file holds: an entry for each of its layers."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from engine.common import companion, count
from engine.errors import InputError
from engine.io import (
    KINDS,
    PICTURE_SUFFIXES,
    TABLE_SUFFIXES,
    VECTOR_SUFFIXES,
    WORKBOOK_SUFFIXES,
    LayerSpec,
    Listing,
    NotSiteDataError,
    PictureError,
    RasterTile,
    check_workbook,
    is_osm,
    is_raster,
    is_scattered,
    layer_names,
    list_layer,
    open_tile,
    pointer_error,
    reading,
)
from engine.site.discover._roles import LAST_RESORT, UNSURE, dimension_of, is_outlines, role_of
from engine.site.read import LINE, Placed, open_scattered, with_source_names
from engine.weather import weather_kind

EntryKey = tuple[Path, str | None, str | None]  # a file, a layer in it, and a kind of geometry in that
Options = Mapping[EntryKey, dict[str, Any]]  # what the user has set: "role", and the keys of a layer in a study file

SIDECARS = (
    *(".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qpj", ".qmd", ".qml", ".xml", ".csvt", ".ovr"),
    *(".tfw", ".tifw", ".tiffw", ".wld", ".pgw", ".jgw", ".msk", ".aux", ".fix", ".gpkg-wal", ".gpkg-shm"),
)
# Leaving one of these out would draw a map without its buildings or its hill.
_UNREADABLE = {
    (".7z", ".rar", ".tar", ".tgz"): "unpack it first",
    (".img", ".dem", ".bil", ".flt", ".adf", ".dt1", ".dt2", ".jp2", ".sdat", ".las", ".laz"): "convert it to GeoTIFF",
    (".dwg", ".dgn", ".gml", ".tab", ".mif", ".fgb", ".gdbtable", ".sqlite", ".ifc"): "convert it to GeoPackage",
    (".ods", ".xlsb", ".numbers"): "save it as .xlsx or CSV",
}
_SURFACE = r"(?<![a-z])(n?dsm|n?dom|ndhm|цмм)(?![a-z])|surface"
_NOT_GROUND = r"(?<![a-z])(chm|cdsm|tdsm)(?![a-z])|canopy|hillshade|slope|aspect|land_?(cover|use)|ndvi|ortho"


@dataclass
class Entry:
    """`kind` is 'raster', 'features', 'weather' or 'other'. `role` is None for what is not used."""

    path: Path
    kind: str
    layer: str | None = None
    geometry: str | None = None
    role: str | None = None
    holds: str = ""
    opened: Placed | None = None
    columns: dict[str, str] = field(default_factory=dict)  # each, and the key that it is read by
    problem: str | None = None  # stops the study, unless the user leaves the entry out
    why_unused: str = ""
    fallback: str | None = None  # its role if nothing else has that
    chosen: dict[str, Any] = field(default_factory=dict)

    @property
    def key(self) -> EntryKey:
        return self.path, self.layer, self.geometry

    @property
    def title(self) -> str:
        details = ", ".join(part for part in (self.layer, self.geometry) if part)
        return self.path.name + (f" ({details})" if details else "")

    @property
    def crs(self) -> pyproj.CRS | None:
        return self.opened.known_crs if self.opened is not None else None

    @property
    def settings(self) -> dict[str, Any]:
        """As a study file would give it."""
        own = {"path": self.path, "layer": self.layer, "geometry": self.geometry}
        return {key: value for key, value in (own | self.chosen).items() if value and key != "role"}


def entries_of(path: Path, options: Options) -> list[Entry]:
    """Never raises: an entry carries its own problem."""
    whole = Entry(path, "other", chosen=options.get((path, None, None), {}))
    try:
        return list(_entries(whole, options))
    except PictureError as error:
        return [replace(whole, kind="raster", holds="a picture", why_unused=str(error))]
    except InputError as error:
        return [replace(whole, problem=str(error))]


def _entries(whole: Entry, options: Options) -> Iterator[Entry]:
    path = whole.path
    suffix = whole.path.suffix.lower()
    if suffix in SIDECARS:
        if suffix in (".shx", ".dbf") and not companion(path, ".shp", "") and not path.stem.lower().endswith(".vat"):
            raise InputError(f"{path.name} is part of a shapefile, but {path.stem}.shp is missing.")
        return
    if suffix in (".vrt", ".gti", ".lyr", ".qlr"):
        raise pointer_error(path.name)
    is_site_format = suffix in VECTOR_SUFFIXES + PICTURE_SUFFIXES or is_raster(path)
    if (suffix in TABLE_SUFFIXES or not is_site_format) and (kind := _weather_kind(path)):
        yield replace(whole, kind="weather", role=kind, holds="a record of the weather" if kind == "weather" else "")
        if suffix in WORKBOOK_SUFFIXES:  # its other sheets may hold the stacks
            yield from (entry for entry in _layers(whole, options) if entry.layer and (entry.holds or entry.problem))
    elif suffix in PICTURE_SUFFIXES:
        if re.search(r"dem|dtm|terrain|height|elev|relief", path.stem.lower()) or companion(
            path, ".pgw", ".jgw", ".wld"
        ):
            open_tile(LayerSpec(path=path))
        yield whole
    elif is_raster(path):
        yield _raster(whole)
    elif suffix in VECTOR_SUFFIXES:
        whole.kind = "features"
        yield from _layers(whole, options)
    else:
        suffix = ".tar" if path.name.lower().endswith((".tar.gz", ".tar.bz2")) else suffix
        remedy = next((remedy for suffixes, remedy in _UNREADABLE.items() if suffix in suffixes), None)
        if remedy and not companion(path, ".dxf", ".gpkg", ".shp", ".tif", ".xlsx", ".csv"):
            raise InputError(f"{path.name}: this format is not supported; {remedy}, or take it out.")
        yield whole


def _weather_kind(path: Path) -> str | None:
    if path.suffix.lower() in (".docx", ".pptx", ".qgz", ".odt", ".pdf", ".toml"):
        return None
    with reading(path):
        check_workbook(path)
        return weather_kind(path)


def _raster(entry: Entry) -> Entry:
    spec = LayerSpec(**entry.settings)
    name = entry.path.stem.lower()
    entry.kind = "raster"
    entry.opened = open_scattered(spec, []) if is_scattered(entry.path) else open_tile(spec)
    if isinstance(entry.opened, RasterTile):
        entry.holds = "{1:,} × {0:,} pixels".format(*entry.opened.shape)
    else:
        entry.holds = count(len(entry.opened.points), "height")
    if re.search(_NOT_GROUND, name) and not re.search(r"(?<![a-z])(dem|dtm)$", name):
        entry.why_unused = "by its name it holds no ground heights"
        if "slope" in name:
            entry.fallback = "terrain"
    else:
        entry.role = "surface" if re.search(_SURFACE, name) and isinstance(entry.opened, RasterTile) else "terrain"
    return entry


def _layers(whole: Entry, options: Options) -> Iterator[Entry]:
    names = layer_names(LayerSpec(path=whole.path, encoding=whole.chosen.get("encoding")))
    for name in names if len(names) > 1 else [None]:
        entry = replace(whole, kind="features", layer=name, chosen=options.get((whole.path, name, None), {}))
        yield from _layer(entry, names[0] if len(names) == 1 else name, options)


def _layer(entry: Entry, name: str | None, options: Options) -> Iterator[Entry]:
    """One entry, or one for each kind of geometry if they are of different roles."""
    try:
        listing = list_layer(LayerSpec(**entry.settings))
    except NotSiteDataError as error:
        entry.columns = dict.fromkeys(error.columns, "")
        if entry.path.suffix.lower() in (".txt", ".json") or entry.layer:
            yield replace(
                entry, kind="features" if entry.columns else "other", why_unused=str(error) if entry.layer else ""
            )
        else:
            yield replace(entry, problem=str(error))
        return
    except InputError as error:
        yield replace(entry, problem=str(error), columns=dict.fromkeys(entry.chosen.get("columns", ()), ""))
        return
    names = [name or ""]
    if not entry.layer:
        names.append(entry.path.stem)
    if entry.path.parent.suffix:  # a zip's name says what is in it, as in roads.zip with export.shp
        names.append(entry.path.parent.stem)
    _describe(entry, listing, names)
    if is_osm(entry.path):
        entry.role = name if len(listing) else None
    kinds = np.unique(shapely.get_dimensions(listing.sample.geometry[listing.present[: len(listing.sample)]]))
    by_name = entry.role in ("trees", "sources", "terrain") and (LINE not in kinds or entry.role != "sources")
    parts = []
    separate = [KINDS[dimension] for dimension in kinds] if len(kinds) > 1 and not by_name else []
    for kind in separate:
        part = replace(entry, geometry=kind, chosen=options.get((entry.path, entry.layer, kind), {}))
        _describe(part, list_layer(LayerSpec(**part.settings)), names)
        if part.fallback == "receptors":  # labels, as a rule
            part.fallback = None
        parts.append(part)
    if len({part.role for part in parts}) > 1 or (parts and not entry.role):
        yield from parts
        return
    yield entry
    keys = set(entry.columns.values())
    if entry.role == "roads" and {"highway", "railway"} <= keys and any(listing.sample.texts(["railway"])):
        chosen = options.get((entry.path, entry.layer, "lines"), {})
        yield replace(entry, geometry="lines", role="railways", holds="those with a railway tag", chosen=chosen)


def _describe(entry: Entry, listing: Listing, names: list[str]) -> None:
    sample = with_source_names(listing.read(np.arange(len(listing.boxes)) < len(listing.sample)))
    entry.opened = listing
    entry.role = None
    entry.fallback = None
    entry.columns = dict(zip(map(str, sample.table.columns), sample.keys, strict=True))
    if not len(sample):
        entry.holds = "nothing"
        entry.why_unused = "it is empty"
        return
    dimension = dimension_of(sample)
    number = len(sample) if listing.is_small else len(listing)
    entry.holds = count(number, "closed line" if is_outlines(sample) else KINDS[dimension][:-1])
    entry.why_unused = "it is of no kind that a study uses"
    role = role_of(sample, *names)
    if role == UNSURE:
        entry.fallback = "buildings" if is_outlines(sample) else LAST_RESORT[dimension]
        entry.why_unused = "neither its name nor its columns say what it is"
        if entry.path.suffix.lower() == ".dxf" and entry.layer and entry.fallback != "buildings":
            entry.fallback = None  # a drawing is full of lines that are no roads
    else:
        entry.role = role
