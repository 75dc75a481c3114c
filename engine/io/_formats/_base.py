"""What the readers share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import shapely

from engine.common import Array, Notice
from engine.errors import InputError
from engine.io import limits
from engine.io._layer_spec import LayerSpec

CHUNK = 5000
Chunk = tuple[pd.DataFrame, Array]  # attributes, indexed by the numbers that messages cite; and geometries


class NotSiteDataError(InputError):
    """The file is sound, but holds no features: JSON that is not GeoJSON, or a table with no positions."""

    columns: tuple[str, ...] = ()


@dataclass
class Reading:
    """One pass over a layer. The reader fills in what it finds out on the way."""

    spec: LayerSpec
    title: str
    crs: pyproj.CRS | None = None
    row_word: str = "feature"
    notices: list[Notice] = field(default_factory=list)
    ids: Array | None = None  # for a format that can fetch single features: those that are wanted
    placed_by: list[str] = field(default_factory=list)  # the columns that gave the positions


def _one_layer(spec: LayerSpec) -> list[str]:
    return []


@dataclass(frozen=True)
class Format:
    """`boxes` gives each feature's id and bounds, for a format that can do so without reading the rest."""

    chunks: Callable[[Reading], Iterator[Chunk]]
    layers: Callable[[LayerSpec], list[str]] = _one_layer
    boxes: Callable[[Reading], tuple[Array, Array]] | None = None


def numbered(table: pd.DataFrame, start: int) -> pd.DataFrame:
    return table.set_axis(range(start + 1, start + len(table) + 1))


def from_wkb(path: Path, blobs: Array) -> Array:
    """Rings left open are closed. A geometry that cannot be read is None."""
    size = sum(len(blob) for blob in blobs if blob is not None)
    limits.within(size // 32, limits.VERTICES, path.name, "vertices or more", "Simplify the outlines")
    blobs = np.array([blob and _as_polygons(blob) for blob in blobs], dtype=object)
    return shapely.from_wkb(blobs, on_invalid="fix")


def _as_polygons(blob: bytes) -> bytes:
    """A 3-D model's faces. Its triangles and surfaces are laid out like polygons, under codes that GEOS lacks."""
    if blob[0] != 1 or int.from_bytes(blob[1:5], "little") % 1000 not in (7, 15, 16, 17):
        return blob
    fixed = bytearray(blob)
    at = 0
    while at + 9 <= len(blob):
        code, parts = (int.from_bytes(blob[start : start + 4], "little") for start in (at + 1, at + 5))
        plain = code & 0xFFFFFF
        kind = plain % 1000
        width = 2 + (plain // 1000 + 1) // 2 + (code >> 31)
        if kind not in (3, 6, 7, 15, 16, 17):
            return blob
        fixed[at + 1 : at + 5] = (code - kind + {15: 6, 16: 6, 17: 3}.get(kind, kind)).to_bytes(4, "little")
        at += 9
        for _ in range(min(parts, len(blob)) if kind in (3, 17) else 0):
            at += 4 + 8 * width * int.from_bytes(blob[at : at + 4], "little")
    return bytes(fixed)
