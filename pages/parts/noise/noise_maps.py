"""The maps of the Noise page: outdoors, over the limit, indoors and by octave."""

from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import streamlit as st

from engine.field import Field
from engine.pipeline import Results
from engine.stages.noise import excess_over_limit, indicator_of, indoor_maps, window_losses_db
from pages.parts.widgets import settings, text

_VIEWS = {
    "outdoors": "The level outdoors",
    "excess": "Decibels over the limit",
    "open": "Indoors, window open",
    "closed": "Indoors, window closed",
    "octaves": "Octaves of steady sources",
}
_SHOWN = "shown noise"  # where `show_stage` keeps the choice of a map
_INDICATOR = "noise indicator"


class Choice(NamedTuple):
    field: str  # the stage's own, from which the map on the page follows
    indicator: str  # of the A-weighted level that goes with it, such as 'max_night'
    period: str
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
        return indoor_maps(results, view)
    fields = {name: field for name, field in results.fields.items() if _by_octave(field) == (view == "octaves")}
    return replace(results, fields={name: field for name, field in fields.items() if field.limit or view != "excess"})


def _by_octave(field: Field) -> bool:
    return field.quantity.statistic in ("octaves", "band")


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


@lru_cache(maxsize=4)
def over_the_limit(results: Results, field: Field) -> tuple[Results, Field]:
    excess = excess_over_limit(results, field)
    return excess, next(iter(excess.fields.values()))


def chosen_map(results: Results, shown: Results) -> Choice:
    """Settle which map is shown: at first the worst of the mean levels. The choice holds from one view to the next."""
    state = st.session_state
    fields = shown.fields
    if state.get(_SHOWN) not in fields:
        same = [name for name, field in fields.items() if _indicator(field) == state.get(_INDICATOR)]
        means = [name for name, field in fields.items() if field.quantity.statistic != "maximum"]
        worst = max(same or means, key=lambda name: (fields[name].limit is not None, fields[name].area_above_limit_m2))
        state[_SHOWN] = worst
    field = fields[state[_SHOWN]]
    indicator = state[_INDICATOR] = _indicator(field)
    name = field.name if field.name in results.fields else f"noise_{indicator}"
    return Choice(name, indicator, field.quantity.period or "night", _by_octave(field))


def _indicator(field: Field) -> str:
    """A single band is of whichever period is louder, and is explained at night."""
    if _by_octave(field):
        return field.quantity.period or "night"
    return indicator_of(field.quantity)


def sides(results: Results, period: str) -> None:
    table = results._tables.get("noise_buildings")
    if table is None:
        return
    name = "noise_day" if period == "evening" else f"noise_{period}"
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
