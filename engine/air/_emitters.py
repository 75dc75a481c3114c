"""The three shapes of source. Each puts an emission into the grid and chooses the diffusivity for its own plume."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from engine.air._diffusivity import Diffusivity
from engine.air._placement import RoadCells, area_cells, stack_cells
from engine.air._rise import PlumeRise, plume_rise
from engine.common import Array
from engine.mesh import Grid
from engine.weather import BoundaryLayer

_COMPACT_M = 100.0  # the greatest radius of an area that is treated as one plume; Leeward's own numerical choice


class GriddedEmission(NamedTuple):
    """The emission in each cell (g/s), and each column's distance from the nearest that emits (m)."""

    emission: Array
    distance_m: Array

    @classmethod
    def of(cls, grid: Grid, emission: Array) -> "GriddedEmission":
        columns = np.stack(np.meshgrid(grid.x, grid.y, indexing="ij"), axis=-1)
        emits = emission.any(axis=1)
        return cls(emission, KDTree(columns[emits]).query(columns)[0] if emits.any() else np.zeros(emits.shape))


@dataclass(frozen=True, eq=False)
class Stack:
    """A point source of 1 g/s.

    Parameters
    ----------
    place : (float, float)
        East and north, in the site's CRS.
    height_m : float
        Of its mouth, above the ground.
    diameter_m, exit_velocity_m_s : float, optional
        At the mouth. With no diameter the plume does not rise.
    temperature_k : float, optional
        Of the gas; by default that of the air.

    Notes
    -----
    The emission enters the grid straight above the stack, at the height of the final rise; the function `plume_rise`
    has the equations. They are for an upright, round stack clear of buildings. The gradual rise is left out, so close
    to the stack the plume is too high.

    References
    ----------
    Briggs (1975), for the rise; Cimorelli et al. (2005), for the penetration of the inversion.
    """

    place: tuple[float, float]
    height_m: float
    diameter_m: float = 0.0
    exit_velocity_m_s: float = 0.0
    temperature_k: float | None = None
    radius_m = 0.0

    def plume_rise(self, layer: BoundaryLayer) -> PlumeRise:
        """Where its plume levels off in this weather, by `plume_rise`."""
        temperature_k = self.temperature_k or layer.temperature_k
        return plume_rise(layer, self.height_m, self.diameter_m, self.exit_velocity_m_s, temperature_k)

    def emission_and_diffusivity(self, diffusivity: Diffusivity) -> tuple[Array, Array, Array]:
        """The emission in each cell (g/s), and the horizontal and vertical diffusivities (m²/s)."""
        rise = self.plume_rise(diffusivity.layer)
        emission = stack_cells(diffusivity.grid, *self.place, rise)
        return emission, *diffusivity.for_stack(*self.place, rise.height_m)


@dataclass(frozen=True, eq=False)
class AreaSource:
    """An area source that emits 1 g/s in all, evenly and with no rise.

    Parameters
    ----------
    outline : shapely.Geometry
        A polygon, in the site's CRS.
    height_m : float
        Above the ground.

    Notes
    -----
    The flux is 1 g/s over the polygon's area. Up to a radius of 100 m it mixes as one plume from its centroid
    (`Diffusivity.for_stack`), and beyond that as roads do (`Diffusivity.for_roads`). It does not suit a hot source.

    References
    ----------
    Leeward's own method. docs/air.md describes the diffusivities.
    """

    outline: shapely.Geometry
    height_m: float

    @cached_property
    def place(self) -> tuple[float, float]:
        """East and north of its centroid."""
        return self.outline.centroid.x, self.outline.centroid.y

    @cached_property
    def radius_m(self) -> float:
        """From the centroid to the farthest corner."""
        return float(np.hypot(*(shapely.get_coordinates(self.outline) - self.place).T).max())

    def gridded_emission(self, grid: Grid) -> GriddedEmission:
        """Its emission on this grid."""
        return GriddedEmission.of(grid, area_cells(grid, self.outline, self.height_m))

    def emission_and_diffusivity(self, diffusivity: Diffusivity) -> tuple[Array, Array, Array]:
        """As `Stack.emission_and_diffusivity`. A compact area mixes as one plume, and a wide one as roads do."""
        if is_compact(self):
            mixing = diffusivity.for_stack(*self.place, self.height_m, self.radius_m)
            return area_cells(diffusivity.grid, self.outline, self.height_m), *mixing
        emission, distance_m = self.gridded_emission(diffusivity.grid)
        return emission, *diffusivity.for_roads(distance_m)


@dataclass(frozen=True, eq=False)
class LineSources:
    """Roads, which emit at EXHAUST_HEIGHT_M.

    Parameters
    ----------
    lines : ndarray
        Shapely lines, in the site's CRS.
    rate_g_m_s : ndarray
        The emission of each, per metre.

    Notes
    -----
    Each short piece of a road emits its rate, in g/(m s), times its length, shared trilinearly among the open cells
    round it. The air's age is taken from the nearest road (`Diffusivity.for_roads`). A road has no width but that of
    the cells.

    References
    ----------
    Leeward's own method. docs/air.md describes the diffusivities.
    """

    lines: Array
    rate_g_m_s: Array

    def gridded_emission(self, grid: Grid) -> GriddedEmission:
        """Their emission on this grid."""
        return GriddedEmission.of(grid, RoadCells(grid, self.lines).emission(self.rate_g_m_s))

    def emission_and_diffusivity(self, diffusivity: Diffusivity) -> tuple[Array, Array, Array]:
        """As `Stack.emission_and_diffusivity`."""
        emission, distance_m = self.gridded_emission(diffusivity.grid)
        return emission, *diffusivity.for_roads(distance_m)


Emitter = Stack | AreaSource | LineSources


def is_compact(emitter: Emitter) -> bool:
    """Whether it makes one plume, which turns about its place with the wind."""
    return not isinstance(emitter, LineSources) and emitter.radius_m <= _COMPACT_M
