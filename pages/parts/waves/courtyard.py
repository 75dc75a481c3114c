"""A courtyard or a group of houses, picked on the map and solved in 3-D."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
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
from engine.stages import Scenario
from engine.stages.base import detail_of
from engine.stages.waves import (
    CourtyardDetail,
    CourtyardPlan,
    cost_in_words,
    in_plan,
    is_on_site,
    proposed_courtyard,
    with_trial_source,
)
from engine.study import WaveSettings
from pages.parts.charts import waves_charts
from pages.parts.charts.waves_charts import download_table
from pages.parts.map.deck import show_map
from pages.parts.stage_page import results_of
from pages.parts.waves.computing import compute_row
from pages.parts.widgets import settings, text
from pages.parts.widgets.downloads import download_button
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


class _Preview(NamedTuple):
    """`words` give the size of the problem or, if it is `refused`, the cause. `site` has the trial source on it."""

    words: str
    refused: bool
    site: Site


def show(maps: ResultCache, site: Site) -> None:
    project = maps.project
    shown = proposed_courtyard(site, project.study.waves)
    with st.sidebar:
        _settings(project, shown)
    preview = _preview(project, shown)
    results = results_of(maps, "waves")
    is_current = shown is project.study.waves and maps.is_current("waves")
    with st.container():
        field = _choose_field(results) if results else None
        if results and field:
            text.headline(verdict(field) if is_current else f"Out of date. {verdict(field)}")
            if not results.converged:
                text.box("The solver did not converge, so this map may be wrong. The details are under it.", "error")
        else:
            text.headline("Click a courtyard on the map, or take the one that is circled.")
        if preview.refused:
            text.box(preview.words, "warning")
        if maps.jobs.running or not (preview.refused or is_current):
            label = "Update maps" if results else "Compute maps"
            compute_row(maps, "waves", label, preview.words, partial(_store, project))
        elif not (preview.refused or field):
            text.small(preview.words)
    if results and field:
        _result(results, field)
        return
    circle = shapely.Point(site.from_lonlat(np.array(shown.centre_lonlat))).buffer(shown.radius_m, quad_segs=4)
    outline = site.to_lonlat(shapely.get_coordinates(circle)).tolist()
    show_map(preview.site, on_click=partial(_move, project), draft=outline)


def _choose_field(results: Results) -> Field | None:
    """None for the map on which the place is chosen. New results open on their main field."""
    state = st.session_state
    if state.get("waves seen") is not results:
        state["waves seen"] = results
        if state.get("waves view") not in results.fields:
            state["waves view"] = "waves_dba" if "waves_dba" in results.fields else next(iter(results.fields))
    titles = {_PLACE: _PLACE} | {name: field.title for name, field in results.fields.items()}
    link = remembered("waves view", _PLACE)
    st.segmented_control(
        "Map", titles, format_func=titles.__getitem__, required=True, label_visibility="collapsed", **link
    )
    return results.fields.get(state["waves view"])


def _preview(project: Project, shown: WaveSettings) -> _Preview:
    """Kept while the scenario stays the same, so that the map is not drawn anew."""
    scenario = project.scenario_named()
    known, preview = st.session_state.get("waves preview", (None, None))
    if known is not scenario:
        site = scenario.site
        proposed = Scenario(site, scenario.study.model_copy(update={"waves": shown}), scenario.weather)
        try:
            site = with_trial_source(site, shown, [])
            plan = CourtyardPlan(proposed.inputs("waves"))
            words = f"The circle takes in {plan.model.describe()}: {cost_in_words(plan.cost)}."
            preview = _Preview(words, False, site)
        except InputError as error:
            preview = _Preview(str(error), True, site)
        st.session_state["waves preview"] = scenario, preview
    return preview


def _shown(project: Project) -> WaveSettings:
    """For callbacks, since another may have changed the project after the page was drawn."""
    return proposed_courtyard(project.scenario_named().site, project.study.waves)


def _store(project: Project, **changes: Any) -> None:
    """The courtyard that is shown becomes the project's, with these keys changed. Raises InputError."""
    with project.change() as draft:
        draft.settings["waves"] = _shown(project).model_dump(exclude_unset=True) | changes


def _setter(project: Project, key: str) -> Callable[[Any], None]:
    return lambda value: _store(project, **{key: value})


def _set_trial(project: Project, key: str, value: Any) -> None:
    if trial := _shown(project).trial_source:
        _store(project, trial_source=trial.model_dump() | {key: value})


def _move(project: Project, lon: float, lat: float) -> None:
    trial = _shown(project).trial_source
    changes: dict[str, Any] = {}
    if trial:
        changes["trial_source"] = trial.model_dump() | {"lonlat": (lon, lat)}
    if not trial or st.session_state.get("waves click", "both") == "both":
        changes["centre_lonlat"] = (lon, lat)
    with refusals():
        if not is_on_site(project.scenario_named().site, (lon, lat)):
            raise InputError("That place is outside the study area.")
        _store(project, **changes)


def _settings(project: Project, shown: WaveSettings) -> None:
    def draw(*names: str) -> None:
        for name in names:
            settings.setting_of(shown, name, _setter(project, name))

    def set_sound(name: str | None) -> None:
        tones, bands = _SOUNDS[name or next(iter(_SOUNDS))]
        _store(project, frequencies_hz=tones, bands_hz=bands, band_width="octave")

    def switch_trial(on: bool) -> None:
        _store(project, trial_source={"lonlat": _shown(project).centre_lonlat} if on else None)

    st.subheader("Courtyard")
    chosen = next((name for name, sound in _SOUNDS.items() if sound == (shown.frequencies_hz, shown.bands_hz)), None)
    st.selectbox(
        "Sound",
        _SOUNDS,
        index=None,
        placeholder="As in the study",
        help="A tone shows the pattern of a hum. Octaves are joined with the path method above them, into dBA.",
        **bound("waves sound", chosen, set_sound),
    )
    draw("radius_m", "period", "traffic")
    settings.setting_of(shown, "trial_source", switch_trial, value_type=bool)
    trial = shown.trial_source
    if trial:
        for key in ("sound_power_dba", "height_m"):
            settings.setting_of(trial, key, partial(_set_trial, project, key))
        st.radio(
            "A click moves",
            _MOVES,
            format_func=_MOVES.__getitem__,
            help="On the map of the place.",
            **remembered("waves click", "both"),
        )
    settings.norm(project, "noise")
    with st.expander("Expert settings"):
        assert shown.centre_lonlat
        lon, lat = trial.lonlat if trial and st.session_state.get("waves click") == "source" else shown.centre_lonlat
        _coordinate("Longitude", lon, lambda new: _move(project, new, lat))
        _coordinate("Latitude", lat, lambda new: _move(project, lon, new))
        draw("wall_absorption", "height_m", "panels_per_wavelength", "tones_per_band", "max_minutes", "max_memory_gb")
        settings.setting(project, "weather.temperature_c")


def _coordinate(label: str, degrees: float, apply: Callable[[float], None]) -> None:
    link = bound(f"waves {label}", degrees, apply)
    st.number_input(label, step=0.0001, format="%.6f", help="In place of a click on the map.", **link)


def _result(results: Results, field: Field) -> None:
    site, facades = detail_of(results, CourtyardDetail)
    walls = facades.get(field.name)
    from_above = st.session_state.get("waves from above")
    if from_above:
        shown = in_plan(site, field)
        waves_charts.picture(shown.drawing, shown, field.max or 0, field.unit)
    else:
        show_map(site, field, facades=walls if st.session_state.get("waves walls", True) else None)
    with st.container(horizontal=True, vertical_alignment="center"):
        tiff = partial(as_file, results, "map.tif", field)
        download_button("Download GeoTIFF", tiff, f"{field.name}.tif", "image/tiff", type="primary")
        download_button("Download maps and tables", partial(as_zip, results), "waves.zip", "application/zip")
        st.toggle(
            "From above",
            help="A flat picture, in which no house hides the yard.",
            **remembered("waves from above", False),
        )
        if walls is not None and not from_above:
            st.toggle(
                "Floors of the facades",
                help="Colour the walls by the level at each floor.",
                **remembered("waves walls", True),
            )
            text.small(facade_verdict(field, walls, site.facades["building"].to_numpy()))
    if field.limit:
        text.small(f"{field.limit.kind.capitalize()}: {field.limit.source}. {field.limit.note}")
    text.notices(results._notices)
    if len(results._tables.get("waves_spectra", ())):
        _spectra(results._tables["waves_spectra"])
    if "waves_facades" in results._tables:
        _floors(results._tables["waves_facades"], field)
    receptors = results.receptors.dropna(subset=field.name)
    if len(receptors):
        titles = {"name": "Receptor", "height_m": "Height (m)", field.name: field.unit}
        st.dataframe(receptors[list(titles)].round(1), column_config=titles, hide_index=True, width="content")


def _spectra(spectra: pd.DataFrame) -> None:
    st.subheader("The joined spectrum")
    names = spectra["name"].unique().tolist()
    name = names[0]
    if len(names) > 1:
        name = st.selectbox("Place", names, width=400, help="The map's mean, or a receptor.")
    waves_charts.spectrum(spectra[spectra["name"] == name])
    download_table(spectra, "waves_spectra")


def _floors(floors: pd.DataFrame, field: Field) -> None:
    st.subheader(f"Each floor of each facade ({field.unit})")
    names = floors["name"].where(floors["name"].astype(bool), "Building " + floors["building"].astype(str))
    table = floors.assign(name=names).pivot_table(field.name, ["building", "name", "wall", "faces"], "floor")
    table = table.rename(columns="Floor {}".format).round(1).reset_index().drop(columns="building")
    titles = {"name": "Building", "wall": "Wall", "faces": "Faces"}
    st.dataframe(table, column_config=titles, hide_index=True, placeholder="")
    download_table(floors, "waves_facades")
