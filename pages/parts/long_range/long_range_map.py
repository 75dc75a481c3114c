"""The maps of long-range sound. They reach beyond the site, so they are drawn on a ground of their own."""

from functools import lru_cache, partial

import numpy as np
import streamlit as st

from engine.assess import verdict
from engine.common.figures import format_area
from engine.export import as_file
from engine.field import Field
from engine.pipeline import Results
from engine.service import Computed, ResultCache
from engine.site import Site
from engine.stages.base import detail_of
from engine.stages.long_range import (
    FLAT_GROUND,
    LONG_RANGE,
    LongRangeDetail,
    audibility_zones,
    levelled_site,
    limit_in_words,
    long_range_section,
)
from engine.study import Study
from pages.parts.map.deck import show_map
from pages.parts.stage_page import download_all
from pages.parts.widgets import session, text
from pages.parts.widgets.downloads import download_button
from pages.parts.widgets.running import compute_bar
from pages.parts.widgets.settings import remembered

_STAGE = LONG_RANGE.name
_SOUND = "long_range"
_ZONES = "long_range_audibility"  # this field is shown as zones


def show(maps: ResultCache) -> None:
    computed = maps.last(_STAGE)
    # One container, so that the map keeps its place on the page, and with it its camera.
    with st.container():
        session.show_messages()
        if computed is None:
            text.headline("The long-range sound map has not been computed yet.")
            text.small(f"{LONG_RANGE.duration} {FLAT_GROUND.message}")
            compute_bar(maps, _STAGE)
            return
        results = computed.results
        site, zones = _drawn(computed)
        field = results.fields[_choose(results)]
        as_zones = field.quantity.statistic == "audibility"
        words = _zone_verdict(field, results.fields[_SOUND], results.study) if as_zones else _verdict(field)
        text.headline(words if maps.is_current(_STAGE) else f"Out of date. {words}")
        text.small(f"{_conditions(results.study, field)} {FLAT_GROUND.message}")
        compute_bar(maps, _STAGE)
    show_map(site, zones if as_zones else field)
    with st.container(horizontal=True):
        tiff = partial(as_file, results, "map.tif", field)
        download_button("Download GeoTIFF", tiff, f"{field.name}.tif", "image/tiff", type="primary")
        download_all(maps)
    if field.limit:
        text.small(f"{field.limit.kind.capitalize()}: {field.limit.source}.")
    text.notices(notice for notice in results._notices if notice != FLAT_GROUND)
    if len(results.receptors):
        titles = {name: f"{one.title}, {one.unit}" for name, one in results.fields.items()}
        columns = {name: st.column_config.NumberColumn(title, format="%.1f") for name, title in titles.items()}
        table = results.receptors[["name", "height_m", *titles]].rename(
            columns={"name": "Receptor", "height_m": "Height (m)"}
        )
        st.dataframe(table, column_config=columns, hide_index=True, width="content")


def _choose(results: Results) -> str:
    labels = {_ZONES: "Where it is heard"}
    labels |= {name: field.title for name, field in results.fields.items() if name != _ZONES}
    if st.session_state.get("long range view") not in labels:
        st.session_state["long range view"] = _ZONES
    link = remembered("long range view", _ZONES)
    st.segmented_control(
        "Map", labels, format_func=labels.__getitem__, required=True, label_visibility="collapsed", **link
    )
    return str(st.session_state["long range view"])


@lru_cache(maxsize=2)
def _drawn(computed: Computed) -> tuple[Site, Field]:
    """The same objects in every run of the page, so that what the map makes of them is kept."""
    results = computed.results
    site = levelled_site(computed.site, results.study, detail_of(results, LongRangeDetail))
    return site, audibility_zones(results.fields[_ZONES], results.fields[_SOUND])


def _area_in_words(field: Field, cells: np.ndarray) -> str:
    return format_area(cells.sum() * abs(field.transform.determinant))


def _zone_verdict(audibility: Field, sound: Field, study: Study) -> str:
    audible = audibility.values > 0
    extent = f"is heard on {_area_in_words(audibility, audible)}" if audible.any() else "is not heard"
    background_dba = long_range_section(study).background_dba
    words = f"In this weather the sound {extent} over a background of {background_dba:g} dBA"
    above = sound.above_limit
    if sound.limit is None:
        return f"{words}. This norm has no limit for the day alone."
    if not above.any():
        return f"{words}, and stays within {limit_in_words(sound.limit)}."
    return f"{words}, and is above {limit_in_words(sound.limit)} on {_area_in_words(sound, above)}."


def _verdict(field: Field) -> str:
    if field.quantity.statistic != "share_above_limit":
        return verdict(field)
    if not (field.values > 0).any():
        return f"{field.label}: there are none."
    on_some = _area_in_words(field, field.values > 0)
    if not (field.values > 50).any():
        return f"{field.label}: some on {on_some}, but nowhere more than half of them."
    on_most = _area_in_words(field, field.values > 50)
    return f"{field.label}: some on {on_some}, and more than half of them on {on_most}."


def _conditions(study: Study, field: Field) -> str:
    settings = long_range_section(study)
    weather = study.weather
    if field.quantity.statistic in ("long_term", "share_above_limit"):
        return f"Over the hours of {weather.file.name if weather.file else 'the typed rose'}."
    if settings.levels or settings.sounding:
        return "For the profile of the mast or sounding. Another weather may be worse."
    gradient = settings.temperature_gradient_k_km
    stratification = (
        f"stability {weather.stability or 'D'}" if gradient is None else f"a gradient of {gradient:+g} K/km"
    )
    speed = f"the profile in {weather.profile.name}" if weather.profile else f"{weather.wind_speed_m_s:g} m/s"
    return f"For a wind from {weather.wind_from_deg:g}° of {speed}, and {stratification}. Another weather may be worse."
