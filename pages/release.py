"""Release over time: a cloud minute by minute, when it arrives, what it leaves, and where its mass goes."""

from dataclasses import replace

import numpy as np
import streamlit as st

from engine.field import Field
from engine.pipeline import Results
from engine.stages.air import source_warnings
from engine.stages.base import detail_of
from engine.stages.release import Snapshots
from pages.parts.air import air_settings
from pages.parts.charts import charts
from pages.parts.release import release_settings
from pages.parts.stage_page import open_page, results_of, show_stage
from pages.parts.widgets import settings, text
from pages.parts.widgets.settings import remembered

_VIEWS = {
    "frame": "Minute by minute",
    "release_peak": "Highest moment",
    "release_arrival": "Arrival time",
    "release_dose": "Dose",
    "release_deposit": "Deposit",
}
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


def below(results: Results, field: Field) -> None:
    st.subheader("At the receptors")
    if (curves := results._tables.get("release_curves")) is None:
        text.small("For curves at chosen places, upload a table of receptors on the Site page.")
    else:
        highest = curves.groupby("receptor")["ug_m3"].max().nlargest(10)
        if len(highest) < curves["receptor"].nunique():
            text.small("The ten with the highest values; the download has them all.")
        charts.over_time(curves[curves["receptor"].isin(highest.index)], "receptor", "ug_m3", "µg/m³", "line")
    st.subheader("Mass budget")
    budget = results._tables["release_budget"]
    last = budget.iloc[-1]
    scale = max(last["at_start_g"] + last["emitted_g"], last["in_air_g"], 1e-30)
    there = f"{last['at_start_g']:,.6g} g were there at the start and " if last["at_start_g"] else ""
    text.small(
        f"{there}{last['emitted_g']:,.6g} g were emitted. All but {abs(last['unaccounted_g']) / scale:.4%} of it is "
        "accounted for. The air counted reaches some way beyond the map."
    )
    fates = budget.rename(columns=_FATES).melt(
        "minute", [_FATES[key] for key in _FATES if budget[key].any()], "fate", "g"
    )
    charts.over_time(fates, "fate", "g", "g", "area")


if whole := results_of(maps, "release"):
    film = detail_of(whole, Snapshots)
    views = {key: title for key, title in _VIEWS.items() if key == "frame" or key in whole.fields}
    if state.get("release view") not in views:
        state["release view"] = "frame"
    minutes = film.minutes.round(2).tolist()
    state["release minute"] = minutes[np.abs(film.minutes - state.get("release minute", minutes[-1] / 4)).argmin()]
    shown = state["release view"]
    field = film.frames[minutes.index(state["release minute"])] if shown == "frame" else whole.fields[shown]

    def controls(results: Results, field: Field) -> tuple[Results, Field]:
        with st.container():
            link = remembered("release view", "frame")
            st.segmented_control(
                "Map", views, format_func=views.__getitem__, required=True, label_visibility="collapsed", **link
            )
            if shown == "frame":
                st.select_slider(
                    "Minutes from the start",
                    minutes,
                    format_func="{:g}".format,
                    width=900,
                    **remembered("release minute", 0),
                )
        return results, field

    show_stage(maps, site, "release", replace(whole, fields={field.name: field}), present=controls, below=below)
else:
    show_stage(maps, site, "release", warnings=source_warnings(site))
