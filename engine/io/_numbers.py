"""Numbers and lengths as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable

import pandas as pd

FOOT_M = 0.3048
_MISSING = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "нет"}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?\d{1,3}(?P<mark>[ ,.'’])\d{3}(?:(?P=mark)\d{3})*(?:[.,]\d+)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_LENGTH = re.compile(
    r"(.*?\d)\s*(m|м|metres?|meters?|метр(?:а|ов)?|ft|feet|foot|['′’])\.?(?:\s*(\d+)\s*(?:[\"″”]|in))?"
)
_ANGLE = re.compile(
    r"([nsewсювз-]?)\s*([\d.,]+)\s*(?:[°º]\s*(?:([\d.,]+)\s*['′’]\s*(?:([\d.,]+)\s*(?:[\"″”]|''|′′)?)?)?)?"
    r"\s*([nsewсювз]?)(?:\.?\s*[шд]\.?)?"
)


def is_missing(value: object) -> bool:
    return value.strip().casefold() in _MISSING if isinstance(value, str) else bool(pd.isna(value) is True)


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that these cells use beyond doubt."""
    marks = set()
    for cell in cells:
        match = re.fullmatch(r"[+-]?[\d ]*\d([.,])\d+", cell) if isinstance(cell, str) else None
        if match and not _AMBIGUOUS.fullmatch(match[0]):
            marks.add(match[1])
    return marks


def parse_number(value: object, marks: set[str]) -> float:
    """NaN for an empty cell. Raises ValueError with the rest of a sentence. `marks` settles '1,250'."""
    if is_missing(value):
        return math.nan
    text = unicodedata.normalize("NFKC", str(value)).strip().casefold().replace("−", "-")
    if isinstance(value, str):
        if match := _AMBIGUOUS.fullmatch(text):
            if (marks == {","}) != (match[1] == ","):
                raise ValueError("could have decimals or thousands; use one decimal mark and no thousands separator")
        elif (match := _GROUPED.fullmatch(text)) and not text.lstrip("+-").startswith("0"):
            text = text.replace(match["mark"], "")
        text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError("is not a number")
    return float(text)


def parse_length(value: object, marks: set[str], unit_m: float) -> float:
    """Metres. A unit written in the cell, as in '41 ft', overrules `unit_m`."""
    if isinstance(value, str) and (match := _LENGTH.fullmatch(value.strip().casefold())):
        number = parse_number(match[1], marks)
        return number if match[2][0] in "mм" else (number + int(match[3] or 0) / 12) * FOOT_M
    return parse_number(value, marks) * unit_m


def parse_degrees(value: object) -> float:
    """A longitude or latitude, also as 60°10'14.3"N. It has no thousands, so a comma is a decimal mark."""
    match = _ANGLE.fullmatch(value.strip().casefold()) if isinstance(value, str) else None
    if not match:
        return parse_number(value, {"."})
    degrees, minutes, seconds = (parse_number((part or "0").replace(",", "."), {"."}) for part in match.group(2, 3, 4))
    if max(minutes, seconds) > 60 or (match[1] and match[5]):
        raise ValueError("is not an angle")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if (match[1] or match[5]) in tuple("swюз-") else 1)
