"""The small wave studies: a section across a road, an annex, a flat and a ventilated facade.

They take seconds, so they run within the page. Any click starts the page anew, which is what cancels them.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from engine.common import Section
from engine.errors import InputError
from engine.service import ResultCache
from engine.site import Site
from engine.stages.waves import (
    EXAMPLE,
    NO_BARRIER,
    SHAPES,
    Case,
    Outcome,
    annex_case,
    barrier_case,
    changed,
    cost_in_words,
    cut_section,
    example_section,
    facade_case,
    flat_case,
    plan_as_text,
    read_plan,
    settled,
    some_crossing,
    total_cost,
)
from engine.study import AnnexSettings, BarrierSettings, FacadeSettings, FlatSettings, IndoorSettings
from pages.parts.charts import waves_charts
from pages.parts.charts.waves_charts import PERIODS, download_table
from pages.parts.map.deck import show_map
from pages.parts.widgets import settings, text
from pages.parts.widgets.callbacks import used_once
from pages.parts.widgets.session import refusals
from pages.parts.widgets.settings import bound, remembered

_Keys = TypeVar("_Keys", bound=Section)
_TITLES = {
    "band_hz": "Octave (Hz)",
    "method": "Method",
    "room": "Room",
    "facade": "Facade",
    "floor": "Floor",
    "outdoors_db": "Outdoors (dB)",
    "without_db": "Without the screen (dB)",
    "level_db": "Level (dB)",
    "loss_db": "The screen takes off (dB)",
    "limit_db": "Limit (dB)",
    "excess_db": "Over the limit (dB)",
}
_TITLES |= {f"{shape} loss_db": f"{shape}: loss (dB)" for shape in SHAPES}
_TITLES |= {shape: f"{shape} (dB)" for shape in (NO_BARRIER, *SHAPES)}


class _Form(Generic[_Keys]):
    """Widgets for one study's settings, which last as long as the tab."""

    def __init__(self, kind: type[_Keys]) -> None:
        self._name = f"waves {kind.__name__}"
        self.keys: _Keys = st.session_state.setdefault(self._name, kind())

    def set(self, key: str, value: Any) -> None:
        st.session_state[self._name] = changed(st.session_state[self._name], key, value)

    def _link(self, key: str, value: Any) -> dict[str, Any]:
        return bound(f"{self._name} {key}", value, partial(self.set, key))

    def number(self, key: str, label: str, step: float, explanation: str, shown: float | None = None) -> None:
        value = float(getattr(self.keys, key) if shown is None else shown)
        st.number_input(label, step=float(step), format="%g", help=explanation, **self._link(key, value))

    def choice(self, key: str, label: str, options: dict[Any, str], explanation: str) -> None:
        link = self._link(key, getattr(self.keys, key))
        st.selectbox(label, options, format_func=options.__getitem__, help=explanation, **link)


def barriers(maps: ResultCache, site: Site) -> None:
    study = maps.project.study
    form = _Form(BarrierSettings)
    state = st.session_state
    if state.get("waves line", (None,))[0] != maps.project.site_version:
        state["waves line"] = (maps.project.site_version, some_crossing(site, study))
        state["waves clicks"] = []
        form = _unplaced(form)
    ends = state["waves line"][1]
    clicks = state["waves clicks"]

    def click(lon: float, lat: float) -> None:
        clicks.append((lon, lat))
        if len(clicks) == 2:
            line = site.from_lonlat(np.array(clicks))
            clicks[:] = []
            with refusals():
                cut_section(site, study, line, form.keys.period)
                state["waves line"] = (maps.project.site_version, line)
                state["waves drawing"] = False
                _unplaced(form)

    try:
        section = example_section() if ends is None else cut_section(site, study, ends, form.keys.period)
    except InputError as error:
        text.box(str(error), "warning")
        section = example_section()
    at, receiver = settled(section, form.keys)
    with st.sidebar:
        st.subheader("Road barriers")
        drawing = st.toggle(
            "Draw the section on the map",
            help="Two clicks, square across a road.",
            **remembered("waves drawing", False),
        )
        form.number("height_m", "Height (m)", 0.5, "The same for all three shapes.")
        form.number("at_m", "Barrier at (m)", 1, "Along the section.", at)
        form.number("top_m", "Width of the top (m)", 0.25, "Of the T's cap, and of the part that leans to the road.")
        form.number(
            "absorption",
            "Absorption",
            0.1,
            "Of the face to the road and the T's top: 0 for concrete, 0.8 for a lining.",
        )
        form.number("receiver_m", "Receiver at (m)", 1, "Along the section.", receiver)
        form.number("receiver_height_m", "Receiver height (m)", 0.5, "1.5 for a garden, 4.5 for a window one floor up.")
        form.choice(
            "grass",
            "Ground behind the barrier",
            {False: "Hard", True: "Grass: slower"},
            "Grass already takes off some sound, so a barrier adds less.",
        )
        form.choice("period", "Period", PERIODS, "It sets the traffic.")
        octaves = {hz: f"{hz} Hz" for hz in (125, 250, 500, 1000)}
        form.choice("highest_band_hz", "Highest octave by waves", octaves, "Those above it come from the path method.")
    if drawing:
        text.headline(
            "Click the other end, across the road." if clicks else "Click one end of the section, then the other."
        )
        text.small(
            "The present section is the blue line."
            if ends is not None and not clicks
            else "It may be 15 to 200 m long."
        )
        show_map(site, on_click=click, draft=clicks or ([] if ends is None else site.to_lonlat(ends).tolist()))
        return
    inputs = form.keys, maps.project.site_version, None if ends is None else ends.tolist()
    intro = "What does a straight, a T-topped or a bent barrier take off, beside this road?"
    _study(maps, "barriers", intro, inputs, partial(barrier_case, section, form.keys, study), "T-top", 250)


def _unplaced(form: _Form[BarrierSettings]) -> _Form[BarrierSettings]:
    form.set("at_m", None)
    form.set("receiver_m", None)
    return _Form(BarrierSettings)


def annex(maps: ResultCache, site: Site) -> None:
    form = _Form(AnnexSettings)
    with st.sidebar:
        st.subheader("Annex")
        form.number(
            "power_db",
            "Sound power in each octave (dB)",
            5,
            "At 63 and at 125 Hz. About 100 for a bar, 115 for a club.",
        )
        form.choice(
            "door",
            "The open door is in",
            {"side": "The annex's side", "front": "The annex's front"},
            "Sound leaves only there.",
        )
        form.number("door_m", "Width of the door (m)", 0.5, "It is 2.2 m high.")
        form.number(
            "absorption", "Absorption inside", 0.1, "Of the annex's walls and ceiling: 0.15 if bare, 0.6 if lined."
        )
        form.choice("period", "Period", PERIODS, "It sets the limit.")
        settings.norm(maps.project, "noise")
        with st.expander("Sizes"):
            form.number("floors", "Floors of the house", 1, "Of 3 m each.")
            form.number("house_length_m", "Length of the house (m)", 2, "It is 10 m deep.")
            form.number("width_m", "Width of the annex (m)", 1, "Along the front of the house. It is 3 m high.")
            form.number("depth_m", "Depth of the annex (m)", 1, "How far it stands out.")
    intro = "A club in the annex of a house has its door open. How much bass does each floor get?"
    _study(maps, "annex", intro, form.keys, partial(annex_case, form.keys, maps.project.study), "", 125)


def flat(maps: ResultCache, site: Site) -> None:
    form = _Form(FlatSettings)
    state = st.session_state

    def take(file: UploadedFile) -> None:
        state["waves floor"], notices = plan_as_text(file.name, file.getvalue())
        state["waves floor notices"] = state["waves floor"], notices

    with st.sidebar:
        st.subheader("Flat")
        _outdoors(maps, form)
        form.number("open_share", "Open share of the height", 0.1, "A window's height over the room's.")
        form.number("wall_m", "Thickness of the walls (m)", 0.05, "The same for all.")
    typed = state.get("waves floor", EXAMPLE)

    def case() -> Case:
        plan = read_plan("The plan", typed.encode())
        source, notices = state.get("waves floor notices", ("", []))
        return flat_case(
            plan._replace(notices=plan.notices + notices * (source == typed)), form.keys, maps.project.study
        )

    intro = "Noise comes in at an open window. Which rooms meet the indoor norm at 250 and 500 Hz?"
    with st.container():
        _study(maps, "flat", intro, (form.keys, typed), case, "", 500)
    st.subheader("Your own plan")
    explanation = (
        "A wall or an opening runs from x1, y1 to x2, y2, in metres. A room's name and the source need only x1, y1."
    )
    text.small(explanation)
    with st.container(horizontal=True):
        st.text_area(
            "Walls, openings, rooms and the source",
            height=430,
            width=440,
            help="Ctrl+Enter applies it.",
            **remembered("waves floor", EXAMPLE),
        )
        st.file_uploader(
            "Or upload it",
            ["csv", "txt", "xlsx", "xls", "ods"],
            width=400,
            help="With the same columns.",
            **used_once("waves plan file", take),
        )


def facade(maps: ResultCache, site: Site) -> None:
    form = _Form(FacadeSettings)
    with st.sidebar:
        st.subheader("Ventilated facade")
        form.number("gap_m", "Gap behind the screen (m)", 0.05, "Air passes through it, from above and below.")
        form.number("overlap_m", "Overlap (m)", 0.25, "How far the screen reaches above and below the slot.")
        form.number(
            "lining", "Absorption of its lining", 0.1, "On the side to the wall: 0 if bare, 0.6 for mineral wool."
        )
        form.number("slot_m", "Height of the slot (m)", 0.02, "The opening for air in the wall.")
        form.number("open_share", "Its share of the wall's width", 0.1, "1 if it runs along the whole room.")
        form.number("road_m", "Distance to the road (m)", 1, "It sets the angle at which sound arrives.")
        _outdoors(maps, form)
    intro = "A room gets its air through a slot in the wall. What does a screen before the slot take off?"
    _study(
        maps, "facade", intro, form.keys, partial(facade_case, form.keys, maps.project.study), "With the screen", 500
    )


def _outdoors(maps: ResultCache, form: _Form[Any]) -> None:
    assert isinstance(form.keys, IndoorSettings)
    form.number(
        "outdoor_dba",
        "Level at the facade (dBA)",
        1,
        "Without the wall's own echo, as the Noise page gives it for a floor.",
    )
    form.choice(
        "spectrum",
        "Kind of noise",
        {"traffic": "Town traffic", "plant": "Fans and other plant"},
        "It sets the share of each octave.",
    )
    form.choice("period", "Period", PERIODS, "It sets the limit.")
    settings.norm(maps.project, "noise")
    form.number("absorption", "Absorption indoors", 0.05, "0.1 for a bare room, 0.25 for a furnished one.")


def _study(
    maps: ResultCache, name: str, intro: str, inputs: object, make: Callable[[], Case], view: str, hz: float
) -> None:
    """The drawing and a button or, once it is computed for these inputs, the results. `view` and `hz` show first."""
    study = maps.project.study
    state = st.session_state
    inputs = inputs, study.noise, study.norms, study.weather.temperature_c, study.weather.humidity_pct
    computed_for, outcome = state.get(f"waves {name} outcome", (None, None))
    if computed_for == inputs:
        _results(name, outcome, view, hz)
        return
    text.headline(intro)
    try:
        case = make()
    except InputError as error:
        text.box(str(error), "warning")
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        slot = st.empty()
        started = slot.button("Compute", type="primary", key=f"compute {name}")
        status = st.empty()
        with status:
            text.small(
                f"It takes {cost_in_words(total_cost(case.costs))}."
                + (f" Before the change: {outcome.headline}" if outcome else "")
            )
    waves_charts.picture(case.preview)
    if started:
        slot.button("Cancel")
        shown = [-1]

        def progress(share: float) -> None:
            if (percent := int(100 * share)) > shown[0]:
                shown[0] = percent
                status.progress(
                    min(percent, 100),
                    "Solving the wave equation… The very first run also compiles the solvers, and takes longer.",
                )

        progress(0)
        state[f"waves {name} outcome"] = inputs, case.compute(progress)
        st.rerun()


def _results(name: str, outcome: Outcome, view: str, hz: float) -> None:
    text.headline(outcome.headline)
    chosen = []
    with st.container(horizontal=True):
        for index, (label, usual) in enumerate((("View", view), ("Octave", hz))):
            options = list(dict.fromkeys(key[index] for key in outcome.pictures))
            key = f"waves {name} {label}"
            if st.session_state.get(key) not in options:
                st.session_state[key] = usual if usual in options else options[0]
            if len(options) > 1:
                title: Callable[[Any], str] = "{:g} Hz".format if index else str
                st.segmented_control(
                    label,
                    options,
                    format_func=title,
                    required=True,
                    label_visibility="collapsed",
                    **remembered(key, usual),
                )
            chosen.append(st.session_state[key])
    shown = outcome.pictures[chosen[0], chosen[1]]
    loudest = max(
        np.nanpercentile(other.levels_db, 99) for key, other in outcome.pictures.items() if key[1] == chosen[1]
    )
    waves_charts.picture(shown.drawing, shown, float(loudest))
    if shown.limit and name in ("flat", "facade"):
        text.small("The colours follow the limit for living rooms, which does not apply outdoors.")
    if name == "barriers":
        waves_charts.losses(outcome.table, SHAPES)
    st.dataframe(outcome.table, column_config=_TITLES, hide_index=True, width="content")
    with st.container(horizontal=True):
        download_table(outcome.table, f"waves_{name}")
        download_table(shown.table(), f"waves_{name}_field_{chosen[1]:g}hz", "Download this field as a table")
    text.notices(outcome.notices)
