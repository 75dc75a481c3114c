"""Plans and sections, and sound fields drawn on them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import distance_transform_edt

from engine.common import Array
from engine.field import Field, Limit
from engine.site import Site

RECEIVER_MARK = "✕"
_PIXELS = 10_000


class Drawing(NamedTuple):
    """A plan or a section, in metres. `labels` are (x, y, text)."""

    bounds: tuple[float, float, float, float]
    axes: tuple[str, str]
    solids: shapely.Geometry
    screens: Sequence[Array] = ()
    sources: Sequence[tuple[float, float]] = ()
    labels: Sequence[tuple[float, float, str]] = ()

    def pixels(self) -> tuple[Array, Array]:
        """Their centres, shaped (row, column, 2) from the top left, and which are in the air."""
        left, bottom, right, top = self.bounds
        size = np.sqrt((right - left) * (top - bottom) / _PIXELS)
        x, y = (np.linspace(a, b, 2 * round(abs(b - a) / size) + 1)[1::2] for a, b in ((left, right), (top, bottom)))
        centres = np.stack(np.meshgrid(x, y), axis=-1)
        return centres, ~shapely.intersects_xy(self.solids, *np.moveaxis(centres, -1, 0))

    def showing(self, levels_db: Array, limit: Limit | None = None) -> "Picture":
        """`levels_db` are for the pixels in the air."""
        _, in_air = self.pixels()
        values = np.full(in_air.shape, np.nan, np.float32)
        values[in_air] = levels_db
        return Picture(self, values, limit)

    @property
    def air(self) -> Array:
        centres, in_air = self.pixels()
        return centres[in_air]


class Picture(NamedTuple):
    drawing: Drawing
    levels_db: Array
    limit: Limit | None

    def table(self) -> pd.DataFrame:
        x, y = self.drawing.pixels()[0].reshape(-1, 2).T
        return pd.DataFrame({"x_m": x, "y_m": y, "level_db": self.levels_db.ravel().astype(float)}).dropna().round(2)


def in_plan(site: Site, field: Field) -> Picture:
    """A map from straight above, where no tall house hides a yard. Metres count from its south-west corner."""
    west, south, east, north = site.area.bounds
    houses = shapely.union_all(shapely.intersection(np.array(site.buildings.geometry), site.area.box))
    sources = shapely.get_coordinates(site.sources.geometry) - [west, south]
    solids = shapely.transform(houses.buffer(0), lambda points: points - np.array([west, south]))
    drawing = Drawing((0, 0, east - west, north - south), ("East (m)", "North (m)"), solids, sources=sources.tolist())
    # Values run on under the houses, or a fringe of empty cells would show round each.
    values = field.values[tuple(distance_transform_edt(~site.outdoors, return_distances=False, return_indices=True))]
    x, y = drawing.air.T / site.area.cell_m
    return drawing.showing(values[::-1][y.astype(int), x.astype(int)], field.limit)
