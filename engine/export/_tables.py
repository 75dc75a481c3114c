"""The summary and the tables."""

import json
import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from engine.field import Field

_FORMULA = re.compile(r"(^|[;\t\n\r])(?=\s*[=+\-@]|^[\t\r])")


def summary_of(maps: Iterable[Field], rest: dict[str, Any]) -> bytes:
    described = {}
    for field in maps:
        entry = {"label": field.label, "unit": field.unit, "height_m": field.height_m, "max": field.max}
        if field.limit:
            entry |= {"limit": field.limit.value, "area_above_limit_m2": field.area_above_limit_m2}
            entry |= {"limit_kind": field.limit.kind, "limit_source": field.limit.source}
            entry["limit_checked"] = field.limit.checked
        if field.classes:
            entry["classes"] = field.classes
        described[field.name] = entry
    text = json.dumps({"fields": described, **rest}, indent=2, ensure_ascii=False, allow_nan=False)
    return f"{text}\n".encode()


def csv_of(table: pd.DataFrame) -> bytes:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""

    def defused(cell: object) -> object:
        # A spreadsheet that splits at semicolons would find a cell after each of them, too.
        return _FORMULA.sub(r"\1'", cell) if isinstance(cell, str) else cell

    texts = {name: table[name].map(defused) for name in table.select_dtypes(exclude="number")}
    return table.assign(**texts).rename(columns=defused).to_csv(index=False, float_format="%.10g").encode()
