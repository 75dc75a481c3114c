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

# The flow resistivity that Leeward assumes for grass, as in long-range sound.
GRASS_KPA_S_M2 = 200.0


class BemCost(NamedTuple):
    """The estimated size of the problem at one tone.

    Attributes
    ----------
    panels : int
    seconds : float
        On one core of an AMD EPYC, to within a factor of about two.
    gigabytes : float
        Of memory.
    """

    panels: int
    seconds: float
    gigabytes: float


class BemScene(NamedTuple):
    """A geometry that can be meshed for any wavelength. `scene_3d`, `scene_2d` and `AnnexedHouse.scene` make one.

    Attributes
    ----------
    mesh : callable
        From a `Sizing` and the frequency in Hz to `Panels`.
    extent_m : tuple of float
        Along each axis, so also the number of dimensions.
    surface, edges : float
        For the estimate of cost: m² of walls and m of sharp edges; in 2-D, m of outline and a number of corners.
    largest_m : float
        The panel size that the shapes themselves need, at 10 panels per wavelength.
    ground : bool
        Whether there is a rigid ground plane.
    """

    mesh: Callable[[Sizing, float], Panels]
    extent_m: tuple[float, ...]
    surface: float
    edges: float
    largest_m: float
    ground: bool = True

    def sizing(self, wavelength_m: float, per_wavelength: float) -> Sizing:
        """The size and grading of panels, for this many to a wavelength."""
        return Sizing.of(wavelength_m, per_wavelength, self.largest_m)

    def cost(self, wavelength_m: float, per_wavelength: float, solves: int = 1, points: int = 0) -> BemCost:
        """Estimate the cost of one tone without meshing, so that a problem too large is known at once.

        Parameters
        ----------
        wavelength_m, per_wavelength : float
            The wavelength, and the number of panels to it.
        solves : int
            Right-hand sides. They count only for the iterative solver.
        points : int
            At which the field is wanted.

        Returns
        -------
        BemCost

        Notes
        -----
        The coefficients are Leeward's own, and describe its mesher and solvers. They enter no pressure, but
        `BemOptions.finest_within` chooses the resolution by them.
        """
        size, graded = self.sizing(wavelength_m, per_wavelength)
        k = 2 * math.pi / wavelength_m
        solid = self.is_3d
        count = (self.surface / size + self.edges * (0.73 * graded + 1)) / (size if solid else 1)
        field = points * (1e-8 * count if solid else 1e-6 + count * (1e-8 + 5e-8 * min(1, 0.5 / k)))
        if count <= MOST_DENSE or not solid:
            seconds = 5e-5 * count + 2.5e-8 * count**2 + 3e-11 * count**3
            return BemCost(round(count), seconds + field, 0.3 + 8e-9 * count**2)
        step = grid_step(k, size)
        nodes = 8.5 * math.prod(length / step + 5 for length in self.extent_m)
        neighbours = 97 * (step / size) ** 2
        iterations = 10 + 5 * math.sqrt(k * math.hypot(*self.extent_m))
        seconds = count * (6e-5 + 7.5e-7 * neighbours) + solves * iterations * (2e-6 * count + 1e-8 * nodes)
        size_bytes = count * (3500 + 12 * neighbours + 8 * iterations + 32 * solves) + 20 * nodes
        return BemCost(round(count), seconds + field, 0.3 + 1e-9 * size_bytes)

    @property
    def is_3d(self) -> bool:
        """Whether the scene is 3-D."""
        return len(self.extent_m) == 3


class Barrier(NamedTuple):
    """A thin upright screen on the ground, in 3-D.

    Attributes
    ----------
    line : ndarray, shape (n, 2)
        In plan, in m.
    height_m : float
    admittance : complex
        ρc/Z of both sides; 0 is rigid.
    """

    line: Array
    height_m: float
    admittance: complex


class Screen(NamedTuple):
    """A thin screen in 2-D.

    Attributes
    ----------
    line : ndarray, shape (n, 2)
        In m. Screens may meet at their corners only.
    right, left : complex
        ρc/Z of each side, as seen along the line; 0 is rigid.
    """

    line: Array
    right: complex = 0
    left: complex = 0


def scene_3d(blocks: list[Block], barriers: Sequence[Barrier], admittance: complex) -> BemScene:
    """A 3-D scene of flat-roofed buildings and barriers on level, rigid ground.

    Parameters
    ----------
    blocks : list of Block
        From `merge_footprints`.
    barriers : sequence of Barrier
    admittance : complex
        ρc/Z of the blocks' walls and roofs.

    Returns
    -------
    BemScene
    """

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


def scene_2d(
    solids: shapely.Geometry,
    admittance: complex | Callable[[Array], Array],
    screens: Sequence[Screen] = (),
    grass: Sequence[tuple[float, float]] = (),
    ground: bool = True,
    largest_m: float = 0.5,
) -> BemScene:
    """A 2-D scene: a vertical section, or a floor plan.

    Parameters
    ----------
    solids : shapely geometry
        Polygons, in m. Their holes are rooms.
    admittance : complex or callable
        ρc/Z of the solids, or a function from points, shape (n, 2), to it.
    screens : sequence of Screen
    grass : sequence of (float, float)
        The start and end along x of each strip of ground that has `grass_admittance`. The rest is rigid.
    ground : bool
        Whether y = 0 is a ground plane. A floor plan has none.
    largest_m : float
        As in `BemScene`.

    Returns
    -------
    BemScene
    """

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
    """ρc/Z of grass at a frequency in Hz, as a locally reacting porous half-space.

    Notes
    -----
    Z/ρc = 1 + 9.08 (f/σ)^-0.75 + 11.9i (f/σ)^-0.73, with σ in kPa·s/m². It is an empirical fit to fibrous materials.

    References
    ----------
    Delany and Bazley (1970).
    """
    ratio = hz / GRASS_KPA_S_M2
    return 1 / (1 + 9.08 * ratio**-0.75 + 11.9j * ratio**-0.73)
