"""The settings of a release over time."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from engine.common import join_names, pollutant_label
from engine.project import Project
from engine.site import Site
from engine.stages.air import mapped_pollutants, source_groups
from engine.stages.release import release_settings_of, usual_pollutant
from engine.study import EmissionTiming, WindShift
from pages.parts.widgets import text
from pages.parts.widgets.session import refusals
from pages.parts.widgets.settings import remembered, setting, setting_of
from pages.parts.widgets.tables import edited_table, filled_cells, section_table


def emission(project: Project, site: Site) -> None:
    release = release_settings_of(project.study)
    st.subheader("Release")
    pollutant = _pollutant(project, site)
    setting(project, "release.duration_min")
    index = _choose_entry(project, release.emissions)
    emitted_by = source_groups(site, project.study.air)
    emitting = [group for group, emitted in emitted_by.items() if pollutant in emitted]
    _timing(project, index, emitting)
    named = dict.fromkeys(group for entry in release.emissions for group in entry.groups)
    if missing := [group for group in named if group not in emitted_by]:
        text.box(f"The site has no source {join_names(missing)}. Remove it from the list.", "warning")
    if idle := [group for group in named if group in emitted_by and group not in emitting]:
        label = pollutant_label(pollutant)
        text.box(f"There is no {label} from {join_names(idle)}. Remove it from the list.", "warning")


def _pollutant(project: Project, site: Site) -> str:
    air = project.study.air
    release = release_settings_of(project.study)

    # A choice whose source has since been removed stays on offer, so that the user sees it and can change it.
    pollutants = mapped_pollutants(site, air)
    pollutant = release.pollutant or usual_pollutant(site, air)
    labels = {key: pollutant_label(key) for key in (*pollutants, pollutant)}
    setting(project, "release.pollutant", options=labels, fallback=pollutant)
    if pollutant not in pollutants:
        text.box(f"No source emits {pollutant_label(pollutant)}. Choose another pollutant.", "warning")
    return pollutant


def _entries(project: Project) -> list[dict[str, Any]]:
    return [entry.model_dump() for entry in release_settings_of(project.study).emissions]


def _choose_entry(project: Project, entries: tuple[EmissionTiming, ...]) -> int:
    """The index of the one to edit. Only a study file can give several, or none."""
    if not entries:
        text.small("No source emits in this release. A change below adds an emission.")
    if len(entries) < 2:
        return 0
    index = min(st.session_state.get("release entry", 0), len(entries) - 1)
    st.session_state["release entry"] = index

    def title(number: int) -> str:
        return f"{number + 1} of {len(entries)}: {', '.join(entries[number].groups) or 'all sources'}"

    def remove() -> None:
        with refusals():
            project.set("release", "emissions", [entry for n, entry in enumerate(_entries(project)) if n != index])

    explanation = "The study has several emissions, which add up. The settings below are those of this one."
    st.selectbox("Emission", range(len(entries)), format_func=title, help=explanation, **remembered("release entry", 0))
    st.button("Remove this emission", on_click=remove)
    return index


def _timing(project: Project, index: int, groups: list[str]) -> None:
    timing = (release_settings_of(project.study).emissions or (EmissionTiming(),))[index]

    def apply(key: str, value: Any) -> None:
        entries = _entries(project) or [{}]
        entries[index][key] = value
        project.set("release", "emissions", entries)

    def timing_setting(key: str, **overrides: Any) -> None:
        setting_of(timing, key, partial(apply, key), f"emission {index}", **overrides)

    def set_schedule(table: pd.DataFrame) -> None:
        apply("schedule", table.dropna().sort_values("minute").to_numpy().tolist())

    timing_setting("groups", options={group: group for group in (*groups, *timing.groups)})
    timing_setting("stop_min")
    with st.expander("Ramp and schedule"):
        timing_setting("start_min")
        timing_setting("ramp_per_s")
        text.small("A schedule: each factor on the emission holds from its minute on.")
        table = pd.DataFrame(timing.schedule, columns=["minute", "factor"], dtype=float)
        edited_table(f"schedule {index}", table, {"minute": "From minute", "factor": "Factor"}, set_schedule)


def winds(project: Project) -> None:
    release = release_settings_of(project.study)

    def apply(table: pd.DataFrame) -> None:
        project.set("release", "winds", filled_cells(table.sort_values("at_min")))

    with st.expander("Changes of wind"):
        text.small("A new direction takes a new wind to be computed.")
        section_table("winds", WindShift, release.winds, apply, {"at_min": "At minute", "speed_m_s": "m/s"})


def expert(project: Project) -> None:
    setting(project, "release.start")
    setting(project, "release.arrival_ug_m3")
