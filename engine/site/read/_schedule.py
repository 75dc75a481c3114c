"""A schedule from a table of hours, days or months."""

import math
import re
from pathlib import Path

import numpy as np
import pandas as pd

from engine.common import Array, Notice, join_names
from engine.errors import InputError
from engine.io import Header, column_key, decimal_marks, is_missing, parse_number, read_table, read_times, table_bytes
from engine.study import MAX_SCHEDULE_STEPS

_LARGEST_FILE = 2_000_000
_TIMES = {
    "months": r"months?|месяцы?",
    "days": r"days?|weekday|day_of_(the_)?(week|month|year)|date|день(_недели)?|дни|дата",
    "hours": r"(hours?|time)(_of_(the_)?day|_h)?|часы?|время",
}
_FACTOR = r"(emission_)?(factor|coefficient|multiplier|load|value|pct|percent)(_pct|_percent)?|коэффициент|множитель"
_NAMES = {
    "months": "jan|янв feb|фев mar|мар apr|апр may|ма[йя] jun|июн jul|июл aug|авг sep|сен oct|окт nov|ноя dec|дек",
    "days": "mo|пн|пон tu|вт we|ср th|чт|чет fr|пт|пят sa|сб|суб su|вс|вос",
    "hours": "",
}
_SUMMARY = r"(total|sum|mean|average|итого|всего|сумма|среднее):?"
_CLOCK = re.compile(r"(\d{1,3})(?:[:.,]00?(?::00)?)?\s*([ap]m|h|ч)?(?:\s*(?:[-–—]|to)\s*(\d{1,3})(?:[:.]00)?)?")
_HEADER = Header(
    lambda keys: all(any(re.fullmatch(kind, key) for key in keys) for kind in (_FACTOR, "|".join(_TIMES.values()))),
    "the column factor, and hour, day or month (or both day and hour)",
)


def read_schedule(path: Path, notices: list[Notice]) -> tuple[str, tuple[float, ...]]:
    """'hours', 'days' or 'months', and the factor of each. Raises InputError."""
    name = path.name
    if path.is_file() and path.stat().st_size > _LARGEST_FILE:
        raise InputError(f"{name}: this is too large for a schedule.")
    table = _without_totals(name, read_table(name, table_bytes(path), _HEADER, notices), notices)
    titles = {kind: _title(name, table, pattern) for kind, pattern in (_TIMES | {"factor": _FACTOR}).items()}
    kinds = [kind for kind in _TIMES if titles[kind]]
    if "months" in kinds and len(kinds) > 1:
        raise InputError(f"{name}: give months alone, or hours, days, or days and hours.")
    if unused := [title for title in table.columns if title not in titles.values()]:
        notices.append(
            Notice.info("{name}: these columns were not used: {names}.", name=name, names=join_names(unused))
        )
    unit = kinds[-1]
    indices = {kind: _indices(name, kind, table[titles[kind]], notices) for kind in kinds}
    steps = indices[unit]
    if len(kinds) == 2:
        if steps.max() > 23:
            raise InputError(f"{name}: beside a day, the hours run from 0 to 23, or from 1 to 24.")
        steps = 24 * indices["days"] + steps
    _check_steps(name, unit, steps, weekly="days" in kinds and _are_weekdays(table[titles["days"]]))
    return unit, tuple(_factors(name, table[titles["factor"]], notices)[steps.argsort()].tolist())


def _without_totals(name: str, table: pd.DataFrame, notices: list[Notice]) -> pd.DataFrame:
    is_total = table.iloc[:, 0].str.casefold().str.fullmatch(_SUMMARY).to_numpy(bool)
    for line in table.index[is_total]:
        notices.append(Notice.info("{name}, line {line}: a total or a mean, so it was left out.", name=name, line=line))
    if is_total.all():
        raise InputError(f"{name}: the table has no rows.")
    return table[~is_total]


def _are_weekdays(days: pd.Series) -> bool:
    return bool(re.search("week|недел", str(days.name).casefold()) or days.str.rstrip(".").str.isalpha().any())


def _check_steps(name: str, unit: str, steps: pd.Series, weekly: bool) -> None:
    """Each step is listed once, and they fill whole days, weeks or a year."""
    if steps.duplicated().any():
        raise InputError(f"{name}, line {steps.index[steps.duplicated()][0]}: this {unit[:-1]} is listed twice.")
    whole = {"hours": 24, "days": 1, "months": 12}[unit] * (7 if weekly else 1)
    wanted = math.ceil((steps.max() + 1) / whole) * whole
    if wanted > (12 if unit == "months" else MAX_SCHEDULE_STEPS):
        raise InputError(
            f"{name}: the table runs over {steps.max() + 1} {unit}; the limit is {MAX_SCHEDULE_STEPS}, or a year."
        )
    if len(steps) < wanted:
        gap = min(set(range(wanted)) - set(steps))
        where = f"hour {gap % 24}:00 of day {gap // 24 + 1}" if unit == "hours" else f"{unit[:-1]} {gap + 1}"
        raise InputError(f"{name}: there is no row for {where}. List all the {unit}, with 0 where nothing is emitted.")


def _title(name: str, table: pd.DataFrame, pattern: str) -> str | None:
    found = [title for title in table.columns if re.fullmatch(pattern, column_key(title))]
    if len(found) > 1:
        raise InputError(f"{name}: the columns {join_names(found)} mean the same; keep one.")
    return found[0] if found else None


def _indices(name: str, kind: str, cells: pd.Series, notices: list[Notice]) -> pd.Series:
    """Each row's hour, day or month, counted from zero."""
    if kind == "days" and cells.str.contains(r"\d[./ -]\w+[./ ,-]+\d|\d{8}|\d, \d{4}").any():
        days = read_times(name, cells, notices).normalize()
        if days.isna().any():
            line = cells.index[days.isna()][0]
            raise InputError(f"{name}, line {line}: '{cells[line][:40]}' is not a date.")
        notices.append(Notice.info("{name}: day 1 is {date:%Y-%m-%d}.", name=name, date=days.min()))
        return pd.Series((days - days.min()).days, cells.index)
    numbers = pd.Series([_number(name, kind, line, cell) for line, cell in cells.items()], cells.index)
    if kind == "hours" and numbers.min() == 1 and numbers.max() % 24 == 0:
        notices.append(Notice.info("{name}: the hours count from 1, so hour 1 was taken as 0:00 to 1:00.", name=name))
        return numbers - 1
    return numbers if kind == "hours" or numbers.min() == 0 else numbers - 1


def _number(name: str, kind: str, line: int, cell: str) -> int:
    text = cell.casefold()
    for number, pattern in enumerate(_NAMES[kind].split(), 1):
        if re.fullmatch(rf"({pattern})[^\W\d]*\.?", text):
            return number
    match = _CLOCK.fullmatch(text)
    if not match or (match[3] and (int(match[3]) - int(match[1])) % 24 != 1):
        raise InputError(f"{name}, line {line}: '{cell[:40]}' is not one whole {kind[:-1]}.")
    if match[2] in ("am", "pm"):
        return int(match[1]) % 12 + (12 if match[2] == "pm" else 0)
    return int(match[1])


def _factors(name: str, cells: pd.Series, notices: list[Notice]) -> Array:
    plain = cells.str.rstrip("% \xa0")
    factors = []
    marks = decimal_marks(plain)
    for line, cell in plain.items():
        try:
            factors.append(parse_number(cell, marks))
            if is_missing(cell) or not 0 <= factors[-1] <= 1e6:
                raise ValueError("must be a number from 0 to a million")
        except ValueError as error:
            raise InputError(f"{name}, line {line}: the factor '{cell[:40]}' {error}.") from None
    if not any(factors):
        raise InputError(f"{name}: every factor is zero, so nothing is emitted.")
    percent = cells.str.endswith("%").to_numpy(bool) | bool(re.search("%|pct|percent", str(cells.name).casefold()))
    if percent.any():
        notices.append(Notice.info("{name}: factors in per cent were divided by 100.", name=name))
    return np.where(percent, np.divide(factors, 100), factors)
