"""The points at which a stage computes its values."""

import numpy as np

from engine.common import Array
from engine.site import Domain

STREET_LEVEL_M = 2.0  # the height of maps above the ground; Leeward's own choice


class Targets:
    """The outdoor cells of the map at one height, the outdoor receptors, and if asked the site's facade points.

    `points` are east, north and height above ground.
    """

    def __init__(self, domain: Domain, height_m: float, over_roofs: bool = False, facades: bool = False) -> None:
        self.domain = domain
        self.height_m = height_m
        self._mapped = domain.open_at(height_m) if over_roofs else domain.outdoors
        cells = domain.area.cell_centres()[self._mapped]
        receptors, self.in_open = domain.receptor_points(height_m)
        self.cell_count = len(cells)
        self.points = np.vstack([np.column_stack([cells, np.full(len(cells), height_m)]), receptors[self.in_open]])
        self.receptor_rows = slice(len(cells), len(self.points))
        if facades:
            self.points = np.vstack([self.points, domain.facades[["x", "y", "height_m"]].to_numpy(dtype=float)])
        self.facade_rows = slice(self.receptor_rows.stop, len(self.points))

    @property
    def receptor_names(self) -> Array:
        return self.domain.receptors["name"].to_numpy()[self.in_open]

    def split(self, values: Array) -> tuple[Array, Array]:
        """The map and the receptors' values, each NaN indoors."""
        raster = np.full(self.domain.area.shape, np.nan, np.float32)
        receptors = np.full(len(self.in_open), np.nan)
        raster[self._mapped] = values[: self.cell_count]
        receptors[self.in_open] = values[self.receptor_rows]
        return raster, receptors
