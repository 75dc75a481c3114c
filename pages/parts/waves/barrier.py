"""Barriers in a section across a road, and the drawing of its line on the map."""

from contextlib import suppress
from functools import partial

import streamlit as st

from engine.errors import InputError
from engine.project import Project
from engine.service import ResultCache
from engine.site import Site
from engine.stages import Scenario
from engine.stages.waves import SHAPES, barrier_line, plan_barrier
from engine.study import BarrierSettings
from pages.parts.charts import waves_charts
from pages.parts.map.deck import show_map
from pages.parts.waves.idealised import StudyView, draw_settings, show_study
from pages.parts.widgets import settings, text
from pages.parts.widgets.callbacks import change_button
from pages.parts.widgets.session import refusals

_VIEW = StudyView(
    "barrier",
    "What does a straight, a T-topped or a bent barrier take off, beside this road?",
    plan_barrier,
    "T-top",
    250,
    lambda detail: waves_charts.losses(detail.table, SHAPES),
)
_DRAWING = "waves drawing"
_FIRST_END = "waves first end"

_LonLat = tuple[float, float]


def show(maps: ResultCache, site: Site) -> None:
    project = maps.project
    with st.sidebar:
        st.subheader("Road barriers")
        link = settings.remembered(_DRAWING, False)
        is_drawing = st.toggle("Draw the section on the map", help="Two clicks, square across a road.", **link)
        if project.study.barrier and project.study.barrier.line_lonlat:
            explanation = "Take a line across a loud road, in place of yours."
            change_button("Choose the line for me", partial(_set_line, project, None), help=explanation)
        _settings(project)
    if is_drawing:
        _draw_line(project, site)
    else:
        st.session_state.pop(_FIRST_END, None)
        show_study(maps, _VIEW)


def _settings(project: Project) -> None:
    resolved = BarrierSettings()
    with suppress(InputError):  # the page's body gives the cause
        resolved = project.scenario_named().inputs("barrier").settings
    draw_settings(project, "barrier", "height_m")
    settings.setting(project, "barrier.at_m", fallback=resolved.at_m)
    draw_settings(project, "barrier", "top_m", "absorption")
    settings.setting(project, "barrier.receiver_m", fallback=resolved.receiver_m)
    draw_settings(project, "barrier", "receiver_height_m", "grass", "period")
    settings.setting(project, "barrier.highest_band_hz", label="Highest octave by waves")


def _draw_line(project: Project, site: Site) -> None:
    first_end = st.session_state.get(_FIRST_END)
    present = None if first_end else barrier_line(site, project.study)
    if first_end:
        text.headline("Click the other end, across the road.")
        draft = [first_end]
    else:
        text.headline("Click one end of the section, then the other.")
        draft = site.to_lonlat(present.ends).tolist() if present else []
    text.small("The present section is the blue line." if present else "It may be 15 to 200 m long.")
    show_map(site, on_click=partial(_click, project), draft=draft)


def _click(project: Project, lon: float, lat: float) -> None:
    first_end = st.session_state.pop(_FIRST_END, None)
    if first_end is None:
        st.session_state[_FIRST_END] = (lon, lat)
        return
    with refusals():
        _set_line(project, (first_end, (lon, lat)))
        st.session_state[_DRAWING] = False


def _set_line(project: Project, line: tuple[_LonLat, _LonLat] | None) -> None:
    """The distances along the old line go with it. Raises InputError for a line that gives no section."""
    scenario = project.scenario_named()
    changes = {"line_lonlat": line, "at_m": None, "receiver_m": None}
    trial = (scenario.study.barrier or BarrierSettings()).model_copy(update=changes)
    Scenario(scenario.site, scenario.study.model_copy(update={"barrier": trial}), scenario.weather).inputs("barrier")
    with project.change() as draft:
        draft.settings.setdefault("barrier", {}).update(changes)
