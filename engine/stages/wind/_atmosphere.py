"""From a site and one weather to the grid and the flow on it."""

from typing import NamedTuple

import numpy as np
import shapely

from engine.air import open_flow
from engine.common import Array, Notice, Progress, count, digest, join_names
from engine.mesh import Axes, Convergence, Frame, Tiling, build_grid, lay_axes
from engine.site import Site, Terrain, emissions
from engine.stages.base import StageResult
from engine.study import Study
from engine.tasks import Node, Task, cached, constant
from engine.weather import BoundaryLayer
from engine.wind import Flow, foliage_drag, momentum_flow, potential_flow

STREET_LEVEL_M = 2.0
_WHOLE_CELLS = 7_000_000  # about 3.5 GB
_TILE_SIDE = 200
_FINEST_TILED_M = 2.0  # with finer cells, the overlap would be shorter than a wake
_FINE_RECEPTORS_M = 200  # receptors this close to the map get its cell size
_UPWIND_ROADS_M = 1000


class Atmosphere(NamedTuple):
    """`key` is a digest of all that the flow depends on; it is None for a tile, whose fields are too many to keep."""

    layer: BoundaryLayer
    flow: Flow
    key: str | None


class _Obstacles(NamedTuple):
    terrain: Terrain
    footprints: Array
    roofs_m: Array
    crowns: tuple[Array, ...]


class Winds:
    """One wind over a site: laid out, cut into tiles if need be, and solved only where a task needs it.

    With `any_wind` the grid holds every source and its plume, also those that this wind blows past the map.
    `findings` has the notices on the flow, which hold for everything computed from it.
    """

    def __init__(
        self, site: Site, study: Study, layer: BoundaryLayer, from_deg: float, any_wind: bool = False, cut: bool = True
    ) -> None:
        self.layer = layer
        self.findings = StageResult()
        self._from_deg = from_deg
        self._site = site
        self._model = "none" if any_wind and is_open_ground(site) else study.wind.model
        self.axes = lay_wind_axes(site, from_deg, layer, any_wind, self.findings.notices)
        self._obstacles = _of(site)
        side = tile_side(self.axes.cell_count, site, study) if cut else None
        self.tiling = Tiling(self.axes, shapely.get_coordinates(site.area.box), side)
        if self.is_tiled:
            self.findings.notices.append(
                Notice.info("The wind was solved in overlapping tiles, each with the rest in coarser cells.")
            )
        if self._model not in ("momentum", "none") and (len(site.buildings) or len(site.trees) or site.has_dem):
            self.findings.notices.append(
                Notice.warning(
                    "the wind is potential flow, a preview with no wakes and no trees. Behind buildings and hills "
                    "and along streets the real wind is mostly weaker, and pollution from low sources there higher."
                )
            )
        if self._model == "momentum" and _lies_in_a_steep_lee(site, self.axes.frame):
            self.findings.notices.append(
                Notice.warning(
                    "part of the area lies in the lee of a high, steep slope. The wind there never quite settles, so "
                    "the speed in a single street can be off by half."
                )
            )
        if len(site.barrier_tops):
            self.findings.notices.append(Notice.info("Barriers screen noise only; the wind passes through them."))

    @property
    def is_tiled(self) -> bool:
        return len(self.tiling) > 1

    def on(self, axes: Axes) -> Node:
        """The Atmosphere of a tile."""
        return Node(_solve, self._obstacles, axes, self.layer, self._model, not self.is_tiled)

    def check(self, air: Node, findings: StageResult, progress: Progress) -> Task:
        """The task that solves a tile's wind, and tells `findings` how that went."""
        subject = f"the wind from {self._from_deg:g}°"
        if self.is_tiled:  # most of a tile's edges lie in its own part
            axes = air.arguments[1]
            middle = axes.frame.to_site(np.array([[np.median(axes.x_edges), np.median(axes.y_edges)]]))[0]
            subject += " in the tile round longitude {:.4f}, latitude {:.4f}".format(*self._site.to_lonlat(middle))

        def receive(convergence: Convergence) -> None:
            findings.notices += [notice for notice in self.findings.notices if notice not in findings.notices]
            findings.check(convergence, subject)

        return Task(Node(_convergence, air), receive, progress)

    @classmethod
    def whole(
        cls, site: Site, study: Study, layer: BoundaryLayer, from_deg: float, findings: StageResult, progress: Progress
    ) -> Atmosphere:
        """With every source, in one piece, here and now. Raises InputError if it is too large."""
        winds = cls(site, study, layer, from_deg, any_wind=True, cut=False)
        air = _solve(winds._obstacles.arguments[0], winds.axes, layer, winds._model, True, progress)
        winds.check(winds.on(winds.axes), findings, progress).receive(air.flow.convergence)
        return air


def tile_side(cells: int, site: Site, study: Study) -> int | None:
    """In cells, for a grid of so many; None if it is solved whole."""
    if study.site.tile_m:
        return max(round(study.site.tile_m / site.area.cell_m), 10)
    return _TILE_SIDE if cells > _WHOLE_CELLS and site.area.cell_m >= _FINEST_TILED_M else None


def _lies_in_a_steep_lee(site: Site, frame: Frame) -> bool:
    """Whether the ground upwind of some place on the map stands 100 m higher, and steeper than one in three."""
    rows, columns = site.area.shape
    places = frame.from_site(site.area.cell_centres()[:: 1 + rows // 40, :: 1 + columns // 40])
    here = site.terrain.at(frame.to_site(places))
    return any(
        (site.terrain.at(frame.to_site(places - [run, 0])) - here > max(100, run / 3)).any()
        for run in (150, 300, 600, 1200)
    )


def _of(site: Site) -> Node:
    if "_obstacles" not in vars(site):  # kept with the site, since a city's digest takes seconds
        crowns = tuple(site.trees[column].to_numpy() for column in ("geometry", "base_m", "height_m", "drag_per_m"))
        houses = np.array(site.buildings.geometry), site.buildings["roof_m"].to_numpy()
        vars(site)["_obstacles"] = constant(_Obstacles(site.terrain, *houses, crowns))
    return vars(site)["_obstacles"]


def _solve(
    things: _Obstacles, axes: Axes, layer: BoundaryLayer, model: str, whole: bool, progress: Progress
) -> Atmosphere:
    grid = build_grid(axes, things.terrain.at, things.footprints, things.roofs_m)
    key = digest(grid, layer, model, things.crowns) if whole else None
    if model == "none":
        flow = open_flow(grid, layer)
    elif model == "momentum":
        flow = cached(lambda: momentum_flow(grid, layer, foliage_drag(grid, *things.crowns), progress), key)
    else:
        flow = potential_flow(grid, layer.speed(grid.z), progress=progress, relaxation=model == "relaxation")
    return Atmosphere(layer, flow, key)


def _convergence(air: Atmosphere, progress: Progress) -> Convergence:
    return air.flow.convergence


def is_open_ground(site: Site) -> bool:
    return not (len(site.buildings) or len(site.trees)) and np.ptp(site.terrain.altitude_m) < 0.5


def note_unresolved(unresolved: Array, findings: StageResult) -> None:
    if unresolved.any():
        findings.notices.append(
            Notice.info(
                "{points} in gaps much narrower than a cell took the value of the nearest open place.",
                points=count(int(unresolved.sum()), "point"),
            )
        )


def reaches_targets(site: Site, frame: Frame, points: Array, targets: Array | None = None) -> Array:
    """Whether a plume from each point can touch the map or a receptor, or else these `targets` in the frame.

    It spreads by less than 45° to either side.
    """
    if targets is None:
        targets = frame.from_site(shapely.get_coordinates([site.area.box, *site.receptors.geometry]))
    x, y = frame.from_site(points).T
    aside = np.maximum(np.maximum(targets[:, 1].min() - y, y - targets[:, 1].max()), 0)
    return aside < targets[:, 0].max() - x + 200


def _plume_ends(site: Site, frame: Frame, sources: Array, any_wind: bool) -> list[Array]:
    """Points that the grid must hold so that its sides do not drain a plume that has a long way to go."""
    targets = frame.from_site(shapely.get_coordinates([site.area.box, *site.receptors.geometry]))
    x, y = frame.from_site(sources).T
    run = np.maximum(targets[:, 0].max() - x, 0)
    if any_wind:  # a plume may be turned towards the farthest target
        corners = shapely.get_coordinates(shapely.multipoints(targets).convex_hull)
        run = np.maximum(run, 0.85 * np.hypot(corners[:, 0] - x[:, None], corners[:, 1] - y[:, None]).max(axis=1) - 250)
    aside = np.maximum(0.25 * run - 250, 0)  # the grid has a margin of its own
    return [frame.to_site(np.column_stack([x + run, y + side * aside])) for side in (-1, 1)]


def _detail(site: Site) -> tuple[Array, float] | None:
    """Past the last building, tree, road or point, cells may double in width, but never beyond the DEM's pixels."""
    things = [*site.buildings.geometry, *site.trees.geometry, *site.roads.open_lines]
    points = shapely.get_coordinates([*site.sources.geometry, *site.receptors.geometry])
    near = shapely.get_coordinates(
        shapely.clip_by_rect(np.array(things, dtype=object), *site.area.box.buffer(50).bounds)
    )
    cell_m = site.area.cell_m
    widest = min(2 * cell_m, max(cell_m, site.terrain.pixel_m)) if site.has_dem else 2 * cell_m
    return (np.vstack([near, points]), widest) if len(site.buildings) and len(near) else None


def lay_wind_axes(
    site: Site, wind_from_deg: float, layer: BoundaryLayer, any_wind: bool, notices: list[Notice]
) -> Axes:
    area = site.area
    buildings = site.buildings
    frame = Frame(area.centre, wind_from_deg + site.true_north_deg)
    near = site.receptors.dwithin(area.box, _FINE_RECEPTORS_M)
    if not near.all():
        notices.append(
            Notice.info(
                "Far from the map, and computed on coarser cells: {names}.",
                names=join_names(site.receptors["name"][~near]),
            )
        )
    stacks = site.sources[emissions(site.sources).any(axis=1)]
    roads = shapely.intersection(site.roads.open_lines, area.box.buffer(_UPWIND_ROADS_M))
    on_roads = shapely.get_coordinates(shapely.segmentize(roads, 50))
    shapes = np.where(stacks["outline"].isna(), stacks.geometry, stacks["outline"])
    points, stack = shapely.get_coordinates(shapes, return_index=True)
    felt = np.isin(stack, stack[reaches_targets(site, frame, points) | any_wind])
    reach = np.vstack(
        [
            on_roads[reaches_targets(site, frame, on_roads)],
            points[felt],
            *_plume_ends(site, frame, points[felt], any_wind),
            shapely.get_coordinates(site.receptors.geometry),
        ]
    )
    core = shapely.get_coordinates([area.box, *site.receptors.geometry[near]])
    highest = np.nanmax([0, *stacks["outlet_m"], *site.receptors["height_m"]])
    top_m = max(600, (1.3 if len(stacks) else 1) * layer.mixing_height_m, 2 * highest)  # a plume may pierce the lid
    footprints = np.array(buildings.geometry)
    roofs = buildings["roof_m"].to_numpy()
    axes = lay_axes(frame, area.cell_m, core, reach, top_m, site.terrain.at, footprints, roofs, _detail(site))
    if small := int((buildings.intersects(area.box) & (buildings.area < (area.cell_m / 2) ** 2)).sum()):
        notices.append(
            Notice.info(
                "{buildings} under half a {cell_m:g} m cell across may not block the wind.",
                buildings=count(small, "building"),
                cell_m=area.cell_m,
            )
        )
    if len(buildings) and area.cell_m > np.median(np.sqrt(buildings.area)) / 2:
        notices.append(
            Notice.warning(
                "cells of {cell_m:g} m are coarse for these buildings, so the wind and pollution in single streets "
                "and yards are blurred. Choose a smaller area or smaller cells.",
                cell_m=area.cell_m,
            )
        )
    return axes
