"""How far the wind's grid reaches, and where its cells are fine."""

import numpy as np
import shapely

from engine.common import Array, Notice, count, join_names
from engine.mesh import Axes, Frame, lay_axes
from engine.stages.wind._domain import WindDomain
from engine.weather import BoundaryLayer

_FINE_RECEPTORS_M = 200  # receptors this close to the map get its cell size
_UPWIND_ROADS_M = 1000  # assumed: roads farther from the map do not extend the grid


def reaches_targets(domain: WindDomain, frame: Frame, points: Array, targets: Array | None = None) -> Array:
    """Whether a plume from each point can touch the map or a receptor, or else these `targets` in the frame.

    It spreads by less than 45° to either side.
    """
    if targets is None:
        targets = frame.from_site(shapely.get_coordinates([domain.area.box, *domain.receptors.geometry]))
    x, y = frame.from_site(points).T
    aside = np.maximum(np.maximum(targets[:, 1].min() - y, y - targets[:, 1].max()), 0)
    return aside < targets[:, 0].max() - x + 200


def _plume_ends(domain: WindDomain, frame: Frame, sources: Array, any_wind: bool) -> list[Array]:
    """Points that the grid must hold so that its sides do not drain a plume that has a long way to go."""
    targets = frame.from_site(shapely.get_coordinates([domain.area.box, *domain.receptors.geometry]))
    x, y = frame.from_site(sources).T
    run = np.maximum(targets[:, 0].max() - x, 0)
    if any_wind:  # a plume may be turned towards the farthest target
        corners = shapely.get_coordinates(shapely.multipoints(targets).convex_hull)
        run = np.maximum(run, 0.85 * np.hypot(corners[:, 0] - x[:, None], corners[:, 1] - y[:, None]).max(axis=1) - 250)
    aside = np.maximum(0.25 * run - 250, 0)  # the grid has a margin of its own
    return [frame.to_site(np.column_stack([x + run, y + side * aside])) for side in (-1, 1)]


def _fine_region(domain: WindDomain) -> tuple[Array, float] | None:
    """Past the last building, tree, road or point, cells may double in width, but never beyond the DEM's pixels."""
    obstacles = [*domain.buildings.geometry, *domain.trees.geometry, *domain.road_lines]
    points = shapely.get_coordinates([*domain.source_points, *domain.receptors.geometry])
    near = shapely.get_coordinates(
        shapely.clip_by_rect(np.array(obstacles, dtype=object), *domain.area.box.buffer(50).bounds)
    )
    cell_m = domain.area.cell_m
    widest = min(2 * cell_m, max(cell_m, domain.terrain.pixel_m)) if domain.has_dem else 2 * cell_m
    return (np.vstack([near, points]), widest) if len(domain.buildings) and len(near) else None


def lay_wind_axes(
    domain: WindDomain, wind_from_deg: float, layer: BoundaryLayer, any_wind: bool, notices: list[Notice]
) -> Axes:
    area = domain.area
    buildings = domain.buildings
    frame = Frame(area.centre, wind_from_deg + domain.true_north_deg)
    near = domain.receptors.dwithin(area.box, _FINE_RECEPTORS_M)
    if not near.all():
        notices.append(
            Notice.info(
                "Far from the map, and computed on coarser cells: {names}.",
                names=join_names(domain.receptors["name"][~near]),
            )
        )
    roads = shapely.intersection(domain.road_lines, area.box.buffer(_UPWIND_ROADS_M))
    on_roads = shapely.get_coordinates(shapely.segmentize(roads, 50))
    points, stack = shapely.get_coordinates(domain.source_shapes, return_index=True)
    reaching = np.isin(stack, stack[reaches_targets(domain, frame, points) | any_wind])
    reach = np.vstack(
        [
            on_roads[reaches_targets(domain, frame, on_roads)],
            points[reaching],
            *_plume_ends(domain, frame, points[reaching], any_wind),
            shapely.get_coordinates(domain.receptors.geometry),
        ]
    )
    core = shapely.get_coordinates([area.box, *domain.receptors.geometry[near]])
    # A plume may penetrate the inversion above the mixed layer.
    top_m = max(domain.least_top_m, (1.3 if len(points) else 1) * layer.mixing_height_m)
    footprints = np.array(buildings.geometry)
    roofs = buildings["roof_m"].to_numpy()
    axes = lay_axes(frame, area.cell_m, core, reach, top_m, domain.terrain.at, footprints, roofs, _fine_region(domain))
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
