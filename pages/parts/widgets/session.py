"""Each browser's work, and the project that this tab shows. The page's address leads back to both."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext

import streamlit as st

from engine.common import Notice
from engine.errors import InputError
from engine.service import KEPT_DAYS, ResultCache, Workspace, Workspaces
from pages.parts.widgets import text

_COOKIE = "leeward_work"
_TOP = "top"


@st.cache_resource(show_spinner=False)
def _workspaces() -> Workspaces:
    return Workspaces()


def workspace() -> Workspace:
    state = st.session_state
    if "workspace" not in state:
        spaces = _workspaces()
        linked = st.query_params.get("work")
        # Earlier releases set one cookie for all servers.
        cookies = (st.context.cookies.get(name) for name in (_cookie_name(), _COOKIE))
        own = next(filter(spaces.knows, cookies), None)
        state.workspace = spaces.open(linked, own)
        state.own_token = own if spaces.knows(linked) else state.workspace.token
        if linked and not spaces.knows(linked):
            st.query_params.pop("project", None)
            tell(
                f"The work at that address is not here; work is kept for {KEPT_DAYS} days. This is your own.", "warning"
            )
    return state.workspace


def begin_run() -> None:
    """Call on every run, when the widgets have made their changes and before anything is drawn."""
    state = st.session_state
    try:
        space = workspace()
        state.maps = _open_shown(space)
    except InputError as error:
        text.headline("Leeward cannot keep any work.")
        text.box(str(error), "error")
        st.stop()
    space.touch()
    state.maps.poll()
    state.news = state.maps.news  # what comes while the page is drawn brings another run
    state.viewer = state.maps.project.viewer()
    for key, value in (("work", space.token), ("project", state.shown_project)):
        if st.query_params.get(key) != value:
            st.query_params[key] = value
    if warning := _workspaces().warning:
        text.box(warning, "warning")
    if state.get("own_token", space.token) == space.token:
        cookie = f"{_cookie_name()}={space.token}; path=/; max-age={KEPT_DAYS * 86400}; samesite=strict"
        with st.container(key="hidden"):
            st.html(f'<script>document.cookie = "{cookie}"</script>', unsafe_allow_javascript=True)
    else:
        _as_guest(space)


def current() -> ResultCache:
    if "maps" not in st.session_state:  # Streamlit has run a page by its file's name, without app.py
        begin_run()
    return st.session_state.maps


def show_project(name: str) -> None:
    """In this tab. Raises InputError."""
    workspace().show(name)
    st.session_state.shown_project = name
    st.session_state.tool = None  # its form has a place in the other district


@contextmanager
def refusals(place: str = _TOP) -> Iterator[None]:
    """For callbacks: a refused change is told where `show_messages` draws that `place`.

    A change is also refused if it would overwrite one of another tab that this page has not yet shown.
    """
    viewer = st.session_state.get("viewer")
    try:
        with viewer.editing() if viewer else nullcontext():
            yield
    except InputError as error:
        tell(f"Nothing was changed. {error}", "error", place)


def tell(message: str, tone: str, place: str = _TOP) -> None:
    st.session_state.setdefault(f"messages {place}", []).append((message, tone))


def tell_notices(notices: Iterable[Notice]) -> None:
    for notice in notices:
        tell(notice.message, "warning" if notice.is_warning else "info")


def show_messages(place: str = _TOP) -> None:
    for message, tone in dict.fromkeys(st.session_state.pop(f"messages {place}", ())):
        text.box(message, tone)


def _cookie_name() -> str:
    """A browser sends a cookie to every port, so servers with different working folders need different names."""
    return f"{_COOKIE}_{_workspaces().identity}"


def _open_shown(space: Workspace) -> ResultCache:
    """Or else any other project, with a word on why."""
    state = st.session_state
    name = state.get("shown_project") or st.query_params.get("project") or space.last_shown
    try:
        maps = space.open(name)
    except InputError as error:
        others = (one.name for one in space.projects() if not (one.problem or one.deleted_at or one.name == name))
        name = next(others, None) or space.create()
        maps = space.open(name)
        tell(f"{error} '{maps.project.title}' is shown in its place.", "error")
    state.shown_project = name
    return maps


def _as_guest(space: Workspace) -> None:
    """A colleague's link must not take the place of the way back to one's own work."""
    state = st.session_state

    def go_home() -> None:
        del state["workspace"], state["shown_project"]
        st.query_params.clear()

    with st.container(horizontal=True, vertical_alignment="center"):
        text.box("You opened this work by its address. What you change here, its owner sees too.", "warning")
        st.button("Go to my own work", on_click=go_home)
        if state.own_token is None:
            explanation = "New tabs of this browser will then open it."
            st.button("It is my own", on_click=state.__setitem__, args=("own_token", space.token), help=explanation)
