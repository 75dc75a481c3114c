"""From a domain and one weather to the grid and the flow on it."""

from typing import NamedTuple

import numpy as np
import shapely

from engine.air import open_flow
from engine.common import Array, Notice, Progress, count, digest
from engine.mesh import Axes, Convergence, Frame, Tiling, build_grid
from engine.site import Domain
from engine.stages.base import SolverLog
from engine.stages.wind._axes import lay_wind_axes
from engine.stages.wind._domain import Obstacles, WindSetup
from engine.tasks import Node, Task, cached
from engine.weather import BoundaryLayer
from engine.wind import Flow, foliage_drag, momentum_flow, potential_flow

_WHOLE_CELLS = 7_000_000  # about 3.5 GB
_TILE_SIDE = 200
_FINEST_TILED_M = 2.0  # with finer cells, the overlap would be shorter than a wake


class Atmosphere(NamedTuple):
    """`key` is a digest of all that the flow depends on; it is None for a tile, whose fields are too many to keep."""

    layer: BoundaryLayer
    flow: Flow
    key: str | None


class Winds:
    """One wind over a site: laid out, cut into tiles if need be, and solved only where a task needs it.

    With `any_wind` the grid holds every source and its plume, also those that this wind blows past the map.
    `notices` are on the flow, and hold for everything computed from it.
    """

    def __init__(
        self, setup: WindSetup, layer: BoundaryLayer, from_deg: float, any_wind: bool = False, tiled: bool = True
    ) -> None:
        domain = setup.domain
        self.layer = layer
        self.notices: list[Notice] = []
        self._from_deg = from_deg
        self._domain = domain
        self._model = "none" if any_wind and domain.is_open_ground else setup.model
        self.axes = lay_wind_axes(domain, from_deg, layer, any_wind, self.notices)
        self._obstacles = domain.obstacles
        side = tile_side(self.axes.cell_count, domain.area.cell_m, setup.tile_m) if tiled else None
        self.tiling = Tiling(self.axes, shapely.get_coordinates(domain.area.box), side)
        if self.is_tiled:
            self.notices.append(
                Notice.info("The wind was solved in overlapping tiles, each with the rest in coarser cells.")
            )
        if self._model not in ("momentum", "none") and (len(domain.buildings) or len(domain.trees) or domain.has_dem):
            self.notices.append(
                Notice.warning(
                    "the wind is potential flow, a preview with no wakes and no trees. Behind buildings and hills "
                    "and along streets the real wind is mostly weaker, and pollution from low sources there higher."
                )
            )
        if self._model == "momentum" and _lies_in_a_steep_lee(domain, self.axes.frame):
            self.notices.append(
                Notice.warning(
                    "part of the area lies in the lee of a high, steep slope. The wind there never quite settles, so "
                    "the speed in a single street can be off by half."
                )
            )

    @property
    def is_tiled(self) -> bool:
        return len(self.tiling) > 1

    def on(self, axes: Axes) -> Node:
        """The Atmosphere of a tile."""
        return Node(_solve, self._obstacles, axes, self.layer, self._model, not self.is_tiled)

    def check(self, atmosphere: Node, log: SolverLog, progress: Progress) -> Task:
        """The task that solves a tile's wind, and tells `log` how that went."""
        subject = f"the wind from {self._from_deg:g}°"
        if self.is_tiled:  # most of a tile's edges lie in its own part
            axes = atmosphere.arguments[1]
            middle = axes.frame.to_site(np.array([[np.median(axes.x_edges), np.median(axes.y_edges)]]))[0]
            subject += " in the tile round longitude {:.4f}, latitude {:.4f}".format(*self._domain.to_lonlat(middle))

        def receive(convergence: Convergence) -> None:
            log.notices += [notice for notice in self.notices if notice not in log.notices]
            log.check(convergence, subject)

        return Task(Node(_convergence, atmosphere), receive, progress)

    @classmethod
    def whole(
        cls, setup: WindSetup, layer: BoundaryLayer, from_deg: float, log: SolverLog, progress: Progress
    ) -> Atmosphere:
        """With every source, in one piece, here and now. Raises InputError if it is too large."""
        winds = cls(setup, layer, from_deg, any_wind=True, tiled=False)
        atmosphere = _solve(winds._obstacles.arguments[0], winds.axes, layer, winds._model, True, progress)
        winds.check(winds.on(winds.axes), log, progress).receive(atmosphere.flow.convergence)
        return atmosphere


def tile_side(cells: int, cell_m: float, tile_m: float | None) -> int | None:
    """In cells, for a grid of so many; None if it is solved whole."""
    if tile_m:
        return max(round(tile_m / cell_m), 10)
    return _TILE_SIDE if cells > _WHOLE_CELLS and cell_m >= _FINEST_TILED_M else None


def _lies_in_a_steep_lee(domain: Domain, frame: Frame) -> bool:
    """Whether the ground upwind of some place on the map stands 100 m higher, and steeper than one in three."""
    rows, columns = domain.area.shape
    places = frame.from_site(domain.area.cell_centres()[:: 1 + rows // 40, :: 1 + columns // 40])
    here = domain.terrain.at(frame.to_site(places))
    return any(
        (domain.terrain.at(frame.to_site(places - [run, 0])) - here > max(100, run / 3)).any()
        for run in (150, 300, 600, 1200)
    )


def _solve(
    obstacles: Obstacles, axes: Axes, layer: BoundaryLayer, model: str, whole: bool, progress: Progress
) -> Atmosphere:
    grid = build_grid(axes, obstacles.terrain.at, obstacles.footprints, obstacles.roofs_m)
    key = digest(grid, layer, model, obstacles.crowns) if whole else None
    if model == "none":
        flow = open_flow(grid, layer)
    elif model == "momentum":
        flow = cached(lambda: momentum_flow(grid, layer, foliage_drag(grid, *obstacles.crowns), progress), key)
    else:
        flow = potential_flow(grid, layer.speed(grid.z), progress=progress, relaxation=model == "relaxation")
    return Atmosphere(layer, flow, key)


def _convergence(atmosphere: Atmosphere, progress: Progress) -> Convergence:
    return atmosphere.flow.convergence


def note_unresolved(unresolved: Array, log: SolverLog) -> None:
    if unresolved.any():
        log.notices.append(
            Notice.info(
                "{points} in gaps much narrower than a cell took the value of the nearest open place.",
                points=count(int(unresolved.sum()), "point"),
            )
        )
