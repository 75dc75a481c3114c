"""The user's files, and the choices on how to read them."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from engine.errors import InputError
from engine.io.limits import UPLOAD_MB
from engine.project import SUFFIX, Project
from engine.service import SAMPLE, Workspace
from engine.site import Site
from engine.site.discover import SIDECARS
from engine.site.read import TEMPLATES, template
from pages.parts.site import layers
from pages.parts.site.overview import area_of
from pages.parts.widgets import projects, session, settings, text
from pages.parts.widgets.callbacks import change_button, used_once


def choose_district(space: Workspace, project: Project) -> None:
    is_sample = project.folder.name == SAMPLE

    def take(uploaded: list[UploadedFile]) -> None:
        saved = [file for file in uploaded if file.name.lower().endswith(SUFFIX)]
        files = {file.name: file.getbuffer() for file in uploaded if file not in saved}
        if len(files) + len(saved) < len(uploaded):
            raise InputError("Two of these files have the same name. Rename one.")
        if saved and len(uploaded) > 1:
            raise InputError("Open a saved project by itself. Other files can be added to it afterwards.")
        if saved:
            projects.open_saved(saved[0].name, saved[0].getbuffer())
        elif is_sample:
            name, notices = space.create_from(files)
            session.show_project(name)
            session.tell_notices(notices)
        else:
            session.tell_notices(project.add_files(files))

    titles = projects.distinct_titles([one for one in space.projects() if not (one.deleted_at or one.problem)])
    if len(titles) > 1:
        link = settings.bound("district", project.folder.name, session.show_project)
        explanation = "Each keeps its own files, settings and maps. The Projects page has more."
        st.selectbox("Project", titles, format_func=titles.__getitem__, help=explanation, **link)
    explanation = (
        "Any mix, loose or zipped, in any coordinate system. Terrain: GeoTIFF, ESRI ASCII, SRTM .hgt, XYZ or contours. "
        "Footprints, roads and the like: shapefile (all its parts), GeoPackage, GeoJSON, KML, DXF, GeoParquet or "
        "OpenStreetMap. Stacks, receptors and weather: CSV or Excel. Nothing leaves this computer."
    )
    if is_sample:
        explanation += " Your files start a project of their own."
    st.file_uploader(
        "Upload terrain, buildings, roads, stacks or weather",
        accept_multiple_files=True,
        help=explanation,
        max_upload_size=UPLOAD_MB,
        **used_once("upload", take),
    )
    _templates(project)
    if project.files and not is_sample:
        _list_files(project)
    _added_weather(project)


def _templates(project: Project) -> None:
    place = project.site.centre_lonlat if project.site else (0.0, 0.0)
    with st.popover("Templates for tables", width="stretch"):
        text.small("Each opens in a spreadsheet, with an example in the middle of the map. Replace the example.")
        with st.container(horizontal=True):
            for name in TEMPLATES:
                content = template(name, place)
                st.download_button(name.capitalize(), content, f"{name}.csv", "text/csv", on_click="ignore")


def _list_files(project: Project) -> None:
    groups: dict[str, list[str]] = {}
    owners = {
        Path(name).stem: name for name in project.files if name.lower().endswith((".shp", ".tif", ".asc", ".xyz"))
    }
    for name in project.files:
        is_part = Path(name).suffix.lower() in SIDECARS
        groups.setdefault(owners.get(Path(name).stem, name) if is_part else name, []).append(name)
    for name, parts in groups.items():
        roles = ["the study file"] if name.lower().endswith(".toml") else project.roles_in(name)
        words = f"{name}: {', '.join(roles) or 'not used'}" if project.file_set.roles else name
        _file_row(words, partial(_remove, project, parts), f"file {name}")
    link = settings.bound("crs", project.choices.settings.get("site", {}).get("crs") or "", partial(_set_crs, project))
    explanation = "For files that carry none, and for tables with x and y columns. Files with their own keep it."
    st.text_input("Coordinate system, if a file has none", placeholder="EPSG:32635", help=explanation, **link)


def _remove(project: Project, names: list[str]) -> None:
    session.tell_notices(project.remove_files(names))


def _added_weather(project: Project) -> None:
    """A record from the Wind or Air page belongs to a place as the other files do."""
    record = project.choices.settings.get("weather", {}).get("file")
    if isinstance(record, Path) and not record.is_relative_to(project.file_set.uploads.folder):
        _file_row(f"{record.name}: weather", project.forget_weather_file, "weather")


def _file_row(words: str, remove: Callable[[], None], which: str) -> None:
    left, right = st.columns([5, 2], vertical_alignment="center", gap="xsmall")
    with left:
        text.small(words)
    with right:
        change_button("Remove", remove, which, type="tertiary")


def _set_crs(project: Project, typed: str) -> None:
    project.set("site", "crs", typed.strip() or None)


def choose_heights(project: Project, site: Site) -> None:
    if not len(site.buildings):
        return
    with st.expander("Building heights", expanded=bool((site.buildings["height_from"] == "default").any())):
        for number, entry in enumerate(project.entries):
            if entry.role == "buildings" and entry.columns:
                text.small(entry.title)
                layers.choose_height(project, entry, f"side {number}")
        settings.setting(project, "site.default_height_m")


def choose_area(project: Project) -> None:
    """Offered for files that cannot be read too, since a smaller area may be the remedy."""
    shown = area_of(project)
    lon, lat, width, height = shown or (None, None, 1000.0, 1000.0)

    def apply(area: bool) -> None:
        typed = tuple(st.session_state[f"area {part} {shown}"] for part in ("lon", "lat", "width", "height"))
        if not area or None not in typed:
            with session.refusals(), project.change() as draft:
                draft.area = typed if area else None

    with st.expander("Study area"):
        automatic = f"{project.site.area.cell_m:g}, proposed from the area" if project.site else "automatic"
        settings.setting(project, "site.cell_m", automatic=automatic)
        with st.form("area", border=False):
            where = "Of the middle of the area, in degrees."
            st.number_input("Centre latitude", -85.0, 85.0, lat, 0.001, "%.6f", key=f"area lat {shown}", help=where)
            st.number_input("Centre longitude", -180.0, 180.0, lon, 0.001, "%.6f", key=f"area lon {shown}", help=where)
            beyond = "Buildings and sources beyond the area still count where they affect it."
            st.number_input("West to east (m)", 1.0, None, width, 100.0, "%.0f", key=f"area width {shown}", help=beyond)
            st.number_input(
                "South to north (m)", 1.0, None, height, 100.0, "%.0f", key=f"area height {shown}", help=beyond
            )
            with st.container(horizontal=True):
                st.form_submit_button("Set area", on_click=apply, args=(True,))
                st.form_submit_button("Reset", on_click=apply, args=(False,), disabled=not project.choices.area)
