"""What the charts share: colours, sizes, axes, legends, vertical sections, spectra and polar diagrams."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Literal

import altair as alt
import numpy as np
import pandas as pd
import streamlit as st

from engine.export import OUTLINE, Scale, css

WIDTH_PX = 1040
HEIGHT_PX = 320

INK = "#222"
BLUE = "#346aaa"
NAVY = "#1e306e"
ORANGE = "#e8690b"
GREY = "#8a9099"
LIMIT = css(OUTLINE)
SOLIDS = {"building": "#6e6a66", "ground": "#8b7d63"}
DASHES = (5, 4)

BAND_LEVEL = "Sound pressure level (dB)"
A_WEIGHTED_LEVEL = "Sound level (dBA)"

_LEGEND_LABEL_PX = 300

# Altair takes 10 to 50 ms to build and validate a chart. A function with this decorator is run only for new arguments;
# otherwise Streamlit replays what it drew. For the pages that draw several charts on each rerun.
replayed = st.cache_data(max_entries=8, show_spinner=False)


def show(
    chart: alt.Chart | alt.LayerChart,
    width: int | Literal["stretch", "content"] = "stretch",
    height: int | Literal["content"] = HEIGHT_PX,
) -> None:
    """Streamlit sends the tables as Arrow, so Altair's limit of 5,000 rows does not apply."""
    st.altair_chart(chart.configure_legend(labelLimit=_LEGEND_LABEL_PX), width=width, height=height)


def layered(*layers: alt.Chart | alt.LayerChart) -> alt.LayerChart:
    """From the bottom up."""
    return alt.LayerChart(layer=list(layers))


# Scales and legends


def span(low: float, high: float, kind: Literal["linear", "log", "sqrt"] = "linear") -> alt.Scale:
    """A scale with exactly these ends."""
    return alt.Scale(type=kind, domain=[float(low), float(high)], nice=False)


def palette(colours: Mapping[str, str]) -> alt.Scale:
    """A colour for each label, in the order of the legend."""
    return alt.Scale(domain=list(colours), range=list(colours.values()))


def colour_by_name() -> alt.Color:
    """For any number of curves, with users' names in the column `name`."""
    return alt.Color("name:N", title=None).scale(scheme="tableau10")


def classified(values: pd.Series, scale: Scale) -> tuple[np.ndarray, dict[str, str]]:
    """The label of each value's class, and the colour of each label from the highest class down."""
    ends = [f"{value:,.6g}" for value in scale.breaks]
    labels = [f"up to {ends[0]}", *(f"{low} to {high}" for low, high in pairwise(ends)), f"over {ends[-1]}"]
    colours = dict(zip(labels[::-1], map(css, scale.colours[::-1]), strict=True))
    return np.array(labels)[scale.classify(values.to_numpy())], colours


# Vertical sections, of the boxes that `engine.stages.base.section_boxes` lays out


def section_axes(boxes: pd.DataFrame, distance_title: str) -> tuple[alt.X, alt.Y]:
    return (
        alt.X("start:Q", title=distance_title, scale=span(0, boxes["end"].max())),
        alt.Y("bottom:Q", title="Altitude (m)", scale=span(boxes["bottom"].min(), boxes["top"].max())),
    )


def section_cells(boxes: pd.DataFrame, axes: tuple[alt.X, alt.Y], *columns: str) -> alt.Chart:
    """A rectangle for each box. Of the thousands of rows, only the edges and `columns` go to the browser."""
    table = boxes[["start", "end", "bottom", "top", *columns]].reset_index(drop=True)
    # Neighbours overlap a little, or a white seam would show between them.
    return alt.Chart(table).mark_rect(x2Offset=0.7, y2Offset=-0.7).encode(*axes, alt.X2("end"), alt.Y2("top"))


def height_tooltip() -> alt.Tooltip:
    return alt.Tooltip("height:Q", title="Height above ground (m)", format=".0f")


# Spectra


def octave_axis(bands: Sequence[str]) -> alt.X:
    """For the column `band_hz`, which holds these labels."""
    return alt.X("band_hz:O", title="Octave band (Hz)").scale(domain=list(bands)).axis(labelAngle=0)


def octave_tooltip() -> alt.Tooltip:
    return alt.Tooltip("band_hz:O", title="Octave band (Hz)")


def level_tooltip(title: str) -> alt.Tooltip:
    return alt.Tooltip("level_db:Q", title=title, format=".1f")


# Polar diagrams


def polar_angle() -> alt.Theta:
    """The column `start_rad`, clockwise from north."""
    return alt.Theta("start_rad:Q", scale=None, stack=None)


def compass(points: Sequence[str], radius_px: float) -> alt.Chart:
    """The names of compass points, evenly spaced clockwise from north."""
    table = pd.DataFrame({"point": points, "start_rad": np.linspace(0, 2 * np.pi, len(points), endpoint=False)})
    return alt.Chart(table).mark_text(radius=radius_px, fontSize=13).encode(polar_angle(), text="point:N")
