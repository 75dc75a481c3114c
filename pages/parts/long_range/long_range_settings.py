"""The settings of long-range sound."""

import copy
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from engine.common import describe_setting, on_disk
from engine.project import Project
from engine.project.switches import switch_off, switch_on
from engine.site import Site
from engine.stages.long_range import long_range_section, read_levels
from engine.study import (
    GROUND_TYPES,
    LONG_RANGE_PRESETS,
    STARTING_SPECTRUM_DB,
    THIRD_OCTAVES_HZ,
    LongRangeSettings,
    LoudSourceSettings,
    SoundingLevel,
)
from pages.parts.widgets import settings, text
from pages.parts.widgets.callbacks import used_once
from pages.parts.widgets.session import refusals
from pages.parts.widgets.settings import setting, setting_of, setting_widget
from pages.parts.widgets.tables import edited_table, filled_cells, section_table

_LEVEL_HEADINGS = {"height_m": "m", "wind_speed_m_s": "m/s", "temperature_c": "°C", "ct2": "C_T²", "cv2": "C_v²"}
_UPLOAD_NOTICES = "long range upload notices"


def _change(project: Project, **values: Any) -> None:
    with project.change() as draft:
        draft.settings.setdefault("long_range", {}).update(values)


def source(project: Project, site: Site) -> None:
    long_range = long_range_section(project.study)
    lon, lat = site.centre_lonlat
    place = {"lon": round(lon, 5), "lat": round(lat, 5)}

    def switch(on: bool) -> None:
        with project.change() as draft:
            if on:
                switch_on(draft, "long_range.source", place | {"height_m": 5, "spectrum_db": STARTING_SPECTRUM_DB})
            else:
                switch_off(draft, "long_range.source")

    def load(section: dict[str, Any]) -> None:
        with refusals(), project.change() as draft:
            draft.settings["long_range"] = copy.deepcopy(section)
        st.session_state.pop(_UPLOAD_NOTICES, None)

    st.subheader("Source")
    setting_of(long_range, "source", switch, label="Add a loud source", value_type=bool)
    if long_range.source:
        with st.expander("Place, beam, pulses, spectrum"):
            _loud_source(project, long_range.source)
    trial = LONG_RANGE_PRESETS["abramov_1994"]
    explanation = "The horn array and the usual weather of Abramov et al. (1994), in place of this page's settings."
    with st.container(horizontal=True):
        st.button("Field trial", on_click=load, args=(trial | {"source": trial["source"] | place},), help=explanation)
        st.button("Reset", on_click=load, args=({},), help="Back to the site's sources and the routine weather.")


def _loud_source(project: Project, loud: LoudSourceSettings) -> None:
    def change(**values: Any) -> None:
        _change(project, source=loud.model_dump() | values)

    def set_aperture(side: int, new: float | None) -> None:
        sides = list(loud.aperture_m or (new, new))
        sides[side] = new
        change(aperture_m=sides if new else None, facing_deg=loud.facing_deg or 0)

    def set_pulse(new: float | None) -> None:
        change(pulse_s=new, period_s=max(loud.period_s or 5 * new, new) if new else None)

    def set_spectrum(table: pd.DataFrame) -> None:
        change(spectrum_db={f"{hz:g}": db for hz, db in table.dropna().to_numpy().tolist()})

    for key in ("name", "lon", "lat", "height_m", "facing_deg"):
        setting(project, f"long_range.source.{key}")
    aperture = describe_setting(LoudSourceSettings, "aperture_m")
    for side, label in enumerate(("Mouth's width (m)", "Mouth's height (m)")):
        size_m = loud.aperture_m[side] if loud.aperture_m else None
        setting_widget(aperture, size_m, partial(set_aperture, side), f"aperture {side}", label=label, value_type=float)
    setting_of(loud, "pulse_s", set_pulse)
    if loud.pulse_s:
        setting(project, "long_range.source.period_s")
    text.small(describe_setting(LoudSourceSettings, "spectrum_db").help)
    levels = [(loud.spectrum_db or {}).get(f"{hz:g}") for hz in THIRD_OCTAVES_HZ]
    table = pd.DataFrame({"hz": THIRD_OCTAVES_HZ, "db": levels}, dtype=float)
    edited_table("long range spectrum", table, {"hz": "Hz", "db": "dB at 1 m"}, set_spectrum, ["hz"])


def weather(project: Project) -> None:
    long_range = long_range_section(project.study)
    state = st.session_state
    is_measured = bool(long_range.levels or long_range.sounding)
    if is_measured:
        st.subheader("Weather")
        text.small("From the mast or sounding below.")
    else:
        settings.weather(project)
        setting(project, "long_range.temperature_gradient_k_km")
    setting(project, "weather.humidity_pct")

    def set_levels(table: pd.DataFrame) -> None:
        _change(project, levels=filled_cells(table), sounding=None, temperature_gradient_k_km=None)

    def upload(file: UploadedFile) -> None:
        state[_UPLOAD_NOTICES] = []
        with on_disk(file.name, file.getvalue()) as path:
            set_levels(read_levels(path, state[_UPLOAD_NOTICES]))

    def use_routine_weather() -> None:
        state.pop(_UPLOAD_NOTICES, None)
        with refusals():
            _change(project, levels=(), sounding=None)

    with st.expander("Mast or sounding", expanded=bool(long_range.levels)):
        explanation = describe_setting(LongRangeSettings, "sounding").help
        st.file_uploader("Upload a profile", help=explanation, **used_once("long range upload", upload))
        for notice in state.get(_UPLOAD_NOTICES, ()):
            text.small(notice)
        section_table("long range levels", SoundingLevel, long_range.levels, set_levels, _LEVEL_HEADINGS)
        if is_measured:
            st.button("Back to the routine weather", on_click=use_routine_weather)


def surroundings(project: Project) -> None:
    long_range = long_range_section(project.study)
    st.subheader("Surroundings")
    resistivity = float(long_range.flow_resistivity_kpa_s_m2)
    grounds = {resistivity: f"{resistivity:g} kPa s/m²"} | GROUND_TYPES
    key = "flow_resistivity_kpa_s_m2"
    apply = partial(project.set, "long_range", key)
    setting_of(long_range, key, apply, label="Ground", options=dict(sorted(grounds.items())))
    setting(project, "long_range.background_dba")
    settings.norm(project, "noise")
    setting(project, "long_range.period")
    if project.weather.has_rose:
        setting(project, "long_range.long_term")
    else:
        text.small("For the long-term level and the share of loud nights, upload a weather record on the Site page.")


def expert(project: Project) -> None:
    setting(project, "long_range.reach_m")
    setting(project, "long_range.height_m")
    setting(project, "long_range.directions")
    setting(project, "long_range.flow_resistivity_kpa_s_m2")
    setting(project, "long_range.gradient_depth_m")
    setting(project, "long_range.pressure_kpa")
    setting(project, "long_range.ct2")
    setting(project, "long_range.cv2")
    setting(project, "weather.temperature_c")
    setting(project, "weather.measured_at_m")
    setting(project, "weather.roughness_m")
