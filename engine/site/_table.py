"""CSV as people save it: any separator or encoding, a title above the header, empty rows."""

import csv
import io
import re
import unicodedata
from pathlib import Path

import pandas as pd

from engine._text import count, decode
from engine.errors import InputError

LONGITUDE = ("lon", "longitude", "long", "lng", "lon_deg", "долгота")
LATITUDE = ("lat", "latitude", "lat_deg", "широта")
EAST = ("x", "x_m", "easting", "east")
NORTH = ("y", "y_m", "northing", "north")
WKT = ("wkt", "geometry", "geom", "the_geom")
_HEADER_WITHIN = 50


class NoPositionsError(InputError):
    """The file is text, but no table of places."""


def column_key(name: object) -> str:
    """'Height (m)' gives 'height_m'; 'SO₂, g/s' gives 'so2_g_s'."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", str(name)).casefold()).strip("_")


def read_table(path: Path, notices: list[str]) -> pd.DataFrame:
    """All cells as trimmed text, indexed by line number."""
    text, notice = decode(path.read_bytes())
    if notice:
        notices.append(f"{path.name}: {notice}")
    if not text.strip():
        raise InputError(f"{path.name}: the file is empty.")
    csv.field_size_limit(2**30)  # an outline as WKT is one long cell
    text = text.rstrip("\x1a\0")
    try:
        separator, header_line = _find_header(path.name, text)
        rows = {line: cells for line, cells in _rows(text, separator, strict=True) if any(cells)}
    except csv.Error as error:
        raise InputError(f"{path.name}: a quotation mark is not closed, or the table is broken ({error}).") from None
    header = rows[header_line]
    named = [index for index, name in enumerate(header) if name]
    body, skipped, short = {}, 0, 0
    for line, cells in rows.items():
        if line <= header_line or cells == header or (cells[0].startswith("#") and not any(cells[1:])):
            skipped += line != header_line
        elif any(cells[len(header) :]) or any(cells[named[-1] + 1 :]):
            raise InputError(
                f"{path.name}, line {line}: there are more cells than column names. A comma inside a number or a name "
                "splits it; put it in quotes, or save with semicolons."
            )
        else:
            short += len(cells) <= named[-1]
            body[line] = [cells[index] if index < len(cells) else "" for index in named]
    if skipped:
        notices.append(f"{path.name}: {count(skipped, 'line')} of titles, comments or repeated headers skipped.")
    if short:
        notices.append(f"{path.name}: {count(short, 'row')} ended early; the missing cells were taken as empty.")
    return pd.DataFrame(list(body.values()), index=list(body), columns=[header[i] for i in named], dtype=object)


def _rows(text: str, separator: str, strict: bool = False) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    if strict and text.count('"') % 2 and any("\n" in cell for _, cells in rows for cell in cells):
        raise csv.Error("a cell runs on over the following lines")
    return rows


def _find_header(name: str, text: str) -> tuple[str, int]:
    head = "".join(io.StringIO(text[:200_000], newline=None).readlines()[:_HEADER_WITHIN])
    found = []
    for separator in ",;\t|":
        for line, cells in _rows(head, separator):
            keys = {column_key(cell) for cell in cells}
            pairs = ((LONGITUDE, LATITUDE), (EAST, NORTH), (WKT, WKT))
            if any(keys.intersection(first) and keys.intersection(second) for first, second in pairs):
                found.append((-len(cells), line, separator))
                break
    if not found:
        raise NoPositionsError(
            f"{name}: no header row with positions was found. The table needs the columns lon and lat, or x and y, "
            "or wkt, separated by commas, semicolons or tabs."
        )
    _, line, separator = min(found)
    return separator, line
