"""Long-range sound: where a loud source is heard in one weather and over the year, and why."""

import streamlit as st

from engine.errors import InputError
from engine.stages.long_range import single_sources
from pages.parts.long_range import long_range_map, long_range_path, long_range_settings
from pages.parts.stage_page import open_page
from pages.parts.widgets import session, text

maps, site = open_page()
project = maps.project
with st.sidebar:
    long_range_settings.source(project, site)
    long_range_settings.weather(project)
    long_range_settings.surroundings(project)
    with st.expander("Expert settings"):
        long_range_settings.expert(project)

if maps.is_possible("long_range"):
    long_range_map.show(maps)
    try:
        sources = single_sources(site, project.study, project.weather)
    except InputError as error:
        text.box(str(error), "error")
    else:
        long_range_path.show(maps, site, sources)
else:
    session.show_messages()
    text.headline("There can be no long-range sound map: no source has a sound power.")
    text.small("Describe a loud source on the left, load the field trial, or give a stack a sound power.")
    st.page_link("pages/site.py", label="Go to the Site page")
