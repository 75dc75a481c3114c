"""The 3-D grid: turned to face the wind, following the terrain, with buildings as blocked and partly open cells."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from engine.common import Array
from engine.common.figures import millions
from engine.errors import InputError
from engine.mesh._openings import SUBCELLS, open_shares, subcell_index

# Every size and growth rate in this module is Leeward's own numerical choice.
MAX_CELLS = 12_000_000
_MARGIN_GROWTH = 1.22  # from one cell to the next
_WIDEST_CELL = 12  # in core cells


@dataclass(frozen=True)
class Frame:
    """Plan coordinates in m, with x downwind and y to its left.

    Parameters
    ----------
    origin : (float, float)
        East and north of x = y = 0, in the site's CRS.
    wind_from_deg : float
        Where the wind comes from, clockwise from the CRS's north: at 270°, x points east.
    """

    origin: tuple[float, float]
    wind_from_deg: float

    @property
    def _axes(self) -> Array:
        angle = math.radians(self.wind_from_deg)
        east = -math.sin(angle)
        north = -math.cos(angle)
        return np.array([[east, north], [-north, east]])

    def from_site(self, points: Array) -> Array:
        """East, north (last axis) to x, y."""
        return (np.asarray(points) - self.origin) @ self._axes.T

    def to_site(self, points: Array) -> Array:
        """x, y (last axis) to east, north."""
        return np.asarray(points) @ self._axes + self.origin


@dataclass(frozen=True)
class Axes:
    """The cell faces of a grid, without its ground or buildings.

    Parameters
    ----------
    frame : Frame
    x_edges, y_edges : ndarray
        Rising positions of the faces in that frame, m.
    z_edges : ndarray
        Heights of the faces above the ground, m, from zero.
    """

    frame: Frame
    x_edges: Array
    y_edges: Array
    z_edges: Array

    @property
    def cell_count(self) -> int:
        return math.prod(len(edges) - 1 for edges in (self.x_edges, self.y_edges, self.z_edges))


@dataclass(frozen=True)
class Grid:
    """Terrain-following finite volumes, indexed [along the wind, up, across the wind].

    `x`, `y` and `z` are the cells' centres along each axis, and `dx`, `dy` and `dz` their widths, all in m. A triple
    of face arrays is always in the order x, y, z, and each has one entry more than there are cells along its own axis.

    Parameters
    ----------
    frame : Frame
    x_edges, y_edges : ndarray
        Positions of the faces in that frame, m.
    z_edges : ndarray
        Heights of the faces above the ground, m, the same in every column.
    ground : ndarray, shape (along, across)
        Altitude of each column, m.
    heights : ndarray
        Height of the roofs above the ground, m, or zero, on a raster of SUBCELLS × SUBCELLS to a column.
    """

    frame: Frame
    x_edges: Array
    y_edges: Array
    z_edges: Array
    ground: Array
    heights: Array

    @property
    def shape(self) -> tuple[int, int, int]:
        """Cells along, up and across."""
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
    def open_shares(self) -> tuple[Array, Array, Array]:
        """The share of each x, y and z face that buildings leave open, from 0 to 1; float32."""
        return open_shares(self.heights, self.z_edges)

    @cached_property
    def cell_shares(self) -> Array:
        """The open share of each cell's plan."""
        return self.open_shares[2][:, 1:]

    @cached_property
    def open_cells(self) -> Array:
        """Whether each cell holds any air."""
        return self.cell_shares > 0

    @cached_property
    def face_areas(self) -> tuple[Array, Array, Array]:
        """Open area of the x, y and z faces (m², float32; z faces in plan). Zero on the ground, walls and roofs."""
        dx, dy, dz = (width.astype(np.float32) for width in (self.dx, self.dy, self.dz))
        x, y, z = self.open_shares
        return x * (dz[:, None] * dy), y * (dx[:, None, None] * dz[:, None]), z * (dx[:, None, None] * dy)

    @property
    def column_heights(self) -> Array:
        """`heights`, with the subcells of each column along the second and fourth axes."""
        return self.heights.reshape(len(self.x), SUBCELLS, len(self.y), SUBCELLS)

    def __reduce__(self) -> tuple[object, ...]:
        """Cached properties are not pickled: they are larger than a flow on the grid, and quick to compute again."""
        own = (self.frame, self.x_edges, self.y_edges, self.z_edges, self.ground, self.heights)
        return Grid, own, None if self.heights.size else vars(self)

    def for_probes(self) -> "Grid":
        """A light copy that serves a Probe and nothing else, and needs no kernel to do so."""
        light = replace(self, heights=np.empty(0))
        vars(light)["cell_shares"] = self.cell_shares.astype(np.float16)
        return light

    def coarsened(self) -> "Grid":
        """The same layers, with columns merged two by two."""
        x, y = (np.unique([*range(0, len(edges), 2), len(edges) - 1]) for edges in (self.x_edges, self.y_edges))
        samples = (np.arange(SUBCELLS) + 0.25) / SUBCELLS
        rows, columns = (
            (SUBCELLS * (e[:-1, None] + np.diff(e)[:, None] * samples)).astype(int).ravel() for e in (x, y)
        )
        ground = np.add.reduceat(np.add.reduceat(self.ground, x[:-1], axis=0), y[:-1], axis=1)
        ground /= np.outer(np.diff(x), np.diff(y))
        return Grid(self.frame, self.x_edges[x], self.y_edges[y], self.z_edges, ground, self.heights[rows][:, columns])

    def merged(self, faces_x: Array, faces_y: Array) -> "Grid":
        """A coarser grid for transport, in which buildings remain as the open shares of the larger faces.

        Parameters
        ----------
        faces_x, faces_y : ndarray of int
            Rising indices of the faces to keep, the first and the last among them.

        Returns
        -------
        Grid
            With the same layers, and no raster of `heights`.
        """
        edges = (self.x_edges[faces_x], self.y_edges[faces_y], self.z_edges)
        grid = Grid(self.frame, *edges, self.plan_mean(self.ground, faces_x, faces_y), np.empty(0))
        vars(grid)["face_areas"] = x, y, z = summed_faces(self.face_areas, faces_x, faces_y)
        dx = grid.dx[:, None, None]
        dy = grid.dy
        dz = grid.dz[:, None]
        shares = (x / (dz * dy), y / (dx * dz), z / (dx * dy))
        vars(grid)["open_shares"] = tuple(share.astype(np.float32) for share in shares)
        return grid

    def plan_mean(self, values: Array, faces_x: Array, faces_y: Array) -> Array:
        """The area-weighted mean of a value for each column, over the columns of `merged` with these faces."""
        weighed = np.stack([values, np.ones_like(values)]) * np.outer(self.dx, self.dy)
        total, area = np.add.reduceat(np.add.reduceat(weighed, faces_x[:-1], axis=1), faces_y[:-1], axis=2)
        return total / area

    @cached_property
    def face_gaps(self) -> tuple[Array, Array, Array]:
        """Distance between the centres on either side of each x, y and z face; half a cell at the boundary."""
        x, y, z = (np.convolve(width, [0.5, 0.5]).astype(np.float32) for width in (self.dx, self.dy, self.dz))
        return x, y, z


def summed_faces(values: tuple[Array, Array, Array], faces_x: Array, faces_y: Array) -> tuple[Array, Array, Array]:
    """Add up areas or fluxes for the faces of `Grid.merged`.

    Parameters
    ----------
    values : tuple of ndarray
        For the x, y and z faces of the fine grid.
    faces_x, faces_y : ndarray of int
        Indices of the faces that are kept.

    Returns
    -------
    tuple of ndarray
        The same for the merged grid. Fluxes that were free of divergence stay so.
    """
    x, y, z = values
    return (
        np.add.reduceat(x[faces_x], faces_y[:-1], axis=2),
        np.add.reduceat(y.take(faces_y, axis=2), faces_x[:-1], axis=0),
        np.add.reduceat(np.add.reduceat(z, faces_x[:-1], axis=0), faces_y[:-1], axis=2),
    )


def lay_axes(
    frame: Frame,
    cell_m: float,
    core: Array,
    reach: Array,
    top_m: float,
    altitude: Callable[[Array], Array],
    footprints: Array,
    roofs_m: Array,
    detail: tuple[Array, float] | None = None,
) -> Axes:
    """Lay a grid's faces over a site.

    The margin is at least 250 m, 5 times the tallest building and 4 times the relief of the core. The top is at least
    6 times that building and 8 times the relief.

    Parameters
    ----------
    frame : Frame
    cell_m : float
        Width of the finest cells.
    core, reach : ndarray, shape (n, 2)
        East and north, m. Cells are `cell_m` wide round the `core` points. Beyond, they widen until the grid holds the
        `reach` points and a margin in which the flow can recover.
    top_m : float
        The least height of the top above the ground.
    altitude : callable
        Ground altitude, m, at points (last axis east, north).
    footprints, roofs_m : ndarray
        Shapely polygons, and the altitude of their flat roofs.
    detail : (ndarray, float), optional
        Points and a width in m. Only the cells round these points need be `cell_m` wide; the rest of the core may
        reach that width.

    Returns
    -------
    Axes
    """
    if cell_m <= 0 or len(footprints) != len(roofs_m):
        raise ValueError("Expected a positive cell size and one roof for each footprint.")
    fine = frame.from_site(core)
    low = fine.min(axis=0) - 4 * cell_m
    high = fine.max(axis=0) + 4 * cell_m
    near = shapely.intersects(footprints, shapely.multipoints(core).convex_hull.buffer(200))
    feet = shapely.get_coordinates(shapely.point_on_surface(footprints[near]))
    tallest = float(np.max(roofs_m[near] - altitude(feet), initial=0))
    samples = np.stack(np.meshgrid(*(np.linspace(low[axis], high[axis], 30) for axis in (0, 1))), axis=-1)
    relief = float(np.ptp(altitude(frame.to_site(samples))))
    margin = max(250, 5 * tallest, 4 * relief)
    wide = np.vstack([low, high, frame.from_site(np.reshape(reach, (-1, 2)))])
    z_edges = layer_edges(min(2.0, cell_m), max(top_m, 6 * tallest, 8 * relief))
    points, widest = (frame.from_site(detail[0]), detail[1]) if detail else (fine, cell_m)
    inner = np.clip([points.min(axis=0) - 6 * cell_m, points.max(axis=0) + 6 * cell_m], low, high)
    spans = np.array([inner, [low, high], [wide.min(axis=0) - margin, wide.max(axis=0) + margin]])
    x_edges, y_edges = (_stretched_axis(spans[..., axis], cell_m, widest) for axis in (0, 1))
    turned = shapely.transform(footprints[near], frame.from_site)
    x_edges, y_edges = (
        edges + _shift_onto_walls(edges, turned, axis, cell_m) for axis, edges in enumerate((x_edges, y_edges))
    )
    return Axes(frame, x_edges, y_edges, z_edges)


def build_grid(axes: Axes, altitude: Callable[[Array], Array], footprints: Array, roofs_m: Array) -> Grid:
    """Put the ground and the buildings on these faces.

    Buildings are left out of the two outermost cells on each side, and cut off two layers under the top.

    Parameters
    ----------
    axes : Axes
    altitude, footprints, roofs_m
        As for `lay_axes`.

    Returns
    -------
    Grid

    Raises
    ------
    InputError
        If there would be more than MAX_CELLS cells.
    """
    frame = axes.frame
    x_edges = axes.x_edges
    y_edges = axes.y_edges
    z_edges = axes.z_edges
    if axes.cell_count > MAX_CELLS:
        raise InputError(
            f"The wind grid would have {millions(axes.cell_count, MAX_CELLS)} cells; the limit is "
            f"{MAX_CELLS / 1e6:.0f} million. Choose a larger cell size or a smaller area."
        )
    columns = np.stack(np.meshgrid(_centres(x_edges), _centres(y_edges), indexing="ij"), axis=-1)
    ground = altitude(frame.to_site(columns))
    order = np.argsort(roofs_m)  # the higher roof wins where footprints overlap
    owner = subcell_index(shapely.transform(footprints[order], frame.from_site), x_edges, y_edges)
    heights = np.append(roofs_m[order], -np.inf)[owner] - ground.repeat(SUBCELLS, 0).repeat(SUBCELLS, 1)
    rim = 2 * SUBCELLS  # the wind must be able to enter and leave
    return Grid(frame, x_edges, y_edges, z_edges, ground, np.pad(heights[rim:-rim, rim:-rim].clip(0, z_edges[-3]), rim))


def _shift_onto_walls(edges: Array, footprints: Array, axis: int, cell_m: float) -> float:
    """Wakes come out best from walls that lie on cell faces. If a shift of the grid puts many there, that shift."""
    rings = shapely.get_rings(shapely.get_parts(footprints))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    legs = np.diff(points, axis=0)[ring[1:] == ring[:-1]]
    middles = (points[1:] + points[:-1])[ring[1:] == ring[:-1], axis] / 2
    on_core = edges[np.abs(np.diff(edges) - cell_m).argmin()]
    widths = np.abs(legs[:, 1 - axis])
    phasor = (widths * np.sinc(legs[:, axis] / cell_m) * np.exp(2j * np.pi * (middles - on_core) / cell_m)).sum()
    return float(np.angle(phasor)) / (2 * np.pi) * cell_m if abs(phasor) > 0.2 * widths.sum() else 0.0


def _centres(edges: Array) -> Array:
    return (edges[:-1] + edges[1:]) / 2


def layer_edges(first_m: float, top_m: float) -> Array:
    """Heights of the faces between layers: each is 10 % thicker than the last up to 70 m, and 30 % above.

    Parameters
    ----------
    first_m : float
        Thickness of the lowest layer.
    top_m : float
        The last face is the first at or above this height.

    Returns
    -------
    ndarray
        m above the ground, from zero.
    """
    edges = [0.0]
    thickness = first_m
    while edges[-1] < top_m:
        edges.append(edges[-1] + thickness)
        thickness *= 1.1 if edges[-1] < 70 else 1.3
    return np.array(edges)


def _stretched_axis(spans: Array, cell_m: float, widest_in_core_m: float) -> Array:
    """`spans` are the low and high ends of the finest cells, of the core, and of the whole grid."""
    low, high = spans[0]
    half = math.ceil((high - low) / (2 * cell_m) - 1e-9)
    finest = (low + high) / 2 + cell_m * np.arange(-half, half + 1)

    def outwards(to_core_end: float, to_grid_end: float) -> Array:
        widths = [cell_m]
        covered = cell_m
        while covered < to_grid_end:
            # Far out, only a distant source's plume is left to carry, and it is wide by then.
            widest = widest_in_core_m if covered < to_core_end else max(_WIDEST_CELL * cell_m, covered / 30)
            widths.append(min(widths[-1] * _MARGIN_GROWTH, widest))
            covered += widths[-1]
        return np.cumsum(widths)

    before = outwards(*(finest[0] - spans[1:, 0]))
    after = outwards(*(spans[1:, 1] - finest[-1]))
    return np.concatenate([finest[0] - before[::-1], finest, finest[-1] + after])
