"""Tables as people save them: any separator or encoding, a title above the header, empty rows."""

import csv
import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from engine.common import Notice, count
from engine.errors import InputError
from engine.io import limits
from engine.io._encodings import decode, note_guess

_HEADER_WITHIN = 50


class NoHeaderError(InputError):
    """The file is text, but not a table of the kind that was wanted."""


class Header(NamedTuple):
    """How to know a table's header row by its column keys, and what to tell the user if no row passes."""

    matches: Callable[[list[str]], bool]
    needs: str


def column_key(name: object) -> str:
    """'Height (m)' gives 'height_m'; 'SO₂, g/s' gives 'so2_g_s'."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", str(name)).casefold()).strip("_")


def table_bytes(path: Path, wanted: Header | None = None) -> bytes:
    """The file as text: unpacked from gzip; of a workbook, the sheet with the `wanted` header or else the first."""
    most = limits.SERIES_MB * 2**20
    try:
        with path.open("rb") as file:
            raw = file.read(most + 1)
        if raw.startswith(b"\x1f\x8b"):
            raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(most + 1)
    except FileNotFoundError:
        raise InputError(f"{path.name}: there is no such file in {path.parent}.") from None
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path.name}: the file is damaged or cannot be read ({error}).") from None
    if len(raw) > most:
        raise InputError(f"{path.name}: this file may hold {limits.SERIES_MB} MB. Keep fewer rows or columns.")
    if not raw.startswith((b"\xd0\xcf\x11\xe0", b"PK\x03\x04")):
        return raw
    try:
        sheets = pd.read_excel(io.BytesIO(raw), None, header=None, dtype=str, engine="calamine").values()
    except Exception:  # the workbook library has many errors of its own
        raise InputError(f"{path.name}: this is a zip or a damaged workbook. Unpack it, or save it as CSV.") from None
    texts = [sheet.to_csv(header=False, index=False) for sheet in sheets] or [""]
    return next((text for text in texts if wanted and header_keys(text, wanted)), texts[0]).encode()


def read_table(
    name: str, raw: bytes, wanted: Header, notices: list[Notice], encoding: str | None = None
) -> pd.DataFrame:
    """All cells as trimmed text, indexed by line number."""
    text, guess = decode(raw, encoding)
    note_guess(name, guess, notices)
    if not text.strip():
        raise InputError(f"{name}: the file is empty.")
    csv.field_size_limit(2**30)  # an outline as WKT is one long cell
    text = text.rstrip("\x1a\0")
    try:
        separator, header_line = _find_header(name, text, wanted)
        rows = {line: cells for line, cells in _rows(text, separator, strict=True) if any(cells)}
    except csv.Error as error:
        raise InputError(f"{name}: a quotation mark is not closed, or the table is broken ({error}).") from None
    return _below_header(name, rows, header_line, notices)


def read_sheet(name: str, sheet: list[list[Any]], wanted: Header, notices: list[Notice]) -> pd.DataFrame:
    """Like `read_table`, for the rows of a workbook's sheet. Numbers stay numbers."""
    tidied = ([_cell(cell) for cell in row] for row in sheet)
    rows = {line: cells for line, cells in enumerate(tidied, 1) if _filled(cells)}
    for line, cells in islice(rows.items(), _HEADER_WITHIN):
        if wanted.matches([column_key(cell) for cell in cells]):
            rows[line] = [str(cell) for cell in cells]
            if any(_filled(row[len(cells) - _trailing(cells) :]) for row in rows.values()):  # notes in the margin
                rows[line] = [cell or f"column {n}" for n, cell in enumerate(rows[line], 1)]
            return _below_header(name, rows, line, notices)
    raise NoHeaderError(f"{name}: no header row was found. The table needs {wanted.needs}.")


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    return value if type(value) is int else str(value).strip()


def _filled(cells: list[Any]) -> bool:
    return any(cell != "" for cell in cells)


def _trailing(cells: list[Any]) -> int:
    return next(count for count, cell in enumerate(reversed(cells)) if cell != "")


def _below_header(name: str, rows: dict[int, list[Any]], header_line: int, notices: list[Notice]) -> pd.DataFrame:
    header = rows[header_line]
    named = [index for index, title in enumerate(header) if title]
    body = {}
    skipped = 0
    short = 0
    for line, cells in rows.items():
        is_comment = str(cells[0]).startswith(("#", "```")) and not _filled(cells[1:])
        if line <= header_line or cells == header or is_comment:
            skipped += line != header_line
        elif _filled(cells[named[-1] + 1 :]):
            raise InputError(
                f"{name}, line {line}: there are more cells than column names. A comma inside a number or a name "
                "splits it; put it in quotes, or save with semicolons."
            )
        else:
            short += len(cells) <= named[-1]
            body[line] = [cells[index] if index < len(cells) else "" for index in named]
    if skipped:
        notices.append(
            Notice.info(
                "{name}: {lines} of titles, comments or repeated headers skipped.",
                name=name,
                lines=count(skipped, "line"),
            )
        )
    if short:
        notices.append(
            Notice.info(
                "{name}: {rows} ended early; the missing cells were taken as empty.",
                name=name,
                rows=count(short, "row"),
            )
        )
    return pd.DataFrame(list(body.values()), index=list(body), columns=[header[i] for i in named], dtype=object)


def header_keys(text: str, wanted: Header) -> list[str]:
    """The column keys of a table of this kind; none if the text is something else."""
    try:
        separator, line = _find_header("", text, wanted)
        return [column_key(cell) for cell in dict(_rows(_head(text), separator))[line]]
    except (NoHeaderError, csv.Error):
        return []


def _head(text: str) -> str:
    return "".join(io.StringIO(text[:200_000], newline=None).readlines()[:_HEADER_WITHIN])


def _rows(text: str, separator: str, strict: bool = False) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    if strict and text.count('"') % 2 and any("\n" in cell for _, cells in rows for cell in cells):
        raise csv.Error("a cell runs on over the following lines")
    return rows


def _find_header(name: str, text: str, wanted: Header) -> tuple[str, int]:
    head = _head(text)
    found = []
    for separator in ",;\t|":
        for line, cells in _rows(head, separator):
            if wanted.matches([column_key(cell) for cell in cells]):
                found.append((-len(cells), line, separator))
                break
    if not found:
        raise NoHeaderError(
            f"{name}: no header row was found. The table needs {wanted.needs}, separated by commas, semicolons or tabs."
        )
    _, line, separator = min(found)
    return separator, line
