"""The settings of a release over time. The dashboard gives all its sources one timing."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from engine.common import pollutant_label
from engine.project import Project
from engine.site import Site
from engine.stages.air import mapped_pollutants, source_groups
from engine.stages.release import usual_pollutant
from engine.study import ReleaseSettings
from pages.parts.air.air_settings import edited_table
from pages.parts.widgets import text
from pages.parts.widgets.settings import bound


def _keys(project: Project) -> ReleaseSettings:
    return project.study.release or ReleaseSettings()


def _number(name: str, value: float | None, apply: Any, label: str, explanation: str, empty: str | None = None) -> None:
    optional: dict[str, Any] = {"value": None, "placeholder": empty} if empty else {}
    link = bound(f"release {name}", None if value is None else float(value), partial(apply, name))
    st.number_input(label, step=1.0, format="%g", help=explanation, **optional, **link)


def emission(project: Project, site: Site) -> None:
    air = project.study.air
    keys = _keys(project)
    timing = keys.emissions[0]
    pollutants = mapped_pollutants(site, air)

    def set_timing(key: str, value: Any) -> None:
        project.set("release", "emissions", [timing.model_dump() | {key: value}])

    def set_pollutant(pollutant: str | None) -> None:
        with project.change() as draft:
            draft.settings.setdefault("release", {}).update(
                pollutant=pollutant, emissions=[timing.model_dump() | {"groups": ()}]
            )

    emitting = source_groups(site, air)
    if (keys.pollutant and keys.pollutant not in pollutants) or set(timing.groups) - set(emitting):
        set_pollutant(None)  # its source has been removed
        st.rerun()
    st.subheader("Release")
    pollutant = keys.pollutant or usual_pollutant(site, air)
    link = bound("release pollutant", pollutant, set_pollutant)
    st.selectbox("Pollutant", pollutants, format_func=pollutant_label, help="One is followed at a time.", **link)
    groups = [group for group, emitted in emitting.items() if pollutant in emitted or group in timing.groups]
    link = bound("release groups", list(timing.groups), partial(set_timing, "groups"))
    st.multiselect(
        "Sources", groups, placeholder="All that emit it", help="Each takes its own time to compute.", **link
    )
    _number("duration_min", keys.duration_min, partial(project.set, "release"), "Follow for (min)", "From the start.")
    _number("stop_min", timing.stop_min, set_timing, "Emission stops at (min)", "The cloud is followed on.", "never")
    with st.expander("Ramp and schedule"):
        _number("start_min", timing.start_min, set_timing, "Emission starts at (min)", "It is zero before.")
        explanation = "The emission rises as 1 − exp(−χt): with 0.01 it is nearly full after 5 minutes."
        _number("ramp_per_s", timing.ramp_per_s, set_timing, "Ramp χ (1/s)", explanation, "at once")
        text.small("A schedule: each factor on the emission holds from its minute on.")
        table = pd.DataFrame(timing.schedule, columns=["minute", "factor"], dtype=float)
        titles = {"minute": "From minute", "factor": "Factor"}
        edited_table(
            "schedule",
            table,
            titles,
            lambda new: set_timing("schedule", new.dropna().sort_values("minute").to_numpy().tolist()),
        )


def winds(project: Project) -> None:
    titles = {"at_min": "At minute", "from_deg": "From (°)", "speed_m_s": "m/s"}

    def apply(table: pd.DataFrame) -> None:
        project.set("release", "winds", [row.dropna().to_dict() for _, row in table.sort_values("at_min").iterrows()])

    with st.expander("Changes of wind"):
        text.small("A new direction takes a new wind to be computed.")
        table = pd.DataFrame([shift.model_dump() for shift in _keys(project).winds], columns=list(titles), dtype=float)
        edited_table("winds", table, titles, apply)


def expert(project: Project) -> None:
    keys = _keys(project)
    apply = partial(project.set, "release")
    starts = {"background": "The background", "clean": "Clean air", "steady": "The sources' steady plumes"}
    link = bound("release start", keys.start, partial(apply, "start"))
    st.selectbox("Start from", starts, format_func=starts.__getitem__, help="What the air holds at minute 0.", **link)
    explanation = "The cloud has arrived when the air holds this much more than the background."
    _number("arrival_ug_m3", keys.arrival_ug_m3, apply, "Arrival level (µg/m³)", explanation)
