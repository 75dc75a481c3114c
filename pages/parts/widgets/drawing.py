"""Points that are clicked on the map, or typed."""

import re
from collections.abc import Callable

import streamlit as st

from engine.errors import InputError

Points = list[tuple[float, float]]  # longitude and latitude
Placing = tuple[Callable[[float, float], None], Points]  # what a click on the map does, and the places chosen so far

# A latitude and a longitude. With decimal commas, a comma alone cannot part them.
_WITH_DECIMAL_POINTS = re.compile(r"\s*(-?\d+(?:\.\d+)?)[,;\s]+(-?\d+(?:\.\d+)?)\s*")
_WITH_DECIMAL_COMMAS = re.compile(r"\s*(-?\d+,\d+),?[;\s]+(-?\d+,\d+)\s*")


def drawn_points(key: str, label: str = "Points", single: bool = False) -> Placing:
    """A box of text to which clicks add. `parse_points` reads it from the session's state."""
    state = st.session_state

    def extend(lon: float, lat: float) -> None:
        earlier = "" if single else state.get(key, "").strip()
        state[key] = f"{earlier}\n{lat:.6f}, {lon:.6f}".strip()

    box = st.text_input if single else st.text_area
    explanation = "Click the map, or type it." if single else "Click the map, or type one point on each line."
    try:
        return extend, parse_points(box(label, key=key, placeholder="latitude, longitude", help=explanation) or "")
    except InputError:
        return extend, []


def parse_points(typed: str) -> Points:
    points = []
    for number, line in enumerate(typed.strip().splitlines(), 1):
        if point := _parse_point(line):
            points.append(point)
        elif line.strip():
            raise InputError(f"Line {number} of the points is not a latitude and a longitude, such as 41.465, 69.245.")
    return points


def _parse_point(line: str) -> tuple[float, float] | None:
    match = _WITH_DECIMAL_POINTS.fullmatch(line) or _WITH_DECIMAL_COMMAS.fullmatch(line)
    if not match:
        return None
    lat, lon = (float(part.replace(",", ".")) for part in match.groups())
    return (lon, lat) if abs(lat) <= 90 and abs(lon) <= 180 else None
