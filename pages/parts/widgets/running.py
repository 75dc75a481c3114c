"""The button that computes the maps, and the progress of the job that it starts."""

import streamlit as st

from engine.pipeline import COMPILING, is_compiled
from engine.service import WORKERS, Maps
from pages.parts.widgets import text

_DOING = {
    "": "Reading the site",
    "wind": "Computing the wind",
    "comfort": "Computing the wind from each direction",
    "air": "Computing air pollution",
    "year": "Computing the air in each wind and weather of the year",
    "worst": "Trying every wind and weather",
    "release": "Following the cloud",
    "noise": "Computing noise",
    "remedy": "Working out the remedy",
    "cycles": "Computing the cycle",
    "waves": "Solving the wave equation",
    "long_range": "Following the sound in each direction",
}


def compute_bar(maps: Maps, stage: str | None = None, first: str | None = None) -> None:
    """On the page of one `stage`, it shows only when that map is due. Another page may name the map to come `first`."""
    if maps.running:
        # Outside the fragment: a click on one that has just been replaced would be lost.
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button("Cancel", key="cancel", on_click=maps.cancel)
            _progress(maps)
        return
    due = [stage] if stage in maps.possible() and not maps.is_current(stage) else maps.due()
    if maps.status.state == "failed" and (due or not stage):
        text.box(maps.status.message, "error")
    if not (stage in due if stage else due):
        return
    WORKERS.warm_up()
    stale = stage in maps.computed if stage else any(name in maps.computed for name in due)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            "Update maps" if stale else "Compute maps",
            type="primary",
            on_click=maps.start,
            args=(stage or (first if first in due else None),),
        )
        if stale:
            text.box(
                f"Out of date: the inputs have changed since {'this map was' if stage else 'the maps were'} computed.",
                "warning",
            )
        elif maps.status.state == "cancelled":
            text.small("The computation was cancelled.")


@st.fragment(run_every=0.4)
def _progress(maps: Maps) -> None:
    if maps.poll() or not maps.running:
        st.rerun()
    status = maps.status
    stages = maps.running
    words = f"{_DOING.get(status.stage)}… {'' if is_compiled(stages) else COMPILING}"
    words = f"Waiting for its turn, behind {status.message}…" if status.stage == "queue" else words
    done = stages.index(status.stage) + status.share if status.stage in stages else 0
    st.progress(min(done / len(stages), 1.0), words)
