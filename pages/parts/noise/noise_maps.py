"""The maps of the Noise page: outdoors, over the limit, indoors and by octave."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import streamlit as st

from engine.field import Field
from engine.norms import noise_limit
from engine.pipeline import Results
from engine.stages.noise import INDOORS, window_losses_db
from pages.parts.widgets import settings, text

_VIEWS = {
    "outdoors": "The level outdoors",
    "excess": "Decibels over the limit",
    "open": "Indoors, window open",
    "closed": "Indoors, window closed",
    "octaves": "Octaves of steady sources",
}
_SHOWN = "shown noise"  # where `show_stage` keeps the choice of a map


class Choice(NamedTuple):
    field: str  # the stage's own, from which the map on the page follows
    indicator: str
    octaves: bool


def choose_view(results: Results | None) -> str:
    views = [view for view in _VIEWS if results is None or maps_of(results, view).fields]
    if st.session_state.get("noise view") not in views:
        st.session_state["noise view"] = views[0]
    explanation = "Octaves are of point and area sources, without traffic. No view needs a new computation."
    link = settings.remembered("noise view", views[0])
    return st.radio("Show", views, format_func=_VIEWS.__getitem__, help=explanation, **link)


@lru_cache(maxsize=len(_VIEWS))
def maps_of(results: Results, view: str) -> Results:
    if view in ("open", "closed"):
        loss = window_losses_db(results.study.noise)[view]
        norm = results.study.norms
        fields = {}
        for name in INDOORS:
            field = results.fields[name]
            limit = noise_limit(norm, name.removeprefix("noise_"), indoors=True)
            label = field.label.replace(" (", " indoors (").replace(")", f", window {view})")
            fields[name] = replace(field, name=f"{name}_window_{view}", label=label, limit=limit)
        return _lowered(results, fields, loss)
    fields = {name: field for name, field in results.fields.items() if (field.unit == "dB") == (view == "octaves")}
    return replace(results, fields={name: field for name, field in fields.items() if field.limit or view != "excess"})


def explain(results: Results, view: str) -> None:
    if view in ("open", "closed"):
        loss = window_losses_db(results.study.noise)[view]
        text.box(
            f"Each place is coloured by the level in a room that has its window there: {loss:g} dB less than outdoors."
        )
    elif view == "octaves":
        text.box(
            "Point and area sources only, while they run. “Worst octave” is the most that any band is over the curve."
        )


def over_the_limit(results: Results, field: Field) -> tuple[Results, Field]:
    excess = _excess(results, field)
    return excess, next(iter(excess.fields.values()))


@lru_cache(maxsize=4)
def _excess(results: Results, field: Field) -> Results:
    assert field.limit is not None
    label = f"{field.label}, over the {field.limit.kind}"
    limit = replace(field.limit, value=0.0)
    renamed = replace(field, name=f"{field.name}_excess", label=label, unit="dB", limit=limit)
    return _lowered(results, {field.name: renamed}, field.limit.value)


def _lowered(results: Results, fields: dict[str, Field], by_db: float) -> Results:
    """`fields` are the new ones, with the old values and under the old names."""

    def lowered(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(**{field.name: table[old] - by_db for old, field in fields.items()})

    return replace(
        results,
        fields={field.name: replace(field, values=field.values - np.float32(by_db)) for field in fields.values()},
        receptors=lowered(results.receptors),
        _facades=None if results._facades is None else lowered(results._facades),
    )


def chosen_map(shown: Results) -> Choice:
    """Settle which map is shown: at first the worst of the mean levels. The choice holds from one view to the next."""
    state = st.session_state
    fields = shown.fields
    if state.get(_SHOWN) not in fields:
        same = [name for name in fields if _SHOWN in state and _indicator(name) == _indicator(state[_SHOWN])]
        means = [name for name in fields if "max" not in name]
        worst = max(same or means, key=lambda name: (fields[name].limit is not None, fields[name].area_above_limit_m2))
        state[_SHOWN] = worst
    indicator = _indicator(state[_SHOWN])
    octaves = fields[state[_SHOWN]].unit == "dB"
    return Choice(state[_SHOWN] if octaves else f"noise_{indicator}", indicator, octaves)


def _indicator(name: str) -> str:
    found = re.search("(max_)?(day|evening|night|lden)", name)
    return found[0] if found else "night"


def sides(results: Results, indicator: str) -> None:
    if (table := results._tables.get("noise_buildings")) is None:
        return
    name = f"noise_{indicator.removeprefix('max_').replace('evening', 'day')}"
    table = table[table["field"] == name].sort_values("loudest_dba", ascending=False)
    columns: dict[str, Any] = {
        "building": "No.",
        "name": "Building",
        "loudest_dba": st.column_config.NumberColumn("Loudest (dBA)", format="%.1f"),
        "loudest_side": "on the side facing",
        "loudest_floor": "at floor",
        "quietest_dba": st.column_config.NumberColumn("Quietest (dBA)", format="%.1f"),
        "quietest_side": "on the side facing",
    }
    with st.expander("Each building's loudest and quietest side"):
        text.small(f"{results.fields[name].label} on the facades. A side counts by its loudest point.")
        st.dataframe(table[list(columns)], column_config=columns, hide_index=True, width="content")
