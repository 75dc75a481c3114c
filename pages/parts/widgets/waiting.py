"""A bar for what a page computes itself. Unlike a spinner, each of its steps lets a newer click end the wait."""

from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from engine.common import Progress


@contextmanager
def room_for_bar() -> Iterator[None]:
    """Within it each step of a `bar` replaces the last, and nothing stays."""
    with st.empty():
        yield
        st.empty()


def bar(words: str) -> Progress:
    def show(share: float) -> None:
        st.progress(min(share, 1.0), words)

    return show
