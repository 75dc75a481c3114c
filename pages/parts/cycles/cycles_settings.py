"""The sources, layers and expert settings of an emission cycle."""

import pandas as pd
import streamlit as st

from engine.common import describe_setting, join_names, pollutant_label
from engine.project import Project
from engine.project.switches import switch_off, switch_on
from engine.site import Site
from engine.stages.air import mapped_pollutants, source_groups
from engine.stages.cycles import CycleInputs, cycle_settings_of, first_pollutant
from engine.study import AirLayerSettings, CycleSettings
from pages.parts.air import air_settings
from pages.parts.widgets import settings, text
from pages.parts.widgets.settings import setting, setting_of
from pages.parts.widgets.tables import edited_table, filled_cells, section_table


def sources(project: Project, site: Site) -> None:
    cycles = cycle_settings_of(project.study)
    known = mapped_pollutants(site, project.study.air)
    if not known:
        return
    pollutant = cycles.pollutant or first_pollutant(site, project.study)

    labels = {key: pollutant_label(key) for key in sorted({*known, pollutant})}
    setting(project, "cycles.pollutant", options=labels, fallback=pollutant)
    if cycles.has_schedule or cycles.groups:
        groups = [group for group, emitted in source_groups(site, project.study.air).items() if pollutant in emitted]
        setting(project, "cycles.groups", options={group: group for group in (*groups, *cycles.groups)})
        if idle := [group for group in cycles.groups if group not in groups]:
            label = pollutant_label(pollutant)
            text.box(f"There is no {label} from {join_names(idle)}. Remove it from the list.", "warning")


def air(project: Project, inputs: CycleInputs | None) -> None:
    cycles = cycle_settings_of(project.study)

    def set_typed(typed: bool) -> None:
        """Typing first starts from the layers that are shown."""
        shown = [vars(layer) for layer in inputs.medium.layers] if inputs else [{"top_m": 300, "u_m_s": 3}]
        rounded = [
            {key: value if key == "top_m" else float(f"{value:.3g}") for key, value in layer.items() if value}
            for layer in shown
        ]
        with project.change() as draft:
            if typed:
                switch_off(draft, "cycles.inversion")
                switch_on(draft, "cycles.layers", rounded)
            else:
                switch_off(draft, "cycles.layers")

    def set_inversion(wanted: bool) -> None:
        with project.change() as draft:
            if wanted:
                switch_on(draft, "cycles.inversion", {})
            else:
                switch_off(draft, "cycles.inversion")

    st.subheader("Layers")
    setting_of(cycles, "layers", set_typed, label="Type the layers in", value_type=bool)
    if cycles.layers:
        text.small("Their table is under the map.")
        return
    setting_of(cycles, "inversion", set_inversion, label="Add an inversion", value_type=bool)
    if cycles.inversion:
        setting(project, "cycles.inversion.base_m")
        setting(project, "cycles.inversion.depth_m")
        setting(project, "cycles.inversion.kz_m2_s")
    settings.weather(project)


def layer_table(project: Project) -> None:
    cycles = cycle_settings_of(project.study)

    def apply(table: pd.DataFrame) -> None:
        project.set("cycles", "layers", filled_cells(table.sort_values("top_m")))

    text.small("The layers, from the ground up. Double-click a figure to change it; add a layer in the last row.")
    section_table("cycles layers", AirLayerSettings, cycles.layers, apply)


def expert(project: Project, site: Site) -> None:
    cycles = cycle_settings_of(project.study)
    setting(project, "cycles.height_m")
    setting(project, "cycles.threshold_ug_m3")
    setting(project, "cycles.tolerance")
    if cycles.preset == "paper":  # the example of Lapina et al. (2022) has its own air
        return
    setting(project, "cycles.ground_uptake_m_s")
    setting(project, "cycles.top_exchange_m_s")
    _jumps(project, site, cycles.jumps_ug_m3)
    air_settings.chemistry_and_averaging(project)
    setting(project, "weather.roughness_m")
    setting(project, "weather.mixing_height_m")
    setting(project, "weather.temperature_c")


def _jumps(project: Project, site: Site, jumps_ug_m3: dict[str, float]) -> None:
    area_sources = site.sources["name"][site.sources["outline"].notna()]
    areas = list(dict.fromkeys([*area_sources, *jumps_ug_m3]))
    if not areas:
        return

    def apply(table: pd.DataFrame) -> None:
        project.set("cycles", "jumps_ug_m3", dict(table[table["jump"] > 0].to_numpy().tolist()))

    description = describe_setting(CycleSettings, "jumps_ug_m3")
    text.small(description.help)
    table = pd.DataFrame({"area": areas, "jump": pd.Series(map(jumps_ug_m3.get, areas), dtype=float)})
    edited_table("cycles jumps", table, {"area": "Area", "jump": description.label}, apply, fixed=["area"])
