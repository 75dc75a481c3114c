"""Settings that the pages on air share."""

from functools import partial

import pandas as pd
import streamlit as st

from engine.common import describe_setting, pollutant_label
from engine.project import Project
from engine.site import Site
from engine.stages.air import mapped_pollutants, source_groups
from engine.study import AirSettings, PollutantSettings
from pages.parts.widgets import text
from pages.parts.widgets.settings import set_setting, setting, setting_of, setting_widget
from pages.parts.widgets.tables import edited_table


def sources(project: Project, site: Site) -> None:
    air = project.study.air
    with st.expander("Scale the sources"):
        text.small("Double-click a figure to try a cut or a rise.")
        groups = list(source_groups(site, air))

        def apply(table: pd.DataFrame) -> None:
            factors = zip(table["group"], table["pct"].fillna(100) / 100, strict=True)
            project.set("air", "scale", {group: factor for group, factor in factors if factor != 1})

        table = pd.DataFrame({"group": groups, "pct": [100.0 * air.scale.get(group, 1) for group in groups]})
        edited_table("scale", table, {"group": "Source group", "pct": "Emission, %"}, apply, fixed=["group"])
        if len(site.roads):
            setting(project, "air.fleet")
    with st.expander("Background pollution"):
        for pollutant in sorted({*mapped_pollutants(site, air), *air.background_ug_m3}):
            _background(project, pollutant)


def _background(project: Project, pollutant: str) -> None:
    values = project.study.air.background_ug_m3

    def apply(new: float | None) -> None:
        merged = values | {pollutant: new}
        project.set("air", "background_ug_m3", {key: value for key, value in merged.items() if value is not None})

    description = describe_setting(AirSettings, "background_ug_m3")
    label = f"{pollutant_label(pollutant)} background ({description.unit})"
    setting_widget(description, values.get(pollutant), apply, f"background {pollutant}", label=label, value_type=float)


def removal(project: Project, site: Site, rain: bool) -> None:
    air = project.study.air
    pollutants = mapped_pollutants(site, air)
    if not pollutants:
        return
    with st.expander("Settling, decay and rain"):
        if rain:
            setting(project, "air.rain_mm_h")
        explanation = describe_setting(AirSettings, "pollutants").help
        pollutant = st.selectbox("Properties of", pollutants, format_func=pollutant_label, help=explanation)
        properties = air.pollutants.get(pollutant, PollutantSettings())
        for key in PollutantSettings.model_fields:
            setting_of(properties, key, partial(set_setting, project, f"air.pollutants.{pollutant}.{key}"), pollutant)


def chemistry_and_averaging(project: Project) -> None:
    setting(project, "air.averaging_min")
    setting(project, "air.no2_method")
