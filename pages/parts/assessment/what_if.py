"""Add, move, change or remove objects in a scenario."""

from collections.abc import Callable
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import shapely
import streamlit as st

from engine.common import digest, pollutant_label
from engine.errors import InputError
from engine.project import BASE, Project
from engine.project import scenario_edits as scenarios
from engine.site import Site
from engine.site.load import anchor, features_of, values_of
from engine.site.read import USES
from engine.study import NOUNS, OBJECT_KINDS, Attribute, Change, changeable_attributes, is_emission, source_column
from pages.parts.site.editing import POLLUTANTS, attribute_input
from pages.parts.widgets import settings, text
from pages.parts.widgets.callbacks import change_button
from pages.parts.widgets.drawing import Placing, drawn_points, parse_points

_ACTIONS = {"add": "Add", "change": "Change or move", "remove": "Remove"}
_MOST_LISTED = 1000


def change_form(project: Project, site: Site) -> tuple[Placing, shapely.Geometry | None]:
    """Also gives the outline of the object that is chosen."""
    left, right = st.columns(2)
    link = settings.remembered("what-if action", "add")
    action = left.selectbox("Action", _ACTIONS, format_func=_ACTIONS.__getitem__, help="What to do.", **link)
    link = settings.remembered("what-if kind", "barrier")
    kind = right.selectbox(
        "Object", OBJECT_KINDS, format_func=lambda kind: OBJECT_KINDS[kind].title, help="What to do it to.", **link
    )
    # Fresh widgets after each change, so that they show what the scenario now holds.
    form = f"what-if {action} {kind} {_version(project)}"
    if action == "add":
        return _add_form(project, kind, form), None
    found = features_of(site, kind)
    if found.empty:
        text.small(f"There is no {NOUNS[kind]} yet.")
        return (lambda lon, lat: None, []), None
    row, pick = _choose(site, kind, f"{form} row")
    target = {"kind": kind, "action": action, "name": found["name"].iloc[row], "at": anchor(site, kind, row)}
    placing: Placing = pick, []
    if action == "remove":
        change_button("Remove it", partial(scenarios.alter, project, target), type="primary")
    else:
        placing = _change_form(project, site, target, row, f"{form} {row}") or placing
    shape = found.geometry.iloc[row]
    return placing, shape.buffer(8).boundary if kind == "source" else shape.boundary if shape.area else shape


def _version(project: Project) -> str:
    """Differs wherever the objects may: in another project or scenario, and after an edit or an undo."""
    district = project.district
    return digest(project.folder.name, district and repr(district.key), project.study.changes)[:8]


def _add_form(project: Project, kind: str, form: str) -> Placing:
    state = st.session_state
    number = 1 + sum(change.kind == kind for change in project.study.changes)
    how = {"source": "Click the map where it stands", "building": "Click its corners in turn"}
    text.small(f"{how.get(kind, 'Click along it on the map')}, or type the coordinates.")
    placing = drawn_points(f"{form} points", "Position" if kind == "source" else "Points", single=kind == "source")
    name = f"New {NOUNS[kind]} {number}"
    st.text_input("Name", name, max_chars=80, key=f"{form} name", help="Shown in the list of changes and the report.")
    start: dict[str, Any] = {key: attribute.typical for key, attribute in changeable_attributes(kind).items()}
    if kind == "building":
        start["use"] = "housing"
    typed = _value_inputs(kind, form, start)

    def change() -> dict[str, Any]:
        points = parse_points(state[f"{form} points"])
        return {"kind": kind, "name": state[f"{form} name"], "points": points, "values": typed()}

    change_button("Add it", lambda: scenarios.alter(project, change()), type="primary")
    return placing


def _change_form(project: Project, site: Site, target: dict[str, Any], row: int, form: str) -> Placing | None:
    state = st.session_state
    kind = target["kind"]
    old = values_of(site, kind, row)
    # A belt that is there has an outline, and no width of its own.
    start = {key: None for key in changeable_attributes(kind) if key != "width_m"} | old
    typed = _value_inputs(kind, form, start)
    moving = kind != "road" and st.toggle("Move it", key=f"{form} moving", help="A click then sets its new place.")
    placing = drawn_points(f"{form} points", "New position", single=True) if moving else None

    def change() -> dict[str, Any]:
        values = {key: value for key, value in typed().items() if value != old.get(key)}
        place = parse_points(state[f"{form} points"]) if moving else []
        if not (values or place):
            raise InputError("Alter a value, or give a new position.")
        return target | {"values": values} | ({"move_to": place[0]} if place else {})

    change_button("Change it", lambda: scenarios.alter(project, change()), type="primary")
    return placing


def _value_inputs(kind: str, form: str, start: dict[str, Any]) -> Callable[[], dict[str, Any]]:
    """Draws a field for each value in `start` that a form may set, and returns a function that reads them."""
    state = st.session_state
    known = changeable_attributes(kind)
    fields: dict[str, Attribute] = {key: known[key] for key in known if key in start and known[key].in_forms}
    emissions = [column for column in map(source_column, start) if column and is_emission(column.key)]
    fields |= {column.key: column for column in emissions}
    for (key, attribute), side in zip(fields.items(), cycle(st.columns(2))):
        if kind == "building" and key == "use":
            use = USES.index(start[key]) if start[key] else None
            st.selectbox(
                attribute.label,
                USES,
                use,
                str.capitalize,
                key=f"{form} use",
                help=attribute.help,
                placeholder="not known",
            )
        else:
            attribute_input(side, attribute, start[key], f"{form} {key}")
    if kind == "source":
        left, right = st.columns(2)
        others = [key for key in POLLUTANTS if f"{key}_g_s" not in fields]
        left.selectbox(
            "Pollutant", others, format_func=pollutant_label, key=f"{form} of", help="One that it is to emit."
        )
        right.number_input("Emission (g/s)", value=None, format="%g", key=f"{form} rate", help="1 g/s is 3.6 kg/h.")

    def typed() -> dict[str, Any]:
        values = {key: state.get(f"{form} {key}") for key in fields}
        if kind == "source":
            values[f"{state.get(f'{form} of')}_g_s"] = state.get(f"{form} rate")
        # An emission that was cleared is zero; any other empty field leaves its value as it was.
        values |= {column.key: 0.0 for column in emissions if values[column.key] is None}
        return {key: value for key, value in values.items() if value is not None}

    return typed


def names_of(site: Site, kind: str) -> pd.Series:
    """Of the objects of a kind, by row. Namesakes are distinguished by their numbers."""
    names = features_of(site, kind)["name"].astype(str)
    numbered = names.replace("", NOUNS[kind].capitalize()) + " " + pd.Series(names.index + 1, names.index).astype(str)
    return numbered.where((names == "") | names.duplicated(keep=False), names)


def nearest(site: Site, kind: str, lon: float, lat: float) -> int:
    return int(features_of(site, kind).distance(shapely.Point(site.from_lonlat(np.array([lon, lat])))).argmin())


def _choose(site: Site, kind: str, key: str) -> tuple[int, Any]:
    state = st.session_state
    names = names_of(site, kind)
    if state.get(key) not in names.index:
        state[key] = 0

    def pick(lon: float, lat: float) -> None:
        state[key] = nearest(site, kind, lon, lat)

    rows = sorted({*range(min(len(names), _MOST_LISTED)), state[key]})
    return st.selectbox("Which", rows, format_func=names.__getitem__, key=key, help="Or click it on the map."), pick


def list_changes(project: Project) -> None:
    state = st.session_state
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if project.scenario != BASE:
            link = settings.bound("scenario name", project.scenario, partial(scenarios.rename_scenario, project))
            st.text_input("Name of this scenario", max_chars=80, width=260, help="Type to rename it.", **link)
        with st.popover("New scenario"):
            st.text_input("Its name", max_chars=80, key="new scenario", help="It starts as a copy of the one shown.")
            change_button("Create", lambda: scenarios.add_scenario(project, state["new scenario"]))
        if project.scenario != BASE:
            change_button("Delete scenario", partial(scenarios.remove_scenario, project))
    if project.scenario == BASE:
        text.small("Your first change starts a scenario. The district as it is stays, to compare with.")
    for number, change in enumerate(project.choices.scenarios.get(project.scenario, ())):
        with st.container(horizontal=True, vertical_alignment="center"):
            change_button("Remove this", partial(scenarios.remove_change, project, number), number)
            text.small(Change(**change).in_words())
