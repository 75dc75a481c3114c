"""A club in the annex of a house."""

import streamlit as st

from engine.service import ResultCache
from engine.site import Site
from engine.stages.waves import plan_annex
from pages.parts.waves.idealised import StudyView, draw_settings, show_study
from pages.parts.widgets import settings

_QUESTION = "A club in the annex of a house has its door open. How much bass does each floor get?"


def show(maps: ResultCache, site: Site) -> None:
    project = maps.project
    with st.sidebar:
        st.subheader("Annex")
        draw_settings(project, "annex", "power_db", "door", "door_m", "absorption", "period")
        settings.norm(project, "noise")
        with st.expander("Sizes"):
            draw_settings(project, "annex", "floors", "house_length_m", "width_m", "depth_m")
    show_study(maps, StudyView("annex", _QUESTION, plan_annex, "", 125))
