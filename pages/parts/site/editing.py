"""Add stacks and roads."""

from itertools import cycle
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.common import pollutant_label
from engine.norms import NORMS
from engine.project import Project
from engine.site import Site
from engine.study import SOURCE_COLUMNS, Attribute, changeable_attributes
from pages.parts.widgets import text
from pages.parts.widgets.callbacks import change_button
from pages.parts.widgets.drawing import Placing, drawn_points, parse_points

POLLUTANTS = list(
    dict.fromkeys(["no2", "nox", *(key for rules in NORMS["air"].values() for key in rules["limits"]), "tracer"])
)


def attribute_input(place: DeltaGenerator, attribute: Attribute, start: Any, key: str) -> None:
    """Its value is in the session's state under `key`, and is None while the field is empty."""
    if attribute.is_text:
        st.session_state.setdefault(key, start)
        place.text_input(attribute.label, None, max_chars=80, key=key, help=attribute.help)
    else:
        st.session_state.setdefault(key, None if start is None else float(start))
        place.number_input(attribute.label, value=None, step=1.0, format="%g", key=key, help=attribute.help)


def stack_form(project: Project, site: Site) -> Placing:
    state = st.session_state
    columns = [column for column in SOURCE_COLUMNS.values() if column.in_forms]
    if "stack lon" not in state:
        state["stack lon"], state["stack lat"] = site.centre_lonlat

    def place(lon: float, lat: float) -> None:
        state["stack lon"] = lon
        state["stack lat"] = lat

    def add() -> None:
        row = {key: state[f"stack {key}"] for key in ("name", "lat", "lon", *(column.key for column in columns))}
        row[f"{state['stack pollutant']}_g_s"] = state["stack rate"]
        project.add_source(row)
        state.tool = None

    text.small("Click the map to place the stack, or type its position.")
    st.text_input(
        "Name",
        f"Stack {len(site.sources) + 1}",
        max_chars=80,
        key="stack name",
        help="Shown on the map and in notices.",
    )
    left, right = st.columns(2)
    left.number_input("Latitude", -90.0, 90.0, step=1e-4, format="%.6f", key="stack lat", help="Degrees north.")
    right.number_input("Longitude", -180.0, 180.0, step=1e-4, format="%.6f", key="stack lon", help="Degrees east.")
    for column, side in zip(columns, cycle((left, right))):
        attribute_input(side, column, column.typical, f"stack {column.key}")
    left, right = st.columns(2)
    left.selectbox(
        "Pollutant",
        POLLUTANTS,
        format_func=pollutant_label,
        key="stack pollutant",
        help="Add others in the table of sources.",
    )
    right.number_input(
        "Emission (g/s)",
        value=1.0,
        step=0.1,
        format="%g",
        key="stack rate",
        help="1 g/s is 3.6 kg/h, or 31.5 t a year.",
    )
    change_button("Add this stack", add, type="primary")
    return place, [(state["stack lon"], state["stack lat"])]


def road_form(project: Project) -> Placing:
    state = st.session_state

    def add() -> None:
        traffic = {key: state[f"road {key}"] for key in ("name", "vehicles_24h", "heavy_pct", "speed_kmh")}
        project.add_road(parse_points(state["road points"]), traffic)
        state.tool = None

    text.small("Click along the road on the map, or type its points.")
    st.text_input(
        "Name",
        f"New road {len(project.choices.roads) + 1}",
        max_chars=80,
        key="road name",
        help="Shown in the table of roads.",
    )
    placing = drawn_points("road points")
    top = st.container()
    left, right = st.columns(2)
    attributes = changeable_attributes("road")
    for place, key, low, high, step in (
        (top, "vehicles_24h", 0, 500_000, 500),
        (left, "heavy_pct", 0, 100, 1),
        (right, "speed_kmh", 5, 200, 5),
    ):
        attribute = attributes[key]
        start = int(attribute.typical or low)
        place.number_input(attribute.label, low, high, start, step, key=f"road {key}", help=attribute.help)
    change_button("Add this road", add, type="primary")
    return placing
