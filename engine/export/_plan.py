"""A map as a flat picture for print, with what a page needs to add a legend, a scale and a north arrow."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from PIL import Image, ImageDraw
from rasterio.transform import array_bounds
from scipy.ndimage import binary_erosion

from engine.assess import verdict
from engine.export._colours import OUTLINE, css, scale_of
from engine.field import Field
from engine.site import Site

_SIDE_PX = 1000
_BUILDING = (150, 146, 140)
_WALL = (90, 88, 84)
_ROAD = (70, 70, 76)
Colour = tuple[int, int, int]
ZONES = {
    "plot": ("the plant's plot", (20, 20, 20)),
    "calculated": ("calculated zone", (0, 70, 200)),
    "class": ("class distance", (0, 130, 60)),
}
_BARRIER = (120, 70, 20)
_SOURCE = (150, 30, 130)
_RECEPTOR = (10, 10, 10)


@dataclass(frozen=True)
class PrintedMap:
    """`keys` are colours and their meanings. `bar_share` is the scale bar's length as a share of the width."""

    title: str
    caption: str
    png_base64: str
    keys: list[tuple[str, str]]
    marks: list[tuple[str, str]]
    bar_m: float
    bar_share: float
    north_deg: float


def draw_plan(site: Site, field: Field, outlines: dict[str, shapely.Geometry] | None = None) -> PrintedMap:
    """`outlines` are those of a protection zone."""
    scale = scale_of(field)
    rows, columns = field.values.shape
    west, _, east, north = array_bounds(rows, columns, field.transform)
    size = round(_SIDE_PX * columns / max(rows, columns)) or 1, round(_SIDE_PX * rows / max(rows, columns)) or 1
    pixels, above = (
        np.array(Image.fromarray(cells.astype(np.uint8)).resize(size, Image.Resampling.NEAREST))
        for cells in (scale.paint(field.values), field.above_limit)
    )
    if not field.classes:
        covered = np.array(Image.fromarray(np.isnan(field.values)).resize(size, Image.Resampling.NEAREST))
        pixels[(above > 0) & ~binary_erosion((above > 0) | covered, iterations=2, border_value=1)] = OUTLINE
    image = Image.fromarray(pixels)
    pen = ImageDraw.Draw(image)
    per_m = size[0] / (east - west)

    def path(shape: shapely.Geometry) -> list[float]:
        return ((shapely.get_coordinates(shape) - [west, north]) * [per_m, -per_m]).ravel().tolist()

    def lines(shapes: Sequence[shapely.Geometry], colour: Colour, width: int) -> None:
        for line in shapely.get_parts(np.array(shapes, dtype=object)):
            pen.line(path(line), colour, width, joint="curve")

    lines(list(site.roads.lines), _ROAD, 1)
    for polygon in shapely.get_parts(np.array(site.buildings.geometry)):
        for part in (
            shapely.get_parts(shapely.constrained_delaunay_triangles(polygon)) if polygon.interiors else [polygon]
        ):
            pen.polygon(path(part), _BUILDING)
    lines(list(site.buildings.boundary), _WALL, 1)
    lines(list(site.barrier_tops), _BARRIER, 4)
    marks = [("buildings", _BUILDING)]
    if len(site.barrier_tops):
        marks.append(("noise barrier", _BARRIER))
    for name, shape in (outlines or {}).items():
        lines([shape.boundary], ZONES[name][1], 4)
        marks.append(ZONES[name])
    for words, points, colour, radius in (
        ("source", site.sources, _SOURCE, 7),
        ("receptor", site.receptors, _RECEPTOR, 4),
    ):
        for point in points.geometry:
            pen.circle(path(point), radius, colour, (255, 255, 255), 1)
        if len(points):
            marks.append((words, colour))
    png = io.BytesIO()
    image.save(png, "PNG")
    steps = np.outer(10.0 ** np.arange(6), (1, 2, 5)).ravel()
    bar_m = float(steps[steps <= max((east - west) / 3, 1)][-1])
    keys = [
        (css(colour), words)
        for number, (colour, words) in enumerate(zip(scale.colours, scale.words(field), strict=True), 1)
        if field.quantity.subject != "assessment" or (field.values == number).any()
    ]
    return PrintedMap(
        title=field.label + ("" if field.classes else f", {field.unit} at {field.height_m:g} m"),
        caption="" if field.quantity.subject == "assessment" else verdict(field),
        png_base64=base64.b64encode(png.getvalue()).decode(),
        keys=keys,
        marks=[(css(colour), words) for words, colour in marks],
        bar_m=bar_m,
        bar_share=bar_m / (east - west),
        north_deg=round(site.true_north_deg, 1),
    )
