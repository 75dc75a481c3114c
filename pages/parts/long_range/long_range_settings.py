"""The settings of long-range sound."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from engine.common import on_disk
from engine.project import Project
from engine.site import Site
from engine.stages.long_range import keys_of, read_sounding
from engine.study import LONG_RANGE_PRESETS, THIRD_OCTAVES_HZ, LoudSourceSettings, SoundingLevel
from pages.parts.air.air_settings import edited_table
from pages.parts.widgets import settings, text
from pages.parts.widgets.callbacks import used_once
from pages.parts.widgets.session import refusals
from pages.parts.widgets.settings import bound

_GROUNDS = {
    20.0: "Snow or forest floor",
    80.0: "Ploughed or rough field",
    200.0: "Grass",
    2000.0: "Packed earth or gravel",
    20_000.0: "Asphalt or water",
}
_PERIODS = {"": "Night, if a source runs then", "night": "Night", "day": "Day"}
_LEVEL_TITLES = dict(zip(SoundingLevel.model_fields, ("m", "m/s", "From (°)", "°C", "C_T²", "C_v²"), strict=True))
_USUAL_SPECTRUM = {f"{hz:g}": round(110 - max(number - 13, 0)) for number, hz in enumerate(THIRD_OCTAVES_HZ)}
_UPLOAD_NOTICES = "long range upload notices"


def _change(project: Project, **values: Any) -> None:
    with project.change() as draft:
        draft.settings.setdefault("long_range", {}).update(values)


def _field(
    label: str, value: float | None, apply: Callable[[Any], None], step: float, explanation: str, empty: str = ""
) -> None:
    optional: dict[str, Any] = {"value": None, "placeholder": empty} if empty else {}
    link = bound(f"long range {label}", None if value is None else float(value), apply)
    st.number_input(label, step=float(step), format="%.9g", help=explanation, **optional, **link)


def _number(project: Project, key: str, label: str, step: float, explanation: str, empty: str = "") -> None:
    value = getattr(keys_of(project.study), key)
    _field(label, value, partial(project.set, "long_range", key), step, explanation, empty)


def source(project: Project, site: Site) -> None:
    own = keys_of(project.study).source
    lon, lat = site.centre_lonlat
    place = {"lon": round(lon, 5), "lat": round(lat, 5)}

    def switch(on: bool) -> None:
        _change(project, source=place | {"height_m": 5, "spectrum_db": _USUAL_SPECTRUM} if on else None)

    def load(section: dict[str, Any]) -> None:
        with refusals(), project.change() as draft:
            draft.settings["long_range"] = copy.deepcopy(section)
        st.session_state.pop(_UPLOAD_NOTICES, None)

    st.subheader("Source")
    explanation = "A siren, a stadium or a quarry, with its own spectrum. The site's noisy sources count as well."
    st.toggle("Add a loud source", help=explanation, **bound("long range own", own is not None, switch))
    if own:
        with st.expander("Place, beam, pulses, spectrum"):
            _describe(project, own)
    trial = LONG_RANGE_PRESETS["abramov_1994"]
    explanation = "The horn array and the usual weather of Abramov et al. (1994), in place of this page's settings."
    with st.container(horizontal=True):
        st.button("Field trial", on_click=load, args=(trial | {"source": trial["source"] | place},), help=explanation)
        st.button("Reset", on_click=load, args=({},), help="Back to the site's sources and the routine weather.")


def _describe(project: Project, own: LoudSourceSettings) -> None:
    def change(**values: Any) -> None:
        _change(project, source=own.model_dump() | values)

    def field(key: str, label: str, step: float, explanation: str, empty: str = "") -> None:
        _field(label, getattr(own, key), lambda new: change(**{key: new}), step, explanation, empty)

    def set_aperture(side: int, new: float | None) -> None:
        sides = [*(own.aperture_m or (new, new))]
        sides[side] = new
        change(aperture_m=sides if new else None, facing_deg=own.facing_deg or 0)

    def set_pulse(new: float | None) -> None:
        change(pulse_s=new, period_s=max(own.period_s or 5 * new, new) if new else None)

    def set_spectrum(table: pd.DataFrame) -> None:
        change(spectrum_db={f"{hz:g}": db for hz, db in table.dropna().to_numpy().tolist()})

    explanation = "With the name of one of the site's sources, this takes its place and keeps its working hours."
    st.text_input("Name", help=explanation, **bound("long range name", own.name, lambda new: change(name=new)))
    field("lon", "Longitude", 0.001, "The Site page shows it under the pointer.", "the site's")
    field("lat", "Latitude", 0.001, "The Site page shows it under the pointer.", "the site's")
    field("height_m", "Height of the source (m)", 1, "Above the ground.", "the site's")
    field("facing_deg", "Faces (°)", 15, "The axis of the beam, clockwise from true north.", "all round")
    for side, label in enumerate(("Mouth's width (m)", "Mouth's height (m)")):
        explanation = "Of a horn or an array of loudspeakers. A larger mouth and a higher note make a narrower beam."
        _field(label, own.aperture_m and own.aperture_m[side], partial(set_aperture, side), 0.2, explanation, "no beam")
    _field("Pulse (s)", own.pulse_s, set_pulse, 0.1, "How long each pulse lasts.", "steady")
    if own.pulse_s:
        field("period_s", "One pulse every (s)", 0.5, "From the start of one pulse to the start of the next.")
    text.small("The level in each third of an octave, 1 m in front of the source. An empty band is silent.")
    levels = [(own.spectrum_db or {}).get(f"{hz:g}") for hz in THIRD_OCTAVES_HZ]
    table = pd.DataFrame({"hz": THIRD_OCTAVES_HZ, "db": levels}, dtype=float)
    edited_table("long range spectrum", table, {"hz": "Hz", "db": "dB at 1 m"}, set_spectrum, ["hz"])


def weather(project: Project) -> None:
    keys = keys_of(project.study)
    state = st.session_state
    if keys.levels or keys.sounding:
        st.subheader("Weather")
        text.small("From the mast or sounding below.")
    else:
        settings.weather(project)
        explanation = "Positive in an inversion, which bends sound down. Left empty, it follows the stability."
        _number(project, "temperature_gradient_k_km", "Temperature gradient (K/km)", 5, explanation, "automatic")
    settings.number(project, "weather.humidity_pct", "Humidity (%)", 5, "Dry air absorbs high notes more.")

    def use(table: pd.DataFrame) -> None:
        levels = [row.dropna().to_dict() for _, row in table.iterrows()]
        _change(project, levels=levels, sounding=None, temperature_gradient_k_km=None)

    def take(file: UploadedFile) -> None:
        state[_UPLOAD_NOTICES] = []
        with on_disk(file.name, file.getvalue()) as path:
            use(read_sounding(path, state[_UPLOAD_NOTICES]))

    def drop() -> None:
        state.pop(_UPLOAD_NOTICES, None)
        _change(project, levels=(), sounding=None)

    with st.expander("Mast or sounding", expanded=bool(keys.levels)):
        explanation = "CSV or Excel with height_m, wind_speed_m_s, wind_from_deg, temperature_c; ct2 and cv2 if known."
        st.file_uploader("Upload a profile", help=explanation, **used_once("long range upload", take))
        for notice in state.get(_UPLOAD_NOTICES, ()):
            text.small(notice)
        table = pd.DataFrame([row.model_dump() for row in keys.levels], columns=list(_LEVEL_TITLES), dtype=float)
        edited_table("long range levels", table, _LEVEL_TITLES, use)
        if keys.levels or keys.sounding:
            st.button("Back to the routine weather", on_click=drop)


def surroundings(project: Project) -> None:
    keys = keys_of(project.study)
    apply = partial(project.set, "long_range")
    st.subheader("Surroundings")
    ground = float(keys.flow_resistivity_kpa_s_m2)
    grounds = {ground: f"{ground:g} kPa s/m²"} | _GROUNDS
    link = bound("long range ground", ground, partial(apply, "flow_resistivity_kpa_s_m2"))
    explanation = "Sound carries much farther over hard ground and water."
    st.selectbox("Ground", sorted(grounds), format_func=grounds.__getitem__, help=explanation, **link)
    explanation = "What else is heard: about 25 on a still night in the country, 35 in a village, 45 in a town."
    _number(project, "background_dba", "Background (dBA)", 5, explanation)
    settings.norm(project, "noise")
    link = bound("long range period", keys.period or "", lambda new: apply("period", new or None))
    explanation = "It chooses the limit, and the sources by their working hours."
    st.selectbox("Period", list(_PERIODS), format_func=_PERIODS.__getitem__, help=explanation, **link)
    if project.weather.has_rose:
        explanation = "The long-term level and the share of nights above the limit. It takes most of the time."
        link = bound("long range year", keys.long_term, partial(apply, "long_term"))
        st.toggle("Go through the weather record", help=explanation, **link)
    else:
        text.small("For the long-term level and the share of loud nights, upload a weather record on the Site page.")


def expert(project: Project) -> None:
    number = partial(_number, project)
    number("reach_m", "Reach (m)", 500, "How far the map goes from each source, up to 10,000.", "as far as is heard")
    number("height_m", "Height of the map (m)", 0.5, "Norms are usually tested at 4 m, and a listener is at 1.5 m.")
    number("directions", "Directions", 4, "More are added where the level changes fast from one to the next.")
    number("flow_resistivity_kpa_s_m2", "Flow resistivity (kPa s/m²)", 50, "Of the ground: 200 is grass.")
    number("gradient_depth_m", "Gradient holds up to (m)", 50, "Above it the air cools by 6.5 K/km.")
    number("pressure_kpa", "Pressure (kPa)", 1, "It changes the air's absorption a little.", "by the altitude")
    explanation = "The strength of turbulence at 10 m. It scatters sound into a shadow."
    number("ct2", "C_T² (K²/m^⅔)", 0.001, explanation, "from the weather")
    number("cv2", "C_v² (m^4/3/s²)", 0.01, explanation, "from the weather")
    settings.temperature(project)
    settings.number(project, "weather.measured_at_m", "Wind measured at (m)", 1, "Weather stations use 10 m.")
    settings.roughness(project)
