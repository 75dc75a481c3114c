"""Under the noise map: the noise at one receiver, and a vertical section through it."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
import streamlit as st

from engine.assess import format_value
from engine.common import count
from engine.common.figures import percent, percent_number
from engine.export import scale_of
from engine.field import Field
from engine.service import Computed, ResultCache, noise_section_query
from engine.stages.noise import (
    MAP_HEIGHT_M,
    NoiseModel,
    ReceiverNoise,
    barriers_across,
    noise_at_receiver,
    path_profile,
    section_ends,
)
from pages.parts.charts import noise_charts
from pages.parts.noise.noise_maps import Choice
from pages.parts.widgets import settings, text
from pages.parts.widgets.running import answer_or_button

_CLICKED = "The place clicked on the map"
_MOST_SOURCES = 8
_MOST_RECEPTORS = 500
_ALONG_PATH = "Along the main path"
_LINES = {"West to east": (1.0, 0.0), "South to north": (0.0, 1.0)}


class Receiver(NamedTuple):
    x: float
    y: float
    height_m: float = MAP_HEIGHT_M
    at_facade: bool = False


def remember_click(lon: float, lat: float) -> None:
    st.session_state["noise click"] = (lon, lat)
    st.session_state["noise place"] = _CLICKED


def chosen_receiver(computed: Computed, choice: Choice) -> Receiver:
    receivers = _receivers(computed, choice)
    if st.session_state.get("noise place") not in receivers:
        st.session_state["noise place"] = next(iter(receivers))
    return receivers[st.session_state["noise place"]]


def _receivers(computed: Computed, choice: Choice) -> dict[str, Receiver]:
    site = computed.site
    facades = computed.results._facades
    name = choice.field
    receivers = {}
    if facades is not None and facades[name].notna().any():
        receivers["The loudest facade"] = Receiver(
            *facades.loc[facades[name].idxmax(), ["x", "y", "height_m"]]
        )._replace(at_facade=True)
    cells = site.area.cell_centres()[site.outdoors]
    values = computed.results.fields[name].values[site.outdoors]
    receivers["The loudest place on the map"] = Receiver(*cells[np.nan_to_num(values, nan=-np.inf).argmax()])
    if "noise click" in st.session_state:
        click = site.from_lonlat(np.array(st.session_state["noise click"]))
        if site.area.box.intersects(shapely.Point(click)):
            receivers[_CLICKED] = Receiver(*cells[np.hypot(*(cells - click).T).argmin()])
    points, outdoors = site.receptor_points(MAP_HEIGHT_M)
    rows = np.flatnonzero(outdoors)[:_MOST_RECEPTORS]
    return receivers | {
        f"Receptor {row + 1}: {site.receptors['name'].iloc[row]}": Receiver(*points[row]) for row in rows
    }


@lru_cache(maxsize=2)
def _model(computed: Computed) -> NoiseModel:
    return NoiseModel(computed.scenario.inputs("noise"))


@lru_cache(maxsize=8)
def noise_at(computed: Computed, receiver: Receiver, choice: Choice) -> ReceiverNoise:
    norm = computed.results.study.norms
    return noise_at_receiver(
        _model(computed), norm, np.array(receiver[:3]), receiver.at_facade, choice.period, choice.octaves
    )


def show(maps: ResultCache, computed: Computed, receiver: Receiver, choice: Choice) -> None:
    st.subheader("Noise at a receiver")
    link = settings.remembered("noise place", "")
    st.selectbox("Place", list(_receivers(computed, choice)), help="Or click the ground on the map.", width=420, **link)
    received = noise_at(computed, receiver, choice)
    fields = computed.results.fields
    indicator = choice.indicator
    lon, lat = computed.site.to_lonlat(np.array(receiver[:2]))
    levels = [
        _level_in_words(fields[f"noise_{name}"], dba) for name, dba in received.levels.items() if math.isfinite(dba)
    ]
    words = f"in dBA: {'; '.join(levels)}" if levels else "no source is in range"
    text.small(f"Outdoors at {lat:.5f}, {lon:.5f}, {receiver.height_m:.3g} m above the ground, {words}.")
    if received.path:
        left, right = st.columns(2, gap="large")
        with left:
            _spectrum(received.spectrum, choice.period)
        with right:
            label = fields[f"noise_{choice.period}"].label
            _sources(received.sources, label + (", of the steady sources only" if choice.octaves else ""))
        _path(computed, received)
    elif levels:
        text.small("No source is in range in the period of this map.")
    _section(maps, computed, receiver, received, indicator)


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
        "share_pct": st.column_config.ProgressColumn("Share", format="%g%%", min_value=0, max_value=100, width=100),
    }
    main = sources.head(_MOST_SOURCES)
    main = main[main["share_pct"] >= min(1, main["share_pct"].max())]
    shown = main.assign(share_pct=main["share_pct"].map(percent_number))
    st.dataframe(shown[list(columns)], column_config=columns, hide_index=True)
    rest = sources["share_pct"].drop(main.index).sum() / 100
    text.small(f"{label}. The rest make up {percent(rest)} of the energy." if rest else f"{label}.")


def _level_in_words(field: Field, dba: float) -> str:
    return f"{field.title} {format_value(dba, 'dBA', field.limit).removesuffix(' dBA')}"


def _path(computed: Computed, received: ReceiverNoise) -> None:
    path = received.path
    site = computed.site
    assert path is not None
    st.markdown("**The main path**")
    way = f"bends over {count(path.edges, 'edge')}" if path.edges else "is in the open"
    way += f" and is reflected by {count(len(path.route) - 2, 'wall')}" if len(path.route) > 2 else ""
    words = {"direct": "directly or over the top", "reflected": "by reflection", "around": "round the sides"}
    shares = ", ".join(f"{percent(share)} {words[kind]}" for kind, share in path.shares.items() if share >= 0.005)
    text.small(
        f"From {received.sources['name'].iloc[0]}; it is the blue line on the map. It is {path.rays[0][-1, 0]:,.0f} m "
        f"long and {way}. The sound of this source arrives {shares}."
    )
    noise_charts.path(path_profile(site, path.route), barriers_across(site, path.route), path.rays, path.route)


def _section(
    maps: ResultCache, computed: Computed, receiver: Receiver, received: ReceiverNoise, indicator: str
) -> None:
    st.subheader("Vertical section")
    lines = dict(_LINES)
    along = received.path.route[-1] - received.path.route[-2] if received.path else np.zeros(2)
    if np.hypot(*along) > 0.1:
        lines = {_ALONG_PATH: (along[0], along[1])} | lines
    if st.session_state.get("noise line") not in lines:
        st.session_state["noise line"] = next(iter(lines))
    explanation = "The section has the chosen place in its middle."
    line = st.selectbox("Line", list(lines), help=explanation, width=420, **settings.remembered("noise line", ""))
    ends = section_ends(np.array(receiver[:2]), np.array(lines[line]))
    boxes = answer_or_button(maps, noise_section_query(computed.scenario, ends), "Compute the section", own_bar=True)
    if boxes is None:
        return
    barriers = barriers_across(computed.site, ends)
    field = computed.results.fields[f"noise_{indicator}"]
    text.small(f"{field.label}, outdoors. The ring is the chosen place.")
    altitude = float(_model(computed).at_altitude(np.array([receiver[:3]]))[0, 2])
    noise_charts.section(boxes.rename(columns={indicator: "dba"}), barriers, scale_of(field), altitude)
