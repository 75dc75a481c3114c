"""Wind: the mean speed at street level."""

import streamlit as st

from pages.parts import settings
from pages.parts.result import open_page, show_stage

maps, site = open_page()
with st.sidebar:
    settings.weather(maps.project)
    with st.expander("Expert settings"):
        settings.expert_weather(maps.project)
show_stage(maps, site, "wind")
