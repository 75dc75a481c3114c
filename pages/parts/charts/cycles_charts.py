"""The charts of an emission cycle: the schedule and its fit, the layers, and the curves at receptors."""

import altair as alt
import pandas as pd
import streamlit as st

from engine.common import count
from engine.field import Field
from engine.stages.cycles import DAY_S, YEAR_S, CycleInputs, layer_profile, schedule_curve, time_unit
from pages.parts.charts._common import DASHES, INK, LIMIT, colour_by_name, layered, show, span
from pages.parts.widgets import text

_MOST_CURVES = 10


def schedules(inputs: CycleInputs) -> None:
    st.subheader("The schedule and its fit")
    show(schedules_chart(inputs))
    timings = list(inputs.timings.values())
    harmonics = max(timing.schedule.harmonics for timing in timings)
    caption = f"The line is the Fourier series that is solved, with {count(harmonics, 'harmonic')}."
    if any(timing.held for timing in timings[:_MOST_CURVES]):
        caption += " The shading is what was given."
    text.small(caption)


def schedules_chart(inputs: CycleInputs) -> alt.LayerChart:
    """Each schedule's Fourier series as a line; what was given as shaded steps, or as points."""
    fits = []
    steps = []
    points = []
    for name, timing in list(inputs.timings.items())[:_MOST_CURVES]:
        fits.append(schedule_curve(timing.schedule).assign(name=name))
        given = pd.DataFrame({"name": name, "time_s": timing.times_s, "value": timing.factors})
        if timing.held:
            steps += [given, given.tail(1).assign(time_s=inputs.period_s)]  # the last step lasts to the period's end
        else:
            points.append(given)
    colour = colour_by_name().legend(orient="bottom") if len(inputs.timings) > 1 else colour_by_name().legend(None)

    def series(tables: list[pd.DataFrame]) -> alt.Chart:
        return _time_series(pd.concat(tables), inputs.period_s, "Emission multiplier", "Schedule").encode(colour)

    marks = [series(fits).mark_line()]
    if steps:
        marks.insert(0, series(steps).mark_area(interpolate="step-after", opacity=0.18))
    if points:
        marks.append(series(points).mark_point(filled=True, size=60))
    return layered(*marks)


def layers(inputs: CycleInputs) -> None:
    st.subheader("The layers")
    show(layers_chart(inputs))
    text.small(
        "Arrows show where the wind blows, with north up. An orange layer has little diffusivity, and traps what is "
        "under it. Dashes are the plumes' heights."
    )


def layers_chart(inputs: CycleInputs) -> alt.LayerChart:
    """Each layer shaded by its vertical diffusivity, with an arrow for its wind; and the heights of the plumes."""
    table = layer_profile(inputs.medium)
    # Drawn by the square root of the height, so that the thin layers near the ground can be seen.
    table["middle_m"] = ((table["bottom_m"] ** 0.5 + table["top_m"] ** 0.5) / 2) ** 2
    heights = span(0, table["top_m"].max(), "sqrt")
    ticks = alt.Axis(values=inputs.medium.edges_m.round(1).tolist(), format=",.0f", labelOverlap="greedy")

    def height(column: str) -> alt.Y:
        return alt.Y(f"{column}:Q", title="Height (m)", scale=heights, axis=ticks)

    tooltip = [
        alt.Tooltip("top_m:Q", title="Top (m)", format=",.0f"),
        alt.Tooltip("speed_m_s:Q", title="Wind speed (m/s)", format=".1f"),
        alt.Tooltip("kh_m2_s:Q", title="Horizontal diffusivity (m²/s)", format=".3~r"),
        alt.Tooltip("kz_m2_s:Q", title="Vertical diffusivity (m²/s)", format=".3~r"),
    ]
    # At least from an inversion to a convective layer, so that a colour means the same in most weather.
    kz_m2_s = [float(min(table["kz_m2_s"].min(), 0.02)), float(max(table["kz_m2_s"].max(), 50))]
    shade = (
        alt.Color("kz_m2_s:Q", title=["Vertical", "diffusivity", "(m²/s)"])
        .scale(type="log", domain=kz_m2_s, range=["#f0a35e", "#d9eef5"])
        .legend(format="~r")
    )
    slabs = alt.Chart(table).mark_rect(stroke="white").encode(height("bottom_m"), shade, y2="top_m", tooltip=tooltip)
    plume_heights_m = sorted({round(source.height_m, 1) for batch in inputs.batches for source in batch.sources})
    plumes = (
        alt.Chart(pd.DataFrame({"height_m": plume_heights_m}))
        .mark_rule(strokeDash=DASHES, color=LIMIT)
        .encode(height("height_m"))
    )
    fastest_m_s = float(max(1.15 * table["speed_m_s"].max(), 1))
    arrows = (
        alt.Chart(table[table["speed_m_s"] > 0])
        .mark_point(shape="arrow", filled=True, color=INK, size=260, opacity=1)
        .encode(
            x=alt.X("speed_m_s:Q", title="Wind speed (m/s)").scale(domain=[0, fastest_m_s]),
            y=height("middle_m"),
            angle=alt.Angle("towards_deg:Q", scale=None),
            tooltip=tooltip,
        )
    )
    return layered(slabs, plumes, arrows)


def curves(table: pd.DataFrame, peak: Field) -> None:
    if table["receptor"].nunique() > _MOST_CURVES:
        text.small("The ten with the highest values; the download has them all.")
    show(curves_chart(table, peak))


def curves_chart(table: pd.DataFrame, peak: Field) -> alt.LayerChart:
    """The receptors with the highest concentrations. The limit is drawn if a curve reaches half of it."""
    highest = table.groupby("receptor")["ug_m3"].max().dropna().nlargest(_MOST_CURVES)
    rows = table[table["receptor"].isin(highest.index)].rename(columns={"receptor": "name", "ug_m3": "value"})
    title = f"Concentration ({peak.unit})"
    lines = (
        _time_series(rows, table["time_s"].max(), title, "Receptor")
        .mark_line()
        .encode(colour_by_name().legend(orient="bottom"))
    )
    if not (peak.limit and highest.max() > peak.limit.value / 2):
        return layered(lines)
    limit = alt.Chart(pd.DataFrame({"value": [peak.limit.value], "label": peak.limit.kind})).encode(
        alt.Y("value:Q", title=title)
    )
    return layered(
        lines,
        limit.mark_rule(strokeDash=DASHES, color=LIMIT),
        limit.mark_text(dy=-8, color=LIMIT).encode(text="label:N"),
    )


def _time_series(table: pd.DataFrame, period_s: float, value_title: str, name_title: str) -> alt.Chart:
    """The axes and the tooltip for the columns `name`, `time_s` and `value`, over one period."""
    unit_s, unit = time_unit(period_s)
    time_titles = {DAY_S: "Hour of the day", YEAR_S: "Day of the year"}
    time_title = time_titles.get(period_s, f"{unit.capitalize()} into the period")
    rows = table[["name", "value"]].assign(time=table["time_s"].to_numpy() / unit_s).reset_index(drop=True)
    return alt.Chart(rows).encode(
        x=alt.X("time:Q", title=time_title, scale=span(0, period_s / unit_s)),
        y=alt.Y("value:Q", title=value_title, stack=None),
        tooltip=[
            alt.Tooltip("name:N", title=name_title),
            alt.Tooltip("time:Q", title=time_title, format=".3~g"),
            alt.Tooltip("value:Q", title=value_title, format=",.3r"),
        ],
    )
