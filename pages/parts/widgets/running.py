"""The button that computes the maps, and the progress of the job that it starts."""

from functools import partial
from typing import Any

import streamlit as st

from engine.pipeline import COMPILING
from engine.service import WORKERS, Query, ResultCache
from engine.stages import STAGES, USUAL, is_compiled
from pages.parts.widgets import text
from pages.parts.widgets.callbacks import change_button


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


def verdict_bar(maps: ResultCache) -> None:
    """As `compute_bar`, for all that the verdict rests on."""
    lacking = maps.lacking(maps.assessed())
    slow = [stage for stage in lacking if stage not in USUAL]
    if maps.jobs.running or not slow:
        compute_bar(maps)
        return
    if maps.jobs.status.state == "failed":
        text.box(maps.jobs.status.message, "error")
    WORKERS.warm_up()
    titles = " and ".join(f"the {STAGES[stage].title} map" for stage in slow)
    text.small(f"The verdict also rests on {titles}. Without it, fewer people would seem to be above a limit.")
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Update maps", type="primary", on_click=maps.start_all, args=([maps.project.scenario], lacking))
        for stage in slow:
            label = f"Leave out the {STAGES[stage].title} map"
            explanation = "In every scenario, so that their verdicts still compare. It can be taken in again."
            change_button(label, partial(maps.assess, stage, False), help=explanation)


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
        _progress(maps, st.session_state.get("news", maps.news))


@st.fragment(run_every=0.4)
def _progress(maps: ResultCache, news_shown: int) -> None:
    maps.poll()
    status = maps.jobs.status
    stages = maps.jobs.running
    if maps.news != news_shown or not stages:
        st.rerun()
    words = f"{maps.jobs.activity}… {'' if is_compiled(stages) else COMPILING}"
    words = f"Waiting for its turn, behind {status.message}…" if status.stage == "queue" else words
    done = stages.index(status.stage) + status.share if status.stage in stages else 0
    st.progress(min(done / len(stages), 1.0), words)
