"""A flat's floor plan: a table of walls, openings, room names and a source."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.common import Array, Notice, join_names
from engine.errors import InputError
from engine.io import Header, check_workbook, column_key, decimal_marks, parse_number, read_table, reading, table_bytes

_COORDINATES = ("x1", "y1", "x2", "y2")
_KINDS = {
    "wall": "wall",
    "opening": "opening",
    "door": "opening",
    "window": "opening",
    "room": "room",
    "source": "source",
}
_MOST_ROWS = 300
_LARGEST_FILE = 2_000_000
_TYPED_NAME = "The plan"

EXAMPLE_PLAN = """\
kind,name,x1,y1,x2,y2
wall,,0,0,9,0
wall,,9,0,9,7
wall,,9,7,0,7
wall,,0,7,0,0
wall,,5.2,0,5.2,4
wall,,0,4,9,4
wall,,3.6,4,3.6,7
opening,Window ajar,2,0,2.3,0
opening,Door,3.9,4,4.8,4
opening,Door,5.6,4,6.4,4
opening,Door,3.6,5.4,3.6,6.2
room,Living room,2.5,2,,
room,Kitchen,7,2,,
room,Hall,6,5.5,,
room,Bedroom,2,5.5,,
source,,5,-4,,
"""


class FloorPlan(NamedTuple):
    """Lines are shaped (line, end, axis), in metres. Each of `names` has a point in its room."""

    walls: Array
    openings: Array
    names: list[tuple[str, float, float]]
    source: tuple[float, float] | None


def read_floor_plan(plan: Path | str, notices: list[Notice]) -> FloorPlan:
    """From a CSV or Excel file, or from the text of a table. Raises InputError."""
    table = _rows(plan, notices)
    walls, openings, rooms, sources = (table[table["kind"] == kind] for kind in ("wall", "opening", "room", "source"))
    return FloorPlan(
        walls[list(_COORDINATES)].to_numpy().reshape(-1, 2, 2),
        openings[list(_COORDINATES)].to_numpy().reshape(-1, 2, 2),
        list(rooms[["name", "x1", "y1"]].itertuples(index=False, name=None)),
        (float(sources["x1"].iloc[0]), float(sources["y1"].iloc[0])) if len(sources) else None,
    )


def floor_plan_text(path: Path) -> str:
    """A file's plan as a clean table, to be edited. Raises InputError."""
    return _rows(path, []).to_csv(index=False, float_format="%.10g", lineterminator="\n")


def _column_keys(titles: list[str]) -> list[str]:
    return ["kind" if key == "type" else key.removesuffix("_m") for key in map(column_key, titles)]


_HEADER = Header(
    lambda titles: {"kind", *_COORDINATES} <= set(_column_keys(titles)),
    "the columns kind, x1, y1, x2 and y2, in metres",
)


def _content(plan: Path | str) -> tuple[str, bytes]:
    """Its name for messages, and its text."""
    if isinstance(plan, str):
        return _TYPED_NAME, plan.encode(errors="replace")
    with reading(plan):
        if plan.stat().st_size > _LARGEST_FILE:
            raise InputError(f"{plan.name}: this is too large for a floor plan.")
        check_workbook(plan)
    return plan.name, table_bytes(plan, _HEADER)


def _rows(plan: Path | str, notices: list[Notice]) -> pd.DataFrame:
    name, raw = _content(plan)
    cells = read_table(name, raw, _HEADER, notices)
    cells.columns = _column_keys(list(cells.columns))
    if twice := sorted({"kind", "name", *_COORDINATES} & set(cells.columns[cells.columns.duplicated()])):
        raise InputError(f"{name}: there are two columns {join_names(twice)}; keep one.")
    if len(cells) > _MOST_ROWS:
        raise InputError(f"{name}: a floor plan may have {_MOST_ROWS} rows, and this has {len(cells):,}.")
    marks = decimal_marks(cells[list(_COORDINATES)].to_numpy().ravel())
    rows = []
    for line, row in cells.iterrows():
        kind = _KINDS.get(column_key(row["kind"]))
        if kind is None:
            raise InputError(
                f"{name}, line {line}: the kind '{row['kind'][:40]}' is not wall, opening, room or source."
            )
        numbers = dict.fromkeys(_COORDINATES, np.nan)
        for key in _COORDINATES[: 4 if kind in ("wall", "opening") else 2]:
            try:
                numbers[key] = parse_number(row[key], marks)
            except ValueError as error:
                raise InputError(f"{name}, line {line}: {key} '{row[key][:40]}' {error}.") from None
            if not abs(numbers[key]) < 1e8:
                raise InputError(f"{name}, line {line}: this {kind} needs its {key}, in metres.")
        if np.hypot(numbers["x2"] - numbers["x1"], numbers["y2"] - numbers["y1"]) < 0.01:
            raise InputError(f"{name}, line {line}: this {kind} is shorter than a centimetre.")
        rows.append({"kind": kind, "name": " ".join(row.get("name", "").split())[:60]} | numbers)
    sources = sum(row["kind"] == "source" for row in rows)
    if sources > 1:
        raise InputError(f"{name}: there are {sources} sources; keep one.")
    return pd.DataFrame(rows, columns=["kind", "name", *_COORDINATES]).astype(dict.fromkeys(_COORDINATES, float))
