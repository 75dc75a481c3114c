"""Emission cycles: sources that work in shifts, weeks or seasons, under layers of wind and an inversion."""

from dataclasses import replace

import numpy as np
import streamlit as st

from engine.errors import InputError
from engine.field import Field
from engine.pipeline import Results
from engine.stages.base import detail_of
from engine.stages.cycles import COARSE_AIR, FLAT, Moments, Plan, cycle_keys, moments_s, plan_cycles
from engine.study import Study
from pages.parts.air import air_settings
from pages.parts.charts import cycles_charts
from pages.parts.cycles import cycles_schedule, cycles_settings
from pages.parts.stage_page import open_page, results_of, show_stage
from pages.parts.widgets import settings, text
from pages.parts.widgets.settings import remembered

_VIEWS = {
    "cycles_max": "Peak",
    "cycles_mean": "Mean",
    "cycles_share": "Time above the norm",
    "cycles_moment": "Through the period",
}

maps, site = open_page()
project = maps.project
state = st.session_state
keys = cycle_keys(project.study)
plan = None
doubts = []
if maps.is_possible("cycles"):
    try:
        plan = plan_cycles(site, project.study, project.weather)
    except InputError as error:
        doubts.append(str(error))
with st.sidebar:
    cycles_schedule.schedule(project)
    if keys.preset != "paper":
        cycles_settings.sources(project, site)
        cycles_settings.air(project, plan)
        air_settings.sources(project, site)
        air_settings.removal(project, site, rain=True)
        settings.norm(project, "air")
    with st.expander("Expert settings"):
        cycles_settings.expert(project, site)


def conditions(study: Study, pollutant: str) -> str:
    keys = cycle_keys(study)
    weather = study.weather
    if keys.preset == "paper":
        return f"The paper's example, not your sources. {FLAT}"
    background = study.air.background_ug_m3.get(pollutant)
    included = f"A background of {background:g} µg/m³ is included." if background else "No background is included."
    included += " Emissions are scaled." * any(factor != 1 for factor in study.air.scale.values())
    if keys.layers:
        return f"In the layers that you typed. {included} {FLAT}"
    lid = f", with an inversion at {keys.inversion.base_m:g} m" if keys.inversion else ""
    return f"For a wind from {weather.wind_from_deg:g}°{lid}; another may be worse. {included} {FLAT} {COARSE_AIR}"


def inputs(plan: Plan | None) -> None:
    left, right = st.columns(2, gap="large")
    if plan:
        with left:
            cycles_charts.schedules(plan)
        with right:
            cycles_charts.layers(plan)
    if keys.layers and keys.preset != "paper":
        cycles_settings.layer_table(project)


def below(results: Results, field: Field) -> None:
    st.subheader("At the receptors")
    if (curves := results._tables.get("cycles_curves")) is None:
        text.small("For curves at chosen places, upload a table of receptors on the Site page.")
    else:
        cycles_charts.curves(curves, detail_of(results, Moments).peak)
    inputs(plan)


if whole := results_of(maps, "cycles"):
    moments = detail_of(whole, Moments)
    period_s = moments.cycle.period_s
    shown_keys = cycle_keys(whole.study)
    views = {key: title for key, title in _VIEWS.items() if key == "cycles_moment" or key in whole.fields}
    if shown_keys.threshold_ug_m3:
        views["cycles_share"] = f"Time above {shown_keys.threshold_ug_m3:g} µg/m³"
    views |= {key: f"⚠ {views[key]}" for key, field in whole.fields.items() if field.area_above_limit_m2}
    if state.get("cycles view") not in views:
        state["cycles view"] = "cycles_max"
    times = moments_s(period_s)
    slider = f"cycles time in {period_s}"
    clock = {cycles_charts.moment(time, period_s): time for time in times.tolist()}
    when = state.setdefault(slider, list(clock)[np.abs(times - moments.peak_s).argmin()])
    if (shown := state["cycles view"]) == "cycles_moment":
        field, at_receptors = moments.at(clock[when], when)
        whole = replace(whole, receptors=whole.receptors.assign(cycles_moment=at_receptors))
    else:
        field = whole.fields[shown]

    def controls(results: Results, field: Field) -> tuple[Results, Field]:
        with st.container():
            text.small(conditions(results.study, moments.cycle.pollutant))
            for doubt in doubts:
                text.box(doubt, "warning")
            link = remembered("cycles view", "cycles_max")
            st.segmented_control(
                "Map", views, format_func=views.__getitem__, required=True, label_visibility="collapsed", **link
            )
            if shown == "cycles_moment":
                explanation = "The regime repeats, so the end joins the start."
                st.select_slider("Moment", list(clock), width=900, help=explanation, **remembered(slider, when))
        return results, field

    show_stage(maps, site, "cycles", replace(whole, fields={field.name: field}), present=controls, below=below)
else:
    show_stage(maps, site, "cycles", warnings=[*doubts, FLAT])
    inputs(plan)
