"""Each browser tab's work, kept on the server so that it survives a reload."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from engine.errors import InputError
from engine.run._maps import Maps
from engine.run._project import Project
from pages.parts import text

_KEPT = 8  # an open tab holds on to its own workspace, however many there are


class Workspace:
    """The sample and the user's district stand side by side, so that a look at one never costs the other."""

    def __init__(self) -> None:
        self.token = secrets.token_urlsafe(12)
        self.sample, self.own = Maps(Project.sample()), Maps(Project())
        self.shows_own = False


@st.cache_resource(show_spinner=False)
def _workspaces() -> dict[str, Workspace]:
    return {}


def workspace() -> Workspace:
    known = _workspaces()
    if "workspace" not in st.session_state:
        st.session_state.workspace = known.get(st.query_params.get("work", "")) or Workspace()
    space: Workspace = st.session_state.workspace
    known.pop(space.token, None)
    known[space.token] = space
    for token in list(known)[:-_KEPT]:
        known.pop(token, None)
    if st.query_params.get("work") != space.token:
        st.query_params["work"] = space.token
    return space


def current() -> Maps:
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
