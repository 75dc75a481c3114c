"""Light flows for the many solves of a year or a worst case: fine round one source, and in any boundary layer."""

import math

import numpy as np

from engine.common import Array
from engine.mesh import SUBCELLS, Convergence, Frame, Grid, Multigrid, Stencil, layer_edges, solve, summed_faces
from engine.weather import BoundaryLayer
from engine.wind import Flow

# A cell's width as a share of its distance from the source: upwind, downwind and across. Leeward's numerical choices.
_UPWIND = 0.3
_DOWNWIND = 0.08
_ACROSS = 0.16
_EXACT = Convergence(0, 0.0, 1.0)


def open_grid(place: tuple[float, float], cell_m: float, reach_m: float, top_m: float) -> Grid:
    """A grid of flat, empty ground round a source, for a wind from 0°.

    Parameters
    ----------
    place : (float, float)
        The source, east and north.
    cell_m : float
        The width of cells at the source; they widen away from it.
    reach_m : float
        The farthest distance at which the plume will be read.
    top_m : float
        The least height of the top.

    Returns
    -------
    Grid
    """

    def outwards(growth: float, end_m: float) -> Array:
        edges = [cell_m / 2]
        while edges[-1] < end_m:
            edges.append(edges[-1] + max(cell_m, growth * edges[-1]))
        return np.array(edges)

    reach_m = max(reach_m, 20 * cell_m)
    x = np.concatenate([-outwards(_UPWIND, 1.2 * reach_m)[::-1], outwards(_DOWNWIND, 1.2 * reach_m)])
    half = outwards(_ACROSS, 2 * reach_m)
    ground = np.zeros((len(x) - 1, 2 * len(half) - 1))
    heights = ground.repeat(SUBCELLS, 0).repeat(SUBCELLS, 1)
    return Grid(
        Frame(place, 0), x, np.concatenate([-half[::-1], half]), layer_edges(min(2.0, cell_m), top_m), ground, heights
    )


def open_flow(grid: Grid, layer: BoundaryLayer) -> Flow:
    """The approach wind `layer.speed` as a Flow, on a grid with no building or hill to disturb it."""
    x, y, z = grid.face_areas
    return Flow(grid, x * layer.speed(grid.z).astype(np.float32)[:, None], np.zeros_like(y), np.zeros_like(z), _EXACT)


def faces_round(grid: Grid, place: tuple[float, float], radius_m: float) -> tuple[Array, Array]:
    """Choose faces for `Grid.merged`, so that cells are as they were at a source and widen away from it.

    Parameters
    ----------
    grid : Grid
    place : (float, float)
        The source, east and north.
    radius_m : float
        Within this distance of it along each axis, every face is kept.

    Returns
    -------
    faces_x, faces_y : ndarray of int
    """

    def kept(edges: Array, centre: float, growths: tuple[float, float]) -> Array:
        start = int(np.clip(edges.searchsorted(centre), 1, len(edges) - 1))
        faces = {0, start, len(edges) - 1}
        for way, growth in zip((-1, 1), growths, strict=True):
            last = start
            for face in range(start + way, len(edges) - 1 if way > 0 else 0, way):
                if abs(edges[face + way] - edges[last]) > growth * (abs(edges[face] - centre) - radius_m):
                    faces.add(face)
                    last = face
        return np.array(sorted(faces))

    x, y = grid.frame.from_site(np.array(place))
    return kept(grid.x_edges, x, (_UPWIND, _DOWNWIND)), kept(grid.y_edges, y, (_ACROSS, _ACROSS))


def merged_flow(flow: Flow, faces_x: Array, faces_y: Array) -> Flow:
    """The flow on `Grid.merged` with these faces. It stays free of divergence, and has no turbulent energy."""
    fluxes = summed_faces((flow.flux_x, flow.flux_y, flow.flux_z), faces_x, faces_y)
    return Flow(flow.grid.merged(faces_x, faces_y), *fluxes, flow.convergence)


class Reprofiler:
    """Gives a solved flow the wind profile of another boundary layer, in place of a new solve.

    The fluxes of each layer are scaled by the ratio of the two approach speeds, and then made free of divergence. Wakes
    keep their shape, so what stability does to them, and to the flow round hills, is left out.

    Parameters
    ----------
    flow : Flow
    layer : BoundaryLayer
        The one for which it was solved.

    Notes
    -----
    With U₀ the approach wind of the solve and U the new one, each flux F, in m³/s, becomes::

        F' = F U(z) / U₀(z) − A ∂P/∂n

    A is the face's open area. The potential P removes most of the divergence, and the vertical fluxes are then summed
    from the ground up to remove the rest. Where U / U₀ is the same at all heights, the flow is only scaled.

    References
    ----------
    Leeward's own approximation; see docs/air.md, What is left out.
    """

    def __init__(self, flow: Flow, layer: BoundaryLayer) -> None:
        self._flow = flow
        grid = flow.grid
        self._speed = layer.speed(grid.z)
        area_x, area_y, area_z = grid.face_areas
        gap_x, gap_y, gap_z = grid.face_gaps
        x = area_x / gap_x[:, None, None]
        y = area_y / gap_y
        x[0] = y[..., 0] = y[..., -1] = 0
        self._stencil = Stencil.symmetric(x, y, area_z / gap_z[:, None])
        self._multigrid = Multigrid(self._stencil, grid.dx, grid.dy)

    def __call__(self, layer: BoundaryLayer) -> Flow:
        """The flow in this boundary layer."""
        flow = self._flow
        ratio = (layer.speed(flow.grid.z) / self._speed).astype(np.float32)[:, None]
        x = flow.flux_x * ratio
        y = flow.flux_y * ratio
        z = flow.flux_z * (np.vstack([ratio[:1], ratio]) + np.vstack([ratio, ratio[-1:]])) / 2
        if not math.isclose(ratio.min(), ratio.max(), rel_tol=1e-3):
            # A potential removes most of the divergence that the scaling makes, and the vertical flux the rest.
            surplus = np.pad(-(np.diff(x, axis=0) + np.diff(y, axis=2) + np.diff(z, axis=1)).astype(float), 1)
            potential = solve(self._stencil.net_outflow, self._multigrid, surplus, 0.02, max_iterations=3)[0]
            potential = potential.astype(np.float32)
            x -= self._stencil.forward_x * np.diff(potential[:, 1:-1, 1:-1], axis=0)
            y -= self._stencil.forward_y * np.diff(potential[1:-1, 1:-1], axis=2)
            z[:, 1:] = -np.cumsum(np.diff(x, axis=0) + np.diff(y, axis=2), axis=1)
        return Flow(flow.grid, x, y, z, flow.convergence)
