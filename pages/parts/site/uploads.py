"""The user's files, and the choices on how to read them."""

from functools import partial
from pathlib import Path

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from engine.io.limits import UPLOAD_MB
from engine.project import SUFFIX, Project
from engine.site import Site
from engine.site.discover import SIDECARS
from engine.site.read import TEMPLATES, template
from pages.parts.site import layers
from pages.parts.site.overview import area_of
from pages.parts.widgets import session, settings, text
from pages.parts.widgets.callbacks import change_button, used_once


def choose_district(space: session.Workspace) -> None:
    st.subheader("District")

    def take(uploaded: list[UploadedFile]) -> None:
        files = {file.name: file.getbuffer() for file in uploaded}
        for name in [name for name in files if name.lower().endswith(SUFFIX)]:
            with session.refusals():
                space.open_saved(name, files.pop(name))
            if not files:
                return
        space.own.project.add_files(files)
        space.shows_own = True

    explanation = (
        "Any mix, loose or zipped, in any coordinate system. Terrain: GeoTIFF, ESRI ASCII, SRTM .hgt, XYZ or contours. "
        "Footprints, roads and the like: shapefile (all its parts), GeoPackage, GeoJSON, KML, DXF, GeoParquet or "
        "OpenStreetMap. Stacks, receptors and weather: CSV or Excel. Nothing leaves this computer."
    )
    st.file_uploader(
        "Upload terrain, buildings, roads, stacks or weather",
        accept_multiple_files=True,
        help=explanation,
        max_upload_size=UPLOAD_MB,
        **used_once("upload", take),
    )
    _templates(session.current().project)
    if space.own.project.files or space.shows_own:
        link = settings.bound("district", space.shows_own, partial(setattr, space, "shows_own"))
        st.radio(
            "Show",
            [True, False],
            format_func={True: "My files", False: "The sample"}.__getitem__,
            horizontal=True,
            help="Each keeps its own stacks, settings and maps.",
            **link,
        )
    if space.shows_own and space.own.project.files:
        _list_files(space.own.project)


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
        words, button = st.columns([5, 2], vertical_alignment="center", gap="xsmall")
        with words:
            text.small(f"{name}: {', '.join(roles) or 'not used'}" if project.roles else name)
        with button:
            change_button("Remove", partial(project.remove_files, parts), f"file {name}", type="tertiary")
    link = settings.bound("crs", project.choices.settings.get("site", {}).get("crs") or "", partial(_set_crs, project))
    explanation = "For files that carry none, and for tables with x and y columns. Files with their own keep it."
    st.text_input("Coordinate system, if a file has none", placeholder="EPSG:32635", help=explanation, **link)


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
