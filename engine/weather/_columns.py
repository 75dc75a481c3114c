"""Weather as a table with named columns: rp5, Open-Meteo, Meteostat, or anyone's own."""

import math
import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from engine.common import Array, Notice, count
from engine.errors import InputError
from engine.io import Header, column_key, decimal_marks, is_missing, parse_number, read_times, refuse_unreadable
from engine.weather._compass import bearing, is_calm
from engine.weather._record import Record
from engine.weather._sky import CLOUD, cloud_cell, cloud_share

_SPEED = r"(.*_)?(wind_?(speed|spd|velocity)|speed|скорость)(_.*|\d.*)?|(ws|wspd|wsp|ff|sknt|sped)(\d+m?)?(_.*)?"
_DIRECTION = (
    r"(.*_)?(wind_?(dir|direction|from|deg|bearing)|direction|направление)(_.*|\d.*)?"
    r"|(wd|wdir|dd|dir|drct)(\d+m?)?(_.*)?"
)
_TEMPERATURE = r"(air_)?(t|t2m|temp|temperature|температура)(_2m|_air|_воздуха)?(_c|_с|_degc)?"
_TIME = r"(.*_)?(date|time|datetime|timestamp|valid|dt|дата|время)(_.*)?"
_NOT_THE_MEAN = r"gust|max|min|peak|std|порыв|макс|source|flag|quality"
_UNITS = {
    r"km_?h|kph|kmph|км_?ч": ("km/h", 1 / 3.6),
    r"kn|kts?|knots?|sknt|узл\w*": ("knots", 1852 / 3600),
    r"mph|mp_h|sped": ("mph", 0.44704),
    r"m_?s(ec)?|mps|ms_?1|м_?с(ек)?": ("m/s", 1.0),
}


def _matching(keys: list[str], pattern: str) -> list[int]:
    return [n for n, key in enumerate(keys) if re.fullmatch(pattern, key) and not re.search(_NOT_THE_MEAN, key)]


WEATHER_HEADER = Header(
    lambda keys: any(a != b for a in _matching(keys, _SPEED) for b in _matching(keys, _DIRECTION)),
    "columns for the time, the wind speed and the wind direction",
)


def record_from_table(name: str, table: pd.DataFrame, notices: list[Notice]) -> Record:
    keys = [column_key(title) for title in table.columns]
    speed_at = _nearest(keys, _matching(keys, _SPEED), 10)
    height = _height_m(keys[speed_at])
    direction_at = _nearest(keys, _matching(keys, _DIRECTION), height or 10)
    if keys.count(keys[speed_at]) > 1 or keys.count(keys[direction_at]) > 1:
        raise InputError(f"{name}: the wind's speed or direction is in two columns of one name. Keep one of them.")
    unit_words = keys[speed_at]
    below = column_key(table.iloc[0, speed_at]) if len(table) else ""
    if _unit(below) and not below[0].isdigit():
        unit_words = below
        table = table.iloc[1:]  # a row of units under the header
    if table.empty:
        raise InputError(f"{name}: the table has no rows.")
    notices.append(
        Notice.info(
            "{name}: the wind is from the columns '{speed}' and '{direction}'.",
            name=name,
            speed=table.columns[speed_at],
            direction=table.columns[direction_at],
        )
    )

    stamps = _stamps(name, table, keys)
    time = read_times(name, stamps, notices)
    refuse_unreadable(name, stamps, time.isna(), "a date and time")
    if time.isna().any():
        notices.append(
            Notice.info(
                "{name}: {rows} with no valid time left out.", name=name, rows=count(int(time.isna().sum()), "row")
            )
        )
    table = table[~time.isna()]
    time = time.dropna()
    marks = decimal_marks(
        table.iloc[:2000, [speed_at, direction_at, *_matching(keys, _TEMPERATURE)]].to_numpy().ravel()
    )

    def number(cell: str) -> float:
        # No value here reaches a thousand, so '1,250' has decimals.
        return parse_number(cell.rstrip("°"), {","} if "," in cell else marks - {","})

    def direction(cell: str) -> float:
        return number(cell) if re.search(r"\d", cell) else bearing(cell)

    speed = _read(name, table.iloc[:, speed_at], lambda cell: 0 if is_calm(cell) else number(cell), "a speed", notices)
    speed[np.isnan(speed) & table.iloc[:, direction_at].map(is_calm).to_numpy(bool)] = 0
    speed[np.isin(speed, (99, 99.9, 99.99))] = np.nan  # codes for a gap, which in km/h would pass for a gale
    from_deg = _read(name, table.iloc[:, direction_at], direction, "a direction", notices)
    if (
        len(table) > 100
        and np.nanmax(from_deg, initial=0, where=from_deg <= 360) <= 36
        and len(np.unique(from_deg)) > 4
    ):
        raise InputError(
            f"{name}: no direction is above 36. Give degrees, not tens of degrees, radians or point numbers."
        )
    temperature = np.full(len(table), np.nan)
    for column in _matching(keys, _TEMPERATURE)[:1]:
        try:
            temperature = _read(name, table.iloc[:, column], number, "a temperature", notices)
        except InputError as error:  # the wind is of use without it
            notices.append(Notice.info("{error} The column was left out.", error=error))
    more = {}
    for key, (pattern, what, parse) in {
        "cloud": (CLOUD, "a cloud cover", lambda cell: cloud_cell(cell, number)),
        "stability": ("(pasquill|pg|stability)(_?(class|category))?", "a class from A to F", _pasquill),
        "obukhov_length_m": ("(monin_)?obukhov_length(_m)?", "a length", number),
        "mixing_height_m": ("(mixing_height|boundary_layer_height|zi)(_m)?", "a height", number),
    }.items():
        for column in sorted(_matching(keys, pattern), key=lambda column: keys[column] == "coco")[:1]:
            try:
                values = _read(name, table.iloc[:, column], parse, what, notices)
                more[key] = cloud_share(name, table.iloc[:, column], values, notices) if key == "cloud" else values
            except InputError as error:
                notices.append(Notice.warning("{error} The column was left out.", error=error))
    return Record(time, speed * _to_m_s(name, unit_words, keys, notices), from_deg, temperature, height, None, more)


def _pasquill(cell: str) -> float:
    """G, which some services add, counts as F."""
    return min([*"ABCDEFG"].index(cell.strip().upper().translate(str.maketrans("АВСЕ", "ABCE"))), 5)


def _height_m(key: str) -> float | None:
    match = re.search(r"(\d+)_?[mм](?!_?[sс])(_|$)", key)
    return float(match[1]) if match and int(match[1]) else None


def _nearest(keys: list[str], columns: list[int], height_m: float) -> int:
    return min(columns, key=lambda column: abs((_height_m(keys[column]) or height_m) - height_m))


def _unit(words: str) -> tuple[str, float] | None:
    return next((unit for pattern, unit in _UNITS.items() if re.search(rf"(^|_)({pattern})(_|$)", words)), None)


def _to_m_s(name: str, words: str, keys: list[str], notices: list[Notice]) -> float:
    unit = _unit(words)
    if unit is None and words == "wspd" and {"wpgt", "coco", "rhum", "dwpt"}.intersection(keys):
        unit = ("km/h, as Meteostat gives it", 1 / 3.6)
    if unit is None and not (words == "ff" and "dd" in keys):  # rp5 always uses m/s
        notices.append(
            Notice.warning(
                "{name}: the speed has no unit, and was taken as m/s. Else add km/h, kn or mph to its name.", name=name
            )
        )
    elif unit and unit[1] != 1:
        notices.append(Notice.info("{name}: speeds were converted from {unit}.", name=name, unit=unit[0]))
    return unit[1] if unit else 1.0


def _stamps(name: str, table: pd.DataFrame, keys: list[str]) -> pd.Series:
    """The time of each row as one text, from one column or several."""

    def column(pattern: str) -> pd.Series | None:
        found = [n for n, key in enumerate(keys) if re.fullmatch(pattern, key)]
        return table.iloc[:, found[0]] if found else None

    year, month, day, hour = map(column, ("year|yr|yyyy|год", "month|mo|месяц", "day|dy|день", "hour|hr|hh|час|срок"))
    named = [table.iloc[:, n] for n in _matching(keys, _TIME) if not re.search("zone|offset", keys[n])]
    clocks = [cells for cells in named if cells.str.fullmatch(r"\d\d?(:\d\d){0,2}\s*([AaPp][Mm])?").mean() > 0.5]
    dates = [cells for cells in named if not any(cells is clock for clock in clocks)]
    if year is not None and month is not None and day is not None:
        dates = [year + "-" + month + "-" + day]
    if not dates:
        raise InputError(
            f"{name}: the table needs a column 'time' with dates, or the columns year, month, day and hour."
        )
    clock = clocks[0] if clocks else hour
    if clock is None or dates[0].str.contains(r"[T\s](?!00:00)\d\d?:").any():
        return dates[0]
    return dates[0].str.replace(r"[T\s]00:00.*", "", regex=True) + " " + clock


def _read(name: str, cells: pd.Series, parse: Callable[[str], float], what: str, notices: list[Notice]) -> Array:
    def attempt(cell: str) -> float:
        try:
            return math.nan if is_missing(cell) else parse(cell)
        except ValueError:
            return math.inf

    values = cells.map({cell: attempt(cell) for cell in cells.unique()}).to_numpy(dtype=float, copy=True)
    wrong = np.isinf(values)
    refuse_unreadable(name, cells, wrong, what)
    if wrong.any():
        first = cells[wrong].iloc[0][:30]
        notices.append(
            Notice.warning(
                "{name}: {cells} such as '{first}', not {what}, counted as gaps.",
                name=name,
                cells=count(int(wrong.sum()), "cell"),
                first=first,
                what=what,
            )
        )
    return np.where(wrong, np.nan, values)
