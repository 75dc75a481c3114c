"""One layer of a file: its geometries, and columns that are found by name and read with checks."""

import math
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
import pyproj
import shapely

from engine.common import Array, Notice, join_names
from engine.errors import InputError
from engine.io._columns import HEIGHT, NAME, Patterns, keys_of
from engine.io._crs import Bounds, Located
from engine.io._layer_spec import LayerSpec
from engine.io._numbers import FOOT_M, decimal_marks, is_missing, parse_degrees, parse_length, parse_number
from engine.io._table import column_key


def _plain(text: str) -> str:
    """Names that look alike must be equal, or one group of sources would count as two."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    return text.replace("\0", "").strip()


@dataclass
class Features(Located):
    """`table` is indexed by the line or feature number that messages cite; `row_word` says which."""

    title: str
    spec: LayerSpec
    table: pd.DataFrame
    geometry: Array
    known_crs: pyproj.CRS | None
    row_word: str
    used: set[str] = field(default_factory=set)
    patterns: Patterns = ()  # for the names of columns, beside those that any layer may have

    def __len__(self) -> int:
        return len(self.table)

    def select(self, keep: Array) -> "Features":
        return replace(self, table=self.table[keep], geometry=self.geometry[keep])

    @cached_property
    def keys(self) -> list[str]:
        keys = keys_of(self.table.columns, self.spec.columns, self.patterns)
        self.used.update(title for title, key in zip(self.table.columns, keys, strict=True) if not key)
        return keys

    @property
    def bounds(self) -> Bounds:
        return tuple(shapely.total_bounds(self.geometry))

    def columns(self, keys: Sequence[str]) -> list[str]:
        """The columns that bear one of these names, in the order of `keys`."""
        for key in keys:
            if self.keys.count(key) > 1:
                raise InputError(f"{self.title}: more than one column is called '{key}'. Keep one of them.")
        found = [self.table.columns[self.keys.index(key)] for key in keys if key in self.keys]
        self.used.update(found[:1])
        return found

    def texts(self, keys: Sequence[str]) -> list[str]:
        columns = self.columns(keys)
        cells = self.table[columns[0]] if columns else [""] * len(self)
        return [_plain(cell) if isinstance(cell, str) else "" if is_missing(cell) else str(cell) for cell in cells]

    def names(self, fallback: str) -> list[str]:
        return [name or f"{fallback} {number}" for number, name in enumerate(self.texts(NAME), 1)]

    def numbers(self, keys: Sequence[str], low: float = -math.inf, high: float = math.inf) -> Array:
        """The first of these columns; NaN where it is empty or absent. Anything else out of range is refused."""
        columns = self.columns(keys)
        if not columns:
            return np.full(len(self), np.nan)
        return self._read(columns[0], partial(parse_number, marks=self.marks), low, high)

    def degrees(self, keys: Sequence[str], low: float, high: float) -> Array:
        return self._read(self.columns(keys)[0], parse_degrees, low, high)

    def height_columns(self) -> list[str]:
        """The column that the user chose, or those with a usual name."""
        chosen = self.spec.height
        if chosen is None:
            return self.columns(HEIGHT)
        titles = list(self.table.columns)
        found = [chosen] if titles.count(chosen) == 1 else [t for t in titles if column_key(t) == column_key(chosen)]
        if len(found) > 1:
            raise InputError(f"{self.title}: more than one column is called '{chosen}'. Keep one of them.")
        if not found:
            raise InputError(
                f"{self.title}: there is no column '{chosen}'. It has {join_names(self.table.columns, 30)}."
            )
        self.used.update(found)
        return found

    def in_feet(self, column: str) -> bool:
        key = dict(zip(self.table.columns, self.keys, strict=True)).get(column, "")
        return self.spec.unit == "ft" if self.spec.unit else key.endswith(("_ft", "_feet"))

    def length_parser(self, column: str) -> Callable[[object], float]:
        return partial(parse_length, marks=self.marks, unit_m=FOOT_M if self.in_feet(column) else 1.0)

    def heights(self, high: float, notices: list[Notice]) -> Array:
        """Metres above the ground, from the first height column; NaN where there is none."""
        columns = self.height_columns()
        if not columns:
            return np.full(len(self), np.nan)
        if self.in_feet(columns[0]):
            notices.append(Notice.info("{title}: heights in feet were converted to metres.", title=self.title))
        return self._read(columns[0], self.length_parser(columns[0]), 0, high)

    def lengths(self, column: str) -> Array:
        """Metres; NaN where the cell is empty."""
        return self._read(column, self.length_parser(column), -math.inf, math.inf)

    def refuse_where(self, wrong: Array | np.bool, cause: str) -> None:
        if wrong.any():
            raise InputError(f"{self._place(int(wrong.argmax()))}: {cause}")

    def _place(self, position: int) -> str:
        name = self.texts(NAME)[position]
        return f"{self.title}, {self.row_word} {self.table.index[position]}" + (f" ('{name[:60]}')" if name else "")

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that its text uses."""
        return decimal_marks(self.table.head(2000).select_dtypes(exclude="number").to_numpy().ravel())

    def _read(self, column: str, parse: Callable[[object], float], low: float, high: float) -> Array:
        cells = self.table[column]
        if cells.dtype.kind in "fiu":
            values = cells.to_numpy(float, na_value=np.nan) * parse(1.0)
            if not (np.isinf(values) | (values < low) | (values > high)).any():
                return values
        values = np.empty(len(self))
        for position, cell in enumerate(cells):
            try:
                value = parse(cell)
                if value < low or value > high:
                    raise ValueError(f"is outside the range {low:g} to {high:g}")
            except ValueError as error:
                raise InputError(f"{self._place(position)}: '{str(cell)[:40]}' in '{column}' {error}.") from None
            values[position] = value
        return values
