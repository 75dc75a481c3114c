"""The schedule of an emission cycle: a preset, typed factors, a Fourier series or an uploaded table."""

import calendar
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from engine.common import Notice, describe_setting, on_disk
from engine.errors import InputError
from engine.project import Choices, Project
from engine.project.switches import switch_off, switch_on
from engine.site.read import read_schedule
from engine.stages.cycles import DAY_S, HOUR_S, PRESETS, cycle_settings_of, given_steps
from engine.study import MAX_SCHEDULE_STEPS, SCHEDULE_KEYS, CycleSettings
from pages.parts.widgets import text
from pages.parts.widgets.callbacks import used_once
from pages.parts.widgets.settings import bound
from pages.parts.widgets.tables import edited_table

# What each kind of typed schedule starts with.
_STARTS: dict[str, Any] = {
    "hours": PRESETS["shift_work"][1],
    "days": (1, 1, 1, 1, 1, 0.2, 0.2),
    "months": PRESETS["heating_season"][1],
    "profile": (0.2, 1.0, 1.6, 1.2),
    "fourier": {"mean": 1, "cos": [-0.5], "sin": [0]},
}
_PRESET = describe_setting(CycleSettings, "preset")
# The select box offers each preset, and each key that holds a typed schedule.
_KINDS = {
    "own": _PRESET.automatic,
    **_PRESET.options,
    **{key: describe_setting(CycleSettings, key).title for key in _STARTS},
}


def schedule(project: Project) -> None:
    cycles = cycle_settings_of(project.study)
    state = st.session_state
    st.subheader("Schedule")

    def choose(kind: str) -> None:
        with project.change() as draft:
            _set_aside(draft)
            if kind in _STARTS:
                switch_on(draft, f"cycles.{kind}", _STARTS[kind])
            elif kind != "own":
                draft.settings["cycles"]["preset"] = kind
            if kind in ("profile", "fourier"):
                switch_on(draft, "cycles.period_s", None)

    typed = next((key for key in _STARTS if getattr(cycles, key)), "own")
    kind = cycles.preset or typed
    link = bound("cycles schedule", kind, choose)
    st.selectbox(_PRESET.label, list(_KINDS), format_func=_KINDS.__getitem__, help=_PRESET.help, **link)
    if kind == "paper":  # the example of Lapina et al. (2022) has its own schedule
        return
    steps = given_steps(cycles)
    if steps:
        with st.expander("Edit the factors", expanded=not cycles.preset):
            _steps(project, *steps)
    elif kind != "own":
        _series(project, cycles)
    with st.expander("Upload a schedule"):
        _upload(project)
    uploaded_steps, notices = state.get("cycles read", (None, ()))
    if uploaded_steps == steps:
        for notice in notices:
            text.small(notice)


def _replace(project: Project, **new: Any) -> None:
    with project.change() as draft:
        _set_aside(draft)
        for key, value in new.items():
            draft.set_aside.pop(f"cycles.{key}", None)
            draft.settings["cycles"][key] = value


def _set_aside(draft: Choices) -> None:
    """There is one schedule at a time. What was typed for another comes back when its kind is chosen again."""
    draft.settings.setdefault("cycles", {}).pop("preset", None)
    for key in (*SCHEDULE_KEYS, "period_s"):
        switch_off(draft, f"cycles.{key}")


def _steps(project: Project, unit: str, factors: tuple[float, ...]) -> None:
    def name(step: int) -> str:
        if unit == "months":
            return calendar.month_name[step + 1]
        if unit == "days":
            return f"Day {step + 1}"
        day, hour = divmod(step, 24)
        hours = f"{hour}–{hour + 1} h"
        return f"Day {day + 1}, {hours}" if len(factors) > 24 else hours

    text.small("1 is the emission in the table of sources. Double-click a figure to change it.")
    edited_table(
        "cycles steps",
        pd.DataFrame({"when": map(name, range(len(factors))), "factor": factors}),
        {"when": "When", "factor": "Factor"},
        lambda table: _replace(project, **{unit: table["factor"].fillna(0).tolist()}),
        fixed=["when"],
    )


def _series(project: Project, cycles: CycleSettings) -> None:
    hours = (cycles.period_s or DAY_S) / HOUR_S
    link = bound("cycles period", hours, lambda new: project.set("cycles", "period_s", new * HOUR_S))
    st.number_input("Period (h)", step=1.0, format="%g", help="24 for a day, 168 for a week.", **link)
    if cycles.profile:
        text.small(describe_setting(CycleSettings, "profile").help)
        edited_table(
            "cycles profile",
            pd.DataFrame({"step": range(1, len(cycles.profile) + 1), "factor": cycles.profile}, dtype=float),
            {"step": "Step", "factor": "Factor"},
            lambda new: project.set("cycles", "profile", new.sort_values("step")["factor"].fillna(0).tolist()),
        )
    elif series := cycles.fourier:

        def apply(table: pd.DataFrame) -> None:
            if not table["m"].isin(range(MAX_SCHEDULE_STEPS + 1)).all() or table["m"].duplicated().any():
                raise InputError(f"List each harmonic once, as a whole number from 0 to {MAX_SCHEDULE_STEPS}.")
            terms = table.set_index("m").reindex(range(int(max([0, *table["m"]])) + 1)).fillna(0)
            mean, *cos = terms["cos"].tolist()
            project.set("cycles", "fourier", {"mean": mean, "cos": cos, "sin": terms["sin"].tolist()[1:]})

        text.small(describe_setting(CycleSettings, "fourier").help)
        terms = pd.DataFrame({"cos": pd.Series([series.mean, *series.cos]), "sin": pd.Series([0.0, *series.sin])})
        table = terms.fillna(0).reset_index(names="m").astype(float)
        edited_table("cycles fourier", table, {"cos": "a", "sin": "b"}, apply)


def _upload(project: Project) -> None:
    def take(file: UploadedFile) -> None:
        with on_disk(file.name, file.getvalue()) as path:
            notices: list[Notice] = []
            unit, factors = read_schedule(path, notices)
            _replace(project, **{unit: factors})
            st.session_state["cycles read"] = (unit, factors), notices

    description = describe_setting(CycleSettings, "table")
    st.file_uploader(description.label, help=description.help, **used_once("cycles upload", take))
