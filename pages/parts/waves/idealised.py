"""The body of the page for a study of an idealised scene: its drawing and a button, and then its results."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import streamlit as st

from engine.common import digest
from engine.errors import InputError
from engine.project import Project
from engine.service import ResultCache
from engine.stages.base import StageResult
from engine.stages.waves import (
    NO_BARRIER,
    SHAPES,
    IdealisedDetail,
    IdealisedPlan,
    cost_in_words,
    field_table_name,
    levels_table_name,
)
from pages.parts.charts import waves_charts
from pages.parts.charts.waves_charts import download_table
from pages.parts.waves.computing import compute_row
from pages.parts.widgets import settings, text

_TITLES = {
    "band_hz": "Octave (Hz)",
    "method": "Method",
    "room": "Room",
    "facade": "Facade",
    "floor": "Floor",
    "outdoors_db": "Outdoors (dB)",
    "without_db": "Without the screen (dB)",
    "level_db": "Level (dB)",
    "loss_db": "The screen takes off (dB)",
    "limit_db": "Limit (dB)",
    "excess_db": "Over the limit (dB)",
    **{f"{shape} loss_db": f"{shape}: loss (dB)" for shape in SHAPES},
    **{shape: f"{shape} (dB)" for shape in (NO_BARRIER, *SHAPES)},
}


class StudyView(NamedTuple):
    """`plan` takes the stage's inputs. `view` and `hz` name the picture shown first; `below` draws what is under it."""

    stage: str
    question: str
    plan: Callable[[Any], IdealisedPlan]
    view: str
    hz: float
    below: Callable[[IdealisedDetail], None] | None = None


def draw_settings(project: Project, section: str, *keys: str) -> None:
    for key in keys:
        settings.setting(project, f"{section}.{key}")


def show_study(maps: ResultCache, study: StudyView) -> None:
    """A result that is out of date stays in view, unless the scene has changed: then the new scene is drawn."""
    stage = study.stage
    computed = maps.last(stage)
    result = computed.presented if computed else None
    is_current = maps.is_current(stage)
    plan = None
    with st.container():
        if result is None:
            text.headline(study.question)
        else:
            text.headline(result.headline if is_current else f"Out of date. {result.headline}")
        if not is_current:
            try:
                plan = study.plan(maps.project.scenario_named().inputs(stage))
            except InputError as error:
                text.box(str(error), "warning")
        if plan or maps.jobs.running:
            remark = f"It takes {cost_in_words(plan.cost)}." if plan else ""
            compute_row(maps, stage, "Compute", remark, partial(_add_section, maps.project, stage))
    with st.container():
        if result and (is_current or (plan and digest(plan.drawing) == digest(_detail(result).drawing))):
            _show_result(study, result)
        elif plan:
            waves_charts.picture(plan.drawing)
            text.notices(plan.notices)


def _add_section(project: Project, stage: str) -> None:
    """So that the saved project has the study, also with all its defaults."""
    with project.change() as draft:
        draft.settings.setdefault(stage, {})


def _detail(result: StageResult) -> IdealisedDetail:
    assert isinstance(result.detail, IdealisedDetail)
    return result.detail


def _show_result(study: StudyView, result: StageResult) -> None:
    stage = study.stage
    detail = _detail(result)
    with st.container(horizontal=True):
        view = _choose(stage, "View", [view for view, _ in detail.pictures], study.view, str)
        hz = _choose(stage, "Octave", [hz for _, hz in detail.pictures], study.hz, "{:g} Hz".format)
    shown = detail.pictures[view, hz]
    same_octave = [picture for (_, other_hz), picture in detail.pictures.items() if other_hz == hz]
    loudest_db = max(np.nanpercentile(picture.levels_db, 99) for picture in same_octave)
    waves_charts.picture(shown.drawing, shown, float(loudest_db))
    if study.below:
        study.below(detail)
    st.dataframe(detail.table, column_config=_TITLES, hide_index=True, width="content")
    with st.container(horizontal=True):
        download_table(detail.table, levels_table_name(stage))
        field_name = field_table_name(stage, view, hz)
        download_table(result.tables[field_name], field_name, "Download this field as a table")
    text.notices(result.notices)


def _choose(stage: str, label: str, options: list[Any], usual: Any, title: Callable[[Any], str]) -> Any:
    options = list(dict.fromkeys(options))
    key = f"waves {stage} {label}"
    if st.session_state.get(key) not in options:
        st.session_state[key] = usual if usual in options else options[0]
    if len(options) > 1:
        link = settings.remembered(key, usual)
        st.segmented_control(label, options, format_func=title, required=True, label_visibility="collapsed", **link)
    return st.session_state[key]
