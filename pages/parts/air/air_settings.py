"""Settings that the pages on air share."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from engine.common import pollutant_label
from engine.project import Project
from engine.site import Site
from engine.stages.air import mapped_pollutants, source_groups
from engine.study import PollutantSettings
from pages.parts.widgets import settings, text
from pages.parts.widgets.callbacks import used_once, with_edits

_PROPERTIES = {
    "diameter_um": ("Particle size (µm)", "a gas", "Particles settle; under 10 µm hardly at all."),
    "density_kg_m3": ("Particle density (kg/m³)", "2000", "About 1000 for droplets and 2600 for sand."),
    "uptake_m_s": ("Uptake by the ground (m/s)", "0", "Besides settling: about 0.005 for SO₂ over grass."),
    "decay_per_s": ("Decay (1/s)", "0", "0.693 divided by the half-life in seconds."),
    "washout_per_s": ("Washout at 1 mm/h (1/s)", "automatic", "0.0001 for dust, SO₂ and NH₃, and else 0."),
    "ground_emission_g_m2_s": ("Emission from the ground (g/m²/s)", "0", "From all open ground in the study area."),
}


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
            fleets = {"old": "Old, as in the UK in 2013", "new": "New, as forecast for 2025"}
            settings.choice(
                project, "air.fleet", "Vehicles", fleets, "A new fleet emits far less NOx, above all trucks."
            )
    with st.expander("Background pollution"):
        for pollutant in sorted({*mapped_pollutants(site, air), *air.background_ug_m3}):
            settings.background(project, pollutant)


def removal(project: Project, site: Site, rain: bool) -> None:
    air = project.study.air
    if not (pollutants := mapped_pollutants(site, air)):
        return
    with st.expander("Settling, decay and rain"):
        if rain:
            settings.number(project, "air.rain_mm_h", "Rain (mm/h)", 1, "It washes out dust and soluble gases.")
        explanation = "Unless something is set here, it stays in the air, which errs on the safe side."
        pollutant = st.selectbox("Properties of", pollutants, format_func=pollutant_label, help=explanation)

        def apply(key: str, value: float | None) -> None:
            with project.change() as draft:
                own = draft.settings.setdefault("air", {}).setdefault("pollutants", {}).setdefault(pollutant, {})
                own.pop(key, None)
                own |= {} if value is None else {key: value}

        given = air.pollutants.get(pollutant, PollutantSettings()).model_dump(exclude_unset=True)
        for key, (label, usual, explanation) in _PROPERTIES.items():
            link = settings.bound(f"{pollutant} {key}", given.get(key), partial(apply, key))
            st.number_input(label, value=None, step=1e-4, format="%g", placeholder=usual, help=explanation, **link)


def chemistry_and_averaging(project: Project) -> None:
    explanation = "A map is compared only with a limit for the same averaging time."
    settings.number(project, "air.averaging_min", "Averaging time (min)", 10, explanation, "that of the norm")
    methods = {"arm2": "50 to 90 %, by the total (ARM2)", "fixed": "80 %, as in Russian permits"}
    settings.choice(
        project, "air.no2_method", "NO₂ in NOx", methods, "Thick plumes run short of the ozone that makes NO₂."
    )


def edited_table(
    name: str,
    table: pd.DataFrame,
    titles: dict[str, Any],
    apply: Callable[[pd.DataFrame], None],
    fixed: list[str] | None = None,
) -> None:
    """Rows can be added and removed unless some columns are `fixed`. `apply` gets the whole table after each change."""

    def added(changes: dict[str, Any]) -> pd.DataFrame:
        return pd.DataFrame(changes["added_rows"], columns=table.columns, dtype=float)

    def is_typed_in_full(changes: dict[str, Any]) -> bool:
        new = added(changes)
        return bool(fixed) or not (new.iloc[:, 0].isna() | new.iloc[:, 1:].isna().all(axis=1)).any()

    def take(changes: dict[str, Any]) -> None:
        apply(pd.concat([with_edits(table, changes), added(changes)], ignore_index=True))

    rows: Any = "fixed" if fixed else "dynamic"
    link = used_once(f"{name} table", take, is_typed_in_full)
    st.data_editor(table, column_config=titles, hide_index=True, num_rows=rows, disabled=fixed or False, **link)
