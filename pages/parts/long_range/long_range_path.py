"""One receiver of long-range sound, which a job solves when it is asked for, and the diagram round the source."""

import pandas as pd
import streamlit as st

from engine.common import digest
from engine.common.figures import figure
from engine.norms import noise_limit
from engine.service import ResultCache, long_range_receiver_query
from engine.site import Site
from engine.stages.base import detail_of
from engine.stages.long_range import (
    LONG_RANGE,
    MAX_RANGE_M,
    Bearing,
    BearingLevels,
    LongRangeDetail,
    ReceiverSolution,
    SingleSource,
    assessed_period,
    long_range_section,
)
from pages.parts.charts import long_range_charts as charts
from pages.parts.widgets import text
from pages.parts.widgets.running import answer_or_button
from pages.parts.widgets.settings import remembered

_NOT_COMPUTED = "This has not been computed yet: press the button above."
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


def show(maps: ResultCache, site: Site, sources: list[SingleSource]) -> None:
    study = maps.project.study
    settings = long_range_section(study)
    st.subheader("At one receiver")
    with st.container(horizontal=True):
        chosen = _choose_source(sources)
        bearing_deg, range_m, height_m = _choose_place(site, chosen, settings.height_m)
    source = chosen.source
    bearing = chosen.towards(bearing_deg, height_m)
    query = long_range_receiver_query(bearing, range_m)
    levels = _levels_along(maps, bearing, range_m)
    # One container, so that the tabs keep their place on the page, and the open one stays open.
    with st.container():
        if levels:
            _verdict(source.name, levels, range_m, settings.background_dba)
        label = "Compute the rays to this distance" if levels else "Compute this receiver"
        solution = answer_or_button(maps, query, label, own_bar=True)
        text.small("This is for a wind that holds its direction. The maps let it swing, which matters across the wind.")

    rays_tab, spectrum_tab, distance_tab, diagram_tab, pulse_tab = st.tabs(
        ["Rays and profiles", "Spectrum", "Against distance", "Round the source", "Pulse"]
    )
    with rays_tab:
        if solution:
            _rays(solution, (source.height_m, range_m, height_m))
        else:
            text.small(_NOT_COMPUTED)
    with spectrum_tab:
        if levels:
            _spectrum(levels.spectrum(range_m, settings.background_dba))
        else:
            text.small(_NOT_COMPUTED)
    with distance_tab:
        if levels:
            period = assessed_period(study, [source])
            charts.along(levels.against_range(), range_m, period, noise_limit(study.norms, period))
        else:
            text.small(_NOT_COMPUTED)
    with diagram_tab:
        _diagram(maps, chosen, range_m)
    with pulse_tab:
        if source.pulse is None:
            text.small("This source is steady. Add a loud source with a pulse on the left, or load the field trial.")
        elif solution:
            charts.pulse(solution.pulse)
        else:
            text.small(_NOT_COMPUTED)


def _choose_source(sources: list[SingleSource]) -> SingleSource:
    if len(sources) == 1:
        return sources[0]
    names = {f"{number}. {one.source.name}": one for number, one in enumerate(sources, 1)}
    if st.session_state.get("long range source") not in names:
        st.session_state["long range source"] = next(iter(names))
    link = remembered("long range source", "")
    return names[st.selectbox("Source", list(names), width=220, help="The charts are of one source.", **link)]


def _choose_place(site: Site, source: SingleSource, height_m: float) -> tuple[float, float, float]:
    """The receiver's bearing, range and height."""
    places = source.receptor_places(site, height_m)
    names = {"By bearing and distance": None} | {f"{row + 1}. {name}": row for row, name in places["name"].items()}
    if st.session_state.get("long range receiver") not in names:
        st.session_state["long range receiver"] = next(iter(names))
    link = remembered("long range receiver", "")
    row = names[st.selectbox("Receiver", list(names), width=260, help="A place, or a receptor of the site.", **link)]
    if row is not None:
        place = places.loc[row]
        return place["bearing_deg"], place["range_m"], place["height_m"]
    usual_deg, usual_m = source.usual_place()
    explanation = "From the source to the receiver, clockwise from true north."
    link = remembered("long range bearing", usual_deg)
    bearing_deg = st.number_input("Bearing (°)", 0, 360, step=15, width=160, help=explanation, **link)
    link = remembered("long range distance", usual_m)
    range_m = st.number_input("Distance (m)", 20, int(MAX_RANGE_M), step=250, width=160, help="Up to 10 km.", **link)
    return float(bearing_deg), float(range_m), height_m


def _levels_along(maps: ResultCache, bearing: Bearing, range_m: float) -> BearingLevels | None:
    """From the receiver's own solution, or else from that of another range on its bearing."""
    solved_ranges_m = st.session_state.setdefault("long range solved bearings", {})
    key = digest(bearing)
    for tried_m in (range_m, solved_ranges_m.get(key, range_m)):
        if solution := maps.answer(long_range_receiver_query(bearing, tried_m)):
            solved_ranges_m[key] = tried_m
            return solution.levels
    return None


def _verdict(name: str, levels: BearingLevels, range_m: float, background_dba: float) -> None:
    audibility_db = levels.audibility_db(range_m, background_dba)
    audibility = "which is not heard"
    if audibility_db > 0:
        audibility = f"{figure(audibility_db)} dB above the background in its best band"
    regime = _REGIMES[levels.regime(range_m)]
    text.box(f"'{name}' alone gives {levels.level_dba(range_m):.1f} dBA here, {audibility}. {regime}")


def _rays(solution: ReceiverSolution, ends: tuple[float, float, float]) -> None:
    charts.rays(solution.rays, solution.top_m, ends)
    text.small("Heights are stretched. The loudest rays that reach the receiver are orange; in a shadow none does.")
    charts.profiles(solution.profiles)
    text.small("Sound bends down where its speed towards the receiver grows with height, and up where it falls.")


def _spectrum(table: pd.DataFrame) -> None:
    charts.spectrum(table)
    text.small(
        "Each term is in dB, and a row adds up to its level. Ground is the effect in still air. Weather is what "
        "refraction, diffraction and scattering change in that."
    )
    shown = table[[name for name in _TERMS if name not in ("turbulence", "pauses") or table[name].abs().max() > 0.05]]
    st.dataframe(shown.round(1).rename(columns=_TERMS), hide_index=True, width="content")


def _diagram(maps: ResultCache, source: SingleSource, range_m: float) -> None:
    diagram = None
    if maps.is_current(LONG_RANGE.name):
        diagram = source.diagram_in(detail_of(maps.results(LONG_RANGE.name), LongRangeDetail))
    if diagram is None:
        text.small("The diagram comes with the map: compute that above, for a period in which this source runs.")
        return
    farthest_m = diagram.ranges_m[-1]
    edge = ", the edge of the map" if range_m > 1.02 * farthest_m else ""
    text.small(f"The level {min(range_m, farthest_m):,.0f} m from the source{edge}, in each direction.")
    charts.diagram(diagram.bearings_deg, *diagram.at_range(range_m))
