"""Vertical sections of wind and pollution, time series of a release, and the wind rose."""

from itertools import pairwise

import altair as alt
import numpy as np
import pandas as pd

from engine.export import css, scale_of, speed_scale
from engine.field import Field
from engine.weather import POINTS, Rose
from pages.parts.charts._common import (
    INK,
    SOLIDS,
    WIDTH_PX,
    classified,
    colour_by_name,
    compass,
    height_tooltip,
    layered,
    palette,
    polar_angle,
    section_axes,
    section_cells,
    show,
)

_ALONG_WIND = "Distance along the wind (m)"
_SECTION_HEIGHT_PX = 340
_PLOT_ASPECT = 280 / 900  # of a section, without its axes and legend
_QUANTITIES = {"ug_m3": "Concentration", "g": "Mass"}
_ROSE_RADIUS_PX = 130
_ROSE_SPEEDS_M_S = (0, 2, 4, 6, 8, 10)
_ROSE_COLOURS = ("#c8e6de", "#8cc8d0", "#589ec4", "#346aaa", "#1e306e", "#680f54")


def section(boxes: pd.DataFrame) -> None:
    show(section_chart(boxes), WIDTH_PX, _SECTION_HEIGHT_PX)


def section_chart(boxes: pd.DataFrame) -> alt.LayerChart:
    """`boxes` are those of `WindVolume.section`."""
    axes = section_axes(boxes, _ALONG_WIND)
    air = boxes[boxes["solid"] == ""]
    scale = speed_scale(air["speed"].to_numpy())
    classes = alt.Scale(type="threshold", domain=scale.breaks.round(4).tolist(), range=list(map(css, scale.colours)))
    speeds = section_cells(air.round(2), axes, "speed", "up", "height").encode(
        color=alt.Color("speed:Q", title=["Wind speed", "(m/s)"], scale=classes),
        tooltip=[
            alt.Tooltip("speed:Q", title="Wind speed (m/s)"),
            alt.Tooltip("up:Q", title="Vertical velocity (m/s)"),
            height_tooltip(),
        ],
    )
    # The arrows are tilted by the section's vertical exaggeration, so that they follow the slopes as drawn.
    exaggeration = _PLOT_ASPECT * boxes["end"].max() / (boxes["top"].max() - boxes["bottom"].min())
    sparse = air[(air["column"] % 4 == 2) & (air["row"] % 4 == 1)]
    angle_deg = np.degrees(np.arctan2(sparse["along"], exaggeration * sparse["up"])) % 360
    arrows = (
        alt.Chart(sparse[["start", "bottom"]].assign(angle_deg=angle_deg))
        .mark_point(shape="arrow", filled=True, color=INK, size=130, opacity=0.75)
        .encode(*axes, alt.Angle("angle_deg:Q", scale=None))
    )
    return layered(speeds, *_solids(boxes, axes), arrows)


def plume_section(boxes: pd.DataFrame, field: Field) -> None:
    show(plume_section_chart(boxes, field), WIDTH_PX, _SECTION_HEIGHT_PX)


def plume_section_chart(boxes: pd.DataFrame, field: Field) -> alt.LayerChart:
    """`boxes` have a `value`, which is coloured as a map of `field` would be."""
    axes = section_axes(boxes, _ALONG_WIND)
    air = boxes[boxes["solid"] == ""]
    labels, colours = classified(air["value"].fillna(0), scale_of(field))
    title = f"Concentration ({field.unit})"
    plume = section_cells(air.assign(label=labels), axes, "label", "value", "height").encode(
        color=alt.Color("label:O", title=title, scale=palette(colours)),
        tooltip=[alt.Tooltip("value:Q", title=title, format=",.3r"), height_tooltip()],
    )
    return layered(plume, *_solids(boxes, axes))


def _solids(boxes: pd.DataFrame, axes: tuple[alt.X, alt.Y]) -> list[alt.Chart]:
    return [
        section_cells(boxes[boxes["solid"] == solid], axes).encode(alt.ColorValue(SOLIDS[solid]))
        for solid in ("ground", "building")
    ]


def over_time(table: pd.DataFrame, by: str, value: str, unit: str, mark: str) -> None:
    show(over_time_chart(table, by, value, unit, mark), WIDTH_PX, 280)


def over_time_chart(table: pd.DataFrame, by: str, value: str, unit: str, mark: str) -> alt.Chart:
    """A curve (`mark` is 'line') or a stacked band ('area') for each of `by`, against the column `minute`."""
    chart = alt.Chart(table[["minute", by, value]].set_axis(["minute", "name", "value"], axis="columns"))
    chart = chart.mark_area() if mark == "area" else chart.mark_line()
    time_title = "Time from the start (min)"
    title = f"{_QUANTITIES[value]} ({unit})" if value in _QUANTITIES else unit
    return chart.encode(
        x=alt.X("minute:Q", title=time_title),
        y=alt.Y("value:Q", title=title),
        color=colour_by_name(),
        tooltip=[
            alt.Tooltip("name:N", title=by.capitalize()),
            alt.Tooltip("minute:Q", title=time_title, format=".3~g"),
            alt.Tooltip("value:Q", title=title, format=",.3r"),
        ],
    )


def rose(climate: Rose) -> None:
    show(rose_chart(climate), 440, 330)


def rose_chart(climate: Rose) -> alt.LayerChart:
    """A petal for each sector, as long as its frequency, with the speed classes stacked outwards."""
    labels = [*(f"{low} to {high}" for low, high in pairwise(_ROSE_SPEEDS_M_S)), f"over {_ROSE_SPEEDS_M_S[-1]}"]
    half_width_deg = 160 / len(climate.share)  # short of 180, which leaves a gap between petals
    sectors = []
    for sector, from_deg in enumerate(climate.directions_deg):
        edges_pct = 100 * (climate.share[sector] - np.append(climate.share_above(sector, _ROSE_SPEEDS_M_S), 0))
        sectors += [
            {
                "from_deg": from_deg,
                "start_rad": np.radians(from_deg - half_width_deg),
                "end_rad": np.radians(from_deg + half_width_deg),
                "speed": label,
                "inner_pct": inner,
                "outer_pct": outer,
                "share_pct": outer - inner,
            }
            for label, (inner, outer) in zip(labels, pairwise(edges_pct), strict=True)
        ]
    radius = alt.Scale(type="linear", domain=[0, float(100 * climate.share.max())], range=[0, _ROSE_RADIUS_PX])
    colours = dict(zip(labels, _ROSE_COLOURS, strict=True))
    petals = (
        alt.Chart(pd.DataFrame(sectors))
        .mark_arc()
        .encode(
            theta=polar_angle(),
            theta2="end_rad",
            radius=alt.Radius("outer_pct:Q", scale=radius, stack=None),
            radius2="inner_pct",
            color=alt.Color("speed:O", title=["Wind speed", "(m/s)"], scale=palette(colours)),
            tooltip=[
                alt.Tooltip("from_deg:Q", title="Wind direction (°)"),
                alt.Tooltip("speed:O", title="Wind speed (m/s)"),
                alt.Tooltip("share_pct:Q", title="Frequency (% of hours)", format=".1f"),
            ],
        )
    )
    return layered(petals, compass(POINTS[::2], _ROSE_RADIUS_PX + 18))
