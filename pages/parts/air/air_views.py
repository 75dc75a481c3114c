"""What stands round an air map: the share of the limit, what makes up a value, a section, and OND-86."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
import streamlit as st

from engine.assess import format_value
from engine.common import pollutant_label
from engine.common.figures import percent_number
from engine.field import Field
from engine.pipeline import Results
from engine.stages.air import UNIT, OneWeather, SourceReceptorMatrix, WorstCase, air_targets, share_of_limit
from engine.stages.base import detail_of
from pages.parts.charts import charts
from pages.parts.widgets import settings, text

_HIGHEST = "The highest place on the map"
_CLICKED = "The place clicked on the map"


def as_chosen(whole: Results, field: Field) -> tuple[Results, Field]:
    if not (field.limit and st.session_state.get("share of limit")):
        return whole, field
    shares = _share_of_limit(whole, field)
    return shares, next(iter(shares.fields.values()))


_share_of_limit = lru_cache(maxsize=4)(share_of_limit)  # a map is redrawn only if it is a new object


def remember_click(lon: float, lat: float) -> None:
    st.session_state["air click"] = (lon, lat)
    st.session_state["air place"] = _CLICKED


def contributions(whole: Results, field: Field) -> None:
    """`whole` are all the stage's results, and `field` is the one on the map."""
    state = st.session_state
    site = whole._site
    assert site
    matrix = detail_of(whole, SourceReceptorMatrix)
    pollutant = field.quantity.pollutant
    targets = air_targets(site)
    main = whole.fields[f"air_{pollutant}{matrix.suffix}"]
    unit = main.unit
    explained = field if field.unit == unit else main
    places = {_HIGHEST: int(explained.values[site.outdoors].argmax())}
    if "air click" in state:
        click = site.from_lonlat(np.array(state["air click"]))
        if site.area.box.intersects(shapely.Point(click)):
            places[_CLICKED] = int(np.hypot(*(targets.points[: targets.cell_count, :2] - click).T).argmin())
    places |= {
        f"Receptor {n + 1}: {name}": targets.cell_count + n for n, name in enumerate(targets.receptor_names[:500])
    }
    if state.get("air place") not in places:
        state["air place"] = _HIGHEST
    st.subheader("What makes it up")
    explanation = "Or click the ground on the map."
    row = places[
        st.selectbox("Place", list(places), help=explanation, width=420, **settings.remembered("air place", _HIGHEST))
    ]
    table = matrix.breakdown(np.array([row]), whole.study, explained.name)
    lon, lat = site.to_lonlat(targets.points[row, :2])
    words = f"{explained.label} is {format_value(table['ug_m3'].sum(), unit, explained.limit)} at {lat:.5f}, {lon:.5f}"
    if isinstance(matrix, WorstCase):
        from_deg, speed, stability, mixing_height_m = matrix.weather_at(row, pollutant, whole.study)
        words += f", in a wind from {from_deg:.0f}° of {speed:g} m/s at 10 m, stability {stability}"
        words += f", mixing height {mixing_height_m:.0f} m"
    text.small(f"{words}.")
    columns: dict[str, Any] = {
        "group": "Source group",
        "ug_m3": st.column_config.NumberColumn(unit, format="%.3g" if table["ug_m3"].max() < 10 else "%.1f"),
        "share_pct": st.column_config.ProgressColumn("Share", format="%g%%", min_value=0, max_value=100, width=260),
    }
    table["share_pct"] = table["share_pct"].map(percent_number)
    st.dataframe(table[list(columns)], column_config=columns, hide_index=True, width="content")


def chosen_section(whole: Results) -> str:
    names = list(detail_of(whole, OneWeather).sections)
    if st.session_state.get("air cut") not in names:
        st.session_state["air cut"] = names[0]
    return st.session_state["air cut"]


def section(whole: Results, field: Field) -> None:
    st.subheader("Vertical section")
    name = chosen_section(whole)
    pollutant = field.quantity.pollutant
    explanation = "The section runs along the wind; it is the blue line on the map."
    st.selectbox(
        "Line",
        list(detail_of(whole, OneWeather).sections),
        help=explanation,
        width=420,
        **settings.remembered("air cut", name),
    )
    boxes = detail_of(whole, OneWeather).section(name, pollutant, whole.study)
    charts.plume_section(boxes, replace(whole.fields[f"air_{pollutant}"], values=boxes["value"].to_numpy()))


def ond86(whole: Results, field: Field) -> None:
    table = whole._tables.get("ond86")
    pollutant = field.quantity.pollutant
    if table is None or pollutant not in set(table["pollutant"]):
        return
    table = table[table["pollutant"] == pollutant]
    st.subheader("Each stack alone, beside OND-86")
    text.small(
        f"The highest {pollutant_label(pollutant)} at street level, with no background. OND-86 takes the ground as "
        f"flat and open, with A = {whole.study.air.ond86_a:g}; Leeward's figure is within the study area, with its "
        "buildings and hills."
    )
    number = st.column_config.NumberColumn
    columns: dict[str, Any] = {
        "source": "Stack",
        "ug_m3": number(f"Leeward, {UNIT}", format="%.3g"),
        "distance_m": "at (m)",
        "ond86_ug_m3": number(f"OND-86 Cm, {UNIT}", format="%.3g"),
        "ond86_distance_m": "at Xm (m)",
        "ond86_wind_m_s": "in um (m/s)",
    }
    st.dataframe(table[list(columns)], column_config=columns, hide_index=True, width="content")
