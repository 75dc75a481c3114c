"""Projects: all that this browser has worked on, to open, rename, duplicate or delete."""

import time
from functools import partial

import streamlit as st

from engine.common import count
from engine.service import DELETED_KEPT_DAYS, KEPT_DAYS, SAMPLE, Listed
from pages.parts.widgets import projects, session, settings, text
from pages.parts.widgets.callbacks import change_button

space = session.workspace()
state = st.session_state


def show_on_site_page(name: str) -> None:
    session.show_project(name)
    state.going_to_site = True


def delete(listed: Listed) -> None:
    space.delete(listed.name)
    if listed.name == state.shown_project:
        state.shown_project = space.last_shown
    session.tell(f"'{listed.title}' is among the deleted projects below, and can be restored.", "info")


def details(listed: Listed) -> str:
    if listed.problem:
        return f"It cannot be opened: {listed.problem} Its files are in {space.folder / listed.name}."
    if not listed.changed_at:
        return "The sample."
    parts = ["the sample" if listed.name == SAMPLE else count(listed.files, "file")]
    if listed.scenarios:
        parts.append(count(listed.scenarios, "scenario"))
    parts.append(time.strftime("changed on %d %B %Y at %H:%M", time.localtime(listed.changed_at)))
    if space.is_computing(listed.name):
        parts.append("maps are being computed")
    if listed.name == state.shown_project:
        parts.append("open in this tab")
    words = ", ".join(parts)
    return f"{words[0].upper()}{words[1:]}."


def show_row(listed: Listed, title: str) -> None:
    name = listed.name
    with st.container(border=True, horizontal=True, vertical_alignment="center", key=f"project-{name}"):
        text.titled(title, details(listed), "info" if name == state.shown_project else "plain")
        if listed.deleted_at:
            change_button("Restore", partial(space.restore, name), name)
            with st.popover("Erase"):
                text.small("Its files, settings and scenarios go for good. This cannot be undone.")
                change_button("Erase it for good", partial(space.erase, name), name, type="primary")
            return
        if not listed.problem:
            change_button("Open", partial(show_on_site_page, name), name)
            with st.popover("Rename"):
                link = settings.bound(f"title {name}", listed.title, lambda new: space.open(name).project.rename(new))
                st.text_input("New name", max_chars=120, help="It heads the report. Press Enter.", **link)
            change_button("Duplicate", partial(space.duplicate, name), name)
        label = "Reset" if name == SAMPLE else "Delete"
        change_button(label, partial(delete, listed), name, disabled=not listed.changed_at)


if state.pop("going_to_site", False):
    st.switch_page("pages/site.py")

with st.sidebar:
    change_button("New project", lambda: show_on_site_page(space.create()), type="primary", width="stretch")
    projects.open_field()
    if session.current().project.files:
        text.small(f"To keep or send '{session.current().project.title}':")
        projects.save_button(session.current().project)

everything = space.projects()
titles = projects.distinct_titles(everything)
with st.container():
    session.show_messages()
    text.headline("Your projects")
    text.small(f"Every change is kept as you make it. If you open none for {KEPT_DAYS} days, they are removed.")
for one in everything:
    if not one.deleted_at:
        show_row(one, titles[one.name])
if deleted := [one for one in everything if one.deleted_at]:
    st.markdown("##### Deleted projects")
    text.small(f"Each is erased {DELETED_KEPT_DAYS} days after it was deleted.")
    for one in deleted:
        show_row(one, titles[one.name])
