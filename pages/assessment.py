"""Assessment: may we build here, and if not, what would fix it?"""

import streamlit as st

from engine.errors import InputError
from engine.norms import PLACES
from pages.parts.assessment import limits, remedies, verdict, what_if
from pages.parts.map.deck import show_map
from pages.parts.stage_page import open_page
from pages.parts.widgets import projects, session, settings, text
from pages.parts.widgets.running import verdict_bar

_VIEWS = ("Verdict", "What if", "Remedies", "Compare", "Protection zone", "Limits", "Downloads")
_CHOSEN = (0, 70, 200)

maps, site = open_page()
project = maps.project
with st.sidebar:
    places = {place: words.capitalize() for place, words in PLACES.items()}
    settings.setting(project, "norms.place", options=places)
    settings.norm(project, "air", "Norm for air")
    settings.norm(project, "noise", "Norm for noise")
    settings.setting(project, "assessment.floor_area_per_person_m2")
    projects.save_and_open(project)

with st.container():
    session.show_messages()
    with st.spinner("Counting who is exposed…"):
        whole = maps.for_verdict()
        judged = whole._assessment if whole else None
    text.headline(judged.headline() if judged else "There is no verdict until the maps are up to date.")
    if whole and not whole.converged:
        text.box("A solver did not converge, so this verdict may be wrong.", "error")
    verdict_bar(maps)
    link = settings.remembered("assessment view", _VIEWS[0])
    view = st.segmented_control("View", _VIEWS, required=True, label_visibility="collapsed", **link)

if view in ("What if", "Remedies"):
    left, right = st.columns([3, 2])
    with right:
        (on_click, draft), chosen = (
            what_if.change_form(project, site) if view == "What if" else remedies.remedy_form(maps, site)
        )
    with left:
        field = judged.combined if judged and judged.checks else None
        show_map(
            site, field, on_click, draft, outlines=[(chosen, _CHOSEN)] if chosen else [], placing=True, narrow=True
        )
    with right:
        st.divider()
        what_if.list_changes(project)
elif view == "Compare":
    verdict.compare(maps)
elif view == "Limits":
    limits.limits_table(project, site)
elif not (whole and judged):
    show_map(site)
elif view == "Verdict":
    verdict.overview(maps, site, whole, judged)
elif view == "Protection zone":
    verdict.zone(maps, site)
else:
    try:
        verdict.downloads(maps, whole)
    except InputError as error:
        text.box(str(error), "error")
