"""One receiver of long-range sound, solved as the settings change, and the diagram round the source."""

import numpy as np
import pandas as pd
import streamlit as st

from engine.noise.long_range import FARTHEST_M, Air, LoudSource
from engine.norms import noise_limit
from engine.service import ResultCache
from engine.site import Site
from engine.stages.base import detail_of
from engine.stages.long_range import (
    Bearing,
    LongRangeDetail,
    assessed_period,
    long_range_section,
    receptor_places,
    usual_place,
)
from engine.study import LoudSourceSettings
from pages.parts.charts import long_range_charts as charts
from pages.parts.widgets import text
from pages.parts.widgets.settings import remembered

_REGIMES = {
    "neutral": "The sound comes straight and off the ground.",
    "waveguide": "This is a waveguide: the weather bends the sound back down.",
    "shadow": "This is a shadow: the weather bends the sound up, and what arrives is scattered or creeps in.",
}
_TERMS = {
    "hz": "Hz",
    "source": "Source at 1 m",
    "directivity": "Directivity",
    "spreading": "Spreading",
    "absorption": "Air",
    "ground": "Ground",
    "weather": "Weather",
    "turbulence": "Beam's widening",
    "pauses": "Pauses",
    "level": "Level (dB)",
    "scattered_pct": "Scattered (%)",
}


def show(maps: ResultCache, site: Site, sources: list[LoudSource], air: Air) -> None:
    study = maps.project.study
    st.subheader("At one receiver")
    with st.container(horizontal=True):
        source = _source(sources, long_range_section(study).source)
        bearing_deg, range_m, height_m = _place(site, source, air, long_range_section(study).height_m)
    inputs = (
        maps.project.site_version,
        long_range_section(study),
        study.weather,
        sources.index(source),
        bearing_deg,
        height_m,
    )
    if st.session_state.get("long range bearing inputs") != inputs:
        st.session_state["long range path"] = Bearing(source, air, long_range_section(study), bearing_deg, height_m)
        st.session_state["long range bearing inputs"] = inputs
    path: Bearing = st.session_state["long range path"]
    with st.spinner("Following the sound along this bearing…"):
        level = path.level_dba(range_m)
        margin = path.margin_db(range_m)
    heard = f"{margin:.0f} dB above the background in its best band" if margin > 0 else "which is not heard"
    text.box(f"'{source.name}' alone gives {level:.1f} dBA here, {heard}. {_REGIMES[path.regime(range_m)]}")

    text.small("This is for a wind that holds its direction. The maps let it swing, which matters across the wind.")

    tabs = st.tabs(["Rays and profiles", "Spectrum", "Against distance", "Round the source", "Pulse"])
    with tabs[0]:
        rays, top_m = path.rays(range_m)
        charts.rays(rays, top_m, (source.height_m, range_m, height_m))
        text.small("Heights are stretched. The loudest rays that reach the receiver are orange; in a shadow none does.")
        charts.profiles(path.profiles(top_m))
        text.small("Sound bends down where its speed towards the receiver grows with height, and up where it falls.")
    with tabs[1]:
        _spectrum(path.spectrum(range_m))
    with tabs[2]:
        period = assessed_period(study, [source])
        charts.along(path.along(), range_m, period, noise_limit(study.norms, period))
    with tabs[3]:
        _round(maps, source, range_m)
    with tabs[4]:
        if (pulse := path.pulse(range_m)) is None:
            text.small("This source is steady. Add a loud source with a pulse on the left, or load the field trial.")
        else:
            charts.pulse(pulse)


def _source(sources: list[LoudSource], own: LoudSourceSettings | None) -> LoudSource:
    """The one that the study describes, or else the loudest, comes first."""
    ranked = sorted(sources, key=lambda one: (one.name != (own and own.name), -one.spectrum.sum()))
    if len(ranked) == 1:
        return ranked[0]
    names = {f"{number}. {one.name}": one for number, one in enumerate(ranked, 1)}
    if st.session_state.get("long range source") not in names:
        st.session_state["long range source"] = next(iter(names))
    link = remembered("long range source", "")
    return names[st.selectbox("Source", list(names), width=220, help="The charts are of one source.", **link)]


def _place(site: Site, source: LoudSource, air: Air, height_m: float) -> tuple[float, float, float]:
    places = receptor_places(site, source, height_m)
    places = places[places["range_m"] <= FARTHEST_M]
    names = {"By bearing and distance": None} | {f"{row + 1}. {name}": row for row, name in places["name"].items()}
    if st.session_state.get("long range receiver") not in names:
        st.session_state["long range receiver"] = next(iter(names))
    link = remembered("long range receiver", "")
    chosen = names[st.selectbox("Receiver", list(names), width=260, help="A place, or a receptor of the site.", **link)]
    if chosen is not None:
        bearing_deg, range_m, height_m = places.loc[chosen, ["bearing_deg", "range_m", "height_m"]]
        return bearing_deg, max(range_m, 1.0), height_m
    usual = usual_place(source, air)
    explanation = "From the source to the receiver, clockwise from true north."
    link = remembered("long range bearing", usual[0])
    bearing_deg = st.number_input("Bearing (°)", 0, 360, step=15, width=160, help=explanation, **link)
    link = remembered("long range distance", usual[1])
    range_m = st.number_input("Distance (m)", 20, int(FARTHEST_M), step=250, width=160, help="Up to 10 km.", **link)
    return float(bearing_deg), float(range_m), height_m


def _spectrum(table: pd.DataFrame) -> None:
    charts.spectrum(table)
    text.small(
        "Each term is in dB, and a row adds up to its level. Ground is the effect in still air. Weather is what "
        "refraction, diffraction and scattering change in that."
    )
    shown = table[[name for name in _TERMS if name not in ("turbulence", "pauses") or table[name].abs().max() > 0.05]]
    st.dataframe(shown.round(1).rename(columns=_TERMS), hide_index=True, width="content")


def _round(maps: ResultCache, source: LoudSource, range_m: float) -> None:
    found: LongRangeDetail | None = (
        detail_of(maps.results("long_range"), LongRangeDetail) if maps.is_current("long_range") else None
    )
    matches = [
        diagram
        for diagram in (found.diagrams if found else ())
        if diagram.source.name == source.name and np.array_equal(diagram.source.points, source.points)
    ]
    if not matches:
        text.small("The diagram comes with the map: compute that above, for a period in which this source runs.")
        return
    ring = abs(matches[0].ranges_m - range_m).argmin()
    edge = ", the edge of the map" if range_m > 1.02 * matches[0].ranges_m[-1] else ""
    text.small(f"The level {min(range_m, matches[0].ranges_m[-1]):,.0f} m from the source{edge}, in each direction.")
    charts.diagram(matches[0].bearings_deg, matches[0].level_dba[:, ring], matches[0].regime[:, ring])
