"""Emission cycles: sources that work in shifts, weeks or seasons, under layers of wind and an inversion."""

from dataclasses import replace

import numpy as np
import streamlit as st

from engine.common import Notice
from engine.errors import InputError
from engine.field import Field
from engine.pipeline import Results
from engine.stages.air import background_sentence
from engine.stages.base import detail_of
from engine.stages.cycles import (
    COARSE_LAYERS,
    FLAT_GROUND,
    CycleInputs,
    Moments,
    at_moment,
    cycle_settings_of,
    moment_in_words,
    moments_s,
)
from engine.study import Study
from pages.parts.air import air_settings
from pages.parts.charts import cycles_charts
from pages.parts.cycles import cycles_schedule, cycles_settings
from pages.parts.stage_page import open_page, results_of, show_stage
from pages.parts.widgets import settings, text
from pages.parts.widgets.settings import remembered

_STATISTICS: tuple[str, ...] = ("peak", "mean", "share_above")  # in the order of their buttons

maps, site = open_page()
project = maps.project
state = st.session_state
cycles = cycle_settings_of(project.study)
inputs: CycleInputs | None = None
refusals = []
if maps.is_possible("cycles"):
    try:
        inputs = project.scenario_named().inputs("cycles")
    except InputError as error:
        refusals.append(Notice.warning("{reason}", reason=str(error)))
with st.sidebar:
    cycles_schedule.schedule(project)
    if cycles.preset != "paper":
        cycles_settings.sources(project, site)
        cycles_settings.air(project, inputs)
        air_settings.sources(project, site)
        air_settings.removal(project, site, rain=True)
        settings.norm(project, "air")
    with st.expander("Expert settings"):
        cycles_settings.expert(project, site)


def conditions(study: Study, pollutant: str) -> str:
    computed = cycle_settings_of(study)
    if computed.preset == "paper":
        return f"The example of Lapina et al. (2022), not your sources. {FLAT_GROUND}"
    included = background_sentence(study.air, pollutant)
    if any(factor != 1 for factor in study.air.scale.values()):
        included += " Emissions are scaled."
    if computed.layers:
        return f"In the layers that you typed. {included} {FLAT_GROUND}"
    weather = f"For a wind from {study.weather.wind_from_deg:g}°"
    if computed.inversion:
        weather += f", with an inversion at {computed.inversion.base_m:g} m"
    return f"{weather}; another may be worse. {included} {FLAT_GROUND} {COARSE_LAYERS}"


def show_inputs() -> None:
    left, right = st.columns(2, gap="large")
    if inputs:
        with left:
            cycles_charts.schedules(inputs)
        with right:
            cycles_charts.layers(inputs)
    if cycles.layers and cycles.preset != "paper":
        cycles_settings.layer_table(project)


def below(results: Results, field: Field) -> None:
    st.subheader("At the receptors")
    curves = results._tables.get("cycles_curves")
    if curves is None:
        text.small("For curves at chosen places, upload a table of receptors on the Site page.")
    else:
        cycles_charts.curves(curves, detail_of(results, Moments).peak)
    show_inputs()


def show_results(whole: Results) -> None:
    moments = detail_of(whole, Moments)
    by_statistic = {field.quantity.statistic: field for field in whole.fields.values()}
    fields = {key: by_statistic[key] for key in _STATISTICS if key in by_statistic}
    titles = {key: f"⚠ {field.title}" if field.area_above_limit_m2 else field.title for key, field in fields.items()}
    titles["moment"] = "Through the period"
    if state.get("cycles view") not in titles:
        state["cycles view"] = "peak"
    shown = state["cycles view"]

    period_s = moments.concentration.period_s
    round_times_s = moments_s(period_s)
    times_s = {moment_in_words(time_s, period_s): time_s for time_s in round_times_s.tolist()}
    slider = f"cycles time in {period_s}"
    when = state.setdefault(slider, list(times_s)[np.abs(round_times_s - moments.peak_s).argmin()])

    def controls(results: Results, field: Field) -> tuple[Results, Field]:
        with st.container():
            text.small(conditions(results.study, field.quantity.pollutant))
            for refusal in refusals:
                text.box(refusal.message, "warning")
            link = remembered("cycles view", "peak")
            st.segmented_control(
                "Map", titles, format_func=titles.__getitem__, required=True, label_visibility="collapsed", **link
            )
            if shown == "moment":
                explanation = "The regime repeats, so the end joins the start."
                st.select_slider("Moment", list(times_s), width=900, help=explanation, **remembered(slider, when))
        return results, field

    if shown == "moment":
        view = at_moment(whole, times_s[when])
    else:
        view = replace(whole, fields={fields[shown].name: fields[shown]})
    show_stage(maps, site, "cycles", view, present=controls, below=below)


if whole := results_of(maps, "cycles"):
    show_results(whole)
else:
    show_stage(maps, site, "cycles", warnings=[*refusals, FLAT_GROUND])
    show_inputs()
