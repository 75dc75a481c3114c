"""Ask for the least that meets a limit, and apply it."""

import copy
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import shapely
import streamlit as st

from engine.assess import Remedy, emission_cut
from engine.common import digest, pollutant_label
from engine.errors import InputError
from engine.project.scenario_edits import alter
from engine.service import Query, ResultCache, remedy_query
from engine.site import Site, emissions, group_names
from engine.stages.air import SourceReceptorMatrix, source_groups
from engine.stages.base import detail_of
from engine.study import study_of_choices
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


def _show_answer(maps: ResultCache, remedy: Remedy | None, asked_by: list[str]) -> None:
    """`remedy` answers the question that is in the form now; `asked_by` are the keys of that form's widgets."""
    if remedy is None:
        return
    project = maps.project
    scenario = project.scenario_named()
    asked = [copy.copy(st.session_state.get(key)) for key in asked_by]

    def apply() -> None:
        # A field that was being typed in sends its new value with the click.
        project.refresh()
        if project.scenario_named() is not scenario or asked != [st.session_state.get(key) for key in asked_by]:
            raise InputError("The question or the project has changed since that answer. Work it out again.")
        stages = maps.assessed()
        alter(project, *remedy.changes)
        maps.start_all([project.scenario], stages)

    text.box(remedy.sentence, "info" if remedy.changes else "warning")
    if remedy.changes:
        change_button("Apply it in a scenario", apply, type="primary")


def _ask(maps: ResultCache, question: Callable[[], Query], asked_by: list[str]) -> None:
    """For a remedy that takes a job. `question` reads the form from the session's state, and raises InputError."""

    def seek() -> None:
        with refusals():
            maps.ask(question())

    remedy = None
    with suppress(InputError):
        remedy = maps.answer(question())
    if remedy is None:
        st.button("Work it out", on_click=seek, disabled=bool(maps.jobs.running))
    _show_answer(maps, remedy, asked_by)


def _barrier(maps: ResultCache, site: Site) -> tuple[Placing, shapely.Geometry | None]:
    state = st.session_state
    names = names_of(site, "building")
    if not maps.is_possible("noise") or site.facades.empty:
        text.small("A barrier needs a source of noise, and a building to protect.")
        return _NO_CLICK, None
    rows = site.facades["building"].unique().tolist()
    # Buildings are chosen by their rows, which mean others once one has been added or removed.
    footprints = digest(shapely.bounds(np.array(site.buildings.geometry)))
    chosen = state.get("protected", ()) if state.get("protected among", footprints) == footprints else ()
    state["protected among"] = footprints
    state["protected"] = [row for row in chosen if row in rows]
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

    def question() -> Query:
        barrier = {"kind": "barrier", "name": "Remedy", "values": {"height_m": 1}}
        drawn = barrier | {"points": parse_points(state["remedy points"])}
        study_of_choices({"changes": [drawn]})
        protected = {"buildings": sorted(state["protected"]), "top_floor": state["top floor"]}
        return remedy_query(maps.project.scenario_named(), "barrier", barrier=drawn, **protected)

    _ask(maps, question, ["remedy points", "protected", "top floor"])
    outline = shapely.union_all(site.buildings.geometry[state["protected"]]).boundary if state["protected"] else None
    return (extend if mode == modes[0] else pick, points), outline


def _air(maps: ResultCache, site: Site, kind: str) -> Placing:
    state = st.session_state
    scenario = maps.project.scenario_named()
    study = scenario.study
    stages = [stage for stage in _AIR_STAGES if maps.is_current(stage)]
    groups = group_names(site.sources)
    names = names_of(site, "source")
    rows = emissions(site.sources).any(axis=1) & (site.sources["outline"].isna() | (kind == "cut"))
    if not rows.any() or not stages:
        text.small("Compute the air map first." if rows.any() else "There is no stack that emits.")
        return _NO_CLICK
    options = groups[rows].drop_duplicates() if kind == "cut" else names[rows]
    source_key = f"remedy source {digest(options.to_dict())[:8]}"
    explanation = "The one to change."
    row = st.selectbox("Source", list(options.index), format_func=options.__getitem__, help=explanation, key=source_key)
    pollutants = sorted(source_groups(site, study.air)[groups[row]] - {"nox"})
    asked_by = [source_key, f"remedy pollutant {pollutants}", "remedy everywhere"]
    explanation = "Whose limits are to be met."
    st.selectbox("Pollutant", pollutants, format_func=pollutant_label, help=explanation, key=asked_by[1])
    places = {False: "At homes and receptors", True: "On the whole map"}
    explanation = "The whole map has the roadways too."
    st.radio("Meet the limits", places, format_func=places.__getitem__, help=explanation, key=asked_by[2])
    missing = [words for stage, words in _AIR_STAGES.items() if stage not in stages and maps.is_possible(stage)]
    text.small(
        f"It is for {' and '.join(_AIR_STAGES[stage] for stage in stages)}."
        + (f" To have it hold for {' and '.join(missing)} too, compute that first." if missing else "")
        + (" Some nine heights are solved." if kind == "stack" else "")
    )

    def question() -> Query:
        row, pollutant, everywhere = (state[key] for key in asked_by)
        return remedy_query(scenario, "stack", stages=stages, row=row, pollutant=pollutant, everywhere=everywhere)

    def cut() -> None:
        """It only adds up stored solutions, and so needs no job."""
        row, pollutant, everywhere = (state[key] for key in asked_by)
        with refusals():
            state["emission cut"] = key_of_cut(), emission_cut(site, study, solved, groups[row], pollutant, everywhere)

    def key_of_cut() -> str:
        return digest(scenario.whole_key, stages, [state[key] for key in asked_by])

    if kind == "stack":
        _ask(maps, question, asked_by)
        return _NO_CLICK
    solved = [detail_of(maps.results(stage), SourceReceptorMatrix) for stage in stages]
    answered, remedy = state.get("emission cut", (None, None))
    if answered == key_of_cut():
        _show_answer(maps, remedy, asked_by)
    else:
        st.button("Work it out", on_click=cut, disabled=bool(maps.jobs.running))
    return _NO_CLICK
