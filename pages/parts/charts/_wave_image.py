"""A plan or a section as a raster: its walls and screens, and the sound field between them."""

import base64
import io

import numpy as np
import shapely
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw
from scipy.ndimage import distance_transform_edt, zoom

from engine.common import Array
from engine.export import Scale
from engine.stages.waves import Drawing, Picture
from pages.parts.charts._common import SOLIDS

_AIR = (238, 243, 246)
_SCREEN = (20, 20, 20)
_SCREEN_WIDTH_PX = 7


def image_url(drawing: Drawing, shown: Picture | None, scale: Scale | None, width_px: int, height_px: int) -> str:
    """A PNG of the drawing's bounds, as a data URL."""
    if shown and scale:
        image = Image.fromarray(scale.paint(_smoothed(drawing, shown, width_px, height_px)).astype(np.uint8))
    else:
        image = Image.new("RGB", (width_px, height_px), _AIR)
    left, bottom, right, top = drawing.bounds
    px_per_m = [width_px / (right - left), height_px / (bottom - top)]

    def pixels(points: ArrayLike) -> list[float]:
        return ((np.asarray(points) - [left, top]) * px_per_m).ravel().tolist()

    for polygon in shapely.get_parts(drawing.solids):
        mask = Image.new("1", image.size)
        for number, ring in enumerate(shapely.get_rings(polygon)):  # the outline, then its holes
            ImageDraw.Draw(mask).polygon(pixels(ring.coords), fill=number == 0)
        image.paste(SOLIDS["building"], mask=mask)
    for line in drawing.screens:
        ImageDraw.Draw(image).line(pixels(line), _SCREEN, _SCREEN_WIDTH_PX, joint="curve")
    png = io.BytesIO()
    image.save(png, "PNG")
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"


def _smoothed(drawing: Drawing, shown: Picture, width_px: int, height_px: int) -> Array:
    """The levels, interpolated to the image's pixels. They run on under the walls, so that no gap shows beside one."""
    _, in_air = drawing.pixels()
    nearest_in_air = distance_transform_edt(~in_air, return_distances=False, return_indices=True)
    levels_db = shown.levels_db[tuple(nearest_in_air)]
    rows, columns = levels_db.shape
    return zoom(levels_db, (height_px / rows, width_px / columns), order=1, mode="nearest", grid_mode=True)
