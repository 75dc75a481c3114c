"""GeoJSON, a feature at a time. Also one feature to a line."""

import codecs
import io
import json
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd
import pyogrio.raw
import shapely

from engine.common import Notice
from engine.errors import InputError
from engine.io import limits
from engine.io._crs import LONLAT
from engine.io._encodings import guess_encoding, note_guess
from engine.io._formats._base import CHUNK, Chunk, Format, NotSiteDataError, Reading, from_wkb, numbered
from engine.io._guards import crs_of, refuse_pointer

_BLOCK = 2**20
_LONGEST = 2**25  # characters in one feature, about a million vertices
_SPACE = re.compile(r"[\s\ufeff\x1e\x1a\0]*")


class _Text:
    """JSON values from a file, holding little more than one in memory."""

    def __init__(self, file: TextIO, name: str) -> None:
        self._file = file
        self._name = name
        self._text = ""
        self._at = 0
        self._lines = 1
        self._decoder = json.JSONDecoder(strict=False)

    def peek(self) -> str:
        while True:
            self._at = _SPACE.match(self._text, self._at).end()  # type: ignore[union-attr]
            if self._at < len(self._text) or not self._more():
                return self._text[self._at : self._at + 1]

    def skip(self, token: str) -> bool:
        found = self.peek() == token
        if found:
            self._at += 1
        return found

    def value(self) -> tuple[Any, str]:
        self.peek()
        while True:
            try:
                value, end = self._decoder.raw_decode(self._text, self._at)
            except json.JSONDecodeError as error:
                # An error well before the end of what has been read is a real one.
                cut_off = error.pos > len(self._text) - 20 or error.msg.startswith("Unterminated")
                line = self._lines + error.lineno - 1
                if not (cut_off and self._more()):
                    raise self.broken(line) from None
            else:
                if end < len(self._text) or not self._more():
                    text = self._text[self._at : end]
                    self._at = end
                    return value, text

    def broken(self, line: int | None = None) -> InputError:
        line = line or self._lines + self._text.count("\n", 0, self._at)
        return InputError(f"{self._name}: not valid GeoJSON; it breaks off or goes wrong at line {line}.")

    def _more(self) -> bool:
        held = len(self._text) - self._at
        limits.within(held, _LONGEST, self._name, "characters in one feature", "Simplify it to fewer vertices")
        if block := self._file.read(max(_BLOCK, held)):
            self._lines += self._text.count("\n", 0, self._at)
            self._text = self._text[self._at :] + block
            self._at = 0
        return bool(block)


def _chunks(reading: Reading) -> Iterator[Chunk]:
    path = reading.spec.path
    members = dict[str, Any]()
    start = 0
    encoding, guessed = _encoding(path, reading.spec.encoding)
    note_guess(path.name, guessed, reading.notices)
    low = np.full(2, np.inf)
    high = np.full(2, -np.inf)
    with path.open(encoding=encoding, errors="replace") as file:
        features = _features(_Text(file, path.name), path, members)
        while batch := list(_batch(features)):
            rows, texts = zip(*batch, strict=True)
            geometry = _geometries(path, texts)
            boxes = shapely.bounds(geometry)
            low = np.fmin.reduce([low, *boxes[:, :2]])
            high = np.fmax.reduce([high, *boxes[:, 2:]])
            cells = len(rows) * len(set().union(*rows))
            limits.within(cells, limits.ATTRIBUTES, path.name, "attribute values", "Keep fewer columns")
            yield numbered(pd.DataFrame(list(rows), index=range(len(rows))), start), geometry
            start += len(rows)
    # Only a named CRS counts: the linked kind would lead to a URL.
    named = members["crs"].get("properties") if isinstance(members.get("crs"), dict) else None
    name = (named.get("name") or named.get("code")) if isinstance(named, dict) else None
    reading.crs = crs_of(path.name, str(name)) if name else LONLAT
    # GeoJSON is in degrees by its standard, yet is often saved in metres; no city is several degrees wide.
    too_wide = not name and (high - low).max() > 5
    if reading.crs and reading.crs.is_geographic and (too_wide or max(-low.min(), high.max()) > 360):
        reading.crs = None


def _batch(features: Iterator[tuple[Any, str]]) -> Iterator[tuple[dict[str, Any], str]]:
    size = 0
    for feature, text in islice(features, CHUNK):
        given = feature.get("properties") if isinstance(feature, dict) else None
        row = {k: str(v) if isinstance(v, dict | list) else v for k, v in given.items()} if type(given) is dict else {}
        if isinstance(feature, dict) and isinstance(feature.get("id"), str):
            row.setdefault("id", feature["id"])
        yield row, text
        size += len(text)
        if size > 8 * _BLOCK:
            return


def _features(text: _Text, path: Path, members: dict[str, Any]) -> Iterator[tuple[Any, str]]:
    other = NotSiteDataError(f"{path.name}: this JSON file is not GeoJSON with features.")
    if not text.skip("{"):
        refuse_pointer(path)
        raise other if text.peek() == "[" else text.broken()
    while not text.skip("}"):
        key = str(text.value()[0])
        if not text.skip(":"):
            raise text.broken()
        if key == "features" and text.skip("["):
            members[key] = True
            if "spatialReference" in members or "geometryType" in members:
                raise InputError(f"{path.name}: this is Esri's JSON. Export it as GeoJSON.")
            while not text.skip("]"):
                yield text.value()
                text.skip(",")
        else:
            members[key] = text.value()[0]
        text.skip(",")
    if members.get("type") == "Feature":
        yield members, json.dumps(members)
        while text.peek():
            yield text.value()
    elif members.get("type") == "Topology":
        raise InputError(f"{path.name}: this is TopoJSON. Export it as GeoJSON.")
    elif "features" not in members:
        raise other
    elif text.peek():
        raise text.broken()


def _geometries(path: Path, texts: tuple[str, ...]) -> np.ndarray:
    geometry = shapely.from_geojson(np.array(texts, dtype=object), on_invalid="ignore")
    # GDAL is slower, but takes open rings and a fourth coordinate.
    failed = np.flatnonzero(shapely.is_missing(geometry))
    if len(failed):
        found = (json.loads(texts[row], strict=False) for row in failed)
        bare = [{"type": "Feature", "geometry": _bare(f.get("geometry") if type(f) is dict else None)} for f in found]
        again = io.BytesIO(json.dumps({"type": "FeatureCollection", "features": bare}).encode())
        geometry[failed] = from_wkb(path, pyogrio.raw.read(again)[2])
    return geometry


def _bare(geometry: Any) -> dict[str, Any] | None:
    """Nothing but a known type and numbers, so that nothing in it can send GDAL elsewhere."""
    if not isinstance(geometry, dict):
        return None
    kind = str(geometry.get("type"))
    numbers = geometry.get("coordinates")
    parts = geometry.get("geometries")
    if isinstance(parts, list):
        return {"type": "GeometryCollection", "geometries": list(filter(None, map(_bare, parts)))}
    plain = re.fullmatch(r"(?i)(Multi)?(Point|LineString|Polygon)", kind) and '"' not in json.dumps(numbers)
    return {"type": kind, "coordinates": numbers} if plain else None


def _encoding(path: Path, chosen: str | None) -> tuple[str, Notice | None]:
    """By the file's start, or else by the first stretch that is not UTF-8."""
    if chosen:
        return chosen, None
    decoder = codecs.getincrementaldecoder("utf-8")()
    with path.open("rb") as file:
        encoding, guess = guess_encoding(file.read(200))
        if encoding.startswith(("utf-16", "utf-32")):
            return encoding, guess
        file.seek(0)
        while block := file.read(_BLOCK):
            try:
                decoder.decode(block)
            except UnicodeDecodeError:
                return guess_encoding(block)
    return "utf-8", None


GEOJSON = Format(_chunks)
