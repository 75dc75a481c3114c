"""Noise: day, night and Lden from roads and point sources, against the norm."""

import streamlit as st

from pages.parts import settings
from pages.parts.result import open_page, show_stage

maps, site = open_page()
project = maps.project
with st.sidebar:
    settings.norm(project, "noise")
    explanation = "0 for paving and water, 1 for grass and fields. It applies where no ground polygon does."
    settings.number(project, "noise.ground_g", "Share of soft ground", 0.1, explanation)
    with st.expander("Expert settings"):
        explanation = "The share of the time in which wind or an inversion bends sound down to the ground."
        settings.number(project, "noise.favourable_share", "Share of favourable weather", 0.1, explanation)
        explanation = "Sources farther than this from a place do not count there."
        settings.number(project, "noise.range_m", "Range (m)", 100, explanation, "by loudness")
        settings.temperature(project)
        settings.number(project, "weather.humidity_pct", "Humidity (%)", 5, "Dry air absorbs high notes more.")
show_stage(maps, site, "noise")
