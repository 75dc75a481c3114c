"""Open a layer of features: first where each one lies, and then only those that are wanted."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import shapely

from engine.common import Array, Notice, count, join_names, stamp
from engine.errors import InputError
from engine.io import limits
from engine.io._crs import Bounds, Located
from engine.io._features import Features
from engine.io._formats._base import CHUNK, Chunk, Format, Reading
from engine.io._formats._drawings import DRAWING
from engine.io._formats._gdal import GEOPACKAGE, SHAPEFILE
from engine.io._formats._geojson import GEOJSON
from engine.io._formats._osm import ALIASES, OSM, with_tags
from engine.io._formats._parquet import PARQUET
from engine.io._formats._tables import TABLE
from engine.io._guards import reading, refuse_pointer
from engine.io._layer_spec import LayerSpec
from engine.io._table import column_key

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES)
_FORMATS = {".shp": SHAPEFILE, ".gpkg": GEOPACKAGE, ".osm": OSM, ".pbf": OSM}
_FORMATS |= dict.fromkeys((".geojson", ".json", ".geojsonl"), GEOJSON) | dict.fromkeys(TABLE_SUFFIXES, TABLE)
_FORMATS |= dict.fromkeys((".parquet", ".geoparquet"), PARQUET) | dict.fromkeys((".dxf", ".kml", ".kmz"), DRAWING)
VECTOR_SUFFIXES = tuple(_FORMATS)
KINDS = ("points", "lines", "polygons")
_KEPT = 50_000
_KEPT_VERTICES = 600_000  # a layer up to this size stays in memory between readings


@dataclass
class Listing(Located):
    """A layer before it is read. `boxes` has the bounds of each feature, NaN where it has no usable geometry.

    `sample` is the first rows, or all of a small layer.
    """

    title: str
    spec: LayerSpec
    source: LayerSpec  # what the format's reader is asked for
    known_crs: pyproj.CRS | None
    boxes: Array
    ids: Array | None
    sample: Features
    notices: tuple[Notice, ...]

    def __len__(self) -> int:
        return int(self.present.sum())

    @property
    def present(self) -> Array:
        return np.abs(self.boxes).max(axis=1) < 1e9

    @property
    def is_small(self) -> bool:
        return len(self.sample) == len(self.boxes)

    @property
    def bounds(self) -> Bounds:
        boxes = self.boxes[self.present]
        return *boxes[:, :2].min(axis=0), *boxes[:, 2:].max(axis=0)

    def touching(self, window: Bounds) -> Array:
        return np.hstack([self.boxes[:, :2] - window[2:], window[:2] - self.boxes[:, 2:]]).max(axis=1) <= 0

    def read(self, wanted: Array | bool = True, flat: bool = True) -> Features:
        """In the layer's own coordinates, and 2-D if `flat`."""
        wanted = self.present & wanted
        remedy = f"{limits.SMALLER_AREA}, or cut the file to the district"
        limits.within(int(wanted.sum()), limits.FEATURES, self.title, "features", remedy)
        if not wanted[len(self.sample) :].any():
            layer = self.sample.select(wanted[: len(self.sample)])
            table = layer.table
            geometry = layer.geometry
        else:
            with _quietly(self.spec.path):
                table, geometry = _joined(self.title, self._wanted_chunks(wanted))
        geometry = shapely.force_2d(geometry) if flat else geometry
        used = set(self.sample.used)
        layer = Features(self.title, self.spec, table, geometry, self.known_crs, self.sample.row_word, used)
        keep = np.isfinite(shapely.length(geometry))  # a box passes over a vertex that is not a number
        if self.spec.geometry:
            keep &= shapely.get_dimensions(geometry) == KINDS.index(self.spec.geometry)
            layer.table = table.loc[:, table[keep].notna().any().to_numpy()]
        return layer.select(keep)

    def _wanted_chunks(self, wanted: Array) -> Iterator[Chunk]:
        again = Reading(self.source, self.title, ids=None if self.ids is None else self.ids[wanted])
        start = 0
        for table, geometry in _format(self.spec.path).chunks(again):
            rows = wanted[start : start + len(table)] if self.ids is None else np.ones(len(table), bool)
            start += len(table)
            yield table[rows], geometry[rows]


def layer_names(spec: LayerSpec) -> list[str]:
    """Its layers, sheets or folders; none if the format has no layers."""
    with _quietly(spec.path):
        names = _names(spec.path, spec.encoding, stamp(spec.path))
    limits.within(len(names), limits.LAYERS, spec.path.name, "layers", "Export those that you need")
    return list(names)


def list_layer(spec: LayerSpec) -> Listing:
    names = layer_names(spec)
    title = spec.path.name
    layer = spec.layer
    if names:
        layer = ALIASES.get(layer or "", layer) if _format(spec.path) is OSM else layer
        if layer not in names and (layer or len(names) != 1):
            choices = join_names(names, 20)
            raise InputError(f"{title}: choose one of its layers (in a study file, with the key 'layer'): {choices}.")
        layer = layer or names[0]
    details = [str(layer)] if len(names) > 1 else []
    if spec.geometry:
        details.append(spec.geometry)
    if details:
        title += f" ({', '.join(details)})"
    columns = spec.columns if _format(spec.path) is TABLE else {}
    bare = LayerSpec(path=spec.path, layer=layer, encoding=spec.encoding, columns=columns)
    with _quietly(spec.path):
        found = _listing(bare, title, stamp(spec.path))
    crs = pyproj.CRS(spec.crs) if spec.crs else found.known_crs
    titles = {column_key(name) for name in found.sample.table.columns}
    if found.is_small and (absent := [name for name in spec.columns if column_key(name) not in titles]):
        raise InputError(
            f"{title}: there is no column '{absent[0]}'. It has {join_names(found.sample.table.columns, 30)}."
        )
    sample = replace(found.sample, spec=spec, known_crs=crs, used=set(found.sample.used))
    return replace(found, spec=spec, known_crs=crs, sample=sample)


def _format(path: Path) -> Format:
    if path.suffix.lower() not in _FORMATS:
        refuse_pointer(path)
        raise InputError(f"{path.name}: this format is not supported for features. Save it as GeoPackage or GeoJSON.")
    return _FORMATS[path.suffix.lower()]


@contextmanager
def _quietly(path: Path) -> Iterator[None]:
    with reading(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL's remarks on rings and M values; what matters is checked afterwards
        yield


@lru_cache(maxsize=64)
def _names(path: Path, encoding: str | None, version: object) -> list[str]:
    if not path.stat().st_size:
        raise InputError(f"{path.name}: the file is empty.")
    return _format(path).layers(LayerSpec(path=path, encoding=encoding))


@lru_cache(maxsize=24)
def _listing(spec: LayerSpec, title: str, version: object) -> Listing:
    """The dashboard asks again with every change of the site."""
    kind = _format(spec.path)
    first = Reading(spec, title)
    ids, boxes = kind.boxes(first) if kind.boxes else (None, None)
    first.ids = None if ids is None else ids[:CHUNK]
    kept = list[Chunk]()
    passed = [np.zeros((0, 4))]
    features = 0
    vertices = 0
    for table, geometry in kind.chunks(first):
        if not kept or (features < _KEPT and vertices < _KEPT_VERTICES):
            kept.append((table, geometry))
        elif boxes is not None:
            break
        passed.append(shapely.bounds(geometry))
        features += len(table)
        vertices += int(shapely.get_num_coordinates(geometry).sum())
        limits.within(features, limits.FILE_FEATURES, title, "features or more", limits.CUT_FILE)
    table, geometry = _joined(title, kept)
    seen = np.vstack(passed)
    boxes = seen if boxes is None else np.vstack([seen, boxes[len(seen) :]])
    sample = Features(title, spec, table, geometry, first.crs, first.row_word, set(first.placed_by))
    listing = Listing(title, spec, spec, first.crs, boxes, ids, sample, tuple(first.notices))
    if lost := len(boxes) - len(listing):
        listing.notices += (
            Notice.info(
                "{title}: {features} with no usable geometry skipped.", title=title, features=count(lost, "feature")
            ),
        )
    return listing


def _joined(title: str, chunks: Iterable[Chunk]) -> Chunk:
    tables = []
    shapes = [np.array([], dtype=object)]
    vertices = 0
    rows = 0
    columns = set()
    for table, geometry in chunks:
        tables.append(with_tags(table))
        shapes.append(geometry)
        vertices += int(shapely.get_num_coordinates(geometry).sum())
        rows += len(table)
        columns.update(table.columns)
        limits.within(vertices, limits.VERTICES, title, "vertices or more", f"{limits.SMALLER_AREA}, or simplify it")
        limits.within(rows * len(columns), limits.ATTRIBUTES, title, "attribute values", "Keep fewer columns")
    return pd.concat(tables) if tables else pd.DataFrame(), np.concatenate(shapes)
