"""The tasks of one weather: steady plumes on one tile."""

from typing import NamedTuple

import numpy as np

from engine.air import Diffusivity, Emitter, Exchange, LineSources, Plume, Removal, RoadCells, Transport
from engine.common import Array, Progress, digest
from engine.mesh import Convergence, Probe
from engine.stages.air._sources import Streets, canopy_of
from engine.stages.air._totals import UG_PER_G
from engine.stages.wind import Atmosphere
from engine.tasks import cached

_ROAD_TOLERANCE = 1e-4  # of the emission; a stack needs less, since little of its plume may reach the ground
_MG_H_PER_G_S = 3.6e6
_FAR_M = 1e4  # for the background, which is as old as air can be


class TileSetting(NamedTuple):
    """What the plumes of a tile have in common. The first points are those that have a deposit."""

    atmosphere: Atmosphere
    diffusivity: Diffusivity
    exchange_m_s: Exchange
    probe: Probe
    on_ground: Probe
    key: str | None


class PlumeValues(NamedTuple):
    convergence: Convergence
    values: Array
    deposition_flux: Array | None


def tile_setting(
    atmosphere: Atmosphere,
    streets: Streets,
    points: Array,
    low: int,
    minutes: float,
    exchange_m_s: Exchange,
    _: Progress,
) -> TileSetting:
    grid = atmosphere.flow.grid
    canopy = canopy_of(streets, grid)
    key = atmosphere.key and digest(atmosphere.key, canopy, minutes, exchange_m_s, points[:low])
    probes = Probe(grid, points), Probe(grid, points[:low] * [1, 1, 0])
    return TileSetting(atmosphere, Diffusivity(grid, atmosphere.layer, minutes, canopy), exchange_m_s, *probes, key)


def unresolved_points(setting: TileSetting, _: Progress) -> Array:
    return setting.probe.unresolved[: len(setting.on_ground.unresolved)]


def solve_plumes(
    setting: TileSetting, emitters: list[Emitter | None], removal: Removal, progress: Progress
) -> list[PlumeValues]:
    """µg/m³ and mg/(m² h) for 1 g/s; or, with no emitter, for a background of 1 µg/m³. Only roads share a call."""
    flow = setting.atmosphere.flow
    grid = setting.atmosphere.flow.grid
    first = emitters[0]

    def solve() -> list[PlumeValues]:
        if first is None:
            transport = Transport(flow, *background_mixing(setting.diffusivity), removal, setting.exchange_m_s)
            plumes = [transport.background(progress)]
        else:
            emission, horizontal, vertical = first.emission_and_diffusivity(setting.diffusivity)
            transport = Transport(flow, horizontal, vertical, removal, setting.exchange_m_s)
            plumes = [transport.solve(emission, _ROAD_TOLERANCE if isinstance(first, LineSources) else 1e-5, progress)]
            for roads in emitters[1:]:
                assert isinstance(roads, LineSources)
                # One pollutant of the roads is nearly a multiple of another.
                own = RoadCells(grid, roads.lines).emission(roads.rate_g_m_s)
                guess = plumes[0].concentration * own.sum() / (emission.sum() or 1)
                plumes.append(transport.solve(own, _ROAD_TOLERANCE, guess=guess))
        return [
            PlumeValues(p.convergence, p.concentration.astype(np.float32), deposition_flux(transport, p))
            for p in plumes
        ]

    def deposition_flux(transport: Transport, plume: Plume) -> Array | None:
        if not removal.deposits:
            return None
        flux = np.add(*transport.deposition(plume.concentration)) / np.outer(grid.dx, grid.dy)
        return setting.on_ground.read(np.broadcast_to(flux[:, None], grid.shape)) * _MG_H_PER_G_S * scale / UG_PER_G

    # Kept whole, since another stack's height moves the points of the sections.
    scale = UG_PER_G if first else 1
    whole = cached(solve, setting.key, emitters, removal)
    return [plume._replace(values=(scale * setting.probe.read(plume.values)).astype(np.float32)) for plume in whole]


def background_mixing(diffusivity: Diffusivity) -> tuple[Array, Array]:
    return diffusivity.for_roads(np.full((1, 1), _FAR_M))
