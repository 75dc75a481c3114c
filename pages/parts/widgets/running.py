"""The button that computes the maps, and the progress of the job that it starts."""

from typing import Any

import streamlit as st

from engine.pipeline import COMPILING
from engine.service import WORKERS, Query, ResultCache
from engine.stages import is_compiled
from pages.parts.widgets import text


def compute_bar(maps: ResultCache, stage: str | None = None, first: str | None = None) -> None:
    """On the page of one `stage`, it shows only when that map is due. Another page may name the map to come `first`."""
    if maps.jobs.running:
        _running_bar(maps, "cancel")
        return
    due = [stage] if stage and maps.is_possible(stage) and not maps.is_current(stage) else maps.due()
    if maps.jobs.status.state == "failed" and (due or not stage):
        text.box(maps.jobs.status.message, "error")
    if not (stage in due if stage else due):
        return
    WORKERS.warm_up()
    stale = any(maps.last(name) for name in ([stage] if stage else due))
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
        elif maps.jobs.status.state == "cancelled":
            text.small("The computation was cancelled.")


def answer_or_button(maps: ResultCache, query: Query, label: str, own_bar: bool = False) -> Any:
    """The value of a query; or None, and a button that starts its job. `own_bar` is for a place far down the page."""
    value = maps.answer(query)
    if value is not None:
        return value
    if own_bar and query.name in maps.jobs.running:
        _running_bar(maps, f"cancel {query.name}")
    else:
        WORKERS.warm_up()
        st.button(label, type="primary", on_click=maps.ask, args=(query,), disabled=bool(maps.jobs.running))
    if own_bar and maps.jobs.status.state == "failed":
        text.box(maps.jobs.status.message, "error")
    return None


def _running_bar(maps: ResultCache, key: str) -> None:
    # The button is outside the fragment: a click on one that has just been replaced would be lost.
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Cancel", key=key, on_click=maps.cancel)
        _progress(maps)


@st.fragment(run_every=0.4)
def _progress(maps: ResultCache) -> None:
    if maps.poll() or not maps.jobs.running:
        st.rerun()
    status = maps.jobs.status
    stages = maps.jobs.running
    words = f"{maps.jobs.activity}… {'' if is_compiled(stages) else COMPILING}"
    words = f"Waiting for its turn, behind {status.message}…" if status.stage == "queue" else words
    done = stages.index(status.stage) + status.share if status.stage in stages else 0
    st.progress(min(done / len(stages), 1.0), words)
