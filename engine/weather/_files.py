"""Open a weather record or a measured profile, whatever the file is called and however it is packed."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from engine.common import Notice
from engine.errors import InputError
from engine.io import Header, column_key, decimal_marks, decode, header_keys, parse_number, read_table, table_bytes
from engine.weather._boundary_layer import Profile
from engine.weather._columns import WEATHER_HEADER, record_from_table
from engine.weather._record import Record
from engine.weather._stations import station_reader

_PROFILE_COLUMNS = (r"(z|height|z_agl)(_m)?", r"(u|speed|wind_speed)(_m_s)?", r"(k|tke)(_m2_s2)?")
_PROFILE_HEADER = Header(
    lambda keys: all(any(re.fullmatch(pattern, key) for key in keys) for pattern in _PROFILE_COLUMNS[:2]),
    "the columns z (m) and u (m/s), and may have k (m²/s²)",
)


def weather_kind(path: Path) -> str | None:
    """'weather', 'profile' or None, by what the file holds."""
    if path.suffix.lower() in (".epw", ".sfc"):
        return "weather"
    try:
        text = decode(table_bytes(path, WEATHER_HEADER)[:200_000])[0]
    except InputError:
        return None
    if station_reader(_lines(text)[:12]):
        return "weather"
    for kind, header in (("weather", WEATHER_HEADER), ("profile", _PROFILE_HEADER)):
        keys = header_keys(text, header)
        timed = any(re.search(r"time|date|year|valid|^dt|дата|время|год", key) for key in keys)
        placed = not {"x", "lon", "longitude", "wkt"}.isdisjoint(keys)  # a road has a speed and a direction too
        if keys and "wkt" not in keys and (timed if kind == "weather" else not placed):
            return kind
    return None


def read_record(path: Path, notices: list[Notice]) -> Record:
    raw = table_bytes(path, WEATHER_HEADER)
    lines = _lines(decode(raw)[0])
    if reader := station_reader(lines[:12]):
        record = reader(path.name, lines, notices)
    elif path.suffix.lower() in (".epw", ".sfc"):
        raise InputError(f"{path.name}: this is not an {path.suffix[1:].upper()} file, or it has no hourly rows.")
    else:
        record = record_from_table(path.name, read_table(path.name, raw, WEATHER_HEADER, notices), notices)
    return record.checked(path.name, notices)


def read_profile(path: Path, notices: list[Notice]) -> Profile:
    table = read_table(path.name, table_bytes(path, _PROFILE_HEADER), _PROFILE_HEADER, notices)
    marks = decimal_marks(table.to_numpy().ravel())
    values = np.full((len(table), 3), np.nan)
    for index, pattern in enumerate(_PROFILE_COLUMNS):
        found = [n for n, title in enumerate(table.columns) if re.fullmatch(pattern, column_key(title))]
        if len(found) > 1:
            raise InputError(f"{path.name}: more than one column holds {'zuk'[index]}. Keep one of them.")
        for row, (line, cell) in enumerate(table.iloc[:, found[0]].items() if found else ()):
            try:
                value = parse_number(cell, marks or {"."})
                if value < 0 or value > (5000, 100, 100)[index] or (index < 2 and np.isnan(value)):
                    raise ValueError("is missing, negative or too large")
            except ValueError as error:
                raise InputError(
                    f"{path.name}, line {line}: '{cell[:40]}' in '{table.columns[found[0]]}' {error}."
                ) from None
            values[row, index] = value
    if (values[values[:, 1] == 0, 0] > 0).any():
        raise InputError(f"{path.name}: the wind cannot be zero above the ground.")
    levels = pd.DataFrame(values[values[:, 0] > 0]).groupby(0).mean()
    if len(levels) < 2:
        raise InputError(f"{path.name}: a profile needs the wind at two heights or more.")
    if len(levels) < (values[:, 0] > 0).sum():
        notices.append(Notice.info("{name}: rows of one height were averaged.", name=path.name))
    return Profile(levels.index.to_numpy(), levels[1].to_numpy(), np.maximum(levels[2].to_numpy(), 1e-4))


def _lines(text: str) -> list[str]:
    return [line for line in text.splitlines() if line.strip(" \t,;\x1a\0")]
