"""The schedule of an emission cycle: a preset, typed factors, a Fourier series or an uploaded table."""

import calendar
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from engine.common import on_disk
from engine.errors import InputError
from engine.project import Project
from engine.site.read import read_schedule
from engine.stages.cycles import DAY_S, HOUR_S, PRESETS, cycle_keys, given_steps
from engine.study import MAX_SCHEDULE_STEPS, SCHEDULE_KEYS, CycleSettings
from pages.parts.air.air_settings import edited_table
from pages.parts.widgets import text
from pages.parts.widgets.callbacks import used_once
from pages.parts.widgets.settings import bound

_KINDS = {
    "own": "Each source's own hours",
    "shift_work": "Shift work: 6 to 22 h",
    "working_week": "Working week: 8 to 17 h",
    "rush_hours": "Rush hours",
    "heating_season": "Heating season",
    "hours": "Your factors, by hour",
    "days": "Your factors, by day",
    "months": "Your factors, by month",
    "profile": "A curve through factors",
    "fourier": "Fourier coefficients",
    "paper": "The paper's example",
}
_STARTS: dict[str, Any] = {
    "hours": PRESETS["shift_work"][1],
    "days": (1, 1, 1, 1, 1, 0.2, 0.2),
    "months": PRESETS["heating_season"][1],
    "profile": (0.2, 1.0, 1.6, 1.2),
    "fourier": {"mean": 1, "cos": [-0.5], "sin": [0]},
}


def schedule(project: Project) -> None:
    keys = cycle_keys(project.study)
    state = st.session_state
    st.subheader("Schedule")

    def choose(kind: str) -> None:
        _replace(project, **{} if kind == "own" else {kind: _STARTS[kind]} if kind in _STARTS else {"preset": kind})

    typed = next((key for key in _STARTS if getattr(keys, key)), "own")
    kind = keys.preset or typed
    explanation = "A factor on the emission that repeats. The paper's example brings its own source and layers."
    link = bound("cycles schedule", kind, choose)
    st.selectbox("Emission follows", list(_KINDS), format_func=_KINDS.__getitem__, help=explanation, **link)
    if kind == "paper":
        return
    if steps := given_steps(keys):
        with st.expander("Edit the factors", expanded=not keys.preset):
            _steps(project, *steps)
    elif kind != "own":
        _series(project, keys)
    with st.expander("Upload a schedule"):
        _upload(project)
    read, notices = state.get("cycles read", (None, ()))
    for notice in notices if read == steps else ():
        text.small(notice)


def _replace(project: Project, **new: Any) -> None:
    with project.change() as draft:
        old = draft.settings.get("cycles", {})
        draft.settings["cycles"] = {key: old[key] for key in old if key not in (*SCHEDULE_KEYS, "period_s")} | new


def _steps(project: Project, unit: str, factors: tuple[float, ...]) -> None:
    def name(n: int) -> str:
        day = f"Day {n // 24 + 1}, " if len(factors) > 24 else ""
        hours = f"{day}{n % 24}–{n % 24 + 1} h"
        return calendar.month_name[n + 1] if unit == "months" else f"Day {n + 1}" if unit == "days" else hours

    text.small("1 is the emission in the table of sources. Double-click a figure to change it.")
    edited_table(
        "cycles steps",
        pd.DataFrame({"when": map(name, range(len(factors))), "factor": factors}),
        {"when": "When", "factor": "Factor"},
        lambda table: _replace(project, **{unit: table["factor"].fillna(0).tolist()}),
        fixed=["when"],
    )


def _series(project: Project, keys: CycleSettings) -> None:
    hours = (keys.period_s or DAY_S) / HOUR_S
    link = bound("cycles period", hours, lambda new: project.set("cycles", "period_s", new * HOUR_S))
    st.number_input("Period (h)", step=1.0, format="%g", help="24 for a day, 168 for a week.", **link)
    if keys.profile:
        text.small("The factors stand at equal steps through the period, the first at its start.")
        edited_table(
            "cycles profile",
            pd.DataFrame({"step": range(1, len(keys.profile) + 1), "factor": keys.profile}, dtype=float),
            {"step": "Step", "factor": "Factor"},
            lambda new: project.set("cycles", "profile", new.sort_values("step")["factor"].fillna(0).tolist()),
        )
    elif series := keys.fourier:

        def apply(table: pd.DataFrame) -> None:
            if not table["m"].isin(range(MAX_SCHEDULE_STEPS + 1)).all() or table["m"].duplicated().any():
                raise InputError(f"List each harmonic once, as a whole number from 0 to {MAX_SCHEDULE_STEPS}.")
            terms = table.set_index("m").reindex(range(int(max([0, *table["m"]])) + 1)).fillna(0)
            mean, *cos = terms["cos"].tolist()
            project.set("cycles", "fourier", {"mean": mean, "cos": cos, "sin": terms["sin"].tolist()[1:]})

        text.small("The factor is the sum of a cos mωt + b sin mωt, so a is the mean where m is 0.")
        terms = pd.DataFrame({"cos": pd.Series([series.mean, *series.cos]), "sin": pd.Series([0.0, *series.sin])})
        table = terms.fillna(0).reset_index(names="m").astype(float)
        edited_table("cycles fourier", table, {"cos": "a", "sin": "b"}, apply)


def _upload(project: Project) -> None:
    def take(file: UploadedFile) -> None:
        with on_disk(file.name, file.getvalue()) as path:
            unit, factors = read_schedule(path, notices := list[str]())
            _replace(project, **{unit: factors})
            st.session_state["cycles read"] = (unit, factors), notices

    explanation = (
        "CSV or Excel, with the column factor, and hour, day or month; for a week of hours, both day and hour."
    )
    st.file_uploader("A table of hours, days or months", help=explanation, **used_once("cycles upload", take))
