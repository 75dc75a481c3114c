"""Release over time: a cloud minute by minute, when it arrives, what it leaves, and where its mass goes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import streamlit as st

from engine.common.figures import percent, significant
from engine.field import Field
from engine.pipeline import Results
from engine.stages.air import background_sentence, source_warnings
from engine.stages.base import detail_of
from engine.stages.release import Snapshots, minute_in_words, release_settings_of, unaccounted_share
from pages.parts.air import air_settings
from pages.parts.charts import charts
from pages.parts.release import release_settings
from pages.parts.stage_page import open_page, results_of, show_stage
from pages.parts.widgets import settings, text
from pages.parts.widgets.settings import remembered

_FATES = {
    "in_air_g": "In the air",
    "left_g": "Blown away",
    "deposited_g": "Deposited",
    "washed_out_g": "Washed out",
    "decayed_g": "Decayed",
}

maps, site = open_page()
project = maps.project
state = st.session_state
with st.sidebar:
    if maps.is_possible("release"):
        release_settings.emission(project, site)
    settings.weather(project)
    release_settings.winds(project)
    air_settings.sources(project, site)
    air_settings.removal(project, site, rain=True)
    with st.expander("Expert settings"):
        release_settings.expert(project)
        air_settings.chemistry_and_averaging(project)
        settings.expert_weather(project)


def show_curves(curves: pd.DataFrame | None, background: str) -> None:
    st.subheader("At the receptors")
    if curves is None:
        text.small("For curves at chosen places, upload a table of receptors on the Site page.")
        return
    highest = curves.groupby("receptor")["ug_m3"].max().nlargest(10)
    is_part = len(highest) < curves["receptor"].nunique()
    text.small(f"The ten with the highest values; the download has them all. {background}" if is_part else background)
    charts.over_time(curves[curves["receptor"].isin(highest.index)], "receptor", "ug_m3", "µg/m³", "line")


def show_budget(budget: pd.DataFrame) -> None:
    st.subheader("Mass budget")
    last = budget.iloc[-1]
    mass = f"{significant(last['emitted_g'], 4)} g were emitted."
    if last["at_start_g"]:
        mass = f"{significant(last['at_start_g'], 4)} g were there at the start and {mass}"
    text.small(
        f"{mass} Of that, {percent(unaccounted_share(budget))} is unaccounted for. "
        "The air counted reaches some way beyond the map, and no background is counted."
    )
    fates = [title for column, title in _FATES.items() if budget[column].any()]
    charts.over_time(budget.rename(columns=_FATES).melt("minute", fates, "fate", "g"), "fate", "g", "g", "area")


def below(results: Results, field: Field) -> None:
    study = results.study
    background = background_sentence(study.air, field.quantity.pollutant)
    if release_settings_of(study).start == "clean" and study.air.background_ug_m3.get(field.quantity.pollutant):
        background = "The background is included as it comes in with the wind."
    show_curves(results._tables.get("release_curves"), background)
    show_budget(results._tables["release_budget"])


def show_results(whole: Results) -> None:
    snapshots = detail_of(whole, Snapshots)
    fields = {field.quantity.statistic: field for field in whole.fields.values()}
    titles = {"moment": "Minute by minute"} | {statistic: field.title for statistic, field in fields.items()}
    if state.get("release view") not in titles:
        state["release view"] = "moment"
    shown = state["release view"]

    minutes = snapshots.minutes.round(2).tolist()
    nearest = int(np.abs(snapshots.minutes - state.get("release minute", minutes[-1] / 4)).argmin())
    state["release minute"] = minutes[nearest]
    fields["moment"] = snapshots.frames[nearest]

    def controls(results: Results, field: Field) -> tuple[Results, Field]:
        with st.container():
            link = remembered("release view", "moment")
            st.segmented_control(
                "Map", titles, format_func=titles.__getitem__, required=True, label_visibility="collapsed", **link
            )
            if shown == "moment":
                link = remembered("release minute", 0)
                st.select_slider("Minutes from the start", minutes, format_func=minute_in_words, width=900, **link)
        return results, field

    view = replace(whole, fields={fields[shown].name: fields[shown]})
    show_stage(maps, site, "release", view, present=controls, below=below)


if whole := results_of(maps, "release"):
    show_results(whole)
else:
    show_stage(maps, site, "release", warnings=source_warnings(site))
