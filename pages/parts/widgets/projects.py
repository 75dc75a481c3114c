"""The project in the sidebar: undoing, the scenario that is shown, and saving and opening."""

import io

import streamlit as st

from engine.common import safe_name
from engine.project import SUFFIX, Project, save
from engine.service import Listed
from pages.parts.widgets import session, settings, text
from pages.parts.widgets.callbacks import change_button, used_once
from pages.parts.widgets.downloads import download_button


def project_bar(project: Project) -> None:
    """At the top of every page's sidebar."""
    undoable = project.undoable
    with st.sidebar.container(gap=None):
        with st.container(horizontal=True, vertical_alignment="center"):
            change_button("↶ Undo", project.undo, type="tertiary", disabled=not undoable)
            change_button("↷ Redo", project.redo, type="tertiary", disabled=not project.redoable)
        if undoable:
            text.one_line(f"Last: {undoable[-1]}")
    if project.site and len(project.scenarios) > 1:
        link = settings.bound("scenario", project.scenario, project.show)
        explanation = "Every page shows this one. Scenarios are made on the Assessment page."
        st.sidebar.selectbox("Scenario", project.scenarios, help=explanation, **link)


def distinct_titles(listed: list[Listed]) -> dict[str, str]:
    """By name. One saved project may have been opened twice."""
    titles: dict[str, str] = {}
    for one in sorted(listed, key=lambda one: one.name):
        title = one.title
        number = 1
        while title in titles.values():
            number += 1
            title = f"{one.title} ({number})"
        titles[one.name] = title
    return {one.name: titles[one.name] for one in listed}


def save_and_open(project: Project) -> None:
    with st.expander("Save or open a project"):
        if project.files:
            link = settings.bound("project title", project.title, project.rename)
            st.text_input("Name of the project", max_chars=120, help="It heads the report.", **link)
            save_button(project)
        open_field()


def save_button(project: Project) -> None:
    def packed() -> bytes:
        blob = io.BytesIO()
        save(project, blob)
        return blob.getvalue()

    explanation = "One file with the inputs, settings and scenarios. The maps are computed again from it."
    download_button("Save project", packed, safe_name(project.title[:60]) + SUFFIX, help=explanation)


def open_field() -> None:
    link = used_once("project file", lambda file: open_saved(file.name, file.getbuffer()))
    st.file_uploader("Open a project", help="A file that Leeward saved. It joins your list of projects.", **link)


def open_saved(name: str, content: memoryview) -> None:
    session.show_project(session.workspace().open_saved(name, content))
