"""Shapefile and GeoPackage: formats from which single features can be fetched."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import pyogrio.raw

from engine.common import Array, Notice, companion, count
from engine.errors import InputError
from engine.io import limits
from engine.io._encodings import decode, guess_encoding, note_guess
from engine.io._formats._base import CHUNK, Chunk, Format, Reading, from_wkb
from engine.io._guards import check_geopackage, crs_of, head, refuse_crs_paths, refuse_pointer
from engine.io._layer_spec import LayerSpec
from engine.io._legible import with_legible_prj

# The code pages that byte 29 of a .dbf can name. Many programs write the Western ones there whatever the text is.
_LANGUAGE_DRIVERS = {0x13: "cp932", 0x26: "cp866", 0x4D: "gbk", 0x4E: "cp949", 0x4F: "big5", 0x65: "cp866"}
_LANGUAGE_DRIVERS |= {0x64: "cp852", 0x78: "big5", 0x79: "cp949", 0x7A: "gbk", 0x7B: "cp932", 0x7C: "cp874"}
_LANGUAGE_DRIVERS |= {0x7D: "cp1255", 0x7E: "cp1256", 0xC8: "cp1250", 0xC9: "cp1251", 0xCA: "cp1254", 0xCB: "cp1253"}
_LANGUAGE_DRIVERS |= {0xCC: "cp1257"}


def fetch(path: Path, **options: Any) -> tuple[pd.DataFrame, Array, str | None]:
    """Attributes, geometries and the CRS's text. Curves come as short straight lines."""
    meta, _, blobs, fields = pyogrio.raw.read(path, datetime_as_string=True, **options)
    if blobs is None:
        raise InputError(f"{path.name}: it holds no geometry.")
    table = pd.DataFrame(dict(enumerate(fields)), index=range(len(blobs))).set_axis(list(meta["fields"]), axis=1)
    return table, from_wkb(path, blobs), meta["crs"]


def _for_gdal(path: Path) -> Path:
    return with_legible_prj(path, ".shx", ".dbf") if path.suffix.lower() == ".shp" else path


def _boxes(reading: Reading) -> tuple[Array, Array]:
    path = _for_gdal(reading.spec.path)
    layer = reading.spec.layer if path.suffix.lower() == ".gpkg" else None
    total = pyogrio.read_info(path, layer=layer, encoding=None if layer else "ISO-8859-1")["features"]
    limits.within(total, limits.FILE_FEATURES, reading.title, "features", limits.CUT_FILE)
    if not total:
        return np.zeros(0, int), np.zeros((0, 4))
    ids, boxes = pyogrio.read_bounds(path, layer=layer)
    return ids, np.where((boxes == 0).all(axis=0), np.nan, boxes).T  # an empty geometry has zeros


def _by_ids(reading: Reading, **options: Any) -> Iterator[Chunk]:
    """The first chunks are small, in case the features are huge."""
    assert reading.ids is not None
    path = _for_gdal(reading.spec.path)
    ids = reading.ids
    size = 50
    while len(ids):
        table, geometry, crs = fetch(path, fids=ids[:size], **options)
        reading.crs = crs_of(reading.title, crs)
        yield table.set_axis(ids[:size] + ("encoding" in options)), geometry  # a shapefile counts from 0
        ids = ids[size:]
        size = min(10 * size, CHUNK)


def _geopackage_layers(spec: LayerSpec) -> list[str]:
    check_geopackage(spec.path)
    try:
        names = [str(name) for name, kind in pyogrio.list_layers(spec.path) if kind]
    except pyogrio.errors.DataSourceError:
        names = []
    if not names:
        raise InputError(f"{spec.path.name}: it is damaged, or has no layer of features. Export a raster as GeoTIFF.")
    return names


def _check_shapefile(spec: LayerSpec) -> list[str]:
    path = spec.path
    if head(path, 4) != b"\0\0\x27\x0a":
        refuse_pointer(path)
        raise InputError(f"{path.name}: this is not a shapefile, or it is damaged.")
    missing = [suffix for suffix in (".shx", ".dbf", ".prj") if not companion(path, suffix)]
    if missing and missing != [".prj"]:
        raise InputError(
            f"{path.name}: a shapefile comes in several files, and these are missing: {', '.join(missing)}."
        )
    if projection := companion(path, ".prj"):
        refuse_crs_paths(projection.name, decode(head(projection))[0])
    # GDAL reads what there is of a file that was cut short, and the rest of the district would be missing.
    index = _part(path, ".shx")
    table = _part(path, ".dbf")
    start = head(table, 12)
    shapes = (index.stat().st_size - 100) // 8
    rows, offset, width = (int.from_bytes(start[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12)))
    sizes = {part: 2 * int.from_bytes(head(part, 28)[24:]) for part in (path, index)} | {table: offset + rows * width}
    for part, size in sizes.items():
        if part.stat().st_size < max(size, 32):
            raise InputError(f"{part.name}: the file is damaged or incomplete (it ends early).")
    if rows != shapes:
        raise InputError(
            f"{path.name}: it has {count(shapes, 'shape')} but {table.name} has {count(rows, 'row')}. Export it again."
        )
    return []


def _part(path: Path, suffix: str) -> Path:
    part = companion(path, suffix)
    assert part is not None
    if part.name not in (path.stem + suffix, path.stem + suffix.upper()) and not path.with_suffix(suffix).exists():
        raise InputError(f"{part.name}: its name must match {path.name} in letter case too. Rename it.")
    return part


def _shapefile_chunks(reading: Reading) -> Iterator[Chunk]:
    """Text is fetched byte for byte and decoded here, since a .cpg may be wrong, and a name cut in mid-letter."""
    path = reading.spec.path
    encoding = reading.spec.encoding

    def text(cell: object) -> object:
        if isinstance(cell, str) and not cell.isascii():
            return cell.encode("latin-1", errors="replace").decode(encoding or "", errors="replace").rstrip("\ufffd")
        return cell

    encoding = encoding or _dbf_encoding(reading)
    projection = companion(path, ".prj")
    for table, geometry in _by_ids(reading, encoding="ISO-8859-1"):
        if projection and not reading.crs:
            reading.crs = crs_of(projection.name, decode(head(projection))[0].strip())
        table = table.apply(lambda cells: cells if cells.dtype.kind in "fiub" else cells.map(text))
        yield table.set_axis([text(name) for name in table.columns], axis=1), geometry


def _dbf_encoding(reading: Reading) -> str:
    path = reading.spec.path
    raw = head(_part(path, ".dbf"), 2**22)
    offset = int.from_bytes(raw[8:10], "little")
    names = [raw[at : at + 11].split(b"\0")[0] for at in range(32, offset - 1, 32)]
    words = b" ".join([*names, raw[offset:]]).replace(b"\0", b" ")
    whole = re.sub(rb"(?<=[\x80-\xbf])[\xd0\xd1](?![\x80-\xff])", b"", words)  # less Cyrillic letters cut in half
    encoding, guessed = guess_encoding(whole)
    is_utf8 = encoding == "utf-8" and not words.isascii()
    page = companion(path, ".cpg")
    stated = _codec(decode(head(page, 100))[0]) if page else _LANGUAGE_DRIVERS.get(raw[29])
    if stated and not is_utf8 and (stated != "utf-8" or encoding == "utf-8"):
        if page or words.isascii():
            return stated
        if stated != encoding:
            encoding = stated
            guessed = Notice.info("text was read as {encoding}, as its .dbf says.", encoding=stated)
    elif not is_utf8:
        encoding, guessed = guess_encoding(words)
    note_guess(path.name, guessed, reading.notices)
    return encoding


def _codec(text: str) -> str | None:
    name = re.sub(r"(?i)^(ansi|oem)\s*", "", text.strip())
    name = re.sub(r"^8859-?", "iso8859-", name) if name.startswith("8859") else f"cp{name}" if name.isdigit() else name
    try:
        b"a".decode(name, errors="replace")
    except (LookupError, ValueError):
        return None
    return codecs.lookup(name).name


SHAPEFILE = Format(_shapefile_chunks, _check_shapefile, _boxes)
GEOPACKAGE = Format(lambda reading: _by_ids(reading, layer=reading.spec.layer), _geopackage_layers, _boxes)
