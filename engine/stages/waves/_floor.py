"""A floor plan: a table of walls, openings, room names and a source, and the rooms that they make."""

import io
import zipfile
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from python_calamine import CalamineError

from engine.common import Array, Notice, count, join_names
from engine.errors import InputError
from engine.io import Header, column_key, decimal_marks, parse_number, read_table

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
_WIDEST_M = 60
_FARTHEST_M = 500
_SOURCE_OFF_M = 4.0
_SMALLEST_ROOM_M2 = 0.3

EXAMPLE = """\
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
    """Lines are shaped (line, end, axis), in metres."""

    walls: Array
    openings: Array
    names: list[tuple[str, float, float]]
    source: tuple[float, float] | None
    notices: list[Notice]


class Layout(NamedTuple):
    walls: shapely.Geometry  # less the openings
    outline: shapely.Geometry  # of the flat with its walls
    rooms: dict[str, shapely.Polygon]
    closed: list[str]  # the rooms that no opening leads to
    source: tuple[float, float]
    entrance: tuple[float, float]  # the outer opening nearest to the source
    notices: list[Notice]


def plan_as_text(name: str, raw: bytes) -> tuple[str, list[str]]:
    """An uploaded CSV or Excel file as a clean table, and what was repaired. Raises InputError."""
    if len(raw) > 2_000_000:
        raise InputError(f"{name}: this is too large for a floor plan.")
    if raw.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        try:
            sheet = pd.read_excel(io.BytesIO(raw), header=None, engine="calamine", dtype=str)
        except (CalamineError, ValueError, zipfile.BadZipFile):
            raise InputError(f"{name}: this workbook cannot be read. Save it as CSV.") from None
        raw = sheet.to_csv(index=False, header=False).encode()
    table = _rows(name, raw, notices := list[Notice]())
    return table.to_csv(index=False, float_format="%.10g", lineterminator="\n"), notices


def read_plan(name: str, raw: bytes) -> FloorPlan:
    """Raises InputError."""
    table = _rows(name, raw, notices := list[Notice]())
    walls, openings, rooms, sources = (table[table["kind"] == kind] for kind in ("wall", "opening", "room", "source"))
    if len(sources) > 1:
        raise InputError(f"{name}: there are {len(sources)} sources; keep one.")
    lines = (rows[list(_COORDINATES)].to_numpy().reshape(-1, 2, 2) for rows in (walls, openings))
    names = list(rooms[["name", "x1", "y1"]].itertuples(index=False, name=None))
    source = (float(sources["x1"].iloc[0]), float(sources["y1"].iloc[0])) if len(sources) else None
    return FloorPlan(next(lines), next(lines), names, source, notices)


def _rows(name: str, raw: bytes, notices: list[Notice]) -> pd.DataFrame:
    def keyed(titles: list[str]) -> list[str]:
        return ["kind" if key == "type" else key.removesuffix("_m") for key in map(column_key, titles)]

    header = Header(
        lambda keys: {"kind", *_COORDINATES} <= set(keyed(keys)), "the columns kind, x1, y1, x2 and y2, in metres"
    )
    cells = read_table(name, raw, header, notices)
    cells.columns = keyed(list(cells.columns))
    if twice := sorted({"kind", "name", *_COORDINATES} & set(cells.columns[cells.columns.duplicated()])):
        raise InputError(f"{name}: there are two columns {join_names(twice)}; keep one.")
    if len(cells) > _MOST_ROWS:
        raise InputError(f"{name}: a floor plan may have {_MOST_ROWS} rows, and this has {len(cells):,}.")
    marks = decimal_marks(cells[list(_COORDINATES)].to_numpy().ravel())
    rows = []
    for line, row in cells.iterrows():
        if not (kind := _KINDS.get(column_key(row["kind"]))):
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
    return pd.DataFrame(rows, columns=["kind", "name", *_COORDINATES]).astype(dict.fromkeys(_COORDINATES, float))


def lay_out(plan: FloorPlan, wall_m: float) -> Layout:
    """Openings may lie in a wall or in a gap between two. Raises InputError."""
    if not len(plan.walls):
        raise InputError("The plan has no walls.")
    lines = np.vstack([plan.walls, plan.openings])
    notices = list[Notice]()
    if (width := np.ptp(lines.reshape(-1, 2), axis=0).max()) > _WIDEST_M:
        raise InputError(f"The plan is {width:,.0f} m wide; the limit is {_WIDEST_M} m. Lengths are metres.")
    if np.abs(lines).max() > 10_000:
        raise InputError("The plan lies far from 0, 0. Count its coordinates from one of its corners.")
    shut = shapely.union_all(shapely.buffer(shapely.linestrings(lines), wall_m / 2, cap_style="square"), grid_size=1e-3)
    outline = shapely.union_all([shapely.Polygon(part.exterior) for part in shapely.get_parts(shut)])
    spaces = [space for space in shapely.get_parts(outline - shut) if space.area > _SMALLEST_ROOM_M2]
    if not spaces:
        raise InputError("The walls enclose no room. Close the outline, and give its gaps as openings.")
    openings = shapely.linestrings(plan.openings) if len(plan.openings) else np.array([], dtype=object)
    gaps = shapely.buffer(openings, wall_m / 2 + 0.02, cap_style="flat")
    walls = (outline - shapely.union_all([*spaces, *gaps])).simplify(0.005)
    outer = openings[shapely.intersects(gaps, outline.boundary)]
    if not len(outer):
        raise InputError("No opening leads outdoors, so no sound comes in. Add an open window to an outer wall.")
    source = plan.source or _before(outer[shapely.length(outer).argmax()], outline, notices)
    if not 0.3 <= outline.distance(point := shapely.Point(source)) <= _FARTHEST_M:
        raise InputError(f"The source must stand outdoors, 0.3 to {_FARTHEST_M} m from the flat.")
    rooms = dict[str, shapely.Polygon]()
    named = set()
    for number, space in enumerate(sorted(spaces, key=lambda space: space.bounds[1::-1]), 1):
        own = [row for row in plan.names if shapely.intersects_xy(space, *row[1:])]
        name = " + ".join(sorted({name for name, *_ in own if name})) or f"Room {number}"
        rooms[f"{name} {number}" if name in rooms else name] = space
        named.update(own)
    if astray := [row[0] for row in plan.names if row not in named]:
        notices.append(
            Notice.warning(
                "{names} in no closed room: {names_2}. A wall may be missing.",
                names=count(len(astray), "name"),
                names_2=join_names(astray),
            )
        )
    air = next(part for part in shapely.get_parts(outline.buffer(2 * _FARTHEST_M) - walls) if part.intersects(point))
    closed = [name for name, room in rooms.items() if not air.intersects(room.point_on_surface())]
    if len(closed) == len(rooms):
        raise InputError("No opening leads from outdoors into a room. Put it on the line of an outer wall.")
    entrance = outer[shapely.distance(outer, point).argmin()].centroid
    return Layout(walls, outline, rooms, closed, source, (entrance.x, entrance.y), notices)


def _before(opening: shapely.LineString, outline: shapely.Geometry, notices: list[Notice]) -> tuple[float, float]:
    start, end = shapely.get_coordinates(opening)
    across = _SOURCE_OFF_M * (end - start)[::-1] * [1, -1] / opening.length
    x, y = max(
        ((start + end) / 2 + side * across for side in (1, -1)), key=lambda at: outline.distance(shapely.Point(at))
    )
    notices.append(
        Notice.info(
            "The plan has no source, so one was put {source_off_m:g} m before its widest outer opening.",
            source_off_m=_SOURCE_OFF_M,
        )
    )
    return float(x), float(y)
