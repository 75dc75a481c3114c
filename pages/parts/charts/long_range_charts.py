"""The charts of long-range sound: rays, profiles, a spectrum, level against distance and bearing, and a pulse."""

import altair as alt
import numpy as np
import pandas as pd
import streamlit as st

from engine.common import Array
from engine.field import Limit
from engine.norms import VERIFY
from pages.parts.charts._common import (
    A_WEIGHTED_LEVEL,
    BAND_LEVEL,
    BLUE,
    GREY,
    INK,
    ORANGE,
    compass,
    layered,
    level_tooltip,
    palette,
    polar_angle,
    replayed,
    show,
    span,
)

_WIDTH_PX = 960
_RADIUS_PX = 170
_DYNAMIC_RANGE_DB = 80
_MOST_PULSE_POINTS = 600
_RED = "#b3261e"
_REGIME_COLOURS = {"neutral": "#8cc8a0", "waveguide": "#f2a24e", "shadow": "#589ec4"}
_DISTANCE = "Distance (m)"
_FREQUENCY = "Third-octave band (Hz)"
_TIME = "Time after emission (s)"
_PROFILES = {
    "wind_m_s": "Wind speed (m/s)",
    "from_deg": "Wind direction (°)",
    "temperature_c": "Temperature (°C)",
    "effective_m_s": "Effective sound speed (m/s)",
}


@replayed
def rays(table: pd.DataFrame, top_m: float, ends: tuple[float, float, float]) -> None:
    show(rays_chart(table, top_m, ends), _WIDTH_PX)


def rays_chart(table: pd.DataFrame, top_m: float, ends: tuple[float, float, float]) -> alt.LayerChart:
    """A fan of rays, and the eigenrays over it. `ends` are the source's height, and the receiver's range and height."""
    source_m, range_m, receiver_m = ends
    x = alt.X("range_m:Q", title=_DISTANCE, scale=span(0, range_m))
    y = alt.Y("height_m:Q", title="Height (m)", scale=span(0, top_m))

    def paths(rows: pd.DataFrame) -> alt.Chart:
        return alt.Chart(rows.drop(columns="arrives").reset_index(drop=True)).encode(x, y, detail="ray:N")

    end_points = pd.DataFrame({"range_m": [0, range_m], "height_m": [source_m, receiver_m]})
    return layered(
        paths(table[~table["arrives"]]).mark_line(color=BLUE, strokeWidth=0.8, opacity=0.5, clip=True),
        paths(table[table["arrives"]]).mark_line(color=ORANGE, strokeWidth=1.8, clip=True),
        alt.Chart(end_points).mark_circle(color=INK, size=90, opacity=1).encode(x, y),
    )


@replayed
def profiles(table: pd.DataFrame) -> None:
    with st.container(horizontal=True):
        for column in _PROFILES:
            show(profile_chart(table, column), 225, 250)


def profile_chart(table: pd.DataFrame, column: str) -> alt.Chart:
    """One column of `Bearing.profiles` against height."""
    scale = span(0, 360) if column == "from_deg" else alt.Scale(zero=False)
    return (
        # Rounded, or the axis of a uniform profile would magnify its last digits.
        alt.Chart(table[["height_m", column]].round(3))
        .mark_line(color=BLUE)
        .encode(
            x=alt.X(f"{column}:Q", title=_PROFILES[column], scale=scale),
            y=alt.Y("height_m:Q", title="Height (m)", scale=span(0, table["height_m"].max())),
            order="height_m:Q",
        )
    )


@replayed
def spectrum(table: pd.DataFrame) -> None:
    show(spectrum_chart(table), _WIDTH_PX)


def spectrum_chart(table: pd.DataFrame) -> alt.Chart:
    """`table` is a `BearingLevels.spectrum`."""
    top_db = max(table[["free", "level"]].max(axis=None), table["background"].median()) + 5
    half_band = 1.12
    frequencies = span(table["hz"].min() / half_band, table["hz"].max() * half_band, "log")
    series = {
        "level": ("At the receiver", ORANGE),
        "free": ("Free field", GREY),
        "background": ("Masking threshold", BLUE),
    }
    return (
        _level_curves(table, "hz", series, _FREQUENCY, BAND_LEVEL)
        .mark_line(clip=True, point=True)
        .encode(
            x=alt.X("hz:Q", title=_FREQUENCY, scale=frequencies).axis(values=table["hz"].tolist(), format="~g"),
            y=alt.Y("level_db:Q", title=BAND_LEVEL, scale=span(top_db - _DYNAMIC_RANGE_DB, top_db)),
        )
    )


@replayed
def along(table: pd.DataFrame, range_m: float, period: str, limit: Limit | None) -> None:
    show(along_chart(table, range_m, period, limit), _WIDTH_PX, 380)


def along_chart(table: pd.DataFrame, range_m: float, period: str, limit: Limit | None) -> alt.LayerChart:
    """The curves of `BearingLevels.against_range` over the regimes, with the receiver's range and the limit."""
    table = table[table["range_m"] >= 0.98 * min(range_m, 100)]
    series = {"weather": ("This weather", ORANGE), "still": ("Still air", BLUE), "free": ("Free field", GREY)}
    levels = table[list(series)]
    top_db = max(levels.max(axis=None), limit.value if limit else 0) + 5
    bottom_db = max(levels.min(axis=None), top_db - 1.25 * _DYNAMIC_RANGE_DB)
    farthest_m = table["range_m"].max()
    x = alt.X("range_m:Q", title=_DISTANCE, scale=span(table["range_m"].min(), farthest_m, "log"))
    y = alt.Y("level_db:Q", title=A_WEIGHTED_LEVEL, scale=span(bottom_db, top_db))
    runs = table.groupby((table["regime"] != table["regime"].shift()).cumsum().to_numpy())
    zones = runs.agg(range_m=("range_m", "min"), end_m=("range_m", "max"), regime=("regime", "first"))
    zones["end_m"] *= 1.02  # up to the next range, where the next zone starts
    layers = [
        alt.Chart(zones).mark_rect(opacity=0.2, clip=True).encode(x, _regime_colour(), x2="end_m"),
        _level_curves(table, "range_m", series, _DISTANCE, A_WEIGHTED_LEVEL).mark_line(clip=True).encode(x, y),
        alt.Chart(pd.DataFrame({"range_m": [range_m]})).mark_rule(strokeDash=[3, 3]).encode(x),
    ]
    if limit:
        label = f"{period} {limit.kind}"
        if not limit.checked:
            label += f" ({VERIFY})"
        line = alt.Chart(pd.DataFrame({"level_db": [limit.value], "range_m": farthest_m, "label": label}))
        layers.append(line.mark_rule(color=_RED, clip=True).encode(y))
        layers.append(line.mark_text(color=_RED, align="right", dy=-7, clip=True).encode(x, y, text="label:N"))
    return layered(*layers).resolve_scale(color="independent")


@replayed
def pulse(table: pd.DataFrame) -> None:
    show(pulse_chart(table), _WIDTH_PX)


def pulse_chart(table: pd.DataFrame) -> alt.Chart:
    """`table` is a `Bearing.pulse`."""
    thinned = pd.concat([table[:: 1 + len(table) // _MOST_PULSE_POINTS], table[-1:]])
    series = {"received": ("As received", ORANGE), "sent": ("Undistorted", GREY)}
    return (
        _level_curves(thinned, "time_s", series, _TIME, A_WEIGHTED_LEVEL)
        .mark_line(clip=True)
        .encode(
            x=alt.X("time_s:Q", title=_TIME).scale(zero=False).axis(tickCount=10),
            y=alt.Y("level_db:Q", title=A_WEIGHTED_LEVEL).scale(zero=False),
        )
    )


@replayed
def diagram(bearings_deg: Array, level_dba: Array, regime: Array) -> None:
    show(diagram_chart(bearings_deg, level_dba, regime), 540, 420)


def diagram_chart(bearings_deg: Array, level_dba: Array, regime: Array) -> alt.LayerChart:
    """Wedges as long as the level, with a ring every 10 dB. `regime` has a name for each bearing."""
    top_db = 10 * np.ceil(level_dba.max() / 10)
    centre_db = np.clip(10 * np.floor(level_dba.min() / 10) - 10, top_db - _DYNAMIC_RANGE_DB, top_db - 20)
    px_per_db = _RADIUS_PX / (top_db - centre_db)
    half_width_rad = np.pi / len(bearings_deg)
    wedges = pd.DataFrame(
        {
            "bearing_deg": bearings_deg,
            "level_db": level_dba,
            "regime": regime,
            "start_rad": np.radians(bearings_deg) - half_width_rad,
            "end_rad": np.radians(bearings_deg) + 1.2 * half_width_rad,  # the overlap hides the seams
            "radius_px": px_per_db * np.maximum(level_dba - centre_db, 0),
        }
    )
    rings_db = np.arange(centre_db + 10, top_db + 1, 10)
    rings = pd.DataFrame(
        {
            "label": [f"{level:g} dBA" for level in rings_db],
            "start_rad": 0.0,
            "end_rad": 2 * np.pi,
            "radius_px": px_per_db * (rings_db - centre_db),
        }
    )
    polar = (polar_angle(), alt.Radius("radius_px:Q", scale=None, stack=None))
    tooltip = [
        alt.Tooltip("bearing_deg:Q", title="Bearing (°)", format=".4~g"),
        level_tooltip(A_WEIGHTED_LEVEL),
        alt.Tooltip("regime:N", title="Regime"),
    ]
    return layered(
        alt.Chart(wedges).mark_arc().encode(*polar, _regime_colour(), theta2="end_rad", tooltip=tooltip),
        alt.Chart(rings).mark_arc(filled=False, stroke=GREY, strokeWidth=0.6).encode(*polar, theta2="end_rad"),
        alt.Chart(rings).mark_text(dx=22, dy=7, fontSize=11).encode(*polar, text="label:N"),
        compass(["N", "E", "S", "W"], _RADIUS_PX + 16),
    )


def _regime_colour() -> alt.Color:
    return alt.Color("regime:N", title="Regime", scale=palette(_REGIME_COLOURS))


def _level_curves(
    table: pd.DataFrame, against: str, series: dict[str, tuple[str, str]], x_title: str, y_title: str
) -> alt.Chart:
    """The legend and the tooltip of curves of `level_db`. `series` has the label and the colour of each column."""
    labels = {column: label for column, (label, _) in series.items()}
    rows = table.rename(columns=labels).melt(against, list(labels.values()), "curve", "level_db")
    return alt.Chart(rows).encode(
        color=alt.Color("curve:N", title=None, scale=palette(dict(series.values()))),
        tooltip=[
            alt.Tooltip("curve:N", title="Curve"),
            alt.Tooltip(f"{against}:Q", title=x_title, format=",.4~r"),
            level_tooltip(y_title),
        ],
    )
