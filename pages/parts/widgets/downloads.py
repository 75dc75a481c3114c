"""A button for a file that is made when it is asked for."""

import threading
from collections.abc import Callable
from typing import Any

import streamlit as st

_HELD_S = 60
_slots_in_use = set[int]()
_lock = threading.Lock()


def download_button(
    label: str, content: Callable[[], bytes | str], name: str, kind: str = "application/octet-stream", **look: Any
) -> None:
    """`content` is called on a click, in a thread that sees no session state."""

    def made() -> bytes:
        data = content()
        blob = data.encode() if isinstance(data, str) else data
        _hold(blob, name, kind)
        return blob

    st.download_button(label, made, name, kind, on_click="ignore", **look)


def _hold(blob: bytes, name: str, kind: str) -> None:
    """Keep the file until the browser has come for it.

    Streamlit drops a file made on a click after the next two runs of any page, and a progress bar makes several a
    second. Its store for media, which is internal, keeps the same file for as long as a slot refers to it.
    """
    media = st.runtime.get_instance().media_file_mgr
    with _lock:
        slot = min(set(range(len(_slots_in_use) + 1)) - _slots_in_use)
        _slots_in_use.add(slot)
    media.add(blob, kind, f"download-{slot}", name, is_for_static_download=True)

    def release() -> None:
        media.add(b"", kind, f"download-{slot}")
        with _lock:
            _slots_in_use.discard(slot)

    timer = threading.Timer(_HELD_S, release)
    timer.daemon = True
    timer.start()
