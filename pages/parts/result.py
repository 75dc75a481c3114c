"""The body of a page that shows one stage's maps."""

from functools import partial
from typing import Any

import streamlit as st

from engine.assess._exceedance import verdict
from engine.field import Field
from engine.run._maps import Computed, Maps
from engine.run._pipeline import NO_SOURCES, possible_stages
from engine.run._results import Results, as_geotiff, as_zip
from engine.site._site import Site
from engine.study import Study
from pages.parts import session, text
from pages.parts.deck import show_map
from pages.parts.running import compute_bar


def open_page() -> tuple[Maps, Site]:
    """Ends the page if there is no site to show."""
    maps = session.current()
    maps.poll()
    if maps.project.site is None:
        text.headline("There is no district to map yet.")
        text.box(maps.project.problem or "Upload your files, or go back to the sample.", "warning")
        st.page_link("pages/site.py", label="Go to the Site page")
        st.stop()
    return maps, maps.project.site


def show_stage(maps: Maps, site: Site, stage: str) -> None:
    # One container, so that the map keeps its place on the page, and with it its camera, whatever stands above it.
    with st.container():
        session.show_refusal()
        computed = maps.computed.get(stage) if stage in possible_stages(site) else None
        field = _choose_field(computed, stage) if computed else None
        if field:
            text.headline(("" if maps.is_current(stage) else "Out of date. ") + verdict(field))
            if computed and stage != "noise":
                text.small(_conditions(computed.results.study, field))
        elif stage in possible_stages(site):
            text.headline(f"The {stage} map has not been computed yet.")
        else:
            text.headline(f"There can be no {stage} map: {NO_SOURCES[stage]}.")
            st.page_link("pages/site.py", label="Add a stack or a road on the Site page")
        if computed and not computed.results.converged:
            text.box("A solver did not converge, so this map may be wrong. The details are under it.", "error")
        compute_bar(maps, stage)
    show_map(computed.site if computed else site, field)
    if computed and field:
        _details(maps, computed, field)


def download_all(maps: Maps) -> None:
    if results := maps.current():
        explanation = "Every map that is up to date as GeoTIFF, with the exceeded areas, the receptors and a summary."
        st.download_button(
            "Download all results",
            partial(as_zip, results),
            "leeward-results.zip",
            "application/zip",
            help=explanation,
            on_click="ignore",
        )


def summary(results: Results) -> str:
    worst, *rest = _worst_first(list(results.fields.values()))
    also = ", ".join(field.label.split(" (")[0] for field in rest if field.area_above_limit_m2)
    doubt = "" if results.converged else " A solver did not converge."
    return verdict(worst) + (f" Also above the norm: {also}." if also else "") + doubt


def _worst_first(fields: list[Field]) -> list[Field]:
    return sorted(fields, key=lambda field: (field.limit is None, -field.area_above_limit_m2))


def _conditions(study: Study, field: Field) -> str:
    weather = study.weather
    wind = f"{weather.wind_speed_m_s:g} m/s at {weather.measured_at_m:g} m, stability {weather.stability or 'D'}"
    words = f"For a wind from {weather.wind_from_deg:g}° of {wind}."
    if field.name.startswith("air_"):
        background = study.air.background_ug_m3.get(field.name.removeprefix("air_"))
        words += " Another wind may be worse. "
        words += f"A background of {background:g} µg/m³ is included." if background else "No background is included."
    return words


def _choose_field(computed: Computed, stage: str) -> Field:
    fields = computed.results.fields
    if len(fields) == 1:
        return next(iter(fields.values()))
    labels = {name: ("⚠ " if f.area_above_limit_m2 else "") + f.label.split(" (")[0] for name, f in fields.items()}
    remembered = st.session_state.get(f"shown {stage}")
    default = remembered if remembered in fields else _worst_first(list(fields.values()))[0].name
    key = f"choice of {stage}"
    st.session_state[key] = default

    def remember() -> None:
        st.session_state[f"shown {stage}"] = st.session_state[key]

    st.segmented_control(
        "Map",
        list(fields),
        format_func=labels.__getitem__,
        key=key,
        on_change=remember,
        required=True,
        label_visibility="collapsed",
    )
    return fields[default]


def _details(maps: Maps, computed: Computed, field: Field) -> None:
    results = computed.results
    with st.container(horizontal=True):
        tiff = partial(as_geotiff, results, field)
        st.download_button(
            "Download GeoTIFF", tiff, f"{field.name}.tif", "image/tiff", on_click="ignore", type="primary"
        )
        download_all(maps)
    if field.limit:
        text.small(f"{field.limit.kind.capitalize()}: {field.limit.source}. {field.limit.note}")
    text.notices(results.notices)
    if len(results.receptors) and field.name in results.receptors:
        table = results.receptors[["name", "height_m", field.name]]
        columns: dict[str, Any] = {
            "name": "Receptor",
            "height_m": "Height (m)",
            field.name: st.column_config.NumberColumn(
                f"{field.label}, {field.unit}", format="%.3g" if (field.max or 0) < 10 else "%.1f"
            ),
        }
        st.dataframe(table, column_config=columns, hide_index=True, width="content")
