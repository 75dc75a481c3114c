"""The wind rose: where it comes from, and how it looks."""

import pandas as pd
import streamlit as st

from engine.common import describe_setting
from engine.common.figures import percent
from engine.project import Project
from engine.study import RoseSettings, WeatherSettings
from engine.weather import POINTS
from pages.parts.charts import charts
from pages.parts.widgets import text
from pages.parts.widgets.callbacks import used_once, with_edits
from pages.parts.widgets.session import refusals
from pages.parts.widgets.settings import setting


def climate_settings(project: Project) -> None:
    climate_source(project)
    with st.expander("Expert settings"):
        station(project)
        setting(project, "weather.roughness_m")
        setting(project, "wind.model")


def climate_source(project: Project) -> None:
    st.subheader("Wind climate")
    link = used_once("weather upload", lambda file: project.use_weather_file(file.name, file.getvalue()))
    explanation = describe_setting(WeatherSettings, "file").help
    st.file_uploader("Upload a weather record", help=explanation, **link)
    with st.expander("Type a rose"):
        _typed_rose(project)


def station(project: Project) -> None:
    setting(project, "weather.station_height_m")
    setting(project, "weather.station_roughness_m")


def _typed_rose(project: Project) -> None:
    """Its shares must add up, so it is taken whole at a click and not cell by cell."""
    typed = project.study.weather.rose
    state = st.session_state
    choices = (8, 16)
    index = choices.index(len(typed.share_pct)) if typed else 0
    points = st.radio("Points", choices, index, horizontal=True, help="Of the compass.")
    table = pd.DataFrame({"From": POINTS[:: 16 // points], "%": 100 / points, "m/s": 4.0})
    if typed and len(typed.share_pct) == points:
        table["%"] = typed.share_pct
        table["m/s"] = list(typed.speed_m_s) * (points // len(typed.speed_m_s))
    table_key = f"rose {points} {typed}"
    calm_key = f"rose calm {typed}"
    text.small(describe_setting(WeatherSettings, "rose").help)
    st.data_editor(table, hide_index=True, disabled=["From"], key=table_key)
    calm = describe_setting(RoseSettings, "calm_pct")
    st.number_input(
        calm.label, 0.0, 99.0, float(typed.calm_pct if typed else 0), 1.0, "%g", key=calm_key, help=calm.help
    )

    def apply(rose: dict[str, object] | None) -> None:
        with refusals():
            project.set("weather", "rose", rose)

    def use() -> None:
        # The last edit may arrive with the click, so it is read from the session's state.
        edited = with_edits(table, state[table_key]).fillna(0)
        apply({"share_pct": edited["%"].tolist(), "speed_m_s": edited["m/s"].tolist(), "calm_pct": state[calm_key]})

    st.button("Use this rose", on_click=use)
    if typed:
        st.button("Drop the typed rose", on_click=apply, args=(None,))


def show_rose(project: Project) -> None:
    weather = project.weather
    if not weather.has_rose:
        return
    rose = weather.rose(16)
    file = weather.settings.file
    st.subheader("Wind rose")
    origin = "the typed rose" if weather.settings.rose or not file else file.name
    calm = round(abs(1 - rose.share.sum()), 9)  # the shares add up with round-off
    text.small(
        f"From {origin}, at the station. A petal points to where the wind comes from, and the longest holds "
        f"{percent(rose.share.max())} of the hours. It is calm in {percent(calm)} of them."
    )
    charts.rose(rose)
