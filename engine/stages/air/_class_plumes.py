"""The tasks of a year or a worst case: one source in a few weather classes, in one wind."""

from functools import partial
from typing import NamedTuple

import numpy as np

from engine.air import (
    Canopy,
    Diffusivity,
    Emitter,
    Exchange,
    Removal,
    Reprofiler,
    Stack,
    Transport,
    faces_round,
    merged_flow,
    open_flow,
    open_grid,
)
from engine.common import Array, Progress
from engine.mesh import Convergence, Probe
from engine.stages.air._sources import Streets, canopy_of
from engine.stages.air._totals import UG_PER_G
from engine.stages.wind import Atmosphere
from engine.weather import BoundaryLayer
from engine.wind import Flow

_TOLERANCE = 5e-3  # of the emission; the classes themselves are coarser than this


class ReferenceFlow(NamedTuple):
    """A flow that was solved in `layer`, and can be given any weather's profile. With no layer nothing disturbs it."""

    flow: Flow
    layer: BoundaryLayer | None
    canopy: Canopy


def open_ground_flow(
    place: tuple[float, float], cell_m: float, reach_m: float, top_m: float, layer: BoundaryLayer, _: Progress
) -> ReferenceFlow:
    grid = open_grid(place, cell_m, reach_m, top_m)
    return ReferenceFlow(open_flow(grid, layer), None, Canopy.of(grid))


def site_flow(atmosphere: Atmosphere, streets: Streets, _: Progress) -> ReferenceFlow:
    return ReferenceFlow(atmosphere.flow, atmosphere.layer, canopy_of(streets, atmosphere.flow.grid))


def flow_round_source(whole: ReferenceFlow, place: tuple[float, float], radius_m: float, _: Progress) -> ReferenceFlow:
    faces = faces_round(whole.flow.grid, place, radius_m)
    return ReferenceFlow(merged_flow(whole.flow, *faces), whole.layer, whole.canopy.merged(whole.flow.grid, *faces))


def solve_classes(
    reference: ReferenceFlow,
    emitters: list[Emitter],
    removal: Removal,
    weathers: list[tuple[BoundaryLayer, float]],
    points: Array,
    minutes: float,
    spread_rad: float | None,
    exchange_m_s: Exchange,
    progress: Progress,
) -> tuple[Array, list[list[Convergence]]]:
    """µg/m³ by emitter, weather and point. With a spread the emitters are roads or a wide area, and else one plume."""
    grid = reference.flow.grid
    canopy = reference.canopy
    flow_in = Reprofiler(reference.flow, reference.layer) if reference.layer else partial(open_flow, grid)
    layouts = [e.gridded_emission(grid) for e in emitters if spread_rad and not isinstance(e, Stack)]
    reader = Probe(grid, points).matrix()
    checks = [list[Convergence]() for _ in emitters]
    values = np.empty((len(emitters), len(weathers), len(points)), np.float32)
    for done, (layer, traffic) in enumerate(weathers):
        diffusivity = Diffusivity(grid, layer, minutes, canopy, traffic)
        if spread_rad:
            emissions = [layout.emission for layout in layouts]
            horizontal, vertical = diffusivity.for_roads(layouts[0].distance_m, spread_rad)
        else:
            *emissions, horizontal, vertical = emitters[0].emission_and_diffusivity(diffusivity)
        transport = Transport(flow_in(layer), horizontal, vertical, removal, exchange_m_s)
        per_gram = None
        for index, emission in enumerate(emissions):
            # One pollutant of the roads is nearly a multiple of the last.
            total = emission.sum()
            plume = transport.solve(emission, _TOLERANCE, guess=None if per_gram is None else total * per_gram)
            per_gram = plume.concentration / total if total and emission is not emissions[-1] else None
            checks[index].append(plume.convergence)
            values[index, done] = UG_PER_G * (reader @ plume.concentration.ravel())
        progress((done + 1) / len(weathers))
    return values, checks
