"""The wind rose: where it comes from, and how it looks."""

import pandas as pd
import streamlit as st

from engine.project import Project
from engine.weather import POINTS
from pages.parts.charts import charts
from pages.parts.widgets import settings, text
from pages.parts.widgets.callbacks import used_once
from pages.parts.widgets.session import refusals


def climate_settings(project: Project) -> None:
    climate_source(project)
    with st.expander("Expert settings"):
        station(project)
        settings.roughness(project)
        settings.wind_model(project)


def climate_source(project: Project) -> None:
    st.subheader("Wind climate")
    link = used_once("weather upload", lambda file: project.use_weather_file(file.name, file.getvalue()))
    explanation = "EPW, AERMET, NOAA ISD, rp5, Open-Meteo, Meteostat, or any table with time, wind speed and direction."
    st.file_uploader("Upload a weather record", help=explanation, **link)
    with st.expander("Type a rose"):
        _typed_rose(project)


def station(project: Project) -> None:
    settings.number(
        project,
        "weather.station_height_m",
        "Station's mast (m)",
        1,
        "The height at which the wind was measured. Left empty, it is that in the file, or 10 m.",
        "automatic",
    )
    settings.number(
        project,
        "weather.station_roughness_m",
        "Roughness at the station (m)",
        0.01,
        "0.03 for an airfield or open farmland.",
    )


def _typed_rose(project: Project) -> None:
    typed = project.study.weather.rose
    points = st.radio(
        "Points", (8, 16), int(bool(typed and len(typed.share_pct) == 16)), horizontal=True, help="Of the compass."
    )
    table = pd.DataFrame({"From": POINTS[:: 16 // points], "%": 100 / points, "m/s": 4.0})
    if typed and len(typed.share_pct) == points:
        table["%"] = typed.share_pct
        table["m/s"] = list(typed.speed_m_s) * (points // len(typed.speed_m_s))
    text.small("How often the wind comes from each point, and its mean speed.")
    table = st.data_editor(table, hide_index=True, disabled=["From"], key=f"rose {points} {typed}").fillna(0)
    calm = st.number_input(
        "Calm (%)", 0.0, 99.0, typed.calm_pct if typed else 0.0, 1.0, "%g", help="The share of all hours."
    )

    def apply(rose: dict[str, object] | None) -> None:
        with refusals():
            project.set("weather", "rose", rose)

    # Read on the run after the click, since a callback would see the table as it was before the last edit.
    if st.button("Use this rose"):
        apply({"share_pct": table["%"].tolist(), "speed_m_s": table["m/s"].tolist(), "calm_pct": calm})
        st.rerun()
    if typed:
        st.button("Drop the typed rose", on_click=apply, args=(None,))


def show_rose(project: Project) -> None:
    weather = project.weather
    if not weather.has_rose:
        return
    rose = weather.rose(16)
    file = weather.keys.file
    st.subheader("Wind rose")
    origin = "the typed rose" if weather.keys.rose or not file else file.name
    text.small(
        f"From {origin}, at the station. A petal points to where the wind comes from, and the longest holds "
        f"{rose.share.max():.0%} of the hours. It is calm in {abs(1 - rose.share.sum()):.0%} of them."
    )
    charts.rose(rose)
