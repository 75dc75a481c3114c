"""Sound waves: low frequencies in a yard, behind a barrier, from an annex, in a flat and through a facade."""

import streamlit as st

from pages.parts.stage_page import open_page
from pages.parts.waves import courtyard, waves_cases
from pages.parts.widgets import session
from pages.parts.widgets.settings import remembered

_USES = {
    "Courtyard": courtyard.show,
    "Road barriers": waves_cases.barriers,
    "Annex": waves_cases.annex,
    "Flat": waves_cases.flat,
    "Ventilated facade": waves_cases.facade,
}

maps, site = open_page()
use = st.segmented_control(
    "Study", list(_USES), required=True, label_visibility="collapsed", **remembered("waves use", "Courtyard")
)
with st.container():
    session.show_refusal()
_USES[use](maps, site)
