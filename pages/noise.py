"""Noise: from roads, railways and plant, outdoors, on the facades and indoors, against the norm."""

import streamlit as st

from engine.field import Field
from engine.pipeline import Results
from pages.parts.noise import noise_maps, noise_place, noise_settings
from pages.parts.stage_page import open_page, show_stage
from pages.parts.widgets import settings

maps, site = open_page()
project = maps.project
state = st.session_state
computed = maps.last("noise")
with st.sidebar:
    view = noise_maps.choose_view(computed.results if computed else None)
    settings.norm(project, "noise")
    noise_settings.propagation(project)
    with st.expander("Windows"):
        noise_settings.windows(project)
    with st.expander("Expert settings"):
        noise_settings.expert(project)

if computed:
    shown = noise_maps.maps_of(computed.results, view)
    choice = noise_maps.chosen_map(computed.results, shown)
    receiver = noise_place.chosen_receiver(computed, choice)
    received = noise_place.noise_at(computed, receiver, choice)

    def below(results: Results, field: Field) -> None:
        assert computed is not None
        noise_maps.explain(results, view)
        noise_place.show(maps, computed, receiver, choice)
        noise_maps.sides(computed.results, choice.period)

    present = noise_maps.over_the_limit if view == "excess" else None
    line = received.path.route if received.path else None
    show_stage(maps, site, "noise", shown, None, line, noise_place.remember_click, present, below)
else:
    show_stage(maps, site, "noise")
