"""Pictures of a wave field, spectra, and tables to download."""

import base64
import io
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
import streamlit as st
from PIL import Image, ImageDraw
from rasterio.transform import Affine
from scipy.ndimage import distance_transform_edt, zoom

from engine.export import Scale, css, scale_of, write_table
from engine.field import Field
from engine.stages.waves import Drawing, Picture
from pages.parts.map import objects
from pages.parts.map.colours import key, legend
from pages.parts.widgets import text

PERIODS = {"day": "Day", "night": "Night"}
_WIDTH_PX = 860
_HEIGHT_PX = 480
_AIR = (238, 243, 246)
_SOLID = (110, 106, 102)
_SCREEN = (20, 20, 20)
_METHODS = {"waves": "Wave solution", "paths": "Path method"}


def download_table(table: pd.DataFrame, name: str, label: str = "Download the table") -> None:
    def as_csv() -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            write_table(table, path := Path(folder) / "table.csv")
            return path.read_bytes()

    st.download_button(label, as_csv, f"{name}.csv", "text/csv", on_click="ignore", key=f"download {name}")


def picture(drawing: Drawing, shown: Picture | None = None, loudest_db: float = 0.0, unit: str = "dB") -> None:
    """The drawing, with a field on it if one is `shown`. Pictures with one `loudest_db` share their colours."""
    left, bottom, right, top = drawing.bounds
    per_m = min(_WIDTH_PX / (right - left), _HEIGHT_PX / (top - bottom))
    size = round(per_m * (right - left)), round(per_m * (top - bottom))
    scale = None
    if shown:
        place: dict[str, Any] = {"transform": Affine.identity(), "crs": "", "height_m": 0}
        field = Field(name="", label="", unit=unit, values=np.array([loudest_db]), limit=shown.limit, **place)
        scale = scale_of(field)
        if not shown.limit:  # a shadow's shape shows better in smaller steps
            scale = Scale(3 * (loudest_db // 3 + 1 + np.arange(-len(scale.breaks), 0)), scale.colours)
        st.html(legend(field, scale, gaps=False).replace(" at 0 m", "").split("<span><i")[0] + "</div>")
    _painted(drawing, shown, scale, 2 * size[0], 2 * size[1]).save(png := io.BytesIO(), "PNG")
    x, y = (
        {"field": name, "type": "quantitative", "title": title, "axis": {"grid": False}}
        | {"scale": {"domain": ends, "nice": False, "zero": False}}
        for name, title, ends in zip("xy", drawing.axes, ([left, right], [bottom, top]), strict=True)
    )

    def layer(rows: list[dict[str, Any]], mark: dict[str, Any], **encoding: Any) -> dict[str, Any]:
        return {"data": {"values": rows}, "mark": mark, "encoding": {"x": x, "y": y, **encoding}}

    frame = {
        "x": left,
        "x2": right,
        "y": bottom,
        "y2": top,
        "url": f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}",
    }
    sources = [{"x": at[0], "y": at[1]} for at in drawing.sources if left <= at[0] <= right and bottom <= at[1] <= top]
    labels = [dict(zip(("x", "y", "text"), label, strict=True)) for label in drawing.labels]
    words = {"type": "text", "fontSize": 14, "fontWeight": "bold"}
    layers = [
        layer(
            [frame],
            {"type": "image", "aspect": False, "aria": False},
            x2={"field": "x2"},
            y2={"field": "y2"},
            url={"field": "url"},
        ),
        layer(sources, {"type": "circle", "size": 160, "color": css(objects.STACK), "stroke": "white", "opacity": 1}),
        layer(labels, words | {"stroke": "white", "strokeWidth": 3}, text={"field": "text"}),
        layer(labels, words | {"color": "#111"}, text={"field": "text"}),
    ]
    if shown:
        values = shown.table().iloc[::5].round(1).set_axis(["x", "y", "dB"], axis=1).to_dict("records")
        layers.append(
            layer(
                values,
                {"type": "square", "size": 260, "opacity": 0, "aria": False},
                tooltip=[{"field": name} for name in ("dB", "x", "y")],
            )
        )
    spec = {"layer": layers, "width": size[0], "height": size[1], "autosize": {"type": "pad"}}
    st.vega_lite_chart(spec=spec, width="content")
    keys = [key(f"background: {css(objects.STACK)}; border-radius: 50%", "source")] * bool(sources)
    keys += ["<span><b>✕</b> receiver</span>"] * any(label["text"] == "✕" for label in labels)
    st.html(f'<div class="lw-legend">{"".join(keys)}</div>')


def _painted(drawing: Drawing, shown: Picture | None, scale: Scale | None, width: int, height: int) -> Image.Image:
    image = Image.new("RGB", (width, height), _AIR)
    left, bottom, right, top = drawing.bounds
    if shown and scale:
        # Colour runs on under the walls, and is smoothed between the computed points.
        solid = ~drawing.pixels()[1]
        values = shown.levels_db
        values = values[tuple(distance_transform_edt(solid, return_distances=False, return_indices=True))]
        fine = zoom(values, (height / len(values), width / values.shape[1]), order=1, mode="nearest", grid_mode=True)
        image = Image.fromarray(scale.paint(fine).astype(np.uint8))

    def pixels(points: Any) -> list[float]:
        return ((np.asarray(points) - [left, top]) * [width / (right - left), height / (bottom - top)]).ravel().tolist()

    for polygon in shapely.get_parts(drawing.solids):
        pen = ImageDraw.Draw(mask := Image.new("1", image.size))
        for number, ring in enumerate(shapely.get_rings(polygon)):
            pen.polygon(pixels(ring.coords), fill=number == 0)
        image.paste(_SOLID, mask=mask)
    for line in drawing.screens:
        ImageDraw.Draw(image).line(pixels(line), _SCREEN, 7, joint="curve")
    return image


def spectrum(table: pd.DataFrame) -> None:
    """One place's rows of the joined spectrum."""
    total = table.iloc[-1]
    bands = table.iloc[:-1].dropna(subset="level_db")
    text.small(
        f"{total['level_db']:.1f} dBA in all. "
        f"The path method alone, shown by the dashes, gives {total['paths_alone_db']:.1f} dBA."
    )
    x = {"field": "band_hz", "type": "ordinal", "title": "Octave (Hz)", "sort": None, "axis": {"labelAngle": 0}}
    y = {"field": "level_db", "type": "quantitative", "title": "dB"}
    colour = {
        "field": "method",
        "title": None,
        "scale": {"domain": list(_METHODS.values()), "range": ["#14697a", "#b9c4cc"]},
    }
    layers = [
        {"mark": {"type": "bar", "tooltip": True}, "encoding": {"x": x, "y": y, "color": colour}},
        {
            "mark": {"type": "tick", "color": "#111", "thickness": 2},
            "encoding": {"x": x, "y": y | {"field": "paths_alone_db"}},
        },
    ]
    st.vega_lite_chart(bands.replace({"method": _METHODS}), {"layer": layers}, width=_WIDTH_PX, height=280)


def losses(table: pd.DataFrame, shapes: tuple[str, ...]) -> None:
    """Insertion loss by octave; the marks tell the method."""
    names = {f"{shape} loss_db": shape for shape in shapes}
    rows = table.iloc[:-1].melt(["band_hz", "method"], list(names), "shape", "loss")
    encoding = {
        "x": {"field": "band_hz", "type": "ordinal", "title": "Octave (Hz)", "sort": None, "axis": {"labelAngle": 0}},
        "y": {"field": "loss", "type": "quantitative", "title": "Insertion loss (dB)"},
        "color": {"field": "shape", "title": None, "sort": list(shapes), "scale": {"scheme": "tableau10"}},
    }
    marks = {
        "field": "method",
        "title": None,
        "scale": {"domain": list(_METHODS.values()), "range": ["circle", "cross"]},
    }
    layers = [
        {"mark": "line", "encoding": encoding | {"detail": {"field": "method"}}},
        {
            "mark": {"type": "point", "filled": True, "size": 110, "opacity": 1, "tooltip": True},
            "encoding": encoding | {"shape": marks},
        },
    ]
    st.vega_lite_chart(
        rows.replace({"method": _METHODS, "shape": names}), {"layer": layers}, width=_WIDTH_PX, height=300
    )
