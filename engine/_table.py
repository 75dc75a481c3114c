"""CSV as people save it: any separator or encoding, a title above the header, empty rows."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from engine._text import count, decode
from engine.errors import InputError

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


def read_table(name: str, raw: bytes, wanted: Header, notices: list[str]) -> pd.DataFrame:
    """All cells as trimmed text, indexed by line number."""
    text, notice = decode(raw)
    if notice:
        notices.append(f"{name}: {notice}")
    if not text.strip():
        raise InputError(f"{name}: the file is empty.")
    csv.field_size_limit(2**30)  # an outline as WKT is one long cell
    text = text.rstrip("\x1a\0")
    try:
        separator, header_line = _find_header(name, text, wanted)
        rows = {line: cells for line, cells in _rows(text, separator, strict=True) if any(cells)}
    except csv.Error as error:
        raise InputError(f"{name}: a quotation mark is not closed, or the table is broken ({error}).") from None
    header = rows[header_line]
    named = [index for index, title in enumerate(header) if title]
    body, skipped, short = {}, 0, 0
    for line, cells in rows.items():
        if line <= header_line or cells == header or (cells[0].startswith("#") and not any(cells[1:])):
            skipped += line != header_line
        elif any(cells[len(header) :]) or any(cells[named[-1] + 1 :]):
            raise InputError(
                f"{name}, line {line}: there are more cells than column names. A comma inside a number or a name "
                "splits it; put it in quotes, or save with semicolons."
            )
        else:
            short += len(cells) <= named[-1]
            body[line] = [cells[index] if index < len(cells) else "" for index in named]
    if skipped:
        notices.append(f"{name}: {count(skipped, 'line')} of titles, comments or repeated headers skipped.")
    if short:
        notices.append(f"{name}: {count(short, 'row')} ended early; the missing cells were taken as empty.")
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
    head, found = _head(text), []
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
