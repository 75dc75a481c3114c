"""Shapes that can be meshed for any wavelength, and what solving them will cost."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from engine.common import Array
from engine.noise.waves._mesh_2d import ground_panels, screen_panels, solid_panels
from engine.noise.waves._mesh_3d import Block, barrier_panels, block_panels, walls
from engine.noise.waves._panels import Panels, Sizing
from engine.noise.waves._precorrected_fft import grid_step
from engine.noise.waves._solver import MOST_DENSE

GRASS_KPA_S_M2 = 200.0


class Cost(NamedTuple):
    """Of one tone. The seconds are those of one core of an AMD EPYC, to within a factor of about two."""

    panels: int
    seconds: float
    gigabytes: float


class BemScene(NamedTuple):
    """`mesh` gets a sizing and the frequency. `surface` is in m², `edges` in m; in 2-D they are metres and a number."""

    mesh: Callable[[Sizing, float], Panels]
    extent_m: tuple[float, ...]  # along each axis, so also the number of dimensions
    surface: float
    edges: float
    largest_m: float  # of `Sizing.of`
    ground: bool = True

    def sizing(self, wavelength_m: float, per_wavelength: float) -> Sizing:
        return Sizing.of(wavelength_m, per_wavelength, self.largest_m)

    def cost(self, wavelength_m: float, per_wavelength: float, solves: int = 1, points: int = 0) -> Cost:
        """Without meshing, so that a problem too large is known at once."""
        size, graded = self.sizing(wavelength_m, per_wavelength)
        k = 2 * math.pi / wavelength_m
        solid = self.is_solid
        count = (self.surface / size + self.edges * (0.73 * graded + 1)) / (size if solid else 1)
        field = points * (1e-8 * count if solid else 1e-6 + count * (1e-8 + 5e-8 * min(1, 0.5 / k)))
        if count <= MOST_DENSE or not solid:
            seconds = 5e-5 * count + 2.5e-8 * count**2 + 3e-11 * count**3
            return Cost(round(count), seconds + field, 0.3 + 8e-9 * count**2)
        step = grid_step(k, size)
        nodes = 8.5 * math.prod(length / step + 5 for length in self.extent_m)
        neighbours = 97 * (step / size) ** 2
        iterations = 10 + 5 * math.sqrt(k * math.hypot(*self.extent_m))
        seconds = count * (6e-5 + 7.5e-7 * neighbours) + solves * iterations * (2e-6 * count + 1e-8 * nodes)
        size_bytes = count * (3500 + 12 * neighbours + 8 * iterations + 32 * solves) + 20 * nodes
        return Cost(round(count), seconds + field, 0.3 + 1e-9 * size_bytes)

    @property
    def is_solid(self) -> bool:
        return len(self.extent_m) == 3


class Barrier(NamedTuple):
    line: Array  # in plan
    height_m: float
    admittance: complex


class Screen(NamedTuple):
    """A thin line in 2-D, with the admittance of each side."""

    line: Array
    right: complex = 0
    left: complex = 0


def town(blocks: list[Block], barriers: Sequence[Barrier], admittance: complex) -> BemScene:
    """Buildings and barriers on rigid ground, in 3-D."""

    def mesh(sizing: Sizing, hz: float) -> Panels:
        screens = [barrier_panels(line, height, sizing, beta) for line, height, beta in barriers]
        return Panels.join([block_panels(blocks, sizing, admittance), *screens], 3)

    surface = sum(block.plan.area for block in blocks)
    edges = 0.0
    for ends, sharp, foot, top in walls(blocks):
        length = math.dist(*ends)
        surface = surface + length * (top - foot)
        edges = edges + length + (0.3 + 0.35 * sharp.sum()) * (top - foot)
    for line, height, beta in barriers:
        length = shapely.LineString(line).length * (2 if beta else 1)
        surface = surface + length * height
        edges = edges + length / 2 + len(line) * height
    shapes = [block.plan for block in blocks] + [shapely.LineString(barrier.line) for barrier in barriers]
    west, south, east, north = shapely.total_bounds(shapes) if shapes else np.zeros(4)
    top = max([0.0, *(block.height_m for block in blocks), *(barrier.height_m for barrier in barriers)])
    return BemScene(mesh, (east - west, north - south, top), surface, edges, 1.5)


def plane(
    solids: shapely.Geometry,
    admittance: complex | Callable[[Array], Array],
    screens: Sequence[Screen] = (),
    grass: Sequence[tuple[float, float]] = (),
    ground: bool = True,
    largest_m: float = 0.5,
) -> BemScene:
    """A section or a plan, in 2-D. The solids' `admittance` may depend on the place. `grass` is stretches of ground."""

    def mesh(sizing: Sizing, hz: float) -> Panels:
        bodies = solid_panels(solids, sizing, 0, ground)
        bodies.admittance[:] = admittance(bodies.points[:, :2]) if callable(admittance) else admittance
        strips = [ground_panels(*ends, sizing, grass_admittance(hz)) for ends in grass]
        return Panels.join([bodies, *(screen_panels(line, sizing, *sides) for line, *sides in screens), *strips], 2)

    length = solids.length + sum(end - start for start, end in grass)
    length += sum(shapely.LineString(line).length * (2 if right or left else 1) for line, right, left in screens)
    return BemScene(
        mesh, (0, 0), length, 0.7 * shapely.get_num_coordinates(solids) + 3 * len(screens), largest_m, ground
    )


def grass_admittance(hz: float) -> complex:
    """By Delany and Bazley."""
    ratio = hz / GRASS_KPA_S_M2
    return 1 / (1 + 9.08 * ratio**-0.75 + 11.9j * ratio**-0.73)
