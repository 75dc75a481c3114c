"""The wind stage: from a site and a weather to the grid, the flow and its map."""

from dataclasses import dataclass

import numpy as np
import shapely

from engine._text import CHECK, count, some
from engine._types import Array, Progress
from engine.mesh._grid import Frame, Grid, build_grid
from engine.mesh._probe import Probe
from engine.run._stage import Findings, Targets
from engine.site._site import Site
from engine.site._sources import emissions
from engine.study import _Weather
from engine.weather._boundary_layer import BoundaryLayer, inverse_obukhov_length
from engine.wind._flow import Flow
from engine.wind._potential import potential_flow

STREET_LEVEL_M = 2.0
_FINE_RECEPTORS_M = 200  # receptors this close to the map get its cell size
_UPWIND_ROADS_M = 1000


@dataclass(frozen=True)
class Atmosphere:
    """`findings` are the notices on the flow, which hold for everything computed from it."""

    layer: BoundaryLayer
    flow: Flow
    findings: Findings

    def new_findings(self) -> Findings:
        return Findings(notices=list(self.findings.notices), converged=self.findings.converged)


def solve_atmosphere(site: Site, weather: _Weather, progress: Progress) -> Atmosphere:
    findings = Findings()
    layer = _boundary_layer(weather)
    grid = _grid(site, weather, layer, findings.notices)
    flow = potential_flow(grid, layer.speed(grid.z), progress=progress)
    findings.check(flow.convergence, "the wind")
    if len(site.buildings) or site.has_dem:
        findings.notices.append(
            f"{CHECK}the wind is potential flow, which has no wakes. Behind buildings and hills and along streets the "
            "real wind is mostly weaker than computed, and pollution from low sources there higher."
        )
    if len(site.barrier_tops):
        findings.notices.append("Barriers screen noise only; the wind passes through them.")
    return Atmosphere(layer, flow, findings)


def map_wind(site: Site, atmosphere: Atmosphere) -> Findings:
    findings, targets = atmosphere.new_findings(), Targets(site, STREET_LEVEL_M)
    probe = Probe(atmosphere.flow.grid, targets.points, atmosphere.layer.roughness_m)
    findings.add(targets, np.hypot(*atmosphere.flow.velocity(probe).T), "wind_speed", "Wind speed", "m/s")
    note_unresolved(probe, findings)
    return findings


def note_unresolved(probe: Probe, findings: Findings) -> None:
    if probe.unresolved.any():
        findings.notices.append(
            f"{count(int(probe.unresolved.sum()), 'point')} in gaps narrower than a cell took the value of the nearest "
            "open place."
        )


def reaches_targets(site: Site, frame: Frame, points: Array) -> Array:
    """Whether a plume from each point can touch the map or a receptor: it spreads by less than 45° to either side."""
    targets = frame.from_site(shapely.get_coordinates([site.area.box, *site.receptors.geometry]))
    x, y = frame.from_site(points).T
    aside = np.maximum(np.maximum(targets[:, 1].min() - y, y - targets[:, 1].max()), 0)
    return aside < targets[:, 0].max() - x + 200


def _boundary_layer(weather: _Weather) -> BoundaryLayer:
    if weather.obukhov_length_m:
        inverse_length = 1 / weather.obukhov_length_m
    else:
        inverse_length = inverse_obukhov_length(weather.stability or "D", weather.roughness_m)
    measured = (weather.wind_speed_m_s, weather.measured_at_m, weather.roughness_m)
    return BoundaryLayer.from_wind(*measured, inverse_length, weather.mixing_height_m, weather.temperature_c)


def _grid(site: Site, weather: _Weather, layer: BoundaryLayer, notices: list[str]) -> Grid:
    area, buildings = site.area, site.buildings
    frame = Frame(area.centre, weather.wind_from_deg + site.true_north_deg)
    near = site.receptors.dwithin(area.box, _FINE_RECEPTORS_M)
    if not near.all():
        notices.append(f"Far from the map, and computed on coarser cells: {some(site.receptors['name'][~near])}.")
    stacks = site.sources[emissions(site.sources).any(axis=1)]
    roads = shapely.intersection(site.roads.open_lines, area.box.buffer(_UPWIND_ROADS_M))
    emitters = shapely.get_coordinates([*stacks.geometry, *shapely.segmentize(roads, 50)])
    reach = np.vstack(
        [emitters[reaches_targets(site, frame, emitters)], shapely.get_coordinates(site.receptors.geometry)]
    )
    core = shapely.get_coordinates([area.box, *site.receptors.geometry[near]])
    highest = np.nanmax([0, *stacks["outlet_m"], *site.receptors["height_m"]])
    top_m = max(600, layer.mixing_height_m, 2 * highest)
    footprints, roofs = np.array(buildings.geometry), buildings["roof_m"].to_numpy()
    grid = build_grid(frame, area.cell_m, core, reach, top_m, site.terrain.at, footprints, roofs)
    if small := int((buildings.intersects(area.box) & (buildings.area < area.cell_m**2)).sum()):
        notices.append(f"{count(small, 'building')} smaller than a {area.cell_m:g} m cell may not block the wind.")
    return grid
