"""The maps of long-range sound. They reach beyond the site, so they are drawn on a ground of their own."""

from dataclasses import replace
from functools import lru_cache, partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import streamlit as st

from engine.assess import verdict
from engine.export import as_file
from engine.field import Field, Limit
from engine.norms import VERIFY
from engine.pipeline import Results
from engine.service import Computed, ResultCache
from engine.site import Site
from engine.stages.base import detail_of
from engine.stages.long_range import FLAT, Surroundings, keys_of, levelled
from engine.study import Study
from pages.parts.map.deck import show_map
from pages.parts.stage_page import download_all
from pages.parts.widgets import session, text
from pages.parts.widgets.running import compute_bar
from pages.parts.widgets.settings import remembered

_STAGE = "long_range"
_ZONES = "long_range_audibility"
_CLEARLY_DB = 10


def show(maps: ResultCache) -> None:
    computed = maps.computed.get(_STAGE)
    # One container, so that the map keeps its place on the page, and with it its camera.
    with st.container():
        session.show_refusal()
        if computed is None:
            text.headline("The long-range sound map has not been computed yet.")
            text.small(f"It takes about half a minute, and a minute more with a weather record. {FLAT}")
            compute_bar(maps, _STAGE)
            return
        results = computed.results
        site, zones = _drawn(computed)
        field = results.fields[_choose(results)]
        words = _zone_verdict(field, results.fields[_STAGE], results.study) if field.name == _ZONES else _verdict(field)
        text.headline(("" if maps.is_current(_STAGE) else "Out of date. ") + words)
        text.small(f"{_conditions(results.study, field)} {FLAT}")
        compute_bar(maps, _STAGE)
    show_map(site, zones if field.name == _ZONES else field)
    with st.container(horizontal=True):
        tiff = partial(as_file, results, "map.tif", field)
        st.download_button(
            "Download GeoTIFF", tiff, f"{field.name}.tif", "image/tiff", on_click="ignore", type="primary"
        )
        download_all(maps)
    if field.limit:
        text.small(f"{field.limit.kind.capitalize()}: {field.limit.source}.")
    text.notices(notice for notice in results.notices if FLAT[1:] not in notice)
    if len(results.receptors):
        titles = {name: f"{one.label.split(' (')[0]}, {one.unit}" for name, one in results.fields.items()}
        columns = {name: st.column_config.NumberColumn(title, format="%.1f") for name, title in titles.items()}
        table = results.receptors[["name", "height_m", *titles]].rename(
            columns={"name": "Receptor", "height_m": "Height (m)"}
        )
        st.dataframe(table, column_config=columns, hide_index=True, width="content")


def _choose(results: Results) -> str:
    labels = {name: field.label.split(" (")[0] for name, field in results.fields.items()}
    labels = {_ZONES: ""} | labels | {_ZONES: "Where it is heard"}
    if st.session_state.get("long range view") not in labels:
        st.session_state["long range view"] = _ZONES
    link = remembered("long range view", _ZONES)
    st.segmented_control(
        "Map", labels, format_func=labels.__getitem__, required=True, label_visibility="collapsed", **link
    )
    return str(st.session_state["long range view"])


@lru_cache(maxsize=2)
def _drawn(computed: Computed) -> tuple[Site, Field]:
    """The flat site, with a pin for a source that only this study has; and the zones of audibility as classes."""
    site = computed.site
    results = computed.results
    found: Surroundings = detail_of(results, Surroundings)
    if own := keys_of(results.study).source:
        pins = [
            {
                "name": one.name,
                "height_m": one.height_m,
                "outlet_m": one.height_m,
                "geometry": shapely.Point(*one.points[0]),
            }
            for one in found.sources
            if one.name == own.name
        ]
        others = site.sources[site.sources["name"] != own.name].to_dict("records")
        table = pd.DataFrame(others + pins, columns=list({*site.sources, "outlet_m"}))
        site = replace(site, sources=gpd.GeoDataFrame(table, geometry="geometry"))
    margin = results.fields[_ZONES]
    sound = results.fields[_STAGE]
    classes = np.where(sound.above_limit, 4, 1 + (margin.values > 0) + (margin.values > _CLEARLY_DB))
    names = ["not heard", "just heard", "clearly heard"]
    names += [f"above {_norm(sound.limit)}"] if sound.limit else []
    values = np.where(np.isnan(margin.values), np.nan, classes).astype(np.float32)
    outlined = Limit(value=3, norm="", kind="criterion", source="")
    return levelled(site, found.area), replace(margin, values=values, classes=tuple(names), limit=outlined)


def _norm(limit: Limit) -> str:
    return f"the {limit.kind} of {limit.value:g} dBA" + ("" if limit.checked else f" ({VERIFY})")


def _square_km(field: Field, cells: np.ndarray) -> str:
    area = cells.sum() * abs(field.transform.determinant)
    return f"{area / 1e6:,.1f} km²" if area >= 1e6 else f"{area / 1e4:,.1f} ha"


def _zone_verdict(margin: Field, sound: Field, study: Study) -> str:
    over = f"over a background of {keys_of(study).background_dba:g} dBA"
    heard = f"is heard on {_square_km(margin, margin.values > 0)}" if (margin.values > 0).any() else "is not heard"
    words = f"In this weather the sound {heard} {over}"
    above = sound.above_limit
    if sound.limit is None:
        return f"{words}. This norm has no limit for the day alone."
    if not above.any():
        return f"{words}, and stays within {_norm(sound.limit)}."
    return f"{words}, and is above {_norm(sound.limit)} on {_square_km(sound, above)}."


def _verdict(field: Field) -> str:
    if field.unit != "%":
        return verdict(field)
    if not (field.values > 0).any():
        return f"{field.label}: there are none."
    some, most = (_square_km(field, field.values > share) for share in (0, 50))
    return f"{field.label}: some on {some}, and more than half of them on {most}."


def _conditions(study: Study, field: Field) -> str:
    keys = keys_of(study)
    weather = study.weather
    if "long_term" in field.name or field.unit == "%":
        return f"Over the hours of {weather.file.name if weather.file else 'the typed rose'}."
    if keys.levels or keys.sounding:
        return "For the profile of the mast or sounding. Another weather may be worse."
    gradient = keys.temperature_gradient_k_km
    warmth = f"stability {weather.stability or 'D'}" if gradient is None else f"a gradient of {gradient:+g} K/km"
    speed = f"the profile in {weather.profile.name}" if weather.profile else f"{weather.wind_speed_m_s:g} m/s"
    return f"For a wind from {weather.wind_from_deg:g}° of {speed}, and {warmth}. Another weather may be worse."
