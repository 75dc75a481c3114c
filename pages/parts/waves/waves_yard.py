"""A courtyard or a group of houses, picked on the map and solved in 3-D."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely
import streamlit as st

from engine.assess import facade_verdict, verdict
from engine.errors import InputError
from engine.export import as_file, as_zip
from engine.field import Field
from engine.pipeline import Results
from engine.project import Project
from engine.service import ResultCache
from engine.site import Site
from engine.stages.base import detail_of
from engine.stages.waves import CourtyardDetail, Plan, cost_in_words, in_plan, some_yard, waves_inputs
from engine.study import WaveSettings
from pages.parts.charts import waves_charts
from pages.parts.charts.waves_charts import PERIODS, download_table
from pages.parts.map.deck import show_map
from pages.parts.stage_page import results_of
from pages.parts.widgets import settings, text
from pages.parts.widgets.running import compute_bar
from pages.parts.widgets.session import refusals
from pages.parts.widgets.settings import bound, remembered

_SOUNDS: dict[str, tuple[tuple[float, ...], tuple[float, ...]]] = {
    "Tones of 63 and 125 Hz": ((63, 125), ()),
    "A tone of 63 Hz: quick": ((63,), ()),
    "Tones of 50 and 100 Hz: mains hum": ((50, 100), ()),
    "Octaves to 63 Hz, and dBA": ((), (63,)),
    "Octaves to 125 Hz, and dBA: slow": ((), (63, 125)),
}
_PLACE = "Choose the place"
_MOVES = {"both": "The circle and the source", "source": "Only the source"}


def show(maps: ResultCache, site: Site) -> None:
    project = maps.project
    keys = _keys(project, site)
    with st.sidebar:
        _settings(project, site, keys)
    plan, marked = _planned(project, site)
    results = results_of(maps, "waves")
    if results and st.session_state.get("waves seen") is not results:
        st.session_state["waves seen"] = results
        if st.session_state.get("waves view") not in results.fields:
            st.session_state["waves view"] = (
                "waves_dba" if "waves_dba" in results.fields else next(iter(results.fields))
            )
    field = results.fields.get(st.session_state["waves view"]) if results else None
    with st.container():
        if results:
            titles = {_PLACE: _PLACE} | {name: one.label.split(" (")[0] for name, one in results.fields.items()}
            link = remembered("waves view", _PLACE)
            st.segmented_control(
                "Map", titles, format_func=titles.__getitem__, required=True, label_visibility="collapsed", **link
            )
        if results and field:
            text.headline(("" if maps.is_current("waves") else "Out of date. ") + verdict(field))
            if not results.converged:
                text.box("The solver did not converge, so this map may be wrong. The details are under it.", "error")
        else:
            text.headline("Click a courtyard on the map, or take the one that is circled.")
        if isinstance(plan, str):
            text.box(plan, "warning")
        elif not (field and maps.is_current("waves")):
            text.small(f"The circle takes in {plan.place.describe()}: {cost_in_words(plan.cost)}.")
        if maps.jobs.running or not isinstance(plan, str):
            compute_bar(maps, "waves")
    if results and field:
        _result(results, field)
        return
    assert keys.centre_lonlat
    circle = shapely.Point(site.from_lonlat(np.array(keys.centre_lonlat))).buffer(keys.radius_m, quad_segs=4)
    show_map(marked, on_click=partial(_move, project), draft=site.to_lonlat(shapely.get_coordinates(circle)).tolist())


def _keys(project: Project, site: Site) -> WaveSettings:
    """The study's, which become those of a ready example if they point to no place on this site."""
    keys = project.study.waves
    if not (
        keys
        and keys.centre_lonlat
        and shapely.intersects_xy(site.area.box, *site.from_lonlat(np.array(keys.centre_lonlat)))
    ):
        centre, radius = some_yard(site)
        example = {
            "frequencies_hz": (63, 125),
            "traffic": False,
            "period": "night",
            "trial_source": {"lonlat": centre, "sound_power_dba": 85},
        }
        with project.change() as draft:
            own = draft.settings.get("waves", {}) if keys and not keys.centre_lonlat else example
            draft.settings["waves"] = own | {"centre_lonlat": centre, "radius_m": radius}
    assert project.study.waves
    return project.study.waves


def _planned(project: Project, site: Site) -> tuple[Plan | str, Site]:
    """The plan or why there is none, and the site with the trial source on it."""
    inputs = (project.site_version, waves_inputs(project.study))
    state = st.session_state
    if state.get("waves plan", (None,))[0] != inputs:
        try:
            plan = Plan(site, project.study)
            state["waves plan"] = inputs, plan, replace(site, sources=plan.place.site.sources)
        except InputError as error:
            state["waves plan"] = inputs, str(error), site
    return state["waves plan"][1:]


def _move(project: Project, lon: float, lat: float) -> None:
    with refusals(), project.change() as draft:
        keys = draft.settings["waves"]
        if keys.get("trial_source"):
            keys["trial_source"] = keys["trial_source"] | {"lonlat": (lon, lat)}
        if st.session_state.get("waves click", "both") == "both" or not keys.get("trial_source"):
            keys["centre_lonlat"] = (lon, lat)


def _settings(project: Project, site: Site, keys: WaveSettings) -> None:
    def set_sound(name: str) -> None:
        with project.change() as draft:
            draft.settings["waves"].update(
                zip(("frequencies_hz", "bands_hz"), _SOUNDS[name], strict=True), band_width="octave"
            )

    def set_trial(key: str, value: Any) -> None:
        assert keys.trial_source
        project.set("waves", "trial_source", keys.trial_source.model_dump() | {key: value})

    def set_place(old: tuple[float, float], axis: int, value: float) -> None:
        lonlat = np.where(np.arange(2) == axis, value, old)
        if not shapely.intersects_xy(site.area.box, *site.from_lonlat(lonlat)):
            raise InputError("That place is outside the study area.")
        _move(project, *lonlat.tolist())

    assert keys.centre_lonlat
    centre = keys.centre_lonlat
    st.subheader("Courtyard")
    chosen = next((name for name, own in _SOUNDS.items() if own == (keys.frequencies_hz, keys.bands_hz)), None)
    explanation = "A tone shows the pattern of a hum. Octaves are joined with the path method above them, into dBA."
    st.selectbox(
        "Sound",
        _SOUNDS,
        index=None,
        placeholder="As in the study",
        help=explanation,
        **bound("waves sound", chosen, lambda name: set_sound(name or next(iter(_SOUNDS)))),
    )
    settings.number(
        project, "waves.radius_m", "Radius (m)", 5, "Buildings that touch the circle and sources in it are solved."
    )
    settings.choice(project, "waves.period", "Period", PERIODS, "It sets the traffic, which plant runs, and the limit.")
    link = bound("waves traffic", keys.traffic, partial(project.set, "waves", "traffic"))
    st.toggle(
        "Traffic", help="Roads and railways take several more solves. Octave limits apply only without them.", **link
    )
    link = bound(
        "waves trial",
        bool(keys.trial_source),
        lambda on: project.set("waves", "trial_source", {"lonlat": centre} if on else None),
    )
    st.toggle(
        "Trial source", help="A fan or a heat pump, for this page only. The site's own sources count too.", **link
    )
    if trial := keys.trial_source:
        for key, label, explanation in (
            (
                "sound_power_dba",
                "Its sound power (dBA)",
                "About 65 for a heat pump, 85 for a shop's chiller. A usual spectrum is assumed.",
            ),
            ("height_m", "Its height (m)", "Above the ground."),
        ):
            link = bound(f"waves trial {key}", float(getattr(trial, key)), partial(set_trial, key))
            st.number_input(label, step=1.0, format="%g", help=explanation, **link)
        st.radio(
            "A click moves",
            _MOVES,
            format_func=_MOVES.__getitem__,
            help="On the map of the place.",
            **remembered("waves click", "both"),
        )
    settings.norm(project, "noise")
    with st.expander("Expert settings"):
        point = trial.lonlat if trial and st.session_state.get("waves click") == "source" else keys.centre_lonlat
        for axis, label in enumerate(("Longitude", "Latitude")):
            link = bound(f"waves {label}", point[axis], partial(set_place, point, axis))
            st.number_input(label, step=0.0001, format="%.6f", help="In place of a click on the map.", **link)
        settings.number(project, "waves.wall_absorption", "Absorption of walls", 0.05, "0.1 for masonry and glass.")
        settings.number(project, "waves.height_m", "Height of the map (m)", 1, "Above the ground.")
        explanation = "6 gives good means; single points in a shadow need 12. Twice as many take five times as long."
        settings.number(project, "waves.panels_per_wavelength", "Panels per wavelength", 1, explanation, "by size")
        settings.number(project, "waves.tones_per_band", "Tones in an octave", 2, "More give a smoother, surer mean.")
        settings.number(project, "waves.max_minutes", "Longest run (min)", 10, "A larger problem is refused.")
        settings.number(project, "waves.max_memory_gb", "Most memory (GB)", 1, "A larger problem is refused.")
        settings.temperature(project)


def _result(results: Results, field: Field) -> None:
    site = detail_of(results, CourtyardDetail).site
    walls = detail_of(results, CourtyardDetail).facades.get(field.name)
    if flat := st.session_state.get("waves from above"):
        shown = in_plan(site, field)
        waves_charts.picture(shown.drawing, shown, field.max or 0, field.unit)
    else:
        show_map(site, field, facades=walls if st.session_state.get("waves walls", True) else None)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.download_button(
            "Download GeoTIFF",
            partial(as_file, results, "map.tif", field),
            f"{field.name}.tif",
            "image/tiff",
            on_click="ignore",
            type="primary",
        )
        st.download_button(
            "Download maps and tables", partial(as_zip, results), "waves.zip", "application/zip", on_click="ignore"
        )
        st.toggle(
            "From above",
            help="A flat picture, in which no house hides the yard.",
            **remembered("waves from above", False),
        )
        if walls is not None and not flat:
            st.toggle(
                "Floors of the facades",
                help="Colour the walls by the level at each floor.",
                **remembered("waves walls", True),
            )
            text.small(facade_verdict(field, walls, site.facades["building"].to_numpy()))
    if field.limit:
        text.small(f"{field.limit.kind.capitalize()}: {field.limit.source}. {field.limit.note}")
    text.notices(results.notices)
    if (spectra := results._tables.get("waves_spectra")) is not None and len(spectra):
        st.subheader("The joined spectrum")
        names = spectra["name"].unique().tolist()
        name = (
            st.selectbox("Place", names, width=400, help="The map's mean, or a receptor.")
            if len(names) > 1
            else names[0]
        )
        waves_charts.spectrum(spectra[spectra["name"] == name])
        download_table(spectra, "waves_spectra")
    if (floors := results._tables.get("waves_facades")) is not None:
        st.subheader(f"Each floor of each facade ({field.unit})")
        names = floors["name"].where(floors["name"].astype(bool), "Building " + floors["building"].astype(str))
        table = floors.assign(name=names).pivot_table(field.name, ["building", "name", "wall", "faces"], "floor")
        table = table.rename(columns="Floor {}".format).round(1).reset_index().drop(columns="building")
        st.dataframe(
            table, column_config={"name": "Building", "wall": "Wall", "faces": "Faces"}, hide_index=True, placeholder=""
        )
        download_table(floors, "waves_facades")
    if field.name in results.receptors and len(heard := results.receptors.dropna(subset=field.name)):
        titles = {"name": "Receptor", "height_m": "Height (m)", field.name: field.unit}
        st.dataframe(heard[list(titles)].round(1), column_config=titles, hide_index=True, width="content")
