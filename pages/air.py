"""Air: concentrations from stacks and roads against the norm, for one weather, the worst case and a year."""

from dataclasses import replace

import streamlit as st

from engine.field import Field
from engine.pipeline import Results
from engine.stages.air import OneWeather, source_warnings
from engine.stages.base import detail_of
from pages.parts.air import air_settings, air_views
from pages.parts.stage_page import open_page, results_of, show_stage
from pages.parts.widgets import settings, text
from pages.parts.widgets.settings import remembered
from pages.parts.wind import climate

_VIEWS = {"air": "One weather", "worst": "The worst case", "year": "A year"}
# By stage: the statistics that can be chosen, and what to call them.
_MEASURES = {
    "air": {"mean": "Concentration", "deposition": "Deposition"},
    "worst": {"worst": "Concentration", "worst_from": "Its wind direction", "worst_speed": "Its wind speed"},
    "year": {
        "annual": "Annual mean",
        "daily": "Daily peak",
        "daily_peak": "Daily highest hour",
        "8h": "8-hour peak",
        "monthly": "Monthly peak",
        "3months": "3-month peak",
        "hourly": "Short-term peak",
        "days_above": "Days above the limit",
        "hours_above": "Hours above the limit",
    },
}

maps, site = open_page()
project = maps.project
state = st.session_state
with st.sidebar:
    explanation = "Short-term limits apply to the worst case, and daily and annual limits to the year."
    stage = st.radio("Show", _VIEWS, format_func=_VIEWS.__getitem__, help=explanation, **remembered("air view", "air"))
whole = results_of(maps, stage)
by_measure = {
    measure: {name: field for name, field in whole.fields.items() if field.quantity.statistic == measure}
    for measure in (_MEASURES[stage] if whole else ())
    if whole
}
measures = {
    measure: ("⚠ " if any(field.area_above_limit_m2 for field in fields.values()) else "") + _MEASURES[stage][measure]
    for measure, fields in by_measure.items()
    if fields
}
with st.sidebar:
    choice = f"{stage} measure"
    if state.get(choice) not in measures:
        state[choice] = next(iter(_MEASURES[stage]))
    if len(measures) > 1:
        explanation = "⚠ marks one that is above a limit. A peak is the highest value that the norm does not excuse."
        st.selectbox("Measure", measures, format_func=measures.__getitem__, help=explanation, **remembered(choice, ""))
    st.toggle("As a share of the limit", help="1 is the limit.", **remembered("share of limit", False))
    settings.norm(project, "air")
    if stage == "air":
        settings.weather(project)
    elif stage == "year":
        climate.climate_source(project)
    air_settings.sources(project, site)
    air_settings.removal(project, site, rain=stage == "air")
    with st.expander("Expert settings"):
        air_settings.chemistry_and_averaging(project)
        if stage == "air":
            settings.expert_weather(project)
        else:
            if stage == "year":
                climate.station(project)
            else:
                settings.setting(project, "air.ond86_a")
                settings.setting(project, "weather.temperature_c")
            settings.setting(project, "air.directions")
            settings.setting(project, "weather.roughness_m")
            settings.setting(project, "wind.model")


def as_chosen(view: Results, field: Field) -> tuple[Results, Field]:
    assert whole is not None
    return air_views.as_chosen(whole, field)


def below(results: Results, field: Field) -> None:
    assert whole is not None
    air_views.contributions(whole, field)
    if stage == "air":
        air_views.section(whole, field)
    elif stage == "worst":
        air_views.ond86(whole, field)


if whole:
    view = replace(whole, fields=by_measure[state[choice]])
    line = detail_of(whole, OneWeather).sections[air_views.chosen_section(whole)].ends if stage == "air" else None
    show_stage(
        maps,
        site,
        stage,
        view,
        None,
        line,
        air_views.remember_click,
        as_chosen,
        below,
    )
else:
    show_stage(maps, site, stage, warnings=source_warnings(site))
    if stage == "year":
        text.notices(project.weather.notices)
if stage == "year":
    climate.show_rose(project)
