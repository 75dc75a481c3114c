"""Sound waves: low frequencies in a yard, behind a barrier, from an annex, in a flat and through a facade."""

import streamlit as st

from pages.parts.stage_page import open_page
from pages.parts.waves import annex, barrier, courtyard, indoors
from pages.parts.widgets import session
from pages.parts.widgets.settings import remembered

_STUDIES = {
    "Courtyard": courtyard.show,
    "Road barriers": barrier.show,
    "Annex": annex.show,
    "Flat": indoors.show_flat,
    "Ventilated facade": indoors.show_facade,
}

maps, site = open_page()
study = st.segmented_control(
    "Study", list(_STUDIES), required=True, label_visibility="collapsed", **remembered("waves study", "Courtyard")
)
with st.container():
    session.show_messages()
_STUDIES[study](maps, site)
