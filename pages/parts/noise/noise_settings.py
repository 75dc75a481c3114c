"""Widgets for the section [noise]."""

from typing import Any

import streamlit as st

from engine.project import Project
from pages.parts.widgets import settings


def propagation(project: Project) -> None:
    explanation = "0 for paving and water, 1 for grass and fields. It applies where no ground polygon does."
    settings.number(project, "noise.ground_g", "Share of soft ground", 0.1, explanation)
    orders: dict[Any, str] = {0: "None: quick preview", 1: "From one wall", 2: "From up to two walls: slower"}
    st.selectbox(
        "Reflections",
        orders,
        format_func=orders.__getitem__,
        help="Echoes make streets and yards a few decibels louder.",
        **_bound(project, "reflections"),
    )


def windows(project: Project) -> None:
    explanation = "From the facade to the room. About 10 for a window wide open, 15 for one that is tilted."
    settings.number(project, "noise.window_open_db", "An open window takes (dB)", 1, explanation)
    explanation = "About 25 for plain double glazing, 35 or more for soundproof windows."
    settings.number(project, "noise.window_closed_db", "A closed window takes (dB)", 1, explanation)


def expert(project: Project) -> None:
    explanation = "The share of the time in which wind or an inversion bends sound down to the ground."
    automatic = "from the wind rose" if project.weather.has_rose else "0.5"
    settings.number(project, "noise.favourable_share", "Share of favourable weather", 0.1, explanation, automatic)
    explanation = "Sources farther than this from a place do not count there."
    settings.number(project, "noise.range_m", "Range (m)", 100, explanation, "by loudness")
    grades = {"usual": "Usual", "fine": "Fine: slower", "full": "Every path: small areas only"}
    explanation = "How many of the paths are traced. Quiet places in a dense town gain most from more."
    settings.choice(project, "noise.precision", "Precision", grades, explanation)
    which = {"points": "From point sources", "all": "From all sources: slower", "none": "Never"}
    explanation = "Paths round the sides of buildings and barriers. They add little to the noise of a road."
    settings.choice(project, "noise.around", "Sound goes round obstacles", which, explanation)
    explanation = "0.1 for masonry and glass. It applies to buildings, and to barriers with no absorption of their own."
    settings.number(project, "noise.wall_absorption", "Absorption of walls", 0.1, explanation)
    explanation = "The edition of CNOSSOS-EU's tables. By that of 2015 cars are 2 to 3 dB quieter."
    st.selectbox("Road emission tables", (2021, 2015), help=explanation, **_bound(project, "road_tables"))
    explanation = "Engines are louder on a slope. Switch this off if the DEM is too rough to give a road's gradient."
    st.toggle("Road gradients", help=explanation, **_bound(project, "road_gradients"))
    explanation = "The air's mean over the year. Tyres are louder in the cold."
    settings.number(project, "noise.road_temperature_c", "Temperature for tyres (°C)", 1, explanation)
    explanation = "Of the cars, over the whole year: half of them for six months is 0.25."
    settings.number(project, "noise.studded_share", "Share of studded tyres", 0.05, explanation)
    settings.temperature(project)
    settings.number(project, "weather.humidity_pct", "Humidity (%)", 5, "Dry air absorbs high notes more.")


def _bound(project: Project, key: str) -> dict[str, Any]:
    return settings.bound(f"noise.{key}", getattr(project.study.noise, key), lambda new: project.set("noise", key, new))
