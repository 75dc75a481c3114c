"""Under the noise map: what is heard at one place, and a vertical section through it."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
import streamlit as st

from engine.common import count
from engine.export import scale_of
from engine.service import Computed
from engine.stages.noise import (
    MAP_HEIGHT_M,
    NoiseModel,
    ReceiverNoise,
    barriers_across,
    level_section,
    noise_at_receiver,
    path_profile,
    section_ends,
)
from pages.parts.charts import noise_charts
from pages.parts.noise.noise_maps import Choice
from pages.parts.widgets import settings, text
from pages.parts.widgets.waiting import bar, room_for_bar

_CLICKED = "The place clicked on the map"
_MOST_SOURCES = 8
_MOST_RECEPTORS = 500
_ALONG_PATH = "Along the main path"
_LINES = {"West to east": (1.0, 0.0), "South to north": (0.0, 1.0)}


class Spot(NamedTuple):
    x: float
    y: float
    height_m: float = MAP_HEIGHT_M
    at_facade: bool = False


def remember_click(lon: float, lat: float) -> None:
    st.session_state["noise click"] = (lon, lat)
    st.session_state["noise place"] = _CLICKED


def chosen_spot(computed: Computed, choice: Choice) -> Spot:
    spots = _spots(computed, choice)
    if st.session_state.get("noise place") not in spots:
        st.session_state["noise place"] = next(iter(spots))
    return spots[st.session_state["noise place"]]


def _spots(computed: Computed, choice: Choice) -> dict[str, Spot]:
    site = computed.site
    facades = computed.results._facades
    name = choice.field
    spots = {}
    if facades is not None and facades[name].notna().any():
        spots["The loudest facade"] = Spot(*facades.loc[facades[name].idxmax(), ["x", "y", "height_m"]])._replace(
            at_facade=True
        )
    cells = site.area.cell_centres()[site.outdoors]
    values = computed.results.fields[name].values[site.outdoors]
    spots["The loudest place on the map"] = Spot(*cells[np.nan_to_num(values, nan=-np.inf).argmax()])
    if "noise click" in st.session_state:
        click = site.from_lonlat(np.array(st.session_state["noise click"]))
        if site.area.box.intersects(shapely.Point(click)):
            spots[_CLICKED] = Spot(*cells[np.hypot(*(cells - click).T).argmin()])
    points, outdoors = site.receptor_points(MAP_HEIGHT_M)
    rows = np.flatnonzero(outdoors)[:_MOST_RECEPTORS]
    return spots | {f"Receptor {row + 1}: {site.receptors['name'].iloc[row]}": Spot(*points[row]) for row in rows}


@lru_cache(maxsize=2)
def _model(computed: Computed) -> NoiseModel:
    return NoiseModel(computed.site, computed.results.study, computed.results._detail)


@lru_cache(maxsize=8)
def hearing_at(computed: Computed, spot: Spot, choice: Choice) -> ReceiverNoise:
    norm = computed.results.study.norms
    indicator = choice.indicator.removeprefix("max_")
    return noise_at_receiver(_model(computed), norm, np.array(spot[:3]), spot.at_facade, indicator, choice.octaves)


def show(computed: Computed, spot: Spot, choice: Choice) -> None:
    st.subheader("What is heard at a place")
    link = settings.remembered("noise place", "")
    st.selectbox("Place", list(_spots(computed, choice)), help="Or click the ground on the map.", width=420, **link)
    hearing = hearing_at(computed, spot, choice)
    fields = computed.results.fields
    indicator = choice.indicator
    lon, lat = computed.site.to_lonlat(np.array(spot[:2]))
    levels = [
        f"{fields[f'noise_{name}'].label.split(' (')[0]} {dba:.1f}"
        for name, dba in hearing.levels.items()
        if math.isfinite(dba)
    ]
    heard = f"in dBA: {'; '.join(levels)}" if levels else "no source is in range"
    text.small(f"Outdoors at {lat:.5f}, {lon:.5f}, {spot.height_m:.3g} m above the ground, {heard}.")
    if hearing.path:
        left, right = st.columns(2, gap="large")
        with left:
            _spectrum(hearing.spectrum, indicator.removeprefix("max_"))
        with right:
            label = fields[f"noise_{indicator.removeprefix('max_')}"].label
            _sources(hearing.sources, label + (", of the steady sources only" if choice.octaves else ""))
        _path(computed, hearing)
    elif levels:
        text.small("No source is in range in the period of this map.")
    _section(computed, spot, hearing, indicator)


def _spectrum(spectrum: pd.DataFrame, indicator: str) -> None:
    st.markdown("**Spectrum** " + {"night": "at night", "evening": "in the evening"}.get(indicator, "by day"))
    noise_charts.spectrum(spectrum)
    over = ", ".join(f"{hz:g}" for hz in spectrum.query("steady > limit")["hz"])
    if spectrum["limit"].isna().all():
        text.small("This norm has no limits on octaves.")
    elif spectrum["steady"].isna().all():
        text.small("The curve limits steady sources, and none is heard here. Traffic is judged by its dBA.")
    else:
        verdict = f"are above it at {over} Hz" if over else "stay under it"
        text.small(f"The curve limits steady sources, which {verdict}. Traffic is judged by its dBA.")


def _sources(sources: pd.DataFrame, label: str) -> None:
    st.markdown("**The sources that matter most**")
    columns: dict[str, Any] = {
        "name": "Source",
        "kind": "Kind",
        "dba": st.column_config.NumberColumn("dBA", format="%.1f"),
        "share_pct": st.column_config.ProgressColumn("Share", format="%.0f%%", min_value=0, max_value=100, width=100),
    }
    main = sources.head(_MOST_SOURCES)
    main = main[main["share_pct"] >= min(1, main["share_pct"].max())]
    st.dataframe(main[list(columns)], column_config=columns, hide_index=True)
    text.small(f"{label}. The rest make up {max(0, 100 - main['share_pct'].sum()):.0f} % of the energy.")


def _path(computed: Computed, hearing: ReceiverNoise) -> None:
    path = hearing.path
    site = computed.site
    assert path is not None
    st.markdown("**The main path**")
    way = f"bends over {count(path.edges, 'edge')}" if path.edges else "is in the open"
    way += f" and is reflected by {count(len(path.route) - 2, 'wall')}" if len(path.route) > 2 else ""
    words = {"direct": "directly or over the top", "reflected": "by reflection", "around": "round the sides"}
    shares = ", ".join(f"{share:.0%} {words[kind]}" for kind, share in path.shares.items() if share >= 0.005)
    text.small(
        f"From {hearing.sources['name'].iloc[0]}; it is the blue line on the map. It is {path.rays[0][-1, 0]:,.0f} m "
        f"long and {way}. The sound of this source arrives {shares}."
    )
    noise_charts.path(path_profile(site, path.route), barriers_across(site, path.route), path.rays, path.route)


def _section(computed: Computed, spot: Spot, hearing: ReceiverNoise, indicator: str) -> None:
    st.subheader("Vertical section")
    lines = dict(_LINES)
    if hearing.path and np.hypot(*(along := hearing.path.route[-1] - hearing.path.route[-2])) > 0.1:
        lines = {_ALONG_PATH: (along[0], along[1])} | lines
    if st.session_state.get("noise line") not in lines:
        st.session_state["noise line"] = next(iter(lines))
    explanation = "The section has the chosen place in its middle."
    line = st.selectbox("Line", list(lines), help=explanation, width=420, **settings.remembered("noise line", ""))
    with room_for_bar():
        boxes, barriers = _cut(computed, spot, lines[line])
    field = computed.results.fields[f"noise_{indicator}"]
    text.small(f"{field.label}, outdoors. The ring is the chosen place.")
    altitude = float(_model(computed).at_altitude(np.array([spot[:3]]))[0, 2])
    noise_charts.section(boxes.rename(columns={indicator: "dba"}), barriers, scale_of(field), altitude)


@lru_cache(maxsize=4)
def _cut(computed: Computed, spot: Spot, along: tuple[float, float]) -> tuple[pd.DataFrame, pd.DataFrame]:
    ends = section_ends(np.array(spot[:2]), np.array(along))
    return level_section(_model(computed), ends, bar("Computing the section…")), barriers_across(computed.site, ends)
