"""A layer with cells typed over those of its file. The file is still read whole, so its notices stay true."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate

from engine.common import Array, Notice, count, join_names
from engine.errors import InputError
from engine.io import LONLAT, NAME, Features, transformer
from engine.study import RowEdit


@dataclass
class EditedFeatures(Features):
    """`typed` has, for each usual name of a column, the values by the number of their row. None empties a cell.

    `rows_read` is filled by the reader, with the number of the row behind each object that it gives.
    """

    typed: Mapping[str, Mapping[int, float | str | None]] = field(default_factory=dict)
    removed: Sequence[int] = ()
    rows_read: list[int] = field(default_factory=list)

    def texts(self, keys: Sequence[str]) -> list[str]:
        texts = super().texts(keys)
        for position, value in self._cells(keys):
            texts[position] = " ".join(str(value or "").split())
        return texts

    def names(self, fallback: str) -> list[str]:
        """A row keeps its number when one before it is removed, since a scenario may know it by that name."""
        numbers = np.arange(1, len(self) + 1) + np.searchsorted(self.removed, self.table.index)
        return [name or f"{fallback} {number}" for number, name in zip(numbers, self.texts(NAME), strict=True)]

    def numbers(self, keys: Sequence[str], low: float = -math.inf, high: float = math.inf) -> Array:
        return self.overlaid(super().numbers(keys, low, high), keys, low, high)

    def heights(self, high: float, notices: list[Notice]) -> Array:
        return self.overlaid(super().heights(high, notices), ["height_m"], 0, high)

    def overlaid(self, values: Array, keys: Sequence[str], low: float, high: float) -> Array:
        values = values.copy()
        for position, value in self._cells(keys):
            if isinstance(value, str) or not (value is None or low <= value <= high):
                name = self.texts(NAME)[position] or f"{self.row_word} {self.table.index[position]}"
                typed = repr(value).removesuffix(".0")
                raise InputError(
                    f"{self.title}, '{name[:60]}': {typed} is not a number from {low:,.0f} to {high:,.0f}."
                )
            values[position] = np.nan if value is None else value
        return values

    def _cells(self, keys: Sequence[str]) -> list[tuple[int, Any]]:
        cells = {row: value for key in keys for row, value in self.typed.get(key, {}).items()}
        if not cells:
            return []
        positions = np.flatnonzero(self.table.index.isin(cells))
        return [(int(position), cells[self.table.index[position]]) for position in positions]


def with_edits(layer: Features, role: str, edits: Sequence[RowEdit], notices: list[Notice]) -> EditedFeatures:
    """`layer` is in its file's own coordinates."""
    own = [edit for edit in edits if (edit.role, edit.path, edit.layer) == (role, layer.spec.path, layer.spec.layer)]
    own = [edit for edit in own if edit.row in layer.table.index]  # the rest lie beyond what is read
    removed = sorted(edit.row for edit in own if edit.removed)
    changed = [edit for edit in own if not edit.removed]
    typed: dict[str, dict[int, float | str | None]] = {}
    geometry = layer.geometry.copy()
    for edit in changed:
        for key, value in edit.values.items():
            typed.setdefault(key, {})[edit.row] = value
        if "lon" in edit.values or "lat" in edit.values:
            position = int(np.argmax(layer.table.index == edit.row))
            geometry[position] = _moved(layer, geometry[position], edit.values)
    if changed:
        rows = count(len(changed), "row")
        notices.append(Notice.info("{title}: cells of {rows} were edited in Leeward.", title=layer.title, rows=rows))
    if removed:
        rows = count(len(removed), "row")
        notices.append(Notice.info("{title}: {rows} removed in Leeward.", title=layer.title, rows=rows))
    parts: dict[str, Any] = {item.name: getattr(layer, item.name) for item in fields(Features)} | {"geometry": geometry}
    if removed:
        kept = ~layer.table.index.isin(removed)
        parts |= {"table": layer.table[kept], "geometry": geometry[kept]}
    return EditedFeatures(**parts, typed=typed, removed=removed)


def typed_keys(layer: Features) -> list[str]:
    return list(layer.typed) if isinstance(layer, EditedFeatures) else []


def typed_over(layer: Features, values: Array, key: str, high: float) -> Array:
    """`values`, with what was typed under `key`. It is for a figure that the reader works out from other columns."""
    return layer.overlaid(values, [key], 0, high) if isinstance(layer, EditedFeatures) else values


def typed_texts_over(layer: Features, texts: Iterable[str], key: str, allowed: Sequence[str]) -> list[str]:
    """Likewise for one of several words."""
    found = list(texts)
    for position, value in layer._cells([key]) if isinstance(layer, EditedFeatures) else ():
        if value not in (None, *allowed):
            raise InputError(f"{layer.title}: {value!r} is none of {join_names(allowed)}.")
        found[position] = value or ""
    return found


def from_file(layer: Features) -> Features:
    """Without what was typed."""
    return replace(layer, typed={}) if isinstance(layer, EditedFeatures) else layer


def note_rows_read(layer: Features, given: Array | np.bool | slice = slice(None)) -> None:
    """`given` marks the rows of which the reader has made objects."""
    if isinstance(layer, EditedFeatures):
        layer.rows_read[:] = layer.table.index[given].tolist()


def _moved(layer: Features, shape: shapely.Geometry, values: Mapping[str, Any]) -> shapely.Geometry:
    """An area goes along with the point in it."""
    point = shape.point_on_surface()
    lon, lat = transformer(layer.crs, LONLAT).transform(point.x, point.y)
    lon = values.get("lon", lon)
    lat = values.get("lat", lat)
    if not (isinstance(lon, float) and isinstance(lat, float) and abs(lon) <= 180 and abs(lat) <= 90):
        raise InputError(f"{layer.title}: a latitude goes from -90 to 90, and a longitude from -180 to 180.")
    x, y = transformer(LONLAT, layer.crs).transform(lon, lat)
    if not np.isfinite([x, y]).all():
        raise InputError(f"{layer.title}: {lat:g}, {lon:g} is far from the study area. Are the two swapped?")
    return translate(shape, x - point.x, y - point.y)
