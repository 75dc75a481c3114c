"""Sound that comes in through openings: a flat with its floor plan, and a ventilated facade."""

from functools import partial
from pathlib import Path

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from engine.errors import InputError
from engine.project import Project
from engine.service import ResultCache
from engine.site import Site
from engine.site.read import EXAMPLE_PLAN, floor_plan_text
from engine.stages.waves import WITH_SCREEN, IdealisedDetail, plan_facade, plan_flat
from pages.parts.waves.idealised import StudyView, draw_settings, show_study
from pages.parts.widgets import settings, text
from pages.parts.widgets.callbacks import used_once

_FLAT_QUESTION = "Noise comes in at an open window. Which rooms meet the indoor norm at 250 and 500 Hz?"
_FACADE_QUESTION = "A room gets its air through a slot in the wall. What does a screen before the slot take off?"


def show_flat(maps: ResultCache, site: Site) -> None:
    project = maps.project
    with st.sidebar:
        st.subheader("Flat")
        _shared_settings(project, "flat")
        draw_settings(project, "flat", "open_share", "wall_m")
    show_study(maps, StudyView("flat", _FLAT_QUESTION, plan_flat, "", 500, _explain_colours))
    _plan_editor(project)


def show_facade(maps: ResultCache, site: Site) -> None:
    project = maps.project
    with st.sidebar:
        st.subheader("Ventilated facade")
        draw_settings(project, "facade", "gap_m", "overlap_m", "lining", "slot_m", "open_share", "road_m")
        _shared_settings(project, "facade")
    show_study(maps, StudyView("facade", _FACADE_QUESTION, plan_facade, WITH_SCREEN, 500, _explain_colours))


def _shared_settings(project: Project, section: str) -> None:
    draw_settings(project, section, "outdoor_dba", "spectrum", "period")
    settings.norm(project, "noise")
    draw_settings(project, section, "absorption")


def _explain_colours(detail: IdealisedDetail) -> None:
    if "limit_db" in detail.table:
        text.small("The colours follow the limit for living rooms, which does not apply outdoors.")


def _plan_editor(project: Project) -> None:
    st.subheader("Your own plan")
    text.small(
        "A wall or an opening runs from x1, y1 to x2, y2, in metres. A room's name and the source need only x1, y1."
    )
    with st.container(horizontal=True):
        st.text_area(
            "Walls, openings, rooms and the source",
            height=430,
            width=440,
            help="Ctrl+Enter applies it. Empty it to go back to the example.",
            **settings.bound("flat.plan", _plan_text(project), partial(_set_typed_plan, project)),
        )
        st.file_uploader(
            "Or upload it",
            ["csv", "txt", "xlsx", "xls", "ods"],
            width=400,
            help="With the same columns.",
            **used_once("waves plan file", partial(_set_plan_file, project)),
        )


def _plan_text(project: Project) -> str:
    plan = project.study.flat.plan if project.study.flat else None
    if not isinstance(plan, Path):
        return plan or EXAMPLE_PLAN
    try:
        return floor_plan_text(plan)
    except InputError:  # the cause stands above
        return ""


def _set_typed_plan(project: Project, typed: str) -> None:
    """A table with a fault is kept too, so that the user can mend it."""
    if "\n" not in typed:
        typed += "\n"  # or the study would take it for the path of a file
    project.set("flat", "plan", typed if typed.strip() else None)


def _set_plan_file(project: Project, file: UploadedFile) -> None:
    path = project.keep_file(file.name, file.getvalue())
    floor_plan_text(path)  # refuses a file that holds no plan
    project.set("flat", "plan", path)
