"""Pictures of a wave field, spectra, and tables to download."""

from functools import partial

import altair as alt
import numpy as np
import pandas as pd
import streamlit as st

from engine.export import Scale, css, csv_of, decibel_scale
from engine.stages.waves import RECEIVER_MARK, Drawing, Picture
from pages.parts.charts._common import (
    BAND_LEVEL,
    INK,
    colour_by_name,
    layered,
    level_tooltip,
    octave_axis,
    octave_tooltip,
    palette,
    show,
    span,
)
from pages.parts.charts._wave_image import image_url
from pages.parts.map import objects
from pages.parts.map.colours import colour_bar, key
from pages.parts.widgets import text
from pages.parts.widgets.downloads import download_button

_WIDTH_PX = 860
_HEIGHT_PX = 480
_STEP_DB = 3
_METHODS = {"waves": "Wave solution", "paths": "Path method"}


def download_table(table: pd.DataFrame, name: str, label: str = "Download the table") -> None:
    download_button(label, partial(csv_of, table), f"{name}.csv", "text/csv", key=f"download {name}")


def picture(drawing: Drawing, shown: Picture | None = None, loudest_db: float = 0.0, unit: str = "dB") -> None:
    """The drawing, with a field on it if one is `shown`. Pictures with one `loudest_db` share their colours."""
    scale = None
    if shown:
        scale = _colour_scale(shown, loudest_db, unit)
        st.html(f'<div class="lw-legend">{colour_bar(unit, scale, shown.limit)}</div>')
    show(picture_chart(drawing, shown, scale, unit), "content", "content")
    symbols = []
    if _sources_in_view(drawing):
        symbols.append(key(f"background: {css(objects.STACK)}; border-radius: 50%", "source"))
    if any(label == RECEIVER_MARK for _, _, label in drawing.labels):
        symbols.append(f"<span><b>{RECEIVER_MARK}</b> receiver</span>")
    st.html(f'<div class="lw-legend">{"".join(symbols)}</div>')


def picture_chart(drawing: Drawing, shown: Picture | None, scale: Scale | None, unit: str) -> alt.LayerChart:
    """At one scale along both axes."""
    left, bottom, right, top = drawing.bounds
    px_per_m = min(_WIDTH_PX / (right - left), _HEIGHT_PX / (top - bottom))
    width_px = round(px_per_m * (right - left))
    height_px = round(px_per_m * (top - bottom))
    x_title, y_title = drawing.axes
    url = image_url(drawing, shown, scale, 2 * width_px, 2 * height_px)  # twice as fine, for dense screens
    image = pd.DataFrame({"x_m": [left], "right_m": right, "y_m": bottom, "top_m": top, "url": url})
    sources = pd.DataFrame(_sources_in_view(drawing), columns=["x_m", "y_m"], dtype=float)
    labels = alt.Chart(pd.DataFrame(list(drawing.labels), columns=["x_m", "y_m", "label"])).encode(text="label:N")
    layers = [
        alt.Chart(image).mark_image(aspect=False, aria=False).encode(x2="right_m", y2="top_m", url="url:N"),
        alt.Chart(sources).mark_circle(size=160, color=css(objects.STACK), stroke="white", opacity=1),
        labels.mark_text(fontSize=14, fontWeight="bold", stroke="white", strokeWidth=3),  # a halo under the text
        labels.mark_text(fontSize=14, fontWeight="bold", color=INK),
    ]
    if shown:  # An image has no values, so unseen squares over it carry the tooltips.
        samples = shown.table().iloc[::5].reset_index(drop=True)
        tooltip = [
            level_tooltip(f"Level ({unit})"),
            alt.Tooltip("x_m:Q", title=x_title, format=".1f"),
            alt.Tooltip("y_m:Q", title=y_title, format=".1f"),
        ]
        layers.append(alt.Chart(samples).mark_square(size=260, opacity=0, aria=False).encode(tooltip=tooltip))
    return (
        layered(*layers)
        .encode(
            x=alt.X("x_m:Q", title=x_title, scale=span(left, right)).axis(grid=False),
            y=alt.Y("y_m:Q", title=y_title, scale=span(bottom, top)).axis(grid=False),
        )
        .properties(width=width_px, height=height_px, autosize=alt.AutoSizeParams(type="pad"))
    )


def _sources_in_view(drawing: Drawing) -> list[tuple[float, float]]:
    left, bottom, right, top = drawing.bounds
    return [(x, y) for x, y, *_ in drawing.sources if left <= x <= right and bottom <= y <= top]


def _colour_scale(shown: Picture, loudest_db: float, unit: str) -> Scale:
    """The scale that a map of these levels would have."""
    scale = decibel_scale(unit, shown.limit.value if shown.limit else None, loudest_db)
    if shown.limit:
        return scale
    # A shadow's shape shows better in smaller steps.
    return Scale(_STEP_DB * (loudest_db // _STEP_DB + 1 + np.arange(-len(scale.breaks), 0)), scale.colours)


def spectrum(table: pd.DataFrame) -> None:
    """One place's rows of the joined spectrum. The last has the A-weighted totals."""
    total = table.iloc[-1]
    text.small(
        f"{total['level_db']:.1f} dBA in all. "
        f"The path method alone, shown by the dashes, gives {total['paths_alone_db']:.1f} dBA."
    )
    show(spectrum_chart(table), _WIDTH_PX, 280)


def spectrum_chart(table: pd.DataFrame) -> alt.LayerChart:
    """Bars coloured by the method that gave each octave, and dashes for the path method alone."""
    bands = table.iloc[:-1].dropna(subset="level_db").replace({"method": _METHODS})
    octaves = alt.Chart(bands).encode(octave_axis(bands["band_hz"].tolist()))
    colours = {_METHODS["waves"]: "#14697a", _METHODS["paths"]: "#b9c4cc"}
    bars = octaves.mark_bar().encode(
        y=alt.Y("level_db:Q", title=BAND_LEVEL),
        color=alt.Color("method:N", title=None, scale=palette(colours)),
        tooltip=[octave_tooltip(), level_tooltip(BAND_LEVEL), alt.Tooltip("method:N", title="Method")],
    )
    dashes = octaves.mark_tick(color=INK, thickness=2).encode(alt.Y("paths_alone_db:Q", title=BAND_LEVEL))
    return layered(bars, dashes)


def losses(table: pd.DataFrame, shapes: tuple[str, ...]) -> None:
    show(losses_chart(table, shapes), _WIDTH_PX, 300)


def losses_chart(table: pd.DataFrame, shapes: tuple[str, ...]) -> alt.LayerChart:
    """Insertion loss by octave for each shape of barrier; the symbols tell the method."""
    names = {f"{shape} loss_db": shape for shape in shapes}
    bands = table.iloc[:-1]
    rows = bands.melt(["band_hz", "method"], list(names), "name", "loss_db")
    title = "Insertion loss (dB)"
    octaves = alt.Chart(rows.replace({"method": _METHODS, "name": names})).encode(
        x=octave_axis(bands["band_hz"].tolist()),
        y=alt.Y("loss_db:Q", title=title),
        color=colour_by_name().scale(domain=list(shapes), scheme="tableau10"),
    )
    points = octaves.mark_point(filled=True, size=110, opacity=1).encode(
        shape=alt.Shape("method:N", title=None).scale(domain=list(_METHODS.values()), range=["circle", "cross"]),
        tooltip=[
            alt.Tooltip("name:N", title="Barrier"),
            octave_tooltip(),
            alt.Tooltip("loss_db:Q", title=title, format=".1f"),
            alt.Tooltip("method:N", title="Method"),
        ],
    )
    return layered(octaves.mark_line().encode(detail="method:N"), points)
