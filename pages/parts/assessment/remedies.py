"""Ask for the least that meets a limit, and apply it."""

import shapely
import streamlit as st

from engine.assess import emission_cut
from engine.common import pollutant_label
from engine.project.scenario_edits import alter
from engine.service import ResultCache
from engine.site import Site, emissions, group_names
from engine.stages.air import SourceReceptorMatrix, source_groups
from engine.stages.base import detail_of
from engine.study import Study
from pages.parts.assessment.what_if import names_of, nearest
from pages.parts.widgets import settings, text
from pages.parts.widgets.callbacks import change_button
from pages.parts.widgets.drawing import Placing, drawn_points, parse_points
from pages.parts.widgets.session import refusals

_REMEDIES = {"barrier": "The lowest barrier", "cut": "The cut in emission", "stack": "The height of a stack"}
_AIR_STAGES = {"air": "one weather", "worst": "the worst case", "year": "the year"}
_NO_CLICK: Placing = (lambda lon, lat: None, [])


def remedy_form(maps: ResultCache, site: Site) -> tuple[Placing, shapely.Geometry | None]:
    """Also gives the outline of the buildings that are to be protected."""
    explanation = "Leeward tries values until it has the least that meets the limits."
    link = settings.remembered("remedy", "barrier")
    kind = st.selectbox("Work out", _REMEDIES, format_func=_REMEDIES.__getitem__, help=explanation, **link)
    return _barrier(maps, site) if kind == "barrier" else (_air(maps, site, kind), None)


def answer(maps: ResultCache) -> None:
    if not maps.remedy or maps.remedy[0] is not maps.project.scenario_named():
        return
    remedy = maps.remedy[1]

    def apply() -> None:
        alter(maps.project, *remedy.changes)
        maps.start()

    text.box(remedy.sentence, "info" if remedy.changes else "warning")
    if remedy.changes:
        change_button("Apply it in a scenario", apply, type="primary")


def _barrier(maps: ResultCache, site: Site) -> tuple[Placing, shapely.Geometry | None]:
    state = st.session_state
    names = names_of(site, "building")
    if not maps.is_possible("noise") or site.facades.empty:
        text.small("A barrier needs a source of noise, and a building to protect.")
        return _NO_CLICK, None
    rows = site.facades["building"].unique().tolist()
    state["protected"] = [row for row in state.get("protected", ()) if row in rows]
    modes = ["draws the barrier", "picks a building"]
    explanation = "A second click on a building lets it go."
    mode = st.radio("A click on the map", modes, horizontal=True, help=explanation)
    extend, points = drawn_points("remedy points", "Points of the barrier")
    shown = sorted({*rows[:1000], *state["protected"]})
    st.multiselect(
        "Buildings to protect", shown, format_func=names.__getitem__, key="protected", help="All their facades."
    )
    explanation = "A barrier seldom shields the upper floors."
    st.number_input("Up to floor", 1, 200, None, placeholder="all floors", key="top floor", help=explanation)

    def pick(lon: float, lat: float) -> None:
        state["protected"] = sorted(set(state["protected"]) ^ {nearest(site, "building", lon, lat)})

    def seek() -> None:
        barrier = {"kind": "barrier", "name": "Remedy", "values": {"height_m": 1}}
        with refusals():
            drawn = barrier | {"points": parse_points(state["remedy points"])}
            Study.from_dict({"changes": [drawn]})
            maps.seek("barrier", barrier=drawn, buildings=state["protected"], top_floor=state["top floor"])

    st.button("Work it out", on_click=seek, disabled=bool(maps.jobs.running))
    outline = shapely.union_all(site.buildings.geometry[state["protected"]]).boundary if state["protected"] else None
    return (extend if mode == modes[0] else pick, points), outline


def _air(maps: ResultCache, site: Site, kind: str) -> Placing:
    study = maps.project.study
    stages = [stage for stage in _AIR_STAGES if maps.is_current(stage)]
    groups = group_names(site.sources)
    names = names_of(site, "source")
    rows = emissions(site.sources).any(axis=1) & (site.sources["outline"].isna() | (kind == "cut"))
    if not rows.any() or not stages:
        text.small("Compute the air map first." if rows.any() else "There is no stack that emits.")
        return _NO_CLICK
    options = groups[rows].drop_duplicates() if kind == "cut" else names[rows]
    row = st.selectbox("Source", options.index.tolist(), format_func=options.__getitem__, help="The one to change.")
    pollutants = sorted(source_groups(site, study.air)[groups[row]] - {"nox"})
    pollutant = st.selectbox("Pollutant", pollutants, format_func=pollutant_label, help="Whose limits are to be met.")
    places = {False: "At homes and receptors", True: "On the whole map"}
    explanation = "The whole map has the roadways too."
    everywhere = st.radio("Meet the limits", places, format_func=places.__getitem__, help=explanation)
    missing = [words for stage, words in _AIR_STAGES.items() if stage not in stages and maps.is_possible(stage)]
    text.small(
        f"It is for {' and '.join(_AIR_STAGES[stage] for stage in stages)}."
        + (f" To have it hold for {' and '.join(missing)} too, compute that first." if missing else "")
        + (" Some nine heights are solved." if kind == "stack" else "")
    )

    def seek() -> None:
        with refusals():
            if kind == "stack":
                maps.seek("stack", stages=stages, row=row, pollutant=pollutant, everywhere=everywhere)
            else:
                solved = [detail_of(maps.results(stage), SourceReceptorMatrix) for stage in stages]
                maps.remedy = (
                    maps.project.scenario_named(),
                    emission_cut(site, study, solved, groups[row], pollutant, everywhere),
                )

    st.button("Work it out", on_click=seek, disabled=bool(maps.jobs.running))
    return _NO_CLICK
