"""The atmosphere of a long-range study: from a mast's or a sounding's table, or else from the routine weather."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from engine.common import Notice, count, join_names
from engine.errors import InputError
from engine.io import FOOT_M, Header, column_key, decimal_marks, parse_number, read_table, table_bytes
from engine.noise.long_range import (
    HEIGHTS_M,
    SEA_LEVEL_KPA,
    TOP_M,
    Air,
    Sounding,
    TooWindyError,
    routine_air,
    sounded_air,
)
from engine.site import Site
from engine.study import LongRangeSettings
from engine.weather import Weather

_SPEED_UNITS = {"m_s": 1, "ms": 1, "м_с": 1, "km_h": 1 / 3.6, "kmh": 1 / 3.6, "mph": 0.44704}
_SPEED_UNITS |= dict.fromkeys(("kt", "kts", "kn", "knot", "knots"), 0.514444)
# For each column: its names, the factor of each unit that may follow the name, and its range.
_COLUMNS: dict[str, tuple[str, dict[str, float], float, float]] = {
    "height_m": ("z|z_agl|height|height_agl|высота", {"m": 1, "м": 1, "ft": FOOT_M, "km": 1000}, 0, 50_000),
    "wind_speed_m_s": ("u|speed|wind_speed|ws|скорость|скорость_ветра", _SPEED_UNITS, 0, 120),
    "wind_from_deg": ("from|wind_from|dir|direction|wind_dir|wind_direction|wd|направление", {"deg": 1}, 0, 360),
    "temperature_c": ("t|temp|temperature|температура", {"c": 1, "degc": 1, "с": 1, "k": 1}, -100, 60),
    "ct2": ("ct2|c_t2", {}, 0, 10),
    "cv2": ("cv2|c_v2", {}, 0, 50),
}
_MOST_LEVELS = 200
_HIGHEST_START_M = 100
_SHALLOW_M = 100


def _unit(column: str, key: str) -> str | None:
    """That of a column's title, '' if it names none, and None if the title is of another column."""
    names, units = _COLUMNS[column][:2]
    match = re.fullmatch(f"(?:{names})(?:_({'|'.join(units)}))?", key)
    return (match[1] or "") if match else None


_HEADER = Header(
    lambda keys: all(any(_unit(column, key) is not None for key in keys) for column in ("height_m", "wind_speed_m_s")),
    "the columns height_m, wind_speed_m_s, wind_from_deg and temperature_c, and may have ct2 and cv2",
)


def read_sounding(path: Path, notices: list[Notice]) -> pd.DataFrame:
    """The columns of `levels`, NaN where empty, with one row for each height that matters. Raises InputError."""
    table = read_table(path.name, table_bytes(path), _HEADER, notices)
    marks = decimal_marks(table.to_numpy().ravel()) or {"."}
    found = pd.DataFrame(np.nan, table.index, list(_COLUMNS))
    keys = [column_key(title) for title in table.columns]
    used = set()
    for column, (_, units, low, high) in _COLUMNS.items():
        mine = [(index, unit) for index, key in enumerate(keys) if (unit := _unit(column, key)) is not None]
        if len(mine) > 1:
            raise InputError(f"{path.name}: more than one column holds {column}. Keep one of them.")
        for index, unit in mine:
            used.add(index)
            title = table.columns[index]
            factor = units.get(unit, 1)
            offset = 273.15 * (unit == "k")
            if factor != 1 or offset:
                notices.append(
                    Notice.info(
                        "{name}: '{title}' was converted to {column}.", name=path.name, title=title, column=column
                    )
                )
            for line, cell in table.iloc[:, index].items():
                try:
                    found.loc[line, column] = value = parse_number(cell, marks) * factor - offset
                    if value < low or value > high or (column == "height_m" and np.isnan(value)):
                        raise ValueError(f"is not from {low} to {high:,}, as {column} must be")
                except ValueError as error:
                    raise InputError(f"{path.name}, line {line}: '{cell[:40]}' in '{title}' {error}.") from None
    if unused := [title for index, title in enumerate(table.columns) if index not in used]:
        notices.append(
            Notice.info("{name}: these columns were not used: {names}.", name=path.name, names=join_names(unused, 12))
        )
    return _tidied(found, path.name, notices)


def _tidied(rows: pd.DataFrame, name: str, notices: list[Notice]) -> pd.DataFrame:
    if (twice := rows.drop_duplicates()["height_m"].duplicated()).any():
        raise InputError(
            f"{name}: the height {rows['height_m'][twice.idxmax()]:g} m has several rows. Keep one profile."
        )
    rows = rows.drop_duplicates().sort_values("height_m")
    if len(rows) and rows["height_m"].iloc[0] > _HIGHEST_START_M:
        raise InputError(
            f"{name}: the lowest row is at {rows['height_m'].iloc[0]:g} m. Heights count from the ground, not from "
            f"the sea, and must start within {_HIGHEST_START_M} m of it."
        )
    if (surface := rows["height_m"] == 0).any():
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
    rows = rows[rows["height_m"].shift(fill_value=0) < TOP_M]
    if len(rows) > _MOST_LEVELS:
        steps = np.log(rows["height_m"] + 10) // (np.log(TOP_M / 10) / _MOST_LEVELS)
        notices.append(
            Notice.info(
                "{name}: of {rows}, {steps} were kept, most near the ground.",
                name=name,
                rows=count(len(rows), "row"),
                steps=steps.nunique(),
            )
        )
        rows = rows.groupby(steps.to_numpy()).first()
    return rows.reset_index(drop=True)


def _sounding(keys: LongRangeSettings, weather: Weather, notices: list[Notice]) -> Sounding:
    name = keys.sounding.name if keys.sounding else "long_range.levels"
    if keys.sounding:
        rows = read_sounding(keys.sounding, notices)
    else:
        rows = _tidied(pd.DataFrame([row.model_dump() for row in keys.levels], dtype=float), name, notices)
    height, speed, from_deg, warmth, ct2, cv2 = rows[list(_COLUMNS)].to_numpy(dtype=float).T
    if np.isnan(speed).all() or np.isfinite(warmth).sum() < 2:
        raise InputError(f"{name}: a profile needs the wind speed at one height or more, and the temperature at two.")
    if (aimed := np.isfinite(from_deg) & (speed != 0)).any():
        if (np.isnan(from_deg) & (speed > 0)).any():
            notices.append(
                Notice.info("{name}: where the wind has no direction, it follows the rows above and below.", name=name)
            )
        from_deg = np.interp(height, height[aimed], np.unwrap(from_deg[aimed], period=360))
    else:
        from_deg = np.full(len(height), weather.settings.wind_from_deg)
        if np.nanmax(speed) > 0:
            notices.append(
                Notice.warning(
                    "{name} has no wind direction, so that of [weather] was taken: {from_deg:g}°.",
                    name=name,
                    from_deg=from_deg[0],
                )
            )
    if (top := min(height[np.isfinite(values)][-1] for values in (speed, warmth))) < _SHALLOW_M:
        notices.append(
            Notice.warning(
                "{name} ends at {top:g} m, but sound that travels kilometres climbs higher. Above it the wind "
                "follows the usual law and the air cools by 6.5 K/km, so an inversion aloft is missed.",
                name=name,
                top=top,
            )
        )
    return Sounding(height, speed, from_deg, warmth, ct2, cv2)


def pressure_kpa(site: Site, keys: LongRangeSettings) -> float:
    """Unless it is given, that of the standard atmosphere at the site's altitude."""
    altitude = np.clip(site.terrain.at(np.array([site.area.centre]))[0], -500, 5500)
    return keys.pressure_kpa or float(SEA_LEVEL_KPA * (1 - 2.25577e-5 * altitude) ** 5.25588)


def air_of(site: Site, keys: LongRangeSettings, weather: Weather, notices: list[Notice]) -> Air:
    """Raises InputError."""
    try:
        if keys.sounding or keys.levels:
            air = sounded_air(_sounding(keys, weather, notices), weather.layer)
        else:
            gradient = keys.temperature_gradient_k_km
            profile = None if gradient is None else (gradient, keys.gradient_depth_m)
            air = routine_air(weather.layer, weather.settings.wind_from_deg, profile)
    except TooWindyError as error:
        raise InputError(
            f"Carried up from where it was measured, {error}. Check the wind's speed and height, the roughness and "
            "the stability: a strong wind is never far from neutral."
        ) from None
    aloft = (np.maximum(HEIGHTS_M, 1) / 10) ** (-2 / 3)
    given = {name: value * aloft for name in ("ct2", "cv2") if (value := getattr(keys, name)) is not None}
    return replace(air, humidity_pct=weather.settings.humidity_pct, pressure_kpa=pressure_kpa(site, keys), **given)
