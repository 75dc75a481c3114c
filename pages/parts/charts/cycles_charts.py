"""The charts of an emission cycle: the schedule and its fit, the layers, and the curves at receptors."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from engine.common import count
from engine.export import OUTLINE, css
from engine.field import Field
from engine.stages.cycles import DAY_S, Plan, sample_times, time_unit
from pages.parts.charts.charts import _HEIGHT_PX, _number
from pages.parts.widgets import text

_MOST_CURVES = 10
_YEAR_S = 365 * DAY_S


def moment(time_s: float, period_s: float) -> str:
    when = datetime(2001, 1, 1) + timedelta(seconds=time_s)
    if period_s == DAY_S:
        return f"at {when:%H:%M}"
    if period_s == _YEAR_S:
        return f"on {when.day} {when:%B}"
    if period_s % DAY_S == 0:
        return f"on day {int(time_s // DAY_S) + 1} at {when:%H:%M}"
    unit_s, unit = time_unit(period_s)
    return f"after {float(f'{time_s / unit_s:.3g}'):g} {unit}"


def schedules(plan: Plan) -> None:
    st.subheader("The schedule and its fit")
    harmonics = max(timing.schedule.harmonics for timing in plan.timings.values())
    rows = []
    for name, timing in list(plan.timings.items())[:_MOST_CURVES]:
        times = np.append(sample_times(plan.period_s, timing.schedule.harmonics), plan.period_s)
        rows.append(pd.DataFrame({"name": name, "kind": "fit", "time": times, "factor": timing.schedule.at(times)}))
        given = {"name": name, "kind": "held" if timing.held else "point"}
        rows.append(pd.DataFrame(given | {"time": timing.times_s, "factor": timing.factors}))
        if timing.held:
            rows.append(pd.DataFrame(given | {"time": plan.period_s, "factor": timing.factors[-1:]}))
    table = pd.concat(rows)
    table["time"] /= time_unit(plan.period_s)[0]
    y = _number("factor", title="Factor on the emission", stack=None)
    colour = _series("name") | ({"legend": None} if len(plan.timings) == 1 else {})
    encoding = {"x": _time_axis(plan.period_s), "y": y, "color": colour, "tooltip": _tips("factor", "Factor")}
    marks = {
        "held": {"type": "area", "interpolate": "step-after", "opacity": 0.18},
        "fit": {"type": "line"},
        "point": {"type": "point", "filled": True, "size": 60},
    }
    drawn = [
        {"transform": [{"filter": f"datum.kind == '{kind}'"}], "mark": mark}
        for kind, mark in marks.items()
        if kind in set(table["kind"])
    ]
    st.vega_lite_chart(table, {"layer": drawn, "encoding": encoding}, height=_HEIGHT_PX + 40)
    shading = " The shading is what was given." * ("held" in set(table["kind"]))
    text.small(f"The line is the Fourier series that is solved, with {count(harmonics, 'harmonic')}.{shading}")


def layers(plan: Plan) -> None:
    st.subheader("The layers")
    table = pd.DataFrame(map(vars, plan.medium.layers)).assign(bottom=plan.medium.edges_m[:-1])
    table["speed"] = np.hypot(table["u_m_s"], table["v_m_s"])
    table["heading"] = np.degrees(np.arctan2(table["u_m_s"], table["v_m_s"])) % 360
    # Drawn by the square root of the height, so that the thin layers near the ground can be seen.
    table["middle"] = ((table["bottom"] ** 0.5 + table["top_m"] ** 0.5) / 2) ** 2
    scale = {"type": "sqrt", "domain": [0, table["top_m"].max()], "nice": False}
    ticks = {"values": plan.medium.edges_m.round(1).tolist(), "format": ",.0f", "labelOverlap": "greedy"}
    y = _number("bottom", title="Height (m)", scale=scale, axis=ticks)
    kz = table["kz_m2_s"]
    shades = {"type": "log", "domain": [min(kz.min(), 0.02), max(kz.max(), 50)], "range": ["#f0a35e", "#d9eef5"]}
    tips = [
        _number("top_m", title="Top (m)", format=",.0f"),
        _number("speed", title="Wind (m/s)", format=".1f"),
        _number("kh_m2_s", title="Horizontal mixing (m²/s)", format=".3~r"),
        _number("kz_m2_s", title="Vertical mixing (m²/s)", format=".3~r"),
    ]
    colour = _number("kz_m2_s", title=["Vertical", "mixing", "(m²/s)"], scale=shades, legend={"format": "~r"})
    x = _number("speed", title="Wind speed (m/s)", scale={"domain": [0, max(1.15 * table["speed"].max(), 1)]})
    heights = {round(source.height_m, 1) for batch in plan.batches for source in batch.sources}
    drawn = [
        {
            "mark": {"type": "rect", "stroke": "white"},
            "encoding": {"y": y, "y2": {"field": "top_m"}, "color": colour, "tooltip": tips},
        },
        {
            "data": {"values": [{"bottom": height} for height in heights]},
            "mark": {"type": "rule", "strokeDash": [5, 4], "color": css(OUTLINE)},
            "encoding": {"y": y},
        },
        {
            "transform": [{"filter": "datum.speed > 0"}],
            "mark": {"type": "point", "shape": "arrow", "filled": True, "color": "#222", "size": 260, "opacity": 1},
            "encoding": {
                "x": x,
                "y": y | {"field": "middle"},
                "angle": _number("heading", scale=None),
                "tooltip": tips,
            },
        },
    ]
    st.vega_lite_chart(table, {"layer": drawn}, height=_HEIGHT_PX + 40)
    text.small("Arrows show where the wind blows, with north up. Orange air traps; dashes are the plumes' heights.")


def curves(table: pd.DataFrame, peak: Field) -> None:
    """The limit is drawn if a curve comes near it."""
    period_s = table["time_s"].max()
    highest = table.groupby("receptor")["ug_m3"].max().dropna().nlargest(_MOST_CURVES)
    if table["receptor"].nunique() > _MOST_CURVES:
        text.small("The ten with the highest values; the download has them all.")
    shown = table[table["receptor"].isin(highest.index)].rename(columns={"receptor": "name"})
    y = _number("ug_m3", title=peak.unit)
    encoding = {"x": _time_axis(period_s), "y": y, "color": _series("name"), "tooltip": _tips("ug_m3", peak.unit)}
    drawn: list[dict[str, Any]] = [{"mark": "line", "encoding": encoding}]
    if peak.limit and highest.max() > peak.limit.value / 2:
        level = {"data": {"values": [{"ug_m3": peak.limit.value}]}, "encoding": {"y": y}}
        drawn.append(level | {"mark": {"type": "rule", "strokeDash": [5, 4], "color": css(OUTLINE)}})
        drawn.append(level | {"mark": {"type": "text", "text": peak.limit.kind, "dy": -8, "color": css(OUTLINE)}})
    shown = shown.assign(time=shown["time_s"] / time_unit(period_s)[0])
    st.vega_lite_chart(shown, {"layer": drawn}, height=_HEIGHT_PX + 40)


def _time_axis(period_s: float) -> dict[str, Any]:
    unit_s, unit = time_unit(period_s)
    title = {DAY_S: "Hour of the day", _YEAR_S: "Day of the year"}.get(period_s, f"{unit.capitalize()} into the period")
    return _number("time", title=title, scale={"domain": [0, period_s / unit_s], "nice": False})


def _series(field: str) -> dict[str, Any]:
    legend = {"labelLimit": 260, "orient": "bottom"}
    return {"field": field, "type": "nominal", "title": None, "scale": {"scheme": "tableau10"}, "legend": legend}


def _tips(field: str, title: str) -> list[dict[str, Any]]:
    return [{"field": "name"}, _number("time", format=".3~g"), _number(field, title=title, format=",.3r")]
