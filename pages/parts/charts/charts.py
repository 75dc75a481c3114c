"""Vertical sections, curves over time and the wind rose, as Vega-Lite charts."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from engine.export import Scale, css, scale_of, speed_scale
from engine.field import Field
from engine.weather import POINTS, Rose

_WIDTH_PX = 900
_HEIGHT_PX = 280
_ROSE_SPEEDS = (0, 2, 4, 6, 8, 10)


def _number(field: str, **more: Any) -> dict[str, Any]:
    return {"field": field, "type": "quantitative", **more}


def section(boxes: pd.DataFrame) -> None:
    """`boxes` are those of `WindVolume.section`."""
    stretch = (_HEIGHT_PX / (boxes["top"].max() - boxes["bottom"].min())) / (_WIDTH_PX / boxes["end"].max())
    boxes = boxes.assign(
        angle=np.degrees(np.arctan2(boxes["along"], stretch * boxes["up"])) % 360,
        arrow=(boxes["column"] % 4 == 2) & (boxes["row"] % 4 == 1) & (boxes["solid"] == ""),
    ).round(2)
    scale = speed_scale(boxes["speed"].to_numpy())
    tips = [_number("speed", title="Speed (m/s)"), _number("up", title="Upward (m/s)")]
    _cut(boxes, _number("speed", title="m/s", scale=_classes(scale)), tips)


def plume_section(boxes: pd.DataFrame, field: Field) -> None:
    """`boxes` have a `value`, which is coloured as a map of `field` would be."""
    scale = scale_of(field)
    marks = [f"{value:,.6g}" for value in scale.breaks]
    labels = [f"under {marks[0]}", *(f"{low} to {high}" for low, high in pairwise(marks)), f"over {marks[-1]}"]
    boxes = boxes.assign(band=np.array(labels)[np.searchsorted(scale.breaks, boxes["value"].fillna(0))])
    colours = {"domain": labels[::-1], "range": [css(colour) for colour in scale.colours[::-1]]}
    _cut(
        boxes,
        {"field": "band", "type": "ordinal", "title": field.unit, "scale": colours},
        [_number("value", title=field.unit, format=",.3r")],
    )


def over_time(table: pd.DataFrame, by: str, value: str, unit: str, mark: str) -> None:
    """A curve or a stacked band for each of `by`, against the column `minute`."""
    series = {
        "field": by,
        "type": "nominal",
        "title": None,
        "scale": {"scheme": "tableau10"},
        "legend": {"labelLimit": 260},
    }
    encoding = {
        "x": _number("minute", title="Minutes from the start"),
        "y": _number(value, title=unit),
        "color": series,
        "tooltip": [{"field": by}, _number("minute", format=".3~g"), _number(value, title=unit, format=",.3r")],
    }
    st.vega_lite_chart(table, {"mark": mark, "encoding": encoding}, width=_WIDTH_PX + 140, height=_HEIGHT_PX)


def _classes(scale: Scale) -> dict[str, Any]:
    return {"type": "threshold", "domain": scale.breaks.round(4).tolist(), "range": [css(c) for c in scale.colours]}


def _cut(boxes: pd.DataFrame, colour: dict[str, Any], tips: list[dict[str, Any]]) -> None:
    x = _number("start", title="Distance along the wind (m)", scale={"domain": [0, boxes["end"].max()], "nice": False})
    y = _number(
        "bottom", title="Altitude (m)", scale={"domain": [boxes["bottom"].min(), boxes["top"].max()], "nice": False}
    )
    box = {"x": x, "x2": {"field": "end"}, "y": y, "y2": {"field": "top"}}
    rect = {"type": "rect", "x2Offset": 0.7, "y2Offset": -0.7}

    def layer(rows: str, mark: dict[str, Any], encoding: dict[str, Any]) -> dict[str, Any]:
        return {"transform": [{"filter": rows}], "mark": mark, "encoding": encoding}

    tips = [*tips, _number("height", title="Height (m)", format=".0f")]
    layers = [layer("datum.solid == ''", rect, box | {"color": colour, "tooltip": tips})]
    layers += [
        layer(f"datum.solid == '{solid}'", rect | {"color": fill}, box)
        for solid, fill in (("ground", "#8b7d63"), ("building", "#6e6a66"))
    ]
    if "arrow" in boxes:
        arrows = {"type": "point", "shape": "arrow", "filled": True, "color": "#222", "size": 130, "opacity": 0.75}
        layers.append(layer("datum.arrow", arrows, {"x": x, "y": y, "angle": _number("angle", scale=None)}))
    st.vega_lite_chart(boxes, {"layer": layers}, width=_WIDTH_PX + 140, height=_HEIGHT_PX + 60)


def rose(climate: Rose) -> None:
    sectors = len(climate.share)
    rows = []
    labels = [f"{low} to {high}" for low, high in pairwise(_ROSE_SPEEDS)] + [f"over {_ROSE_SPEEDS[-1]}"]
    for sector, direction in enumerate(climate.directions_deg):
        inside = 100 * (climate.share[sector] - np.append(climate.share_above(sector, _ROSE_SPEEDS), 0))
        start, end = np.radians(direction + np.array([-160, 160]) / sectors)
        for label, (inner, outer) in zip(labels, pairwise(inside), strict=True):
            rows.append(
                {
                    "from": direction,
                    "start": start,
                    "end": end,
                    "inner": inner,
                    "outer": outer,
                    "speed": label,
                    "share": outer - inner,
                }
            )
    longest = float(100 * climate.share.max())
    radius = {"type": "linear", "domain": [0, longest], "range": [0, 130]}
    colours = {"domain": labels, "range": ["#c8e6de", "#8cc8d0", "#589ec4", "#346aaa", "#1e306e", "#680f54"]}
    petals = {
        "theta": _number("start", scale=None, stack=None),
        "theta2": {"field": "end"},
        "radius": _number("outer", scale=radius, stack=None),
        "radius2": {"field": "inner"},
        "color": {"field": "speed", "type": "ordinal", "title": "m/s", "scale": colours},
        "tooltip": [
            _number("from", title="From (°)"),
            {"field": "speed", "title": "m/s"},
            _number("share", title="% of hours", format=".1f"),
        ],
    }
    compass = [{"text": name, "start": np.pi / 4 * number} for number, name in enumerate(POINTS[::2])]
    names = {"theta": _number("start", scale=None, stack=None), "text": {"field": "text"}}
    layers = [
        {"data": {"values": rows}, "mark": "arc", "encoding": petals},
        {"data": {"values": compass}, "mark": {"type": "text", "radius": 148, "fontSize": 13}, "encoding": names},
    ]
    st.vega_lite_chart(spec={"layer": layers}, width=440, height=330)
