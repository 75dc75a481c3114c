"""The charts of noise at a receiver: its spectrum, the profile of its main path, and a vertical section of levels."""

import altair as alt
import numpy as np
import pandas as pd

from engine.common import Array
from engine.export import Scale, css
from pages.parts.charts._common import (
    A_WEIGHTED_LEVEL,
    BAND_LEVEL,
    LIMIT,
    NAVY,
    SOLIDS,
    WIDTH_PX,
    classified,
    height_tooltip,
    layered,
    level_tooltip,
    octave_axis,
    octave_tooltip,
    palette,
    replayed,
    section_axes,
    section_cells,
    show,
    span,
)
from pages.parts.map.ground import BARRIER

_SPECTRA = {"all": "All sources", "steady": "Steady sources", "limit": "Limit on steady sources"}
_SPECTRUM_COLOURS = {"all": "#8cc8d0", "steady": NAVY, "limit": LIMIT}
_RAY_COLOURS = {"Homogeneous (still air)": "#eb5f00", "Favourable (downwind or inversion)": NAVY}


@replayed
def spectrum(table: pd.DataFrame) -> None:
    show(spectrum_chart(table), height=300)


def spectrum_chart(table: pd.DataFrame) -> alt.LayerChart:
    """`table` is the spectrum of a `ReceiverNoise`. Levels of 0 dB and under are left out."""
    bands = [f"{hz:g}" for hz in table["hz"]]
    colours = {label: _SPECTRUM_COLOURS[column] for column, label in _SPECTRA.items() if (table[column] > 0).any()}

    def levels(column: str) -> alt.Chart:
        rows = pd.DataFrame({"band_hz": bands, "level_db": table[column].astype(float), "series": _SPECTRA[column]})
        return alt.Chart(rows[rows["level_db"] > 0]).encode(
            x=octave_axis(bands),
            y=alt.Y("level_db:Q", title="Unweighted level (dB)"),
            color=alt.Color("series:N", title=None, scale=palette(colours)).legend(orient="top"),
            tooltip=[alt.Tooltip("series:N", title="Spectrum"), octave_tooltip(), level_tooltip(BAND_LEVEL)],
        )

    return layered(
        levels("all").mark_bar(),
        levels("steady").mark_point(shape="diamond", filled=True, size=120, opacity=1),
        levels("limit").mark_line(point=True),
    )


@replayed
def path(profile: pd.DataFrame, barriers: pd.DataFrame, rays: tuple[Array, Array], route: Array) -> None:
    show(path_chart(profile, barriers, rays, route), WIDTH_PX, 280)


def path_chart(
    profile: pd.DataFrame, barriers: pd.DataFrame, rays: tuple[Array, Array], route: Array
) -> alt.LayerChart:
    """The ground and roofs under a route from a source to a receiver, unfolded at each reflection."""
    lines = pd.concat(
        pd.DataFrame(ray, columns=["distance", "altitude"]).assign(conditions=conditions)
        for conditions, ray in zip(_RAY_COLOURS, rays, strict=True)
    )
    lowest_m = min(profile["ground"].min(), lines["altitude"].min())
    highest_m = max(profile["roof"].max(), lines["altitude"].max())
    extent_m = highest_m - lowest_m + 5
    bottom_m = float(lowest_m - 0.08 * extent_m)
    altitudes = span(bottom_m, highest_m + 0.12 * extent_m)
    x = alt.X("distance:Q", title="Distance from the source (m)", scale=span(0, max(profile["distance"].max(), 1)))

    def y(column: str) -> alt.Y:
        return alt.Y(f"{column}:Q", title="Altitude (m)", scale=altitudes)

    vertices_m = np.append(0, np.hypot(*np.diff(route, axis=0).T).cumsum())
    vertices = pd.DataFrame(
        {
            "distance": vertices_m,
            "altitude": np.interp(vertices_m, *rays[0].T),
            "label": ["source", *["reflection"] * (len(route) - 2), "receiver"],
        }
    )
    ray_colour = alt.Color("conditions:N", title=None, scale=palette(_RAY_COLOURS)).legend(orient="top")
    label = (x, y("altitude"), alt.Text("label:N"))
    return layered(
        alt.Chart(profile).mark_area(color=SOLIDS["building"]).encode(x, y("roof"), y2="ground"),
        alt.Chart(profile).mark_area(color=SOLIDS["ground"]).encode(x, y("ground"), alt.Y2Datum(bottom_m)),
        _barriers(barriers).encode(x, y("ground")),
        alt.Chart(lines).mark_line().encode(x, y("altitude"), ray_colour),
        alt.Chart(vertices).mark_circle(color="black", size=70, opacity=1).encode(x, y("altitude")),
        alt.Chart(vertices[:-1]).mark_text(align="left", dx=6, dy=-12, fontSize=13).encode(*label),
        alt.Chart(vertices[-1:]).mark_text(align="right", dx=-6, dy=-12, fontSize=13).encode(*label),
    )


@replayed
def section(boxes: pd.DataFrame, barriers: pd.DataFrame, scale: Scale, ring_altitude_m: float) -> None:
    show(section_chart(boxes, barriers, scale, ring_altitude_m), WIDTH_PX, 340)


def section_chart(boxes: pd.DataFrame, barriers: pd.DataFrame, scale: Scale, ring_altitude_m: float) -> alt.LayerChart:
    """`boxes` have a level in `dba`. A ring marks the receiver, which is in the middle."""
    in_air = boxes["solid"] == ""
    labels, colours = classified(boxes["dba"], scale)
    boxes = boxes.assign(label=np.where(in_air, labels, boxes["solid"]), level_db=boxes["dba"])
    boxes = boxes[boxes["dba"].notna() | ~in_air]
    axes = section_axes(boxes, "Distance (m)")
    cells = section_cells(boxes, axes, "label", "level_db", "height").encode(
        color=alt.Color("label:N", title=A_WEIGHTED_LEVEL, scale=palette(colours | SOLIDS)),
        tooltip=[level_tooltip(A_WEIGHTED_LEVEL), height_tooltip()],
    )
    receiver = pd.DataFrame({"start": [boxes["end"].max() / 2], "bottom": [ring_altitude_m]})
    return layered(
        cells,
        _barriers(barriers.rename(columns={"distance": "start", "ground": "bottom"})).encode(*axes),
        alt.Chart(receiver).mark_point(color="black", size=140, opacity=1, clip=True).encode(*axes),
    )


def _barriers(barriers: pd.DataFrame) -> alt.Chart:
    return alt.Chart(barriers).mark_rule(color=css(BARRIER), strokeWidth=4).encode(y2="top")
