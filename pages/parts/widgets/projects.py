"""Which scenario is shown, and saving and opening a project."""

import io

import streamlit as st

from engine.common import safe_name
from engine.project import SUFFIX, Project, save
from engine.service import Workspace
from pages.parts.widgets import session, settings
from pages.parts.widgets.callbacks import change_button, used_once


def choose_scenario(project: Project) -> None:
    if project.site and len(project.scenarios) > 1:
        link = settings.bound("scenario", project.scenario, project.show)
        explanation = "Every page shows this one. Scenarios are made on the Assessment page."
        st.sidebar.selectbox("Scenario", project.scenarios, help=explanation, **link)


def save_and_open(space: Workspace) -> None:
    project = session.current().project

    def packed() -> bytes:
        blob = io.BytesIO()
        save(project, blob)
        return blob.getvalue()

    with st.expander("Save or open a project"):
        if project.files:
            link = settings.bound("project title", project.title, project.rename)
            st.text_input("Name of the project", max_chars=120, help="It heads the report.", **link)
            explanation = "One file with the inputs, settings and scenarios. The maps are computed again from it."
            name = safe_name(project.title[:60]) + SUFFIX
            st.download_button(
                "Save project", packed, name, "application/octet-stream", help=explanation, on_click="ignore"
            )
        explanation = "It takes the place of your files, which you can go back to."
        link = used_once("project file", lambda file: space.open_saved(file.name, file.getbuffer()))
        st.file_uploader("Open a project", help=explanation, **link)
        if space.earlier:
            change_button("Back to what was open before", space.go_back)
