"""What was found in the user's files, and the choices on how to read each layer."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

from engine.common import pollutant_label
from engine.io import TABLE_SUFFIXES, TITLES, Listing
from engine.project import Project
from engine.site.discover import Entry
from engine.study import RASTER_ROLES, SOURCE_COLUMNS, VECTOR_ROLES
from pages.parts.site.overview import show_files
from pages.parts.widgets import settings, text

_ROLES = {"raster": RASTER_ROLES, "features": (*VECTOR_ROLES, "terrain"), "weather": ("weather", "profile")}
_ROLE_TITLES = {"": "Not used", "surface": "Surface model", "ground": "Ground cover", "profile": "Wind profile"}
_PLACE = {"lon": "Longitude", "lat": "Latitude", "x": "x (east)", "y": "y (north)", "wkt": "Geometry (WKT)"}
_HEIGHT = {"height_m": "Height (m)", "height_ft": "Height (ft)"}
_RATES = {
    f"{name}_{unit}": f"{pollutant_label(name)} ({words})"
    for name in ("emission", "no2", "nox", "so2", "co", "pm10", "pm25", "tsp")
    for unit, words in (("g_s", "g/s"), ("kg_h", "kg/h"), ("t_year", "t a year"))
}
# A source's own columns, and those that the reader converts into them.
_SOURCE = {key: column.label for key, column in SOURCE_COLUMNS.items()}
_SOURCE |= {"diameter_mm": "Diameter (mm)", "flow_m3_s": "Flow (m³/s)", "temperature_k": "Gas temperature (K)"}
_SOURCE |= {"pollutant": "Pollutant", "area_m2": "Area (m²)"}
_ROAD = {
    "vehicles_24h": "Vehicles a day",
    "vehicles_per_hour": "Vehicles an hour by day",
    "heavy_pct": "Heavy vehicles (%)",
}
_MEANINGS = {
    "buildings": _HEIGHT | {"storeys": "Storeys", "residents": "Residents", "use": "Use"},
    "receptors": _HEIGHT | {"use": "Use"},
    "roads": _ROAD | {"speed_kmh": "Speed (km/h)", "highway": "Class, as in OpenStreetMap"},
    "railways": {"train": "Kind of train", "trains_24h": "Trains a day", "speed_kmh": "Speed (km/h)"},
    "sources": _HEIGHT | _SOURCE | _RATES,
    "ground": {"g": "Ground factor, 0 to 1"},
    "trees": _HEIGHT | {"crown_base_m": "Base of the crown (m)", "width_m": "Width (m)"},
    "terrain": {"elevation_m": "Altitude (m)", "elevation_ft": "Altitude (ft)"},
}
_BY_NAME = "?"
_LEFT_OUT = "-"


def check_files(project: Project) -> None:
    entries = [entry for entry in project.entries if entry.kind != "other" or entry.problem]
    if not entries:
        show_files(project, 850, 420)
        return
    left, right = st.columns([3, 2])
    with right:
        show_files(project, 340, 380)
    with left:
        text.small("What your files hold. Change a role, or set how a layer is read under Details.")
        opened = st.session_state.get("opened layer")
        for number, entry in enumerate(entries):
            with st.container(border=True, gap="xsmall"):
                _row(project, entry, number, entry.key == opened)
                if entry.key == opened:
                    _details(project, entry)


def choose_height(project: Project, entry: Entry, name: str) -> None:
    explanation = (
        "Height above the ground. Where it is empty, storeys count 3 m each; failing that, the default applies."
    )
    columns = {"": "By its usual name"} | {column: column for column in entry.columns}
    _select(project, entry, "height", name, "Height column", columns, explanation)
    units = {"": "By its name, or m", "m": "Metres", "ft": "Feet", "storeys": "Storeys"}
    _select(project, entry, "unit", name, "Unit", units, "The unit of that column.")


def _row(project: Project, entry: Entry, number: int, is_open: bool) -> None:
    def assign(role: str) -> None:
        project.read_as(
            entry.key, role=role or None, unit=None if entry.role == "buildings" else entry.chosen.get("unit")
        )

    crs = "" if entry.opened is None else entry.crs.name if entry.crs else "no coordinate system"
    words, role_column, button_column = st.columns([8, 5, 3], vertical_alignment="center", gap="xsmall")
    with words:
        text.small(": ".join(filter(None, [entry.title, ", ".join(filter(None, [entry.holds, crs]))])))
    with role_column:
        roles = ["", *_ROLES.get(entry.kind, ())]
        undecided = entry.problem and not entry.role
        st.selectbox(
            f"Role of layer {number + 1}",
            roles,
            index=None if undecided else 0,
            format_func=lambda role: _ROLE_TITLES.get(role) or role.capitalize(),
            placeholder="Unreadable",
            label_visibility="collapsed",
            **settings.bound(f"role {entry.key}", None if undecided else entry.role or "", assign),
        )
    with button_column:
        st.button(
            "Close" if is_open else "Details",
            width="stretch",
            key=f"open {number}",
            disabled=entry.kind not in ("raster", "features") and not entry.path.suffix.lower().startswith(".tif"),
            on_click=st.session_state.__setitem__,
            args=("opened layer", None if is_open else entry.key),
        )


def _details(project: Project, entry: Entry) -> None:
    if cause := entry.problem or (not entry.role and entry.why_unused):
        text.box(cause if entry.problem else f"Not used: {cause.rstrip('.')}.", "error" if entry.problem else "info")
    link = settings.bound(f"crs {entry.key}", entry.chosen.get("crs", ""), _setter(project, entry, "crs"))
    explanation = "An EPSG code, or any WKT or PROJ text. It overrules the file's own."
    st.text_input("Coordinate system of this layer", placeholder="As the file says", help=explanation, **link)
    with st.container(horizontal=True):
        if entry.role == "buildings":
            choose_height(project, entry, "details")
        else:
            units = {"": "As the file says, or m", "m": "Metres", "ft": "Feet"}
            _select(project, entry, "unit", "details", "Unit of heights", units, "Feet are converted to metres.")
        if entry.kind == "features":
            pages = {"": "Automatic", "utf-8": "UTF-8"} | TITLES
            _select(project, entry, "encoding", "details", "Text encoding", pages, "Change it if names look garbled.")
    if entry.columns:
        _columns(project, entry)


def _columns(project: Project, entry: Entry) -> None:
    is_table = entry.path.suffix.lower() in TABLE_SUFFIXES
    chosen = entry.chosen.get("columns", {})
    # A table that is not yet understood is most often one of sources.
    role = entry.role if entry.role and not (is_table and entry.role == entry.fallback) else "sources"
    meanings = {"name": "Name"} | (_PLACE if is_table else {}) | _MEANINGS.get(role, _HEIGHT)
    read = project.site.columns_read.get(entry.key) if project.site else None
    first = entry.opened.sample.table.head(200) if isinstance(entry.opened, Listing) else pd.DataFrame()
    rows = []
    for column, key in entry.columns.items():
        values = first.loc[:, first.columns == column].stack().dropna().astype(str)
        is_read = key in meanings if read is None else column in read
        meaning = "Height" if column == entry.chosen.get("height") else meanings.get(key, key) if is_read else ""
        rows.append((column, meaning, "; ".join(value[:30] for value in values[values != ""].head(3))))
    table = pd.DataFrame(rows, columns=["Column", "Read as", "First values"])
    st.dataframe(table, hide_index=True, height=min(35 * len(rows) + 38, 320))

    def assign(key: str | None) -> None:
        others = {name: other for name, other in chosen.items() if name != column and (other != key or not other)}
        mine = {} if key in (_BY_NAME, None) else {column: "" if key == _LEFT_OUT else key}
        project.read_as(entry.key, columns=others | mine)

    with st.container(horizontal=True):
        column = st.selectbox("Column", list(entry.columns), key=f"column {entry.key}", help="The one to set.")
        now = chosen.get(column, _BY_NAME) or _LEFT_OUT
        options = {_BY_NAME: "By its name", _LEFT_OUT: "Leave it out"} | meanings
        st.selectbox(
            "Read as",
            list(options | {now: ""}),
            format_func=lambda key: options.get(key, key),
            accept_new_options=True,
            help="What the column holds, and in which unit. Any other usual name can be typed, such as h2s_g_s.",
            **settings.bound(f"meaning {entry.key} {column}", now, assign),
        )


def _select(
    project: Project, entry: Entry, key: str, name: str, label: str, options: dict[str, str], explanation: str
) -> None:
    now = entry.chosen.get(key, "")
    options = options | ({} if now in options else {now: now})
    link = settings.bound(f"{key} {name} {entry.key}", now, _setter(project, entry, key))
    st.selectbox(label, list(options), format_func=options.__getitem__, help=explanation, **link)


def _setter(project: Project, entry: Entry, key: str) -> Callable[[Any], None]:
    return lambda value: project.read_as(entry.key, **{key: value.strip() if key == "crs" else value})
