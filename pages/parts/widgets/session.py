"""Each browser's work. The page's address leads back to it, and so does a cookie."""

from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from engine.errors import InputError
from engine.service import KEPT_DAYS, ResultCache, Workspace, Workspaces
from pages.parts.widgets import text

_COOKIE = "leeward_work"


@st.cache_resource(show_spinner=False)
def _workspaces() -> Workspaces:
    return Workspaces()


def workspace() -> Workspace:
    if "workspace" not in st.session_state:
        st.session_state.workspace = _workspaces().open(st.query_params.get("work"), st.context.cookies.get(_COOKIE))
    return st.session_state.workspace


def keep_work() -> None:
    """Call on every run. Widgets have made their changes by then."""
    space = workspace()
    space.keep()
    for notice in space.take_notices():
        st.session_state.refusal = notice
    if st.query_params.get("work") != space.token:
        st.query_params["work"] = space.token
    cookie = f"{_COOKIE}={space.token}; path=/; max-age={KEPT_DAYS * 86400}; samesite=strict"
    with st.container(key="hidden"):
        st.html(f'<script>document.cookie = "{cookie}"</script>', unsafe_allow_javascript=True)


def current() -> ResultCache:
    space = workspace()
    return space.own if space.shows_own else space.sample


@contextmanager
def refusals() -> Iterator[None]:
    """For callbacks: a refused change is told at the top of the page."""
    try:
        yield
    except InputError as error:
        st.session_state.refusal = f"Nothing was changed. {error}"


def show_refusal() -> None:
    if message := st.session_state.pop("refusal", None):
        text.box(message, "error")
