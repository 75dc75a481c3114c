"""The button that starts a wave study."""

from collections.abc import Callable

import streamlit as st

from engine.service import WORKERS, ResultCache
from pages.parts.widgets import text
from pages.parts.widgets.running import compute_bar
from pages.parts.widgets.session import refusals


def compute_row(maps: ResultCache, stage: str, label: str, remark: str, store: Callable[[], None]) -> None:
    """Or the progress of a job that runs. `store` first puts into the project what the page has only proposed."""
    if maps.jobs.running:
        compute_bar(maps, stage)
        return

    def start() -> None:
        with refusals():
            store()
            maps.start(stage)

    if maps.jobs.status.state == "failed":
        text.box(maps.jobs.status.message, "error")
    WORKERS.warm_up()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(label, type="primary", on_click=start, key=f"compute {stage}")
        text.small(f"The computation was cancelled. {remark}" if maps.jobs.status.state == "cancelled" else remark)
