"""Each upload, edit or click takes effect once and in full, however soon the next one follows."""

from collections.abc import Callable
from functools import cache
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.runtime.state import SafeSessionState

from pages.parts.widgets.session import refusals


@cache
def finish_callbacks() -> None:
    """Let a widget's callback run to its end.

    Streamlit ends a run at its first use of `st.session_state` after a newer click, inside a callback too, and does
    not call that callback again: an upload or an edit would vanish. It has no setting against that, so this wraps the
    method that calls the callbacks. tests/pages/test_callbacks.py fails if that stops working.
    """
    dispatch = SafeSessionState.on_script_will_rerun

    def undisturbed(self: SafeSessionState, *arguments: Any, **options: Any) -> None:
        own = vars(self)  # setting an attribute would set a key of the session
        interrupt = own.get("_yield_callback")
        own["_yield_callback"] = lambda: None
        try:
            dispatch(self, *arguments, **options)
        finally:
            own["_yield_callback"] = interrupt

    SafeSessionState.on_script_will_rerun = undisturbed  # type: ignore[method-assign]


def used_once(name: str, take: Callable[[Any], object], ready: Callable[[Any], bool] = bool) -> dict[str, Any]:
    """For an upload or a table's edits: `take` gets them once they are `ready`, and a fresh widget takes its place."""
    state = st.session_state
    uses = f"{name} uses"
    number = state.get(uses, 0)
    key = f"{name} {number}"

    def changed() -> None:
        if state.get(uses, 0) == number and ready(state[key]):  # a quick second click sends them again
            state[uses] = number + 1
            with refusals():
                take(state[key])

    return {"key": key, "on_change": changed}


def change_button(label: str, change: Callable[[], object], which: object = "", **look: Any) -> None:
    """A double click makes the change once. `which` tells apart buttons with the same label."""
    link = used_once(f"{label} {which}", lambda _: change())
    st.button(label, key=link["key"], on_click=link["on_change"], **look)


def with_edits(table: pd.DataFrame, changes: dict[str, Any]) -> pd.DataFrame:
    """With the cells changed and the rows deleted in a data editor."""
    edited = table.copy()
    for row, cells in changes["edited_rows"].items():
        for column, value in cells.items():
            edited.loc[int(row), column] = value
    return edited.drop(index=changes["deleted_rows"])
