"""Cloud cover in a table, in whichever scale it is kept."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from engine.common import Array, Notice
from engine.io import column_key

_SCALE = r"(_(pct|percent|oktas?|tenths|fraction|балл\w*))?"
CLOUD = rf"((total_)?(clouds?|sky)(_?(cover|amount))?(_total|_all)?|(общая_)?облачность|cldc|tcc|n|coco){_SCALE}"
_WHOLE_SKY = {r"%|pct|percent": 100, r"okta|cldc": 8, r"tenths|балл": 10, r"fraction": 1}
_UNITS = {1: "shares of the sky", 8: "eighths", 10: "tenths", 100: "per cent"}


def cloud_cell(cell: str, number: Callable[[str], float]) -> float:
    """A number, or one of rp5's phrases, which are in per cent."""
    if re.search(r"облаков нет|no clouds", cell, re.IGNORECASE):
        return 0
    if re.search(r"не видно|obscured", cell, re.IGNORECASE):
        return 100
    if "%" in cell and not re.search(r"\d[.,]\d", cell) and (figures := re.findall(r"\d+", cell)):
        return float(np.mean(list(map(float, figures))))
    return number(cell.rstrip("% "))


def cloud_share(name: str, cells: pd.Series, values: Array, notices: list[Notice]) -> Array:
    """0 to 1. The scale is that in the column's title or its cells, or else the smallest that holds its values."""
    title = str(cells.name)
    if column_key(title) == "coco":
        return coded_cloud(values)
    words = title.lower() + ("%" if cells.str.contains("%").any() else "")
    whole = next((whole for pattern, whole in _WHOLE_SKY.items() if re.search(pattern, words)), None)
    if whole is None:
        usual = np.percentile(values[values <= 100], 99) if (values <= 100).any() else 0
        whole = next(whole for most, whole in ((1, 1), (9, 8), (10, 10), (100, 100)) if usual <= most)
        notices.append(
            Notice.info(
                "{name}: the cloud in '{title}' was taken to be in {units}.",
                name=name,
                title=title,
                units=_UNITS[whole],
            )
        )
    return np.where((whole == 8) & (values == 9), 1, values / whole)


def coded_cloud(code: Array) -> Array:
    """From Meteostat's weather code: clear, fair, cloudy, and then overcast or worse."""
    return np.where(code >= 1, np.interp(code, [1, 2, 3, 4], [0, 0.3, 0.7, 1]), np.nan)
