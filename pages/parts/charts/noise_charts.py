"""A spectrum, the profile of a path and a section of levels, as Vega-Lite charts."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from engine.common import Array
from engine.export import OUTLINE, Scale, css
from pages.parts.charts.charts import _number
from pages.parts.map.ground import BARRIER

Spec = dict[str, Any]

_WIDTH_PX = 1040
_GROUND = "#8b7d63"
_BUILDING = "#6e6a66"
_SERIES = {"all": "All sources", "steady": "Steady ones", "limit": "Limit on steady sources"}
_RAYS = {"Still air": "#eb5f00", "Downwind, or under an inversion": "#1e306e"}


def _layer(table: pd.DataFrame, mark: Spec, **encoding: Any) -> Spec:
    return {"data": {"values": table.round(2).to_dict("records")}, "mark": mark, "encoding": encoding}


def _legend(colours: dict[str, str]) -> Spec:
    scale = {"domain": list(colours), "range": list(colours.values())}
    return {"field": "series", "title": None, "scale": scale, "legend": {"orient": "top", "labelLimit": 300}}


def spectrum(table: pd.DataFrame) -> None:
    """`table` is that of a `Hearing`."""
    bands = [f"{hz:g}" for hz in table["hz"]]
    rows = table.assign(hz=bands).rename(columns=_SERIES).melt("hz", var_name="series", value_name="db").dropna()
    rows = rows[rows["db"] > 0]
    colours = dict(zip(_SERIES.values(), ("#8cc8d0", "#1e306e", css(OUTLINE)), strict=True))
    encoding = {
        "x": {
            "field": "hz",
            "type": "ordinal",
            "title": "Octave (Hz)",
            "scale": {"domain": bands},
            "axis": {"labelAngle": 0},
        },
        "y": _number("db", title="dB, unweighted"),
        "color": _legend({name: colour for name, colour in colours.items() if name in set(rows["series"])}),
        "tooltip": [{"field": "series", "title": "Of"}, _number("db", title="dB", format=".1f")],
    }
    marks: list[Spec] = [
        {"type": "bar"},
        {"type": "point", "shape": "diamond", "filled": True, "size": 120, "opacity": 1},
    ]
    marks.append({"type": "line", "point": True})
    layers = [_layer(rows[rows["series"] == name], mark, **encoding) for name, mark in zip(colours, marks, strict=True)]
    st.vega_lite_chart(spec={"layer": layers}, width="stretch", height=300)


def path(profile: pd.DataFrame, barriers: pd.DataFrame, rays: tuple[Array, Array], route: Array) -> None:
    """The ground and roofs under a route from a source to a receiver, unfolded at each reflection."""
    lines = pd.concat(
        pd.DataFrame(ray, columns=["distance", "z"]).assign(series=name) for name, ray in zip(_RAYS, rays, strict=True)
    )
    low = min(profile["ground"].min(), lines["z"].min())
    high = max(profile["roof"].max(), lines["z"].max())
    low, high = low - 0.08 * (high - low + 5), high + 0.12 * (high - low + 5)
    x = _axis("distance", "Distance from the source (m)", 0, max(profile["distance"].max(), 1))
    y = {name: _axis(name, "Altitude (m)", low, high) for name in ("ground", "roof", "z")}
    corners = np.append(0, np.hypot(*np.diff(route, axis=0).T).cumsum())
    names = ["source", *["wall"] * (len(route) - 2), "receiver"]
    marks = pd.DataFrame({"distance": corners, "z": np.interp(corners, *rays[0].T), "name": names})
    layers = [
        _layer(profile, {"type": "area", "color": _BUILDING}, x=x, y=y["roof"], y2={"field": "ground"}),
        _layer(profile, {"type": "area", "color": _GROUND}, x=x, y=y["ground"], y2={"datum": low}),
        _barriers(barriers, x, y["ground"]),
        _layer(lines, {"type": "line"}, x=x, y=y["z"], color=_legend(_RAYS)),
        _layer(marks, {"type": "circle", "color": "black", "size": 70, "opacity": 1}, x=x, y=y["z"]),
    ]
    for rows, align, shift in ((marks[:-1], "left", 6), (marks[-1:], "right", -6)):
        label = {"type": "text", "align": align, "dx": shift, "dy": -12, "fontSize": 13}
        layers.append(_layer(rows, label, x=x, y=y["z"], text={"field": "name"}))
    st.vega_lite_chart(spec={"layer": layers}, width=_WIDTH_PX, height=280)


def section(boxes: pd.DataFrame, barriers: pd.DataFrame, scale: Scale, ring_altitude_m: float) -> None:
    """`boxes` have a level in `dba`. A ring marks a place in the middle."""
    marks = [f"{value:g}" for value in scale.breaks]
    labels = [f"up to {marks[0]}", *(f"{low} to {high}" for low, high in pairwise(marks)), f"over {marks[-1]}"]
    colours = dict(zip(labels[::-1], map(css, scale.colours[::-1]), strict=True))
    colours |= {"building": _BUILDING, "ground": _GROUND}
    band = np.where(boxes["solid"] == "", np.array(labels)[np.searchsorted(scale.breaks, boxes["dba"])], boxes["solid"])
    boxes = boxes.assign(series=band)[boxes["dba"].notna() | (boxes["solid"] != "")]
    length = boxes["end"].max()
    x = _axis("start", "Distance (m)", 0, length)
    y = _axis("bottom", "Altitude (m)", boxes["bottom"].min(), boxes["top"].max())
    cells = {"x": x, "x2": {"field": "end"}, "y": y, "y2": {"field": "top"}}
    cells["color"] = _legend(colours) | {"title": "dBA", "legend": {}}
    tips = [_number("dba", title="dBA", format=".1f"), _number("height", title="Height (m)", format=".0f")]
    ring = pd.DataFrame({"start": [length / 2], "bottom": [ring_altitude_m]})
    layers = [
        {"mark": {"type": "rect", "x2Offset": 0.7, "y2Offset": -0.7}, "encoding": cells | {"tooltip": tips}},
        _barriers(barriers, x | {"field": "distance"}, y | {"field": "ground"}),
        _layer(ring, {"type": "point", "color": "black", "size": 140, "opacity": 1, "clip": True}, x=x, y=y),
    ]
    columns = ["start", "end", "bottom", "top", "height", "dba", "series"]
    st.vega_lite_chart(boxes[columns].round(2), {"layer": layers}, width=_WIDTH_PX, height=340)


def _axis(field: str, title: str, low: float, high: float) -> Spec:
    return _number(field, title=title, scale={"domain": [float(low), float(high)], "nice": False, "zero": False})


def _barriers(barriers: pd.DataFrame, x: Spec, y: Spec) -> Spec:
    return _layer(barriers, {"type": "rule", "color": css(BARRIER), "strokeWidth": 4}, x=x, y=y, y2={"field": "top"})
