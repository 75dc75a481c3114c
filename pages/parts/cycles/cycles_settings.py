"""The sources, layers and expert settings of an emission cycle."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from engine.common import pollutant_label
from engine.project import Project
from engine.site import Site
from engine.stages.air import mapped_pollutants, source_groups
from engine.stages.cycles import Plan, cycle_keys, first_pollutant
from engine.study import AirLayerSettings, InversionSettings
from pages.parts.air import air_settings
from pages.parts.widgets import settings, text
from pages.parts.widgets.settings import bound

_COLUMNS = {
    "top_m": ("Top (m)", "Above the ground. The layer starts at the top of the one below."),
    "u_m_s": ("Wind to east (m/s)", "Along the map's x axis; negative towards the west."),
    "v_m_s": ("Wind to north (m/s)", "Along the map's y axis; negative towards the south."),
    "w_m_s": ("Wind up (m/s)", "Negative where the air sinks."),
    "kh_m2_s": ("Horizontal mixing (m²/s)", "The eddy diffusivity: usually 5 to 100."),
    "kz_m2_s": ("Vertical mixing (m²/s)", "From 0.02 in an inversion to 100 on a sunny day."),
    "decay_per_s": ("Decay (1/s)", "Left empty, that of the pollutant."),
    "settling_m_s": ("Settling (m/s)", "Left empty, that of the pollutant."),
}
_INVERSION = {
    "base_m": (
        "Base of the inversion (m)",
        10.0,
        "What is emitted below stays below. For one on the ground, choose F.",
    ),
    "depth_m": ("Depth of the inversion (m)", 10.0, "From its base to its top."),
    "kz_m2_s": ("Mixing in it (m²/s)", 0.01, "The vertical diffusivity: 0.02 for a strong one, 0.5 for a weak one."),
}


def sources(project: Project, site: Site) -> None:
    keys = cycle_keys(project.study)
    known = mapped_pollutants(site, project.study.air)
    if not known:
        return
    pollutant = keys.pollutant or first_pollutant(site, project.study)

    def set_pollutant(new: str) -> None:
        with project.change() as draft:
            draft.settings.setdefault("cycles", {}).update(pollutant=new, groups=())

    link = bound("cycles pollutant", pollutant, set_pollutant)
    options = sorted({*known, pollutant})
    st.selectbox("Pollutant", options, format_func=pollutant_label, help="One is mapped at a time.", **link)
    if keys.has_schedule or keys.groups:
        groups = [group for group, emitted in source_groups(site, project.study.air).items() if pollutant in emitted]
        st.multiselect(
            "Sources on this schedule",
            list(dict.fromkeys([*groups, *keys.groups])),
            placeholder="All",
            help="The others keep their own hours.",
            **bound("cycles groups", list(keys.groups), partial(project.set, "cycles", "groups")),
        )


def air(project: Project, plan: Plan | None) -> None:
    keys = cycle_keys(project.study)

    def set_typed(typed: bool) -> None:
        """Typing starts from the layers that are shown."""
        shown = [vars(layer) for layer in plan.medium.layers] if plan else [{"top_m": 300, "u_m_s": 3}]
        rounded = [
            {key: value if key == "top_m" else float(f"{value:.3g}") for key, value in layer.items() if value}
            for layer in shown
        ]
        with project.change() as draft:
            draft.settings.setdefault("cycles", {}).update(layers=rounded if typed else (), inversion=None)

    st.subheader("Layers")
    explanation = "Otherwise they come from the weather below. The table appears under the map."
    st.toggle("Type the layers in", help=explanation, **bound("cycles typed", bool(keys.layers), set_typed))
    if keys.layers:
        return
    link = bound(
        "cycles inversion", bool(keys.inversion), lambda on: project.set("cycles", "inversion", {} if on else None)
    )
    st.toggle("Add an inversion", help="A layer of still air that traps what is emitted under it.", **link)
    if keys.inversion:
        for key, (label, step, explanation) in _INVERSION.items():
            apply = partial(_set_inversion, project, keys.inversion, key)
            link = bound(f"cycles {key}", float(getattr(keys.inversion, key)), apply)
            st.number_input(label, step=step, format="%g", help=explanation, **link)
    settings.weather(project)


def layer_table(project: Project) -> None:
    def apply(table: pd.DataFrame) -> None:
        project.set("cycles", "layers", [row.dropna().to_dict() for _, row in table.sort_values("top_m").iterrows()])

    text.small("The layers, from the ground up. Double-click a figure to change it; add a layer in the last row.")
    rows = [layer.model_dump() for layer in cycle_keys(project.study).layers]
    titles = {key: st.column_config.NumberColumn(title, help=about) for key, (title, about) in _COLUMNS.items()}
    table = pd.DataFrame(rows, columns=list(AirLayerSettings.model_fields), dtype=float)
    air_settings.edited_table("cycles layers", table, titles, apply)


def expert(project: Project, site: Site) -> None:
    _number(project, "height_m", "Height of the map (m)", 1, "Above the ground.", "automatic")
    explanation = "The level for the map of the time above it."
    _number(project, "threshold_ug_m3", "Threshold (µg/m³)", 10, explanation, "the norm's limit")
    explanation = "The relative error allowed in the schedule's fit and at receptors. It sets the number of harmonics."
    _number(project, "tolerance", "Tolerance", 1e-3, explanation)
    if (keys := cycle_keys(project.study)).preset == "paper":
        return
    explanation = "0 reflects everything, and 1000 absorbs it."
    _number(project, "ground_uptake_m_s", "Loss to the ground (m/s)", 1e-3, explanation, "the pollutant's")
    _number(project, "top_exchange_m_s", "Loss through the top (m/s)", 1e-3, "0 is a lid, and 1000 open to clean air.")
    if areas := list(dict.fromkeys([*site.sources["name"][site.sources["outline"].notna()], *keys.jumps_ug_m3])):
        text.small("An area can also hold a jump in the concentration, such as that of the air in the soil.")
        air_settings.edited_table(
            "cycles jumps",
            pd.DataFrame({"area": areas, "jump": pd.Series(map(keys.jumps_ug_m3.get, areas), dtype=float)}),
            {"area": "Area", "jump": "Jump (µg/m³)"},
            lambda new: project.set("cycles", "jumps_ug_m3", dict(new[new["jump"] > 0].to_numpy().tolist())),
            fixed=["area"],
        )
    air_settings.chemistry_and_averaging(project)
    settings.roughness(project)
    explanation = "The layers from the weather mix hardly at all above it."
    settings.number(project, "weather.mixing_height_m", "Mixing height (m)", 50, explanation, "automatic")
    settings.temperature(project)


def _set_inversion(project: Project, inversion: InversionSettings, key: str, value: float) -> None:
    project.set("cycles", "inversion", inversion.model_dump() | {key: value})


def _number(project: Project, key: str, label: str, step: float, explanation: str, empty: str | None = None) -> None:
    value = getattr(cycle_keys(project.study), key)
    optional: dict[str, Any] = {"value": None, "placeholder": empty} if empty else {}
    link = bound(f"cycles {key}", None if value is None else float(value), partial(project.set, "cycles", key))
    st.number_input(label, step=float(step), format="%g", help=explanation, **optional, **link)
