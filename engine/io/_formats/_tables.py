"""CSV and Excel tables, placed by two columns or by well-known text."""

import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from engine.common import Notice, join_names
from engine.errors import InputError
from engine.io import limits
from engine.io._archives import UnpackBudget, checked_members
from engine.io._columns import EAST, LATITUDE, LONGITUDE, NORTH, WKT, is_unit, keys_of, usual_key
from engine.io._crs import LONLAT
from engine.io._features import Features
from engine.io._formats._base import Chunk, Format, NotSiteDataError, Reading
from engine.io._guards import head, refuse_pointer
from engine.io._layer_spec import LayerSpec
from engine.io._table import Header, NoHeaderError, column_key, read_sheet, read_table

_FEWER = "Keep only the rows and columns that are needed, or save it as GeoPackage"
_ANY_HEADER = Header(lambda keys: sum(key[:1].isalpha() for key in keys) >= 3, "")
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\s[^<>]*?\br=[\"']([A-Za-z]+)(\d+)[\"'][^<>]*(?<!/)>")
_TOTALS = re.compile(r"(grand )?totals?|sum|итого|всего", re.I)


def check_workbook(path: Path) -> None:
    """A sheet is held as one block of cells, however empty, so one stray cell can take all the memory there is."""
    if head(path, 2) != b"PK":
        return
    with zipfile.ZipFile(path) as archive:
        members = [member for member, _ in checked_members(archive, path.name, UnpackBudget())]
        size = sum(member.file_size for member in members) / 2**20
        limits.within(size, limits.TABLE_MB, path.name, "MB when unpacked", _FEWER)
        for member in members:
            rows = 0
            letters = b""
            for match in _FILLED_CELL.finditer(archive.read(member)):
                rows = max(rows, int(match[2]))
                letters = max(letters, match[1].upper(), key=lambda a: (len(a), a))
            columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
            remedy = f"Clear the stray cells, which reach column {letters.decode()} and row {rows:,}"
            limits.within(rows * columns, limits.TABLE_CELLS, path.name, "cells in a sheet", remedy)


def _is_workbook(path: Path) -> bool:
    """By content: many a .xls is text, and many a .csv a workbook."""
    return head(path, 4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def _sheets(spec: LayerSpec) -> list[str]:
    path = spec.path
    limits.within(path.stat().st_size / 2**20, limits.TABLE_MB, path.name, "MB", _FEWER)
    if not _is_workbook(path):
        if path.suffix.lower() in (".xlsx", ".xlsm"):
            raise InputError(f"{path.name}: this is not an Excel workbook, or it is damaged.")
        return []
    check_workbook(path)
    with path.open("rb") as file:
        sheets = CalamineWorkbook.from_filelike(file).sheets_metadata
    return [s.name for s in sheets if s.typ == SheetTypeEnum.WorkSheet and s.visible == SheetVisibleEnum.Visible]


def _chunks(reading: Reading) -> Iterator[Chunk]:
    spec = reading.spec
    title = reading.title
    reading.row_word = "line"
    read: Callable[[Header, list[Notice]], pd.DataFrame]
    if _is_workbook(spec.path):
        with spec.path.open("rb") as file:
            sheet = CalamineWorkbook.from_filelike(file).get_sheet_by_name(spec.layer or "")
        last_row, last_column = sheet.end or (0, 0)
        limits.within((last_row + 1) * (last_column + 1), limits.TABLE_CELLS, title, "cells in a sheet", _FEWER)
        read = partial(read_sheet, title, sheet.to_python(skip_empty_area=False))
        reading.row_word = "row"
    else:
        raw = spec.path.read_bytes()
        cells = max(raw.count(b"\n"), raw.count(b"\r")) + max(raw.count(mark) for mark in (b";", b"\t", b"|"))
        if not (re.search(rb"(?i)polygon|linestring", raw[:100_000]) or b";" in raw[:1000]):
            cells += raw.count(b",")
        limits.within(cells, limits.TABLE_CELLS, title, "cells", _FEWER)
        read = partial(read_table, title, raw, encoding=spec.encoding)
    places = Header(partial(_has_places, spec), "the columns lon and lat, or x and y, or wkt")
    try:
        table = read(places, reading.notices)
    except NoHeaderError as error:
        if spec.path.suffix.lower() != ".txt" and head(spec.path, 100).lstrip().startswith(b"<O"):
            refuse_pointer(spec.path)
        other = NotSiteDataError(str(error))
        with suppress(InputError):  # so that the user can say which columns hold the position
            columns = tuple(read(_ANY_HEADER, []).columns)
            other = NotSiteDataError(
                f"{title}: none of the columns {join_names(columns, 12)} gives a position. "
                f"The table needs {places.needs}: rename them, or say which they are."
            )
            other.columns = columns
        raise other from None
    yield _placed(reading, _tidied(table, reading))


def _has_places(spec: LayerSpec, titles: list[str]) -> bool:
    keys = set(keys_of(titles[:500], spec.columns))
    return any(keys & {*a} and keys & {*b} for a, b in ((LONGITUDE, LATITUDE), (EAST, NORTH), (WKT, WKT)))


def _tidied(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """A row of units under the header joins it, and a row of totals at the foot is no source."""
    if len(table):
        units = [cell if isinstance(cell, str) and re.search(r"\w", cell) else "" for cell in table.iloc[0]]
        has_numbers = any(not isinstance(cell, str) or re.fullmatch(r"[-\d.,]*\d", cell) for cell in table.iloc[0])
        known = sum(is_unit(unit) or _ends_in(title, unit) for title, unit in zip(table, units, strict=True))
        only_signs = all(cell in ("", "-", "–", "—", "%") for cell in table.iloc[0])
        if (any(units) or only_signs) and not has_numbers and known >= sum(map(bool, units)) / 2:
            titles = [_with_unit(reading.title, title, unit) for title, unit in zip(table, units, strict=True)]
            table = table.iloc[1:].set_axis(titles, axis=1)
            reading.notices.append(
                Notice.info("{title}: the row under the header was taken for its units.", title=reading.title)
            )
    if len(table):
        keys = keys_of(table.columns, reading.spec.columns)
        places = (table.iloc[:, n] for n, key in enumerate(keys) if key in (*LATITUDE, *NORTH, *WKT))
        unplaced = all(cells.iloc[-1] == "" or _ends_in_sum(cells) for cells in places)  # Total is a firm's name too
        if unplaced and any(_TOTALS.fullmatch(str(cell).strip(" :")) for cell in table.iloc[-1]):
            table = table.iloc[:-1]
            reading.notices.append(Notice.info("{title}: the row of totals was skipped.", title=reading.title))
    return table


def _ends_in(title: str, unit: str) -> bool:
    return bool(unit) and usual_key(title).endswith(usual_key(f"a {unit}")[1:])


def _with_unit(name: str, title: str, unit: str) -> str:
    if not is_unit(unit) or _ends_in(title, unit):
        return title
    own = column_key(title).partition("_")[2]
    if is_unit(own) and not usual_key(title).endswith("_deg"):
        raise InputError(f"{name}: '{title}' is in {own} by its name, and in {unit} by the row below. Keep one unit.")
    return f"{title}, {unit}"


def _ends_in_sum(cells: pd.Series) -> bool:
    numbers = pd.to_numeric(cells.astype(str).str.replace(",", "."), errors="coerce")
    return bool(np.isclose(numbers.iloc[:-1].sum(), numbers.iloc[-1], rtol=1e-6))


def _placed(reading: Reading, table: pd.DataFrame) -> Chunk:
    layer = Features(reading.title, reading.spec, table, np.full(len(table), None), None, reading.row_word)
    if layer.columns(WKT):
        texts = layer.texts(WKT)
        vertices = sum(text.count(",") for text in texts)
        limits.within(vertices, limits.VERTICES, reading.title, "vertices", "Save it as GeoPackage")
        geometry = shapely.from_wkt(np.array(texts, dtype=object), on_invalid="fix")
        layer.refuse_where(shapely.is_missing(geometry), "the geometry is empty, or is not valid WKT.")
        reading.placed_by = layer.columns(WKT)[:1]
        return table, geometry
    if layer.columns(LONGITUDE) and layer.columns(LATITUDE):
        x = layer.degrees(LONGITUDE, -180, 360)
        y = layer.degrees(LATITUDE, -180, 180)
        reading.crs = LONLAT
        layer.refuse_where(np.abs(y) > 90, "the latitude is outside the range -90 to 90. Is it swapped with longitude?")
    else:
        x = layer.numbers(EAST)
        y = layer.numbers(NORTH)
    layer.refuse_where(np.isnan(x + y), "the position is missing. Fill it in, or remove the row.")
    reading.placed_by = [column for keys in (LONGITUDE, LATITUDE, EAST, NORTH) for column in layer.columns(keys)[:1]]
    return table, shapely.points(x, y)


TABLE = Format(_chunks, _sheets)
