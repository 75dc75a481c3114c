"""The fixed layouts of weather files: EPW, AERMET surface files, NOAA's ISD, and Meteostat's bulk files."""

import csv
import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from engine.common import Array, Notice, count
from engine.errors import InputError
from engine.io import full_year
from engine.weather._record import Record
from engine.weather._sky import coded_cloud

Reader = Callable[[str, list[str], list[Notice]], Record]

_EPW_ROW = re.compile(r"\d{4}([,;])\d\d?\1\d\d?\1\d\d?\1")
_AERMET_ROW = re.compile(r"\s*(\d\d|\d{4})(\s+\d+){4}(\s+-?\d*\.\d*){12}")
_ISD_ROW = re.compile(r"\d{4}\w{6}\d{5}\d{12}.[+-]\d{5}[+-]\d{6}")
_ISD_LITE_ROW = re.compile(r"\d{4}(\s+\d\d?){3}(\s+-?\d+){8}\s*$")
_METEOSTAT_ROW = re.compile(r"\d{4}-\d\d-\d\d,\d\d?(,[-\d.]*){11}\s*$")


def station_reader(head: list[str]) -> Reader | None:
    """The reader for a file that starts with these lines, if it has one of the layouts."""
    if head and re.match("location[,;]", head[0], re.IGNORECASE) and any(map(_EPW_ROW.match, head)):
        return _epw
    if head and re.match(r'"?STATION"?,"?DATE"?,.*,"?WND"?(,|$)', head[0]):
        return _isd_csv
    if head and _METEOSTAT_ROW.match(head[0]):
        return _meteostat
    for row, reader in ((_AERMET_ROW, _aermet), (_ISD_ROW, _isd), (_ISD_LITE_ROW, _isd_lite)):
        if any(map(row.match, head[:3])):
            return reader
    return None


def _epw(name: str, lines: list[str], notices: list[Notice]) -> Record:
    def cells(line: str) -> list[str]:
        row = line.replace(",", ".").split(";") if line[4] == ";" else line.split(",")
        return [row[index] for index in (0, 1, 2, 3, 21, 20, 6)] + (row[22:23] or [""])

    first = next(number for number, line in enumerate(lines) if _EPW_ROW.match(line))
    year, month, day, hour, *values = _columns(name, lines[first:], cells, notices)
    if (np.abs(np.diff(year)[np.diff(month) > 0]) > 0).any():  # a typical year is pieced together from many
        year = np.full(len(year), 2000 if ((month == 2) & (day == 29)).any() else 2001)
    return Record(
        _times(name, year, month, day, hour - 1),
        values[0],
        values[1],
        values[2],
        None,
        "local",
        {"cloud": values[3] / 10},
    )


def _aermet(name: str, lines: list[str], notices: list[Notice]) -> Record:
    def cells(line: str) -> list[str]:
        row = line.split()
        return [row[index] for index in (0, 1, 2, 4, 15, 16, 17, 18, 9, 10, 11, 12)] + (row[24:25] or [""])

    body = lines if _AERMET_ROW.match(lines[0]) else lines[1:]
    year, month, day, hour, speed, direction, height, kelvin, *rest = _columns(name, body, cells, notices)
    time = _times(name, full_year(year), month, day, hour - 1)
    convective, mechanical, length, roughness, tenths = rest
    mixing_m = np.where(length < 0, np.maximum(convective, mechanical), mechanical)
    more = {"cloud": tenths / 10, "obukhov_length_m": length, "mixing_height_m": mixing_m, "roughness_m": roughness}
    mast = float(np.median(height[height > 0])) if (height > 0).any() else None
    return Record(time, speed, direction, kelvin - 273.15, mast, "local", more)


def _isd(name: str, lines: list[str], notices: list[Notice]) -> Record:
    def cells(line: str) -> list[str]:
        # Quality codes 3 and 7 mark a value as wrong; the type C is a calm, whatever the speed field holds.
        speed = "0" if line[64] == "C" else "9999" if line[69] in "37" else line[65:69]
        direction = "999" if line[63] in "37" else line[60:63]
        tenths = "9999" if line[92] in "37" else line[87:92]
        # The whole sky's cover, or failing that the densest layer's.
        groups = line[105:].split("REM")[0]
        covers = re.findall(r"GF1(0\d)", groups) or re.findall(r"GA[1-6](0\d)\w[+-]", groups)
        return [line[15:19], line[19:21], line[21:23], line[23:25], speed, direction, tenths, max(covers, default="")]

    year, month, day, hour, speed, direction, tenths, oktas = _columns(name, lines, cells, notices)
    return Record(_times(name, year, month, day, hour), speed / 10, direction, tenths / 10, None, "utc", _cloud(oktas))


def _isd_csv(name: str, lines: list[str], notices: list[Notice]) -> Record:
    """The same fields as in the fixed layout, and so put back into it."""
    fixed = []
    for row in csv.DictReader(lines, restval=""):
        time, wind, warmth = (re.sub(r"[,T:]|(?<=\d)-", "", row.get(key) or "") for key in ("DATE", "WND", "TMP"))
        sky = "".join(key + (row.get(key) or "").replace(",", "") + " " for key in ("GF1", "GA1", "GA2", "GA3"))
        fixed.append(f"{'':15}{time[:12]:45}{wind:27}{warmth or '+99999':18}{sky}")
    return _isd(name, fixed, notices)


def _meteostat(name: str, lines: list[str], notices: list[Notice]) -> Record:
    def cells(line: str) -> list[str]:
        row = line.split(",")
        return [*row[0].split("-"), row[1], row[8], row[7], row[2], row[12]]

    year, month, day, hour, km_h, direction, temperature, code = _columns(name, lines, cells, notices)
    notices.append(
        Notice.info("{name} has no header, and was read as a Meteostat bulk file, with speeds in km/h.", name=name)
    )
    return Record(
        _times(name, year, month, day, hour),
        km_h / 3.6,
        direction,
        temperature,
        None,
        "utc",
        {"cloud": coded_cloud(code)},
    )


def _isd_lite(name: str, lines: list[str], notices: list[Notice]) -> Record:
    def cells(line: str) -> list[str]:
        row = line.split()
        return [row[index] for index in (0, 1, 2, 3, 8, 7, 4, 9)]

    year, month, day, hour, speed, direction, tenths, oktas = _columns(name, lines, cells, notices)
    direction[direction == 0] = np.nan  # north is 360 here, and 0 a variable wind
    return Record(_times(name, year, month, day, hour), speed / 10, direction, tenths / 10, None, "utc", _cloud(oktas))


def _cloud(oktas: Array) -> dict[str, Array]:
    return {"cloud": np.where(oktas == 9, 1, oktas / 8)}  # 9 is a sky that fog hides


def _columns(name: str, lines: list[str], cells: Callable[[str], list[str]], notices: list[Notice]) -> list[Array]:
    rows = []
    for line in lines:
        try:
            rows.append([float(cell.strip() or "nan") for cell in cells(line)])
        except (ValueError, IndexError):
            continue
    if broken := len(lines) - len(rows):
        if broken > max(1, 0.05 * len(lines)) or not rows:
            raise InputError(f"{name}: the file is damaged; {count(broken, 'line')} of {len(lines):,} cannot be read.")
        notices.append(
            Notice.warning(
                "{name}: {lines} cut short or damaged, and left out.", name=name, lines=count(broken, "line")
            )
        )
    return list(np.array(rows).T)


def _times(name: str, year: Array, month: Array, day: Array, hour: Array) -> pd.DatetimeIndex:
    dates = pd.to_datetime({"year": year, "month": month, "day": day}, errors="coerce")
    wrong = dates.isna() | ~(np.abs(hour - 12) <= 13)
    if wrong.any():
        at = wrong.argmax()
        raise InputError(
            f"{name}: year {year[at]:g}, month {month[at]:g}, day {day[at]:g}, hour {hour[at]:g} is no time."
        )
    return pd.DatetimeIndex(dates + pd.to_timedelta(hour, unit="h"))
