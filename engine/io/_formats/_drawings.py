"""DXF and KML. A drawing is read whole, and its CAD layers or folders are offered as layers."""

import html
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import shapely

from engine.common import Array, Notice, stamp
from engine.errors import InputError
from engine.io import limits
from engine.io._archives import UnpackBudget, checked_members
from engine.io._crs import LONLAT
from engine.io._encodings import decode, guess_encoding, note_guess
from engine.io._formats._base import Chunk, Format, Reading, numbered
from engine.io._formats._gdal import fetch
from engine.io._guards import head, pointer_error, refuse_pointer
from engine.io._layer_spec import LayerSpec

_DRAWING_MB = 200
_AS_GEOPACKAGE = "Keep fewer layers, or save it as GeoPackage"
_LARGEST_M = 1e8  # no coordinate system has larger numbers


@dataclass
class _Drawing:
    table: pd.DataFrame
    geometry: Array
    layers: Array
    notices: list[Notice] = field(default_factory=list)


def _layers(spec: LayerSpec) -> list[str]:
    return list(dict.fromkeys(_drawing(spec.path, spec.encoding, stamp(spec.path)).layers))


def _chunks(reading: Reading) -> Iterator[Chunk]:
    spec = reading.spec
    drawing = _drawing(spec.path, spec.encoding, stamp(spec.path))
    reading.notices += drawing.notices
    reading.crs = None if spec.path.suffix.lower() == ".dxf" else LONLAT
    in_layer = drawing.layers == spec.layer
    yield numbered(drawing.table[in_layer].dropna(axis=1, how="all"), 0), drawing.geometry[in_layer]


@lru_cache(maxsize=2)
def _drawing(path: Path, encoding: str | None, version: object) -> _Drawing:
    limits.within(path.stat().st_size / 2**20, _DRAWING_MB, path.name, "MB", _AS_GEOPACKAGE)
    drawing = _dxf(path, encoding) if path.suffix.lower() == ".dxf" else _kml(path, encoding)
    if not len(drawing.geometry):
        raise InputError(f"{path.name}: it holds no points, lines or polygons.")
    return drawing


def _dxf(path: Path, encoding: str | None) -> _Drawing:
    refuse_pointer(path)
    raw = path.read_bytes()
    if not re.match(rb"(\xef\xbb\xbf)?(\s*999\r?\n.*\n)*\s*0\s+SECTION|AutoCAD Binary DXF", raw):
        raise InputError(f"{path.name}: this is not a DXF drawing, or it is damaged.")
    if b"EOF" not in raw[-1024:]:
        raise InputError(f"{path.name}: the file is damaged or incomplete (it ends early).")
    encoding, guessed = guess_encoding(raw, encoding)
    del raw
    options = {"max_features": limits.FEATURES + 1, "ENCODING": encoding.upper(), "MERGE_BLOCK_GEOMETRIES": False}
    table, geometry, _ = fetch(path, **options)
    limits.within(len(table), limits.FEATURES, path.name, "features or more", _AS_GEOPACKAGE)
    lettering = table["SubClasses"].fillna("").str.contains("Text|Dimension|Attribute|Leader")
    lettering |= table["Text"].notna() & (shapely.get_dimensions(geometry) == 0)
    on_paper = table["PaperSpace"].fillna(0).astype(bool) if "PaperSpace" in table else False
    keep = ~(lettering | on_paper).to_numpy() & ~shapely.is_missing(geometry)
    layers = np.array(table["Layer"].fillna("0"), dtype=object)[keep]
    drawing = _Drawing(pd.DataFrame(index=range(keep.sum())), geometry[keep], layers)
    note_guess(path.name, guessed, drawing.notices)
    if keep.any() and np.nanmedian(np.abs(shapely.bounds(drawing.geometry)).max(axis=1)) > _LARGEST_M:
        solid = shapely.has_z(drawing.geometry)
        for which, has_z in ((solid, True), (~solid, False)):
            drawing.geometry[which] = shapely.transform(drawing.geometry[which], lambda at: at / 1000, include_z=has_z)
        drawing.notices.append(
            Notice.info("{name}: it is drawn in millimetres, which were converted to metres.", name=path.name)
        )
    return drawing


def _kml(path: Path, encoding: str | None) -> _Drawing:
    if head(path, 2) != b"PK":
        with path.open("rb") as file:
            return _placemarks(path.name, [file], encoding)
    with zipfile.ZipFile(path) as archive:
        members = [
            m for m, parts in checked_members(archive, path.name, UnpackBudget()) if parts[-1].lower().endswith(".kml")
        ]
        size = sum(member.file_size for member in members) / 2**20
        limits.within(size, _DRAWING_MB, path.name, "MB when unpacked", _AS_GEOPACKAGE)
        inside = {Path(member.filename).name for member in members}
        return _placemarks(path.name, [archive.open(member) for member in members], encoding, inside)


def _placemarks(name: str, files: list[IO[bytes]], encoding: str | None, inside: set[str] | None = None) -> _Drawing:
    rows = list[dict[str, str]]()
    shapes = []
    layers = []
    notices: list[Notice] = []
    vertices = 0
    for file in files:
        text, guessed = decode(file.read(), encoding)
        note_guess(name, guessed, notices)
        if re.search("<!(DOCTYPE|ENTITY)|<OGRVRT", text):
            raise pointer_error(name)
        for folder, element in _elements(text):
            if element.tag == "NetworkLink":
                link = (element.findtext(".//href") or "").strip()
                if re.match(r"/|\w+:|.*\.\.", link) or Path(link).name not in (inside or ()):
                    raise pointer_error(name)
                continue
            vertices += sum((part.text or "").count(",") // 2 for part in element.iter("coordinates"))
            limits.within(vertices, limits.VERTICES, name, "vertices or more", _AS_GEOPACKAGE)
            limits.within(len(rows), limits.FEATURES, name, "features or more", _AS_GEOPACKAGE)
            rows.append(_attributes(element))
            shapes.append(_shape(element))
            layers.append(folder or Path(name).stem)
    limits.within(len(rows) * len(set().union(*rows)), limits.ATTRIBUTES, name, "attribute values", _AS_GEOPACKAGE)
    table = pd.DataFrame(rows, index=range(len(rows)), dtype=object)
    return _Drawing(table, np.array(shapes, dtype=object), np.array(layers, dtype=object), notices)


def _elements(text: str) -> Iterator[tuple[str, ElementTree.Element]]:
    """Each placemark and link, with the name of its folder. Tags lose their namespace."""
    parser: ElementTree.XMLPullParser = ElementTree.XMLPullParser(["start", "end"])
    open_elements: list[ElementTree.Element] = []
    folders: list[str] = []
    for at in range(re.match(r"\s*", text).end(), len(text), 2**16):  # type: ignore[union-attr]
        parser.feed(text[at : at + 2**16])
        for event, element in parser.read_events():  # type: ignore[misc]
            assert isinstance(element, ElementTree.Element)
            if event == "start":
                element.tag = element.tag.rpartition("}")[2]
                open_elements.append(element)
                if element.tag == "Folder":
                    folders.append("")
                continue
            open_elements.pop()
            if element.tag == "name" and open_elements and open_elements[-1].tag == "Folder":
                folders[-1] = (element.text or "").strip()
            elif element.tag == "Folder":
                folders.pop()
            elif element.tag in ("Placemark", "NetworkLink"):
                yield " / ".join(filter(None, folders)), element
                element.clear()
    parser.close()


def _attributes(placemark: ElementTree.Element) -> dict[str, str]:
    """ArcGIS writes them as a table in the description, and people as lines such as 'height: 12'."""
    name = placemark.findtext("name")
    row = {"name": name} if name else {}
    row |= {data.get("name", ""): data.findtext("value") or "" for data in placemark.iter("Data")}
    row |= {data.get("name", ""): data.text or "" for data in placemark.iter("SimpleData")}
    described = (placemark.findtext("description") or "")[:20_000]
    pairs = re.findall(r"<t[dh][^<>]*>([^<]{1,60})</t[dh]>\s*<td[^<>]*>([^<]*)</td>", described, re.I)
    pairs = pairs or re.findall(r"(?:^|>)([^<>:=\n]{1,60})[:=]([^<\n]*)", described, re.M)
    known = {key.casefold() for key in row}
    return row | {k.strip(): html.unescape(v).strip() for k, v in pairs if k.strip().casefold() not in known}


def _shape(placemark: ElementTree.Element) -> shapely.Geometry | None:
    try:
        parts = [shapely.Point(_points(point)[0]) for point in placemark.iter("Point")]
        parts += [shapely.LineString(_points(line)) for line in placemark.iter("LineString")]
        parts += [shapely.LineString(_points(ring)) for ring in placemark.findall("LinearRing")]
        for polygon in placemark.iter("Polygon"):
            outer, inner = (polygon.findall(f"{side}BoundaryIs/LinearRing") for side in ("outer", "inner"))
            parts.append(shapely.Polygon(_points(outer[0]), [_points(ring) for ring in inner]))
    except (ValueError, IndexError, shapely.errors.GEOSException):
        return None
    if len(parts) < 2:
        return parts[0] if parts else None
    kinds = {"Polygon": shapely.MultiPolygon, "LineString": shapely.MultiLineString, "Point": shapely.MultiPoint}
    return kinds[parts[-1].geom_type]([part for part in parts if part.geom_type == parts[-1].geom_type])


def _points(element: ElementTree.Element) -> list[list[float]]:
    text = re.sub(r"\s*,\s*", ",", " ".join((element.findtext("coordinates") or "").split()))
    return [[*map(float, point.split(",")), 0.0][:3] for point in text.split()]


DRAWING = Format(_chunks, _layers)
