"""Wind: one wind at any height and in section, and comfort over the year."""

import streamlit as st

from engine.stages.base import STREET_LEVEL_M, detail_of, details_of
from engine.stages.wind import WindVolume
from pages.parts.charts import charts
from pages.parts.stage_page import open_page, show_stage
from pages.parts.widgets import settings, text
from pages.parts.widgets.settings import remembered
from pages.parts.wind import climate
from pages.parts.wind.heights import at_height

_VIEWS = {"wind": "One wind", "comfort": "Comfort over the year"}

maps, site = open_page()
project = maps.project
state = st.session_state


with st.sidebar:
    explanation = "Comfort weighs the wind from every direction by how often and how hard it blows."
    stage = st.radio(
        "Show", _VIEWS, format_func=_VIEWS.__getitem__, help=explanation, **remembered("wind view", "wind")
    )
    if stage == "comfort":
        climate.climate_settings(project)
    else:
        explanation = "Above the ground. A new height needs no new computation."
        height_m = st.number_input(
            "Height of the map (m)",
            0.5,
            500.0,
            step=2.0,
            format="%g",
            help=explanation,
            **remembered("wind height", STREET_LEVEL_M),
        )
        arrows = st.toggle("Arrows", help="They follow the mean wind.", **remembered("wind arrows", True))
        settings.weather(project)
        with st.expander("Expert settings"):
            settings.expert_weather(project)

computed = maps.last(stage)
if stage == "comfort":
    show_stage(maps, site, stage)
    climate.show_rose(project)
    if not computed:
        text.notices(project.weather.notices)
elif computed and details_of(computed.results, WindVolume):
    volume = detail_of(computed.results, WindVolume)
    west, south, east, north = computed.site.area.bounds
    reach = int(0.45 * min(east - west, north - south))
    state["section aside"] = max(-reach, min(state.get("section aside", 0), reach))
    ends = volume.section_line(computed.site, state["section aside"])
    results = at_height(computed.results, height_m)
    direction = next(field for field in results.fields.values() if field.quantity.statistic == "direction")
    show_stage(maps, site, stage, results, direction if arrows else None, ends)
    st.subheader("Vertical section")
    explanation = "The section runs along the wind; it is the blue line on the map."
    st.slider(
        "Shift to the right of the middle, looking downwind (m)",
        -reach,
        reach,
        help=explanation,
        width=900,
        **remembered("section aside", 0),
    )
    charts.section(volume.section(computed.site, ends))
elif computed:
    show_stage(maps, site, stage, direction=computed.results.fields["wind_direction"] if arrows else None)
    text.small("This area was solved in tiles. For other heights and a vertical section, choose a smaller one.")
else:
    show_stage(maps, site, stage)
