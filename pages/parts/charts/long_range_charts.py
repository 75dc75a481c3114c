"""The charts of long-range sound, in Vega-Lite."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from engine.common import Array
from engine.field import Limit
from engine.noise.long_range import REGIMES
from engine.norms import VERIFY
from pages.parts.charts.charts import _number

Spec = dict[str, Any]
_WIDTH_PX = 960
_HEIGHT_PX = 320
_BLUE = "#346aaa"
_ORANGE = "#e8690b"
_GREY = "#8a9099"
_RED = "#b3261e"
_REGIME_COLOUR = {
    "field": "regime",
    "type": "nominal",
    "title": "Regime",
    "scale": {"domain": list(REGIMES), "range": ["#8cc8a0", "#f2a24e", "#589ec4"]},
}
_SHOWN_DB = 80


def _layer(rows: pd.DataFrame | list[Spec], mark: Spec | str, **encoding: Spec) -> Spec:
    values = rows.to_dict("records") if isinstance(rows, pd.DataFrame) else rows
    return {"data": {"values": values}, "mark": mark, "encoding": encoding}


def _draw(*layers: Spec, width: int = _WIDTH_PX, height: int = _HEIGHT_PX) -> None:
    spec = {"layer": list(layers), "resolve": {"scale": {"color": "independent"}}}
    st.vega_lite_chart(spec=spec, width=width, height=height)


def _within(low: float, high: float, **more: Any) -> Spec:
    return {"domain": [float(low), float(high)], "nice": False, **more}


def _curves(table: pd.DataFrame, x: Spec, y: Spec, series: dict[str, tuple[str, str]], point: bool = False) -> Spec:
    """`series` has the title and the colour of each column."""
    titles, colours = zip(*series.values(), strict=True)
    rows = table.rename(columns=dict(zip(series, titles, strict=True))).melt(x["field"], list(titles), "curve", "db")
    colour = {"field": "curve", "type": "nominal", "title": None, "scale": {"domain": titles, "range": colours}}
    tips = [{"field": "curve"}, _number(x["field"], title=x["title"], format=",.4~r"), _number("db", format=".1f")]
    layer = _layer(rows.round(4), {"type": "line", "clip": True, "point": point}, x=x, y=y, color=colour)
    layer["encoding"]["tooltip"] = tips
    return layer


def rays(table: pd.DataFrame, top_m: float, ends: tuple[float, float, float]) -> None:
    """`ends` are the source's height, and the receiver's range and height."""
    x = _number("range_m", title="Distance (m)", scale=_within(0, ends[1]))
    y = _number("height_m", title="Height (m)", scale=_within(0, top_m))
    styles = ((False, _BLUE, 0.8, 0.5), (True, _ORANGE, 1.8, 1))
    lines = [
        _layer(
            table[table["arrives"] == arrives].drop(columns="arrives").round(2),
            {"type": "line", "color": colour, "strokeWidth": width, "opacity": opacity, "clip": True},
            x=x,
            y=y,
            detail={"field": "ray"},
        )
        for arrives, colour, width, opacity in styles
        if (table["arrives"] == arrives).any()
    ]
    marks: list[Spec] = [{"range_m": 0, "height_m": ends[0]}, {"range_m": ends[1], "height_m": ends[2]}]
    _draw(*lines, _layer(marks, {"type": "circle", "color": "#222", "size": 90, "opacity": 1}, x=x, y=y))


def profiles(table: pd.DataFrame) -> None:
    titles = {
        "wind_m_s": "Wind (m/s)",
        "from_deg": "Wind from (°)",
        "temperature_c": "Temperature (°C)",
        "effective_m_s": "Sound speed this way (m/s)",
    }
    y = _number("height_m", title="Height (m)", scale=_within(0, table["height_m"].max()))
    order = _number("height_m")
    with st.container(horizontal=True):
        for column, title in titles.items():
            scale = _within(0, 360) if column == "from_deg" else {"zero": False}
            x = _number(column, title=title, scale=scale)
            rows = table[["height_m", column]].round(3)
            _draw(_layer(rows, {"type": "line", "color": _BLUE}, x=x, y=y, order=order), width=225, height=250)


def spectrum(table: pd.DataFrame) -> None:
    table = table.assign(free=table["level"] - table["ground"] - table["weather"])
    top = max(table[["free", "level"]].max(axis=None), table["background"].median()) + 5
    span = _within(table["hz"].min() / 1.12, table["hz"].max() * 1.12, type="log")
    x = _number("hz", title="Third-octave band (Hz)", scale=span, axis={"values": table["hz"].tolist(), "format": "~g"})
    series = {
        "level": ("At the receiver", _ORANGE),
        "free": ("In free field", _GREY),
        "background": ("Just heard", _BLUE),
    }
    _draw(_curves(table, x, _number("db", title="dB", scale=_within(top - _SHOWN_DB, top)), series, point=True))


def along(table: pd.DataFrame, range_m: float, period: str, limit: Limit | None) -> None:
    table = table.assign(until=table["range_m"] * 1.02)[table["range_m"] >= 0.98 * min(range_m, 100)]
    levels = table[["weather", "still", "free"]]
    top = max(levels.max(axis=None), limit.value if limit else 0) + 5
    last = table["range_m"].max()
    x = _number("range_m", title="Distance (m)", scale=_within(table["range_m"].min(), last, type="log"))
    y = _number("db", title="dBA", scale=_within(max(levels.min(axis=None), top - 1.25 * _SHOWN_DB), top))
    runs = table.groupby((table["regime"] != table["regime"].shift()).cumsum())
    bands = runs.agg({"range_m": "min", "until": "max", "regime": "first"})
    series = {"weather": ("This weather", _ORANGE), "still": ("Still air", _BLUE), "free": ("Free field", _GREY)}
    layers = [
        _layer(bands, {"type": "rect", "opacity": 0.2, "clip": True}, x=x, x2={"field": "until"}, color=_REGIME_COLOUR),
        _curves(table, x, y, series),
        _layer([{"range_m": range_m}], {"type": "rule", "strokeDash": [3, 3]}, x=x),
    ]
    if limit:
        row = [
            {
                "db": limit.value,
                "range_m": last,
                "words": f"{period} {limit.kind}" + ("" if limit.checked else f" ({VERIFY})"),
            }
        ]
        words = {"type": "text", "color": _RED, "align": "right", "dy": -7, "clip": True}
        layers.append(_layer(row, {"type": "rule", "color": _RED, "clip": True}, y=y))
        layers.append(_layer(row, words, x=x, y=y, text={"field": "words"}))
    _draw(*layers, height=380)


def pulse(table: pd.DataFrame) -> None:
    x = _number("time_s", title="Seconds after it is sent", scale={"zero": False}, axis={"tickCount": 10})
    series = {"received": ("As received", _ORANGE), "sent": ("If it kept its shape", _GREY)}
    rows = pd.concat([table[:: 1 + len(table) // 600], table[-1:]])
    _draw(_curves(rows, x, _number("db", title="dBA", scale={"zero": False}), series))


def diagram(bearings_deg: Array, level_dba: Array, regime: Array) -> None:
    """Wedges as long as the level, with a ring every 10 dB."""
    top = 10 * np.ceil(level_dba.max() / 10)
    radius = 170
    bottom = np.clip(10 * np.floor(level_dba.min() / 10) - 10, top - _SHOWN_DB, top - 20)
    half = np.pi / len(bearings_deg)
    rings = np.arange(bottom + 10, top + 1, 10)
    wedges = pd.DataFrame(
        {"bearing": bearings_deg, "dBA": level_dba.astype(float), "regime": np.array(REGIMES)[regime]}
    )
    wedges = wedges.assign(start=np.radians(bearings_deg) - half, end=np.radians(bearings_deg) + 1.2 * half)
    wedges["px"] = radius * np.maximum(level_dba - bottom, 0) / (top - bottom)
    circles = pd.DataFrame({"px": radius * (rings - bottom) / (top - bottom), "start": 0.0, "end": 2 * np.pi})
    circles["words"] = [f"{ring:g} dBA" for ring in rings]
    compass = pd.DataFrame({"words": list("NESW"), "start": np.arange(4) * np.pi / 2, "px": radius + 16})
    polar = {"theta": _number("start", scale=None, stack=None), "radius": _number("px", scale=None, stack=None)}
    petals = _layer(wedges.round(3), "arc", theta2={"field": "end"}, color=_REGIME_COLOUR, **polar)
    petals["encoding"]["tooltip"] = [_number("bearing"), _number("dBA", format=".1f"), {"field": "regime"}]
    line = {"type": "arc", "filled": False, "stroke": _GREY, "strokeWidth": 0.6}
    _draw(
        petals,
        _layer(circles, line, theta2={"field": "end"}, **polar),
        _layer(circles, {"type": "text", "dx": 22, "dy": 7, "fontSize": 11}, text={"field": "words"}, **polar),
        _layer(compass, {"type": "text", "fontSize": 14}, text={"field": "words"}, **polar),
        width=540,
        height=420,
    )
