"""What the stages of a run have in common: the points they compute, and the record of what they found."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from engine.common import Array, Notice
from engine.errors import InputError
from engine.field import Field, Limit
from engine.mesh import Convergence
from engine.site import Site

if TYPE_CHECKING:
    from engine.stages.wind import WindVolume


class Targets:
    """The outdoor cells of the map at one height, the outdoor receptors, and if asked the site's facade points.

    `points` are east, north and height above ground.
    """

    def __init__(self, site: Site, height_m: float, over_roofs: bool = False, facades: bool = False) -> None:
        self.site = site
        self.height_m = height_m
        self._mapped = site.open_at(height_m) if over_roofs else site.outdoors
        cells = site.area.cell_centres()[self._mapped]
        receptors, self.in_open = site.receptor_points(height_m)
        self.cell_count = len(cells)
        self.points = np.vstack([np.column_stack([cells, np.full(len(cells), height_m)]), receptors[self.in_open]])
        self.receptor_rows = slice(len(cells), len(self.points))
        if facades:
            self.points = np.vstack([self.points, site.facades[["x", "y", "height_m"]].to_numpy(dtype=float)])
        self.facade_rows = slice(self.receptor_rows.stop, len(self.points))

    @property
    def receptor_names(self) -> Array:
        return self.site.receptors["name"].to_numpy()[self.in_open]

    def uses(self, place: str) -> Array:
        """Of each point after the cells. A receptor with no use is of this `place`; such a building is housing."""
        site = self.site
        walls = self.facade_rows.stop - self.facade_rows.start
        receptors = site.receptors["use"][self.in_open].replace("", place)
        facades = site.buildings["use"].replace("", "housing").to_numpy()[site.facades["building"]] if walls else []
        return np.concatenate([receptors, facades]).astype(object)

    def split(self, values: Array) -> tuple[Array, Array]:
        """The map and the receptors' values, each NaN indoors."""
        raster = np.full(self.site.area.shape, np.nan, np.float32)
        receptors = np.full(len(self.in_open), np.nan)
        raster[self._mapped] = values[: self.cell_count]
        receptors[self.in_open] = values[self.receptor_rows]
        return raster, receptors


@dataclass
class StageResult:
    """`detail` is the stage's own: what its page needs beyond the maps. It is pickled with the results."""

    fields: dict[str, Field] = field(default_factory=dict)
    at_receptors: dict[str, Array] = field(default_factory=dict)
    at_facades: dict[str, Array] = field(default_factory=dict)
    traffic_at_facades: dict[str, Array] = field(default_factory=dict)  # dBA of roads and railways alone
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # written as <name>.csv
    notices: list[Notice] = field(default_factory=list)
    converged: bool = True
    volume: "WindVolume | None" = None
    detail: Any = None

    def add(
        self,
        targets: Targets,
        values: Array,
        name: str,
        label: str,
        unit: str,
        limit: Limit | None = None,
        classes: tuple[str, ...] = (),
    ) -> None:
        raster, self.at_receptors[name] = targets.split(values)
        if len(on_walls := values[targets.facade_rows]):
            self.at_facades[name] = on_walls.astype(np.float32)
        place = {"transform": targets.site.area.transform, "crs": targets.site.crs.to_wkt()}
        self.fields[name] = Field(
            name=name,
            label=label,
            unit=unit,
            values=raster,
            height_m=targets.height_m,
            limit=limit,
            classes=classes,
            **place,
        )

    def check(self, convergence: Convergence, subject: str) -> None:
        if not np.isfinite(convergence.residual):
            raise InputError(f"The solver broke down on {subject}. Check the DEM for spikes, or try larger cells.")
        if not convergence.converged:
            self.converged = False
            self.notices.append(
                Notice.warning(
                    "the solver did not converge for {subject}: after {iterations} iterations the residual is "
                    "{residual:.1e}, against {tolerance:.0e} wanted. Do not rely on it.",
                    subject=subject,
                    iterations=convergence.iterations,
                    residual=convergence.residual,
                    tolerance=convergence.tolerance,
                )
            )
