"""The table of a mast or a sounding: wind, temperature and turbulence against height."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.common import Array, Notice, count, join_names
from engine.errors import InputError
from engine.io import FOOT_M, Header, column_key, decimal_marks, parse_number, read_table, table_bytes


class _SoundingColumn(NamedTuple):
    """`titles` is a pattern; `units` has the factor of each unit that may follow a title."""

    titles: str
    units: dict[str, float]
    lowest: float
    highest: float


_SPEED_UNITS = {"m_s": 1, "ms": 1, "м_с": 1, "km_h": 1 / 3.6, "kmh": 1 / 3.6, "mph": 0.44704}
_SPEED_UNITS |= dict.fromkeys(("kt", "kts", "kn", "knot", "knots"), 0.514444)
_COLUMNS = {
    "height_m": _SoundingColumn(
        "z|z_agl|height|height_agl|высота", {"m": 1, "м": 1, "ft": FOOT_M, "km": 1000}, 0, 50_000
    ),
    "wind_speed_m_s": _SoundingColumn("u|speed|wind_speed|ws|скорость|скорость_ветра", _SPEED_UNITS, 0, 120),
    "wind_from_deg": _SoundingColumn(
        "from|wind_from|dir|direction|wind_dir|wind_direction|wd|направление", {"deg": 1}, 0, 360
    ),
    "temperature_c": _SoundingColumn("t|temp|temperature|температура", {"c": 1, "degc": 1, "с": 1, "k": 1}, -100, 60),
    "ct2": _SoundingColumn("ct2|c_t2", {}, 0, 10),
    "cv2": _SoundingColumn("cv2|c_v2", {}, 0, 50),
}
_MOST_LEVELS = 200
_HIGHEST_START_M = 100


def _unit(column: str, key: str) -> str | None:
    """That of a column's title, '' if it names none, and None if the title is of another column."""
    known = _COLUMNS[column]
    match = re.fullmatch(f"(?:{known.titles})(?:_({'|'.join(known.units)}))?", key)
    return (match[1] or "") if match else None


_HEADER = Header(
    lambda keys: all(any(_unit(column, key) is not None for key in keys) for column in ("height_m", "wind_speed_m_s")),
    "the columns height_m, wind_speed_m_s, wind_from_deg and temperature_c, and may have ct2 and cv2",
)


def read_sounding(path: Path, top_m: float, notices: list[Notice]) -> pd.DataFrame:
    """The columns of a `SoundingLevel`, NaN where empty, and the rows of `tidy_sounding`. Raises InputError."""
    table = read_table(path.name, table_bytes(path, _HEADER), _HEADER, notices)
    marks = decimal_marks(table.to_numpy().ravel()) or {"."}
    rows = pd.DataFrame(np.nan, table.index, list(_COLUMNS))
    used = set()
    for column in _COLUMNS:
        units = [_unit(column, column_key(title)) for title in table.columns]
        matches = [(index, unit) for index, unit in enumerate(units) if unit is not None]
        if len(matches) > 1:
            raise InputError(f"{path.name}: more than one column holds {column}. Keep one of them.")
        for index, unit in matches:
            used.add(index)
            rows[column] = _values(path.name, table.iloc[:, index], column, unit, marks, notices)
    if unused := [title for index, title in enumerate(table.columns) if index not in used]:
        notices.append(
            Notice.info("{name}: these columns were not used: {names}.", name=path.name, names=join_names(unused, 12))
        )
    return tidy_sounding(rows, path.name, top_m, notices)


def _values(name: str, cells: pd.Series, column: str, unit: str, marks: set[str], notices: list[Notice]) -> Array:
    known = _COLUMNS[column]
    factor = known.units.get(unit, 1)
    offset = 273.15 if unit == "k" else 0
    if factor != 1 or offset:
        notices.append(
            Notice.info("{name}: '{title}' was converted to {column}.", name=name, title=cells.name, column=column)
        )
    values = []
    for line, cell in cells.items():
        try:
            value = parse_number(cell, marks) * factor - offset
            if value < known.lowest or value > known.highest or (column == "height_m" and np.isnan(value)):
                raise ValueError(f"is not from {known.lowest} to {known.highest:,}, as {column} must be")
        except ValueError as error:
            raise InputError(f"{name}, line {line}: '{cell[:40]}' in '{cells.name}' {error}.") from None
        values.append(value)
    return np.array(values, dtype=float)


def tidy_sounding(rows: pd.DataFrame, name: str, top_m: float, notices: list[Notice]) -> pd.DataFrame:
    """One row for each height, from the lowest to the first that reaches `top_m`. Raises InputError."""
    twice = rows.drop_duplicates()["height_m"].duplicated()
    if twice.any():
        raise InputError(
            f"{name}: the height {rows['height_m'][twice.idxmax()]:g} m has several rows. Keep one profile."
        )
    rows = rows.drop_duplicates().sort_values("height_m")
    if len(rows) and rows["height_m"].iloc[0] > _HIGHEST_START_M:
        raise InputError(
            f"{name}: the lowest row is at {rows['height_m'].iloc[0]:g} m. Heights count from the ground, not from "
            f"the sea, and must start within {_HIGHEST_START_M} m of it."
        )
    surface = rows["height_m"] == 0
    if surface.any():
        # As weather services report the surface: the wind cannot blow at the ground itself.
        above = rows["height_m"][~surface].min()
        if above > 10:
            rows.loc[surface, "height_m"] = 10.0
            notices.append(
                Notice.info("{name}: the row at 0 m was taken as the surface report, and put at 10 m.", name=name)
            )
        else:
            rows = rows[~surface]
            notices.append(Notice.info("{name}: the row at 0 m was left out.", name=name))
    rows = rows[rows["height_m"].shift(fill_value=0) < top_m]
    if len(rows) > _MOST_LEVELS:
        steps = np.log(rows["height_m"] + 10) // (np.log(top_m / 10) / _MOST_LEVELS)
        notices.append(
            Notice.info(
                "{name}: of {rows}, {kept} were kept, most near the ground.",
                name=name,
                rows=count(len(rows), "row"),
                kept=steps.nunique(),
            )
        )
        rows = rows.groupby(steps.to_numpy()).first()
    return rows.reset_index(drop=True)


def with_wind_directions(rows: pd.DataFrame, name: str, usual_from_deg: float, notices: list[Notice]) -> pd.DataFrame:
    """A tidy sounding with a direction in every row. They are unwrapped, so the wind turns the shorter way round."""
    height_m, speed_m_s, from_deg = rows[["height_m", "wind_speed_m_s", "wind_from_deg"]].to_numpy(dtype=float).T
    has_direction = np.isfinite(from_deg) & (speed_m_s != 0)
    if not has_direction.any():
        if (speed_m_s > 0).any():
            notices.append(
                Notice.warning(
                    "{name} has no wind direction, so that of the routine weather was taken: {from_deg:g}°.",
                    name=name,
                    from_deg=usual_from_deg,
                )
            )
        return rows.assign(wind_from_deg=usual_from_deg)
    if (np.isnan(from_deg) & (speed_m_s > 0)).any():
        notices.append(
            Notice.info("{name}: where the wind has no direction, it follows the rows above and below.", name=name)
        )
    unwrapped_deg = np.unwrap(from_deg[has_direction], period=360)
    return rows.assign(wind_from_deg=np.interp(height_m, height_m[has_direction], unwrapped_deg))
