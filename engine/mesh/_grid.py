"""The 3-D grid: turned to face the wind, following the terrain, with buildings as blocked cells."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from rasterio.features import rasterize
from rasterio.transform import Affine

from engine._types import Array
from engine.errors import InputError

MAX_CELLS = 12_000_000
_MARGIN_GROWTH = 1.15
_WIDEST_CELL = 12  # in core cells
_SUBCELLS = 3  # odd, so that a cell is never exactly half covered


@dataclass(frozen=True)
class Frame:
    """Plan coordinates with x downwind and y to its left. `wind_from_deg` is clockwise from the CRS's north."""

    origin: tuple[float, float]
    wind_from_deg: float

    @property
    def _axes(self) -> Array:
        angle = math.radians(self.wind_from_deg)
        east, north = -math.sin(angle), -math.cos(angle)
        return np.array([[east, north], [-north, east]])

    def from_site(self, points: Array) -> Array:
        """East, north (last axis) to x, y."""
        return (np.asarray(points) - self.origin) @ self._axes.T

    def to_site(self, points: Array) -> Array:
        """x, y (last axis) to east, north."""
        return np.asarray(points) @ self._axes + self.origin


@dataclass(frozen=True)
class Grid:
    """Finite volumes indexed [along, up, across]; lengths in m.

    `z_edges` are heights above the ground, the same in every column. `ground` is the altitude of each column, and
    `blocked_layers` the number of its lowest cells that a building fills.
    """

    frame: Frame
    x_edges: Array
    y_edges: Array
    z_edges: Array
    ground: Array
    blocked_layers: Array

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.x), len(self.z), len(self.y)

    @cached_property
    def x(self) -> Array:
        return _centres(self.x_edges)

    @cached_property
    def y(self) -> Array:
        return _centres(self.y_edges)

    @cached_property
    def z(self) -> Array:
        return _centres(self.z_edges)

    @cached_property
    def dx(self) -> Array:
        return np.diff(self.x_edges)

    @cached_property
    def dy(self) -> Array:
        return np.diff(self.y_edges)

    @cached_property
    def dz(self) -> Array:
        return np.diff(self.z_edges)

    @cached_property
    def open_cells(self) -> Array:
        return np.arange(len(self.z))[None, :, None] >= self.blocked_layers[:, None, :]

    @cached_property
    def face_areas(self) -> tuple[Array, Array, Array]:
        """Open area of the x, y and z faces (m², float32; z faces in plan). Zero on the ground, walls and roofs."""
        cells = np.pad(self.open_cells, 1, mode="edge")
        cells[:, 0] = False
        dx, dy, dz = (width.astype(np.float32) for width in (self.dx, self.dy, self.dz))
        return (
            (cells[:-1, 1:-1, 1:-1] & cells[1:, 1:-1, 1:-1]) * (dz[:, None] * dy),
            (cells[1:-1, 1:-1, :-1] & cells[1:-1, 1:-1, 1:]) * (dx[:, None, None] * dz[:, None]),
            cells[1:-1, :-1, 1:-1] * (dx[:, None, None] * dy),
        )

    @cached_property
    def face_gaps(self) -> tuple[Array, Array, Array]:
        """Distance between the centres on either side of each x, y and z face; half a cell at the boundary."""
        x, y, z = (np.convolve(width, [0.5, 0.5]).astype(np.float32) for width in (self.dx, self.dy, self.dz))
        return x, y, z


def build_grid(
    frame: Frame,
    cell_m: float,
    core: Array,
    reach: Array,
    top_m: float,
    altitude: Callable[[Array], Array],
    footprints: Array,
    roofs_m: Array,
) -> Grid:
    """Lay a grid over a site.

    Parameters
    ----------
    core, reach : (n, 2) east and north
        Cells are `cell_m` wide round the `core` points. Beyond, they widen until the grid holds the `reach` points
        and a margin in which the flow can recover.
    top_m : float
        The least height of the top; it is raised to clear tall buildings and hills.
    altitude : callable
        Ground altitude at points (last axis east, north).
    footprints, roofs_m
        Shapely polygons, and the altitude of their flat roofs.
    """
    if cell_m <= 0 or len(footprints) != len(roofs_m):
        raise ValueError("Expected a positive cell size and one roof for each footprint.")
    fine = frame.from_site(core)
    low, high = fine.min(axis=0) - 4 * cell_m, fine.max(axis=0) + 4 * cell_m
    near = shapely.intersects(footprints, shapely.multipoints(core).convex_hull.buffer(200))
    feet = shapely.get_coordinates(shapely.point_on_surface(footprints[near]))
    tallest = float(np.max(roofs_m[near] - altitude(feet), initial=0))
    survey = np.stack(np.meshgrid(*(np.linspace(low[axis], high[axis], 30) for axis in (0, 1))), axis=-1)
    relief = float(np.ptp(altitude(frame.to_site(survey))))
    margin = max(250, 5 * tallest, 4 * relief)
    wide = np.vstack([low, high, frame.from_site(np.reshape(reach, (-1, 2)))])
    z_edges = _layers(min(2.0, cell_m), max(top_m, 6 * tallest, 5 * relief))
    _check_size(float(np.prod(np.ceil((high - low) / cell_m))) * len(z_edges), cell_m)
    x_edges, y_edges = (
        _stretched_axis(low[axis], high[axis], wide[:, axis].min() - margin, wide[:, axis].max() + margin, cell_m)
        for axis in (0, 1)
    )
    _check_size(len(x_edges) * len(y_edges) * len(z_edges), cell_m)
    columns = np.stack(np.meshgrid(_centres(x_edges), _centres(y_edges), indexing="ij"), axis=-1)
    ground = altitude(frame.to_site(columns))
    heights = _roof_altitudes(frame, x_edges, y_edges, footprints, roofs_m) - ground
    blocked = np.minimum(np.searchsorted(_centres(z_edges), heights), len(z_edges) - 3)
    blocked[[0, -1], :] = blocked[:, [0, -1]] = 0  # the wind must be able to enter and leave
    return Grid(frame, x_edges, y_edges, z_edges, ground, blocked)


def _check_size(cells: float, cell_m: float) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"At {cell_m:g} m the wind grid would have {cells / 1e6:.0f} million cells; the limit is "
            f"{MAX_CELLS / 1e6:.0f} million. Choose a larger cell size or a smaller area."
        )


def _centres(edges: Array) -> Array:
    return (edges[:-1] + edges[1:]) / 2


def _layers(first_m: float, top_m: float) -> Array:
    """Thickening slowly through the roofs and plumes, and fast above them."""
    edges, thickness = [0.0], first_m
    while edges[-1] < top_m:
        edges.append(edges[-1] + thickness)
        thickness *= 1.1 if edges[-1] < 100 else 1.3
    return np.array(edges)


def _stretched_axis(low: float, high: float, far_low: float, far_high: float, cell_m: float) -> Array:
    half = math.ceil((high - low) / (2 * cell_m) - 1e-9)
    core = (low + high) / 2 + cell_m * np.arange(-half, half + 1)

    def margin(length: float) -> Array:
        widths, covered = [cell_m], cell_m
        while covered < length:
            # Far out, only a distant source's plume is left to carry, and it is wide by then.
            widths.append(min(widths[-1] * _MARGIN_GROWTH, max(_WIDEST_CELL * cell_m, covered / 30)))
            covered += widths[-1]
        return np.cumsum(widths)

    return np.concatenate([core[0] - margin(core[0] - far_low)[::-1], core, core[-1] + margin(far_high - core[-1])])


def _roof_altitudes(frame: Frame, x_edges: Array, y_edges: Array, footprints: Array, roofs_m: Array) -> Array:
    """The roof that covers most of each column, or -inf; the higher roof wins where footprints overlap."""
    nx, ny = len(x_edges) - 1, len(y_edges) - 1
    turned = shapely.transform(footprints, frame.from_site)
    clipped = shapely.intersection(turned, shapely.box(x_edges[0], y_edges[0], x_edges[-1], y_edges[-1]))
    order = np.array([index for index in np.argsort(roofs_m) if clipped[index].area > 0], dtype=int)
    if len(order) == 0:
        return np.full((nx, ny), -np.inf)

    def to_index(points: Array) -> Array:
        rows = np.interp(points[:, 0], x_edges, np.arange(nx + 1))
        return np.column_stack([np.interp(points[:, 1], y_edges, np.arange(ny + 1)), rows])

    # A straight wall bends in index space where the cells widen, so it is cut into short pieces first.
    shapes = shapely.transform(shapely.segmentize(clipped[order], 10), to_index)
    ranks = rasterize(
        zip(shapes, range(1, len(order) + 1), strict=True),
        out_shape=(nx * _SUBCELLS, ny * _SUBCELLS),
        transform=Affine.scale(1 / _SUBCELLS),
        dtype="int32",
    )
    median = np.median(ranks.reshape(nx, _SUBCELLS, ny, _SUBCELLS), axis=(1, 3)).astype(int)
    return np.concatenate([[-np.inf], roofs_m[order]])[median]
