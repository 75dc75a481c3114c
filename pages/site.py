"""Site: upload a district or use the sample, see what was read, and add stacks and roads."""

import shapely
import streamlit as st

from engine.common import count
from engine.common.figures import format_length
from engine.pipeline import estimate
from engine.project import BASE
from pages.parts.map.deck import show_map
from pages.parts.site import editing, feature_tables, layers, overview, uploads
from pages.parts.stage_page import download_all, show_sketch, summary
from pages.parts.widgets import projects, session, text
from pages.parts.widgets.running import compute_bar

maps = session.current()
project = maps.project
site = maps.project.site

projects.project_bar(project)
with st.sidebar:
    uploads.choose_district(session.workspace(), project)
    projects.save_and_open(project)
    if site:
        uploads.choose_heights(project, site)
    if site or project.problem:
        uploads.choose_area(project)

if site is None:
    session.show_messages()
    text.headline(
        "Your files cannot be used yet."
        if project.problem
        else f"{project.title} has no files yet. Upload them on the left."
    )
    if project.problem:
        text.box(project.problem, "error")
        text.small("Add what is missing, remove the file at fault, say below how to read it, or undo the last change.")
        layers.check_files(project)
    feature_tables.show_unused(project)
    feature_tables.show_tables(project)

if site is None or show_sketch(maps):
    # After a stop Streamlit keeps the state of widgets that the browser has dropped, so a form would come back blank.
    st.session_state.tool = None
    st.stop()

with st.container():
    session.show_messages()
    roads = f"{format_length(shapely.length(site.roads.lines).sum())} of road" if len(site.roads) else "no roads"
    sources = count(len(site.sources), "source") if len(site.sources) else "no sources"
    contents = f"{count(len(site.buildings), 'building')}, {roads} and {sources}"
    text.headline(f"{project.title}: {contents}, on {'its terrain' if site.has_dem else 'flat ground'}.")
    if project.area_is_proposed:
        text.box(
            "Your files cover more than a district, so one square kilometre was picked. Choose the study area below."
        )
    feature_tables.show_unused(project)
    if project.scenario != BASE:
        text.small(f"The scenario '{project.scenario}' is shown. What you add or edit here holds for every scenario.")
    compute_bar(maps, first="wind")
    if maps.due() and not maps.jobs.running:
        cost = estimate(site, project.study, project.weather)
        if cost.is_too_large:
            text.box(str(cost), "warning")
        else:
            text.small(str(cost))
    for stage in ("wind", "air", "noise"):
        if maps.is_current(stage):
            results = maps.results(stage)
            with st.container(horizontal=True, vertical_alignment="center"):
                st.page_link(f"pages/{stage}.py", label=f"**{stage.capitalize()} map →**", width=120)
                text.small(summary(results))
    tools = ["Choose the study area", "Add a stack", "Add a road"]
    if project.entries:
        tools.insert(0, "Check the files")
    tool = st.segmented_control("Tool", tools, key="tool", label_visibility="collapsed")

if tool == "Check the files":
    layers.check_files(project)
elif tool == "Choose the study area":
    overview.choose_on_map(project)
elif tool:
    left, right = st.columns([2, 1])
    with right:
        on_click, draft = editing.stack_form(project, site) if tool == "Add a stack" else editing.road_form(project)
    with left:
        show_map(site, on_click=on_click, draft=draft)
else:
    show_map(site)
download_all(maps)
text.notices(project.notices)
feature_tables.show_tables(project)
