"""The settings of a release over time. The dashboard gives all its sources one timing."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from engine.common import join_names, pollutant_label
from engine.project import Project
from engine.site import Site
from engine.stages.air import mapped_pollutants, source_groups
from engine.stages.release import usual_pollutant
from engine.study import EmissionTiming, ReleaseSettings, WindShift
from pages.parts.widgets import text
from pages.parts.widgets.settings import setting, setting_of
from pages.parts.widgets.tables import edited_table, filled_cells, section_table


def emission(project: Project, site: Site) -> None:
    air = project.study.air
    release = project.study.release or ReleaseSettings()
    timing = release.emissions[0] if release.emissions else EmissionTiming()

    def set_timing(key: str, value: Any) -> None:
        project.set("release", "emissions", [timing.model_dump() | {key: value}])

    def timing_setting(key: str, **overrides: Any) -> None:
        setting_of(timing, key, partial(set_timing, key), **overrides)

    def set_pollutant(pollutant: str) -> None:
        with project.change() as draft:
            draft.settings.setdefault("release", {}).update(
                pollutant=pollutant, emissions=[timing.model_dump() | {"groups": ()}]
            )

    def set_schedule(table: pd.DataFrame) -> None:
        set_timing("schedule", table.dropna().sort_values("minute").to_numpy().tolist())

    st.subheader("Release")
    # A choice whose source has since been removed stays on offer, so that the user sees it and can change it.
    pollutants = mapped_pollutants(site, air)
    pollutant = release.pollutant or usual_pollutant(site, air)
    labels = {key: pollutant_label(key) for key in (*pollutants, pollutant)}
    setting_of(release, "pollutant", set_pollutant, options=labels, fallback=pollutant)
    if pollutant not in pollutants:
        text.box(f"No source emits {pollutant_label(pollutant)}. Choose another pollutant.", "warning")
    emitted_by = source_groups(site, air)
    groups = [group for group, emitted in emitted_by.items() if pollutant in emitted]
    timing_setting("groups", options={group: group for group in (*groups, *timing.groups)})
    if missing := [group for group in timing.groups if group not in emitted_by]:
        text.box(f"The site has no source {join_names(missing)}. Remove it from the list.", "warning")
    setting(project, "release.duration_min")
    timing_setting("stop_min")
    with st.expander("Ramp and schedule"):
        timing_setting("start_min")
        timing_setting("ramp_per_s")
        text.small("A schedule: each factor on the emission holds from its minute on.")
        table = pd.DataFrame(timing.schedule, columns=["minute", "factor"], dtype=float)
        edited_table("schedule", table, {"minute": "From minute", "factor": "Factor"}, set_schedule)


def winds(project: Project) -> None:
    release = project.study.release or ReleaseSettings()

    def apply(table: pd.DataFrame) -> None:
        project.set("release", "winds", filled_cells(table.sort_values("at_min")))

    with st.expander("Changes of wind"):
        text.small("A new direction takes a new wind to be computed.")
        section_table("winds", WindShift, release.winds, apply, {"at_min": "At minute", "speed_m_s": "m/s"})


def expert(project: Project) -> None:
    setting(project, "release.start")
    setting(project, "release.arrival_ug_m3")
