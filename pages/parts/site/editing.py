"""Add stacks and roads, and edit the sources."""

from functools import partial
from typing import Any

import streamlit as st

from engine.common import pollutant_label
from engine.errors import InputError
from engine.norms import NORMS
from engine.project import Project
from engine.site import BAND_COLUMNS, Site
from engine.site.load import source_table
from pages.parts.widgets import text
from pages.parts.widgets.callbacks import change_button, used_once, with_edits
from pages.parts.widgets.drawing import Placing, drawn_points, parse_points

POLLUTANTS = list(
    dict.fromkeys(["no2", "nox", *(key for rules in NORMS["air"].values() for key in rules["limits"]), "tracer"])
)
TITLES = {
    "name": "Name",
    "lat": "Latitude",
    "lon": "Longitude",
    "height_m": "Height (m)",
    "diameter_m": "Diameter (m)",
    "exit_velocity_m_s": "Exit velocity (m/s)",
    "temperature_c": "Gas (°C)",
    "sound_power_dba": "Sound power (dBA)",
}


def stack_form(project: Project, site: Site) -> Placing:
    state = st.session_state
    if "stack lon" not in state:
        state["stack lon"], state["stack lat"] = site.centre_lonlat

    def place(lon: float, lat: float) -> None:
        state["stack lon"] = lon
        state["stack lat"] = lat

    def add() -> None:
        row = {key: state[f"stack {key}"] for key in TITLES} | {f"{state['stack pollutant']}_g_s": state["stack rate"]}
        project.add_source(row)
        state.tool = None

    def number(column: Any, key: str, value: float | None, explanation: str) -> None:
        column.number_input(TITLES[key], value=value, step=1.0, format="%g", key=f"stack {key}", help=explanation)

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
    number(left, "height_m", 25.0, "Of the mouth above the ground, also for a stack on a roof.")
    number(right, "diameter_m", 0.8, "Inside the mouth.")
    number(left, "exit_velocity_m_s", 6.0, "Of the gas at the mouth.")
    number(right, "temperature_c", 100.0, "Hot gas rises higher, and less reaches the ground.")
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
    number(st, "sound_power_dba", None, "Leave it empty for a silent stack. A large fan has about 90 to 100.")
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
    st.number_input(
        "Vehicles a day", 0, 500_000, 5000, 500, key="road vehicles_24h", help="In 24 hours, both ways together."
    )
    left, right = st.columns(2)
    left.number_input("Heavy (%)", 0, 100, 5, key="road heavy_pct", help="The share of lorries and buses.")
    right.number_input("Speed (km/h)", 5, 200, 50, 5, key="road speed_kmh", help="The usual speed of the traffic.")
    change_button("Add this road", add, type="primary")
    return placing


def source_editor(project: Project, site: Site) -> None:
    if not len(site.sources):
        return
    st.subheader("Sources")
    text.small("Double-click a cell to change it. To remove a source, tick its row and press Delete.")
    table = source_table(site)
    shown = table.drop(
        columns=[name for name in (*BAND_COLUMNS, "facing_deg", "directivity_db") if table[name].isna().all()]
    )
    shown = shown.drop(columns="outline_m", errors="ignore")
    shown = shown.assign(
        **{f"{key}_g_s": float("nan") for key in ("no2", "so2", "co", "pm10", "pm25") if f"{key}_g_s" not in shown}
    )
    titles = (
        TITLES
        | {"group": "Group", "hours": "Working hours"}
        | {"facing_deg": "Facing (°)", "directivity_db": "Front over back (dB)"}
        | {name: f"{pollutant_label(name[:-4])} (g/s)" for name in shown if name.endswith("_g_s")}
    )
    columns = titles | {name: st.column_config.NumberColumn(titles[name], format="%.6f") for name in ("lat", "lon")}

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
