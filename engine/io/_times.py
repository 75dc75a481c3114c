"""Dates and times in a table, however they are spelt."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from engine.common import Notice
from engine.errors import InputError

_NUMERIC = (
    r"^(\d{1,4})[./-](\d{1,2})[./-](\d{1,4})(?:[T,\s]+(\d{1,2})(?:[:.]?(\d\d))?(?::\d\d)?[.\d]*\s*([AaPp][Mm])?)?"
)


def read_times(name: str, cells: pd.Series, notices: list[Notice]) -> pd.DatetimeIndex:
    """NaT where a cell is no time. Zones are dropped."""
    parts = cells.str.extract(_NUMERIC)
    if parts[0].notna().mean() < 0.5:
        return _other_spellings(cells)
    first, second, third, hour, minute = (pd.to_numeric(parts[column]) for column in range(5))
    half = parts[5].fillna("").str.lower()
    hour = hour.where(half == "", hour % 12 + 12 * (half == "pm")).fillna(0)
    clock = pd.to_timedelta(hour.where(hour <= 24) * 60 + minute.fillna(0), unit="min")

    def dated(year: pd.Series, month: pd.Series, day: pd.Series) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(
            pd.to_datetime({"year": full_year(year), "month": month, "day": day}, errors="coerce") + clock
        )

    if first.max() > 31:
        return dated(first, second, third)
    # The right reading is the one with the fewest impossible dates, and then with the fewest leaps in time.
    readings = {"day": dated(third, second, first), "month": dated(third, first, second)}
    faults = {key: (t.isna().sum(), np.abs(np.diff(t.dropna())).sum()) for key, t in readings.items()}
    order = min(faults, key=faults.__getitem__)
    if faults["day"][0] == faults["month"][0] and not readings["day"].equals(readings["month"]):
        notices.append(
            Notice.info(
                "{name}: dates such as '{example}' were read with the {order} first.",
                name=name,
                example=cells.iloc[0][:30],
                order=order,
            )
        )
    return readings[order]


def full_year(year: Any) -> Any:
    """Two digits stand for 1950 to 2049."""
    return year + np.select([year < 50, year < 100], [2000, 1900])


def _other_spellings(cells: pd.Series) -> pd.DatetimeIndex:
    numbers = pd.to_numeric(cells.str.replace(",", "."), errors="coerce")
    middle = numbers.median() if numbers.notna().mean() > 0.5 else np.nan
    if 10_000 < middle < 80_000:  # a spreadsheet's count of days
        return pd.DatetimeIndex(
            pd.to_datetime(numbers.where(numbers.between(0, 80_000)), unit="D", origin="1899-12-30")
        ).round("min")
    if middle > 1e7 and not cells.str.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d(\d\d){0,3}").mean() > 0.5:
        return pd.DatetimeIndex(pd.to_datetime(numbers, unit="ms" if middle > 1e11 else "s", errors="coerce"))
    if middle > 1e7:
        cells = cells.str.ljust(12, "0")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        words = cells.where(cells.map(lambda cell: bool(re.search(r"\d{4}|[^\W\d]{3}", cell))))
        return pd.DatetimeIndex(pd.to_datetime(words, errors="coerce", format="mixed", utc=True)).tz_localize(None)


def refuse_unreadable(name: str, cells: pd.Series, wrong: np.ndarray, what: str) -> None:
    """A few bad cells are gaps, but many mean that the column was misunderstood."""
    if wrong.sum() > max(1, 0.05 * len(wrong)) or wrong.all():
        at = int(wrong.argmax())
        raise InputError(f"{name}, line {cells.index[at]}: '{cells.iloc[at][:40]}' is not {what}.")
