"""Text that may hold users' words. It goes out as escaped HTML, since Streamlit's own text is read as Markdown."""

from collections.abc import Iterable
from html import escape

import streamlit as st

from engine.common import Notice, by_severity

_STYLE = """<style>
.stMainBlockContainer {padding: 4rem 2rem 3rem}
[data-testid="stLogoSpacer"]::before {content: "Leeward"; font-size: 1.5rem; font-weight: 700; color: #14697a}
[data-testid="stLayoutWrapper"]:has(> .st-key-hidden), .st-key-hidden {display: none}
.lw-headline {font-size: 1.3rem; font-weight: 600; line-height: 1.3; margin: 0}
.lw-box {padding: .5rem .8rem; border-left: 4px solid; border-radius: 4px; overflow-wrap: anywhere; font-size: .92rem}
.lw-box ul, .lw-list {margin: 0; padding-left: 1.1rem}
.lw-box li, .lw-list li {font-size: inherit}
.lw-error {background: #fdecea; border-color: #b3261e}
.lw-warning {background: #fff6e0; border-color: #d08a00}
.lw-info {background: #e9f3f5; border-color: #14697a}
.lw-plain {border-color: transparent}
.lw-one-line {white-space: nowrap; overflow: hidden; text-overflow: ellipsis}
.lw-small, .lw-list {color: #4d5560; font-size: .87rem; overflow-wrap: anywhere; margin: 0}
.lw-legend {display: flex; flex-wrap: wrap; gap: .3rem 1.2rem; align-items: center; font-size: .82rem}
.lw-scale {display: flex; flex: 0 1 34rem; padding: 1.1rem 0}
.lw-scale div {flex: 1; height: 14px; position: relative}
.lw-scale span, .lw-scale b {position: absolute; left: -2.5rem; width: 5rem; text-align: center; top: 15px}
.lw-scale b {top: -20px}
.lw-key {display: inline-block; width: 14px; height: 14px; vertical-align: -2px; margin-right: .3rem}
</style>"""


def style() -> None:
    st.html(_STYLE)


def headline(text: str) -> None:
    st.html(f'<p class="lw-headline">{escape(text)}</p>')


def small(text: str) -> None:
    st.html(f'<p class="lw-small">{escape(text)}</p>')


def one_line(text: str) -> None:
    """What does not fit is cut off, and shown under the pointer."""
    st.html(f'<p class="lw-small lw-one-line" title="{escape(text)}">{escape(text)}</p>')


def box(text: str, tone: str = "info") -> None:
    """`tone` is 'info', 'warning' or 'error'."""
    st.html(f'<div class="lw-box lw-{tone}" role="{"alert" if tone == "error" else "status"}">{escape(text)}</div>')


def titled(title: str, text: str, tone: str) -> None:
    st.html(f'<div class="lw-box lw-{tone}"><b>{escape(title)}</b><br>{escape(text)}</div>')


def listed(title: str, texts: Iterable[str], tone: str) -> None:
    if texts := list(texts):
        st.html(f'<div class="lw-box lw-{tone}"><b>{escape(title)}</b><ul>{_items(texts)}</ul></div>')


def notices(found: Iterable[Notice]) -> None:
    """Those that put the maps in doubt stand in the open; the rest are folded."""
    warnings, rest = by_severity(found)
    listed("Before you rely on this", [notice.message for notice in warnings], "warning")
    if rest:
        with st.expander(f"What was read, repaired and assumed ({len(rest)})"):
            st.html(f'<ul class="lw-list">{_items([notice.message for notice in rest])}</ul>')


def _items(texts: list[str]) -> str:
    # A file's name keeps its case.
    return "".join(f"<li>{escape(t if '.' in t.split()[0] else t[0].upper() + t[1:])}</li>" for t in texts)
