"""Bring a table of sources to the units that its reader knows."""

import re
from dataclasses import replace
from functools import lru_cache

import numpy as np

from engine.common import POLLUTANT_LABELS, Array, Notice, join_names, pollutant_key
from engine.io import Features, usual_key
from engine.study import SOURCE_COLUMNS, source_patterns

_YEAR_S = 365 * 86400
_RATES_G_S = {"mg_s": 1e-3, "kg_s": 1e3, "g_h": 1 / 3600, "kg_day": 1 / 86.4, "kg_year": 1e3 / _YEAR_S}
_RATES_G_S |= {"lb_h": 453.59237 / 3600}
USUAL_RATES_G_S = {"g_s": 1.0, "kg_h": 1 / 3.6, "t_year": 1e6 / _YEAR_S}
RATE = re.compile(rf"(.+)_({'|'.join(USUAL_RATES_G_S | _RATES_G_S)})")


def with_source_names(layer: Features) -> Features:
    """The layer, with its columns known by all the names that those of sources may have."""
    return replace(layer, patterns=source_patterns())


def in_usual_units(layer: Features, notices: list[Notice]) -> Features:
    layer = with_source_names(layer)
    for key in layer.keys:
        layer = _with_units_from_cells(layer, key, notices)
    for key in layer.keys:
        layer = _converted(layer, key, notices)
    return _one_rate_each(_with_velocity_from_flow(layer, notices), notices)


def _converted(layer: Features, key: str, notices: list[Notice]) -> Features:
    """With this column in its usual unit, unless the table has one in that unit too."""
    conversions = {
        other: (column.key, *linear)
        for column in SOURCE_COLUMNS.values()
        for other, linear in column.other_units.items()
    }
    rate = RATE.fullmatch(key)
    if rate and rate[2] in _RATES_G_S:
        conversions[key] = (f"{rate[1]}_g_s", _RATES_G_S[rate[2]], 0)
    if key not in conversions:
        return layer
    usual, factor, offset = conversions[key]
    if usual in layer.keys:
        return layer
    layer = _rewritten(layer, key, usual, layer.numbers([key]) * factor + offset)
    names = {"title": layer.title, "column": layer.columns([usual])[0]}
    if key == "temperature":
        notices.append(Notice.warning("{title}: '{column}' names no unit, and was taken as °C.", **names))
    elif rate:
        notices.append(Notice.info("{title}: '{column}' was converted to {key}, as an even rate.", key=usual, **names))
    else:
        notices.append(Notice.info("{title}: '{column}' was converted to {key}.", key=usual, **names))
    return layer


def _with_velocity_from_flow(layer: Features, notices: list[Notice]) -> Features:
    velocity = SOURCE_COLUMNS["exit_velocity_m_s"]
    diameter = SOURCE_COLUMNS["diameter_m"]
    for key, seconds in (("flow_m3_s", 1), ("flow_m3_h", 3600)):
        if key in layer.keys and set(layer.keys).isdisjoint(velocity.names):
            mouth_m2 = np.pi / 4 * layer.numbers(diameter.names, diameter.low, diameter.high) ** 2
            speed_m_s = layer.numbers([key], 0) / seconds / np.where(mouth_m2 > 0, mouth_m2, np.nan)
            layer = _rewritten(layer, key, velocity.key, speed_m_s)
            notices.append(
                Notice.info(
                    "{title}: the exit velocity was worked out from the flow and the diameter.", title=layer.title
                )
            )
    return layer


def _with_units_from_cells(layer: Features, key: str, notices: list[Notice]) -> Features:
    """An emission's unit may stand in each cell, as in '3.6 kg/h', or in a column 'unit'."""
    if not key or layer.keys.count(key) != 1:
        return layer
    rate = RATE.fullmatch(key)
    title = layer.table.columns[layer.keys.index(key)]
    name = rate[1] if rate else key
    cells = layer.table[title].tolist()
    split = [re.fullmatch(r"([\d\s.,]*\d(?:[eE][+-]?\d+)?)\s*(\D+)", c) if type(c) is str else None for c in cells]
    is_amount = name == "emission" or pollutant_key(name) in POLLUTANT_LABELS.keys() - {"no"}  # 'No' numbers the rows
    beside = layer.texts(["unit"]) if is_amount else [""] * len(cells)
    units = [match[2] if match else "" if rate else unit for match, unit in zip(split, beside, strict=True)]
    factors = np.array([_rate_g_s(unit or (rate[2] if rate else "")) for unit in units])
    if not any(unit and factor > 0 for unit, factor in zip(units, factors, strict=True)):
        return layer
    bare = _rewritten(layer, key, key, np.array([m[1] if m else c for m, c in zip(split, cells, strict=True)], object))
    amounts = bare.numbers([key], 0)
    layer.refuse_where(~np.isnan(amounts) & np.isnan(factors), f"'{title}' needs a unit such as g/s, kg/h or t/year.")
    notices.append(
        Notice.info(
            "{title}: '{column}' was converted to g/s by the unit in each row, as an even rate.",
            title=layer.title,
            column=title,
        )
    )
    return _rewritten(bare, key, f"{name}_g_s", amounts * factors)


@lru_cache(maxsize=256)
def _rate_g_s(unit: str) -> float:
    rate = RATE.fullmatch(usual_key(f"emission {unit}")) if unit else None
    return (_RATES_G_S | USUAL_RATES_G_S)[rate[2]] if rate and rate[1] == "emission" else np.nan


def _one_rate_each(layer: Features, notices: list[Notice]) -> Features:
    """An inventory gives both the peak in g/s and the year's total in tonnes. The norms' short means need the peak."""
    peaks = {pollutant_key(key[:-4]): key for key in layer.keys if key.endswith("_g_s")}
    passed_over = []
    for key in (key for key in layer.keys if key.endswith("_t_year")):
        if peak := peaks.get(pollutant_key(key.removesuffix("_t_year"))):
            yearly = layer.numbers([key], 0)
            has_peak = ~np.isnan(layer.numbers([peak], 0))
            if (has_peak & ~np.isnan(yearly)).any():
                passed_over += layer.columns([key])
                layer = _rewritten(layer, key, key, np.where(has_peak, np.nan, yearly))
    if passed_over:
        notices.append(
            Notice.warning(
                "{title}: where a source has a rate in g/s, that was used, and not {names}.",
                title=layer.title,
                names=join_names(passed_over),
            )
        )
    return layer


def _rewritten(layer: Features, key: str, new_key: str, values: Array) -> Features:
    title = layer.columns([key])[0]
    table = layer.table.copy()
    table[title] = values
    spec = layer.spec.model_copy(update={"columns": layer.spec.columns | {title: new_key}})
    return replace(layer, table=table, spec=spec)
