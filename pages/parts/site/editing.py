"""Add stacks and roads, and edit the sources."""

from functools import partial
from itertools import cycle
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.common import pollutant_label
from engine.errors import InputError
from engine.norms import NORMS
from engine.project import Project
from engine.site import Site
from engine.site.load import source_table
from engine.study import SOURCE_COLUMNS, Attribute, changeable_attributes, source_column, source_columns
from pages.parts.widgets import text
from pages.parts.widgets.callbacks import change_button, used_once, with_edits
from pages.parts.widgets.drawing import Placing, drawn_points, parse_points

POLLUTANTS = list(
    dict.fromkeys(["no2", "nox", *(key for rules in NORMS["air"].values() for key in rules["limits"]), "tracer"])
)
# These always have a column in the table of sources, so that an emission can be typed in.
_USUAL_POLLUTANTS = ("no2", "so2", "co", "pm10", "pm25")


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
        f"Road {len(project.choices.roads) + 1}",
        max_chars=80,
        key="road name",
        help="Shown in the list of added roads.",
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


def source_editor(project: Project, site: Site) -> None:
    if not len(site.sources):
        return
    st.subheader("Sources")
    text.small("Double-click a cell to change it. To remove a source, tick its row and press Delete.")
    table = source_table(site)
    hidden = [key for key, column in SOURCE_COLUMNS.items() if column.hidden_if_empty and table[key].isna().all()]
    shown = table.drop(columns=[*hidden, "outline_m"], errors="ignore")
    for pollutant in _USUAL_POLLUTANTS:
        if f"{pollutant}_g_s" not in shown:
            shown[f"{pollutant}_g_s"] = float("nan")
    columns: dict[str, Any] = {
        "name": "Name",
        "lat": st.column_config.NumberColumn("Latitude", format="%.6f"),
        "lon": st.column_config.NumberColumn("Longitude", format="%.6f"),
    }
    for column in filter(None, map(source_column, shown)):
        subjects = [subject for subject in ("air", "noise") if column.key in source_columns(subject, shown)]
        explanation = f"{column.help} Used for {' and '.join(subjects)}." if subjects else column.help
        columns[column.key] = st.column_config.Column(column.label, help=explanation)

    def take(changes: dict[str, Any]) -> None:
        if project.base_site is None or not source_table(project.base_site).equals(table):
            raise InputError("The sources had been changed elsewhere, perhaps in another tab. Make the edit again.")
        project.edit_sources(with_edits(table, changes))

    link = used_once("sources", take)
    st.data_editor(shown, column_config=columns, hide_index=True, num_rows="delete", placeholder="", **link)


def added_roads(project: Project) -> None:
    def remove(road: dict[str, Any]) -> None:
        with project.change() as draft:
            if road in draft.roads:  # another tab may have removed it
                draft.roads.remove(road)

    if project.choices.roads:
        st.subheader("Added roads")
    for index, road in enumerate(project.choices.roads):
        with st.container(horizontal=True, vertical_alignment="center"):
            change_button("Remove", partial(remove, road), f"road {index}")
            text.small(
                f"{road['name']}: {road['vehicles_24h']:,} vehicles a day, "
                f"{road['heavy_pct']}% heavy, {road['speed_kmh']} km/h"
            )
