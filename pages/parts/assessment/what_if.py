"""Add, move, change or remove things in a scenario."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely
import streamlit as st

from engine.common import pollutant_label
from engine.errors import InputError
from engine.project import BASE, Project
from engine.project import scenario_edits as scenarios
from engine.site import Site
from engine.site.load import anchor, features_of, values_of
from engine.site.read import USES
from engine.study import NOUNS, Change
from pages.parts.site.editing import POLLUTANTS, TITLES
from pages.parts.widgets import settings, text
from pages.parts.widgets.callbacks import change_button
from pages.parts.widgets.drawing import Placing, drawn_points, parse_points

_KINDS = {
    "barrier": "Noise barrier",
    "source": "Stack or fan",
    "building": "Building",
    "trees": "Tree belt",
    "road": "Road",
}
_ACTIONS = {"add": "Add", "change": "Change or move", "remove": "Remove"}
_MOST_LISTED = 1000
# Each value's label, what a new thing starts with, and a line of help.
_VALUES: dict[str, dict[str, tuple[str, float | None, str]]] = {
    "barrier": {
        "height_m": ("Height (m)", 4, "Above the ground. A barrier screens noise only; wind and exhaust pass it."),
        "absorption": ("Absorption", None, "0 reflects all, 1 nothing. Left empty, it is that of walls."),
    },
    "source": {
        "height_m": (TITLES["height_m"], 25, "Of the mouth above the ground, also for a stack on a roof."),
        "diameter_m": (TITLES["diameter_m"], 0.8, "Inside the mouth."),
        "exit_velocity_m_s": (TITLES["exit_velocity_m_s"], 6, "Of the gas at the mouth."),
        "temperature_c": (TITLES["temperature_c"], 100, "Hot gas rises higher, and less reaches the ground."),
        "sound_power_dba": (TITLES["sound_power_dba"], None, "A large fan has about 90 to 100."),
    },
    "building": {
        "height_m": ("Height (m)", 15, "About 3 m a storey."),
        "residents": ("Residents", None, "Left empty, they follow from the floor area."),
    },
    "trees": {
        "height_m": ("Height (m)", 12, "Trees slow the wind. They do not screen noise."),
        "width_m": ("Width (m)", 8, "Of a new belt, across the line."),
    },
    "road": {
        "vehicles_24h": ("Vehicles a day", 5000, "In 24 hours, both ways together."),
        "heavy_pct": ("Heavy (%)", 5, "The share of lorries and buses."),
        "speed_kmh": ("Speed (km/h)", 50, "The usual speed of the traffic."),
    },
}


def change_form(project: Project, site: Site) -> tuple[Placing, shapely.Geometry | None]:
    """Also gives the outline of the thing that is chosen."""
    left, right = st.columns(2)
    link = settings.remembered("what-if action", "add")
    action = left.selectbox("Action", _ACTIONS, format_func=_ACTIONS.__getitem__, help="What to do.", **link)
    link = settings.remembered("what-if kind", "barrier")
    kind = right.selectbox("Thing", _KINDS, format_func=_KINDS.__getitem__, help="What to do it to.", **link)
    # Fresh widgets after each change, so that they show what the scenario now holds.
    form = f"what-if {action} {kind} {len(project.study.changes)}"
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


def _add_form(project: Project, kind: str, form: str) -> Placing:
    state = st.session_state
    number = 1 + sum(change.kind == kind for change in project.study.changes)
    how = {"source": "Click the map where it stands", "building": "Click its corners in turn"}
    text.small(f"{how.get(kind, 'Click along it on the map')}, or type the coordinates.")
    placing = drawn_points(f"{form} points", "Position" if kind == "source" else "Points", single=kind == "source")
    name = f"New {NOUNS[kind]} {number}"
    st.text_input("Name", name, max_chars=80, key=f"{form} name", help="Shown in the list of changes and the report.")
    start = {key: usual for key, (_, usual, _) in _VALUES[kind].items()}
    typed = _value_inputs(kind, form, start | ({"use": "housing"} if kind == "building" else {}))

    def change() -> dict[str, Any]:
        points = parse_points(state[f"{form} points"])
        return {"kind": kind, "name": state[f"{form} name"], "points": points, "values": typed()}

    change_button("Add it", lambda: scenarios.alter(project, change()), type="primary")
    return placing


def _change_form(project: Project, site: Site, target: dict[str, Any], row: int, form: str) -> Placing | None:
    state = st.session_state
    kind = target["kind"]
    old = values_of(site, kind, row)
    typed = _value_inputs(kind, form, {key: old.get(key) for key in _VALUES[kind] if key != "width_m"} | old)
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


def _value_inputs(kind: str, form: str, start: dict[str, Any]) -> Any:
    """Returns a function that reads them."""
    state = st.session_state
    columns = st.columns(2)
    fields = {key: words for key, words in _VALUES[kind].items() if key in start}
    fields |= {
        key: (f"{pollutant_label(key[:-4])} (g/s)", None, "1 g/s is 3.6 kg/h.") for key in start if key.endswith("_g_s")
    }
    for number, (key, (label, _, explanation)) in enumerate(fields.items()):
        state.setdefault(f"{form} {key}", None if start[key] is None else float(start[key]))
        columns[number % 2].number_input(
            label, value=None, step=1.0, format="%g", key=f"{form} {key}", help=explanation
        )
    if kind == "building":
        use = USES.index(start["use"]) if start.get("use") else None
        explanation = "It sets which limits apply."
        st.selectbox("Use", USES, use, str.capitalize, key=f"{form} use", help=explanation, placeholder="not known")
    if kind == "source":
        left, right = st.columns(2)
        others = [key for key in POLLUTANTS if f"{key}_g_s" not in fields]
        left.selectbox(
            "Pollutant", others, format_func=pollutant_label, key=f"{form} of", help="One that it is to emit."
        )
        right.number_input("Emission (g/s)", value=None, format="%g", key=f"{form} rate", help="1 g/s is 3.6 kg/h.")

    def typed() -> dict[str, Any]:
        values = {key: state.get(f"{form} {key}") for key in (*fields, "use")}
        values |= {f"{state.get(f'{form} of')}_g_s": state.get(f"{form} rate")} if kind == "source" else {}
        # An emission that was rubbed out is none; any other empty field leaves things as they were.
        values |= {key: 0.0 for key in fields if key.endswith("_g_s") and values[key] is None}
        return {key: value for key, value in values.items() if value is not None}

    return typed


def names_of(site: Site, kind: str) -> pd.Series:
    """Of the things of a kind, by row. Namesakes are told apart by their numbers."""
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
        change_button("Undo", partial(scenarios.undo, project), disabled=not project.history)
        with st.popover("New scenario"):
            st.text_input("Its name", max_chars=80, key="new scenario", help="It starts as a copy of the one shown.")
            change_button("Create", lambda: scenarios.add_scenario(project, state["new scenario"]))
        if project.scenario != BASE:
            change_button("Delete scenario", partial(scenarios.remove_scenario, project))
    if project.scenario == BASE:
        text.small("Your first change starts a scenario. The district as it is stays, to compare with.")
    for number, change in enumerate(project.choices.scenarios.get(project.scenario, ())):
        with st.container(horizontal=True, vertical_alignment="center"):
            change_button("Take back", partial(scenarios.remove_change, project, number), number)
            text.small(Change(**change).in_words())
