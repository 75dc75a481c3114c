"""Panels for 3-D scenes: flat-roofed buildings of any plan, and upright screens."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from engine.common import Array
from engine.noise.waves._panels import BODY, IRREGULAR, Panels, Sizing, sharp_corners

# The tolerances of the geometry are Leeward's own numerical choices.
_SNAP_M = 0.001
_SLIT_M = 0.3  # narrower gaps and slivers come from drawing; they are not buildings or passages
_DETAIL_M = 0.2
Division = tuple[Array, Array]


class Block(NamedTuple):
    """A polygon under one roof."""

    plan: shapely.Polygon
    height_m: float


def merge_footprints(footprints: ArrayLike, heights_m: ArrayLike) -> list[Block]:
    """Turn footprints into blocks that do not overlap, and that share their corners where they touch.

    Where two buildings overlap, the taller counts. Gaps and slivers under 0.3 m join a neighbour, and details under 0.2
    m are dropped.

    Parameters
    ----------
    footprints : array_like of shapely polygons
        In m.
    heights_m : array_like
        Above the level ground.

    Returns
    -------
    list of Block
        Each a polygon and its height.
    """
    footprints = np.asarray(footprints, dtype=object)
    heights = np.asarray(heights_m, dtype=float)
    if not len(footprints):
        return []
    grown = shapely.union_all(shapely.buffer(footprints, _SLIT_M / 2, join_style="mitre"))
    closed = grown.buffer(-_SLIT_M / 2, join_style="mitre")
    lines = shapely.union_all(shapely.boundary([closed, *footprints]), grid_size=_SNAP_M)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    inner = shapely.point_on_surface(faces)
    tops = np.zeros(len(faces))
    face, building = shapely.STRtree(footprints).query(inner, predicate="intersects")
    np.maximum.at(tops, face, heights[building])
    # A sliver or a slit joins the neighbour with which it shares the longest border.
    thin = shapely.is_empty(shapely.buffer(faces, -_SLIT_M / 2)) | ((tops == 0) & shapely.intersects(closed, inner))
    tree = shapely.STRtree(faces)
    settled = ~thin
    for _ in range(3):
        for index in np.flatnonzero(~settled):
            others = tree.query(faces[index])
            others = others[settled[others] & (tops[others] > 0)]
            shared = shapely.length(shapely.intersection(faces[index].boundary, shapely.boundary(faces[others])))
            if shared.any():
                tops[index] = tops[others[shared.argmax()]]
                settled[index] = True
    levels = np.unique(tops[tops > 0])
    plans, level = shapely.get_parts([shapely.union_all(faces[tops == top]) for top in levels], return_index=True)
    plans = shapely.orient_polygons(shapely.coverage_simplify(plans, _DETAIL_M))
    return [Block(plan, float(top)) for plan, top in zip(plans, levels[level], strict=True) if plan.area > _DETAIL_M**2]


def walls(blocks: list[Block]) -> Iterator[tuple[Array, Array, float, float]]:
    """Each wall in the open air: its ends with the air on the right, which of them are edges, its foot and its top."""
    rings = [(shapely.get_coordinates(ring), top) for plan, top in blocks for ring in shapely.get_rings(plan)]
    behind = {(*a, *b): top for points, top in rings for a, b in pairwise(points.tolist())}
    for points, top in rings:
        sharp = sharp_corners(points, closed=True)
        for leg, (a, b) in enumerate(pairwise(points.tolist())):
            foot = behind.get((*b, *a), 0.0)
            if a != b and foot < top:
                yield points[leg : leg + 2], sharp[leg : leg + 2], foot, top


def block_panels(blocks: list[Block], sizing: Sizing, admittance: complex) -> Panels:
    parts = [_upright(*wall, sizing, admittance) for wall in walls(blocks)]
    return Panels.join([*parts, *(part for block in blocks for part in _roof(block, sizing, admittance))], 3)


def barrier_panels(line: ArrayLike, height_m: float, sizing: Sizing, admittance: complex) -> Panels:
    points = np.asarray(line, dtype=float)
    sharp = sharp_corners(points, np.array_equal(points[0], points[-1]), either_way=True)
    legs = [_upright(points[i : i + 2], sharp[i : i + 2], 0, height_m, sizing, 0) for i in range(len(points) - 1)]
    return Panels.join(legs, 3).as_screen(admittance, admittance)


def rectangle_panels(
    corner: ArrayLike, u: ArrayLike, v: ArrayLike, along_u: Division, along_v: Division, beta: complex
) -> Panels:
    """The rectangle that the vectors span, with the air towards u × v."""

    def lattice(a: Array, b: Array) -> Array:
        return np.asarray(corner) + a[:, None, None] * np.asarray(u) + b[:, None] * np.asarray(v)

    return Panels.alike(_cells(lattice(along_u[0], along_v[0])), lattice(along_u[1], along_v[1]).reshape(-1, 3), beta)


def cut_at(breaks: ArrayLike, sizing: Sizing, sharp_start: bool = True) -> Division:
    """As `Sizing.cut`, with an edge at each of `breaks`, and in their units."""
    breaks = np.asarray(breaks, dtype=float)
    ends = [breaks[:1]]
    middles = []
    for a, b in pairwise(breaks):
        cut = sizing.cut(b - a, sharp_start or a > breaks[0], True)
        ends.append(a + (b - a) * cut[0][1:])
        middles.append(a + (b - a) * cut[1])
    return np.concatenate(ends), np.concatenate(middles)


def _cells(nodes: Array) -> Array:
    corners = np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], axis=2)
    return corners.reshape(-1, 4, nodes.shape[-1])


def _upright(ends: Array, sharp: Array, foot: float, top: float, sizing: Sizing, admittance: complex) -> Panels:
    leg = ends[1] - ends[0]
    cuts = sizing.cut(np.hypot(*leg), *sharp), sizing.cut(top - foot, False, True)
    return rectangle_panels([*ends[0], foot], [*leg, 0], [0, 0, top - foot], *cuts, admittance)


def _roof(block: Block, sizing: Sizing, admittance: complex) -> Iterator[Panels]:
    """A grid along the roof's main walls. Where another wall cuts it, the cells are IRREGULAR."""
    rings = shapely.get_rings(block.plan)
    legs = np.vstack([np.diff(shapely.get_coordinates(ring), axis=0) for ring in rings]) @ [1, 1j]
    aligned = np.abs(np.sin(2 * np.angle(legs[:, None] / legs))) < 0.02
    main = legs[np.argmax((aligned @ np.abs(legs) + 0.01 * np.abs(legs)).round(2))]
    axes = np.array([[main.real, main.imag], [-main.imag, main.real]]) / abs(main)
    plan = shapely.transform(block.plan, lambda points: points @ axes.T)
    (x, middle_x), (y, middle_y) = (cut_at(_breaks(plan, axis, sizing.size_m), sizing) for axis in (0, 1))
    corners = _cells(np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1))
    points = np.stack(np.meshgrid(middle_x, middle_y, indexing="ij"), axis=-1).reshape(-1, 2)
    cells = shapely.polygons(corners)
    loose = plan.buffer(3 * _SNAP_M, join_style="mitre")
    shapely.prepare([plan, loose])
    whole = shapely.covers(loose, cells)

    def placed(flat: Array) -> Array:
        return np.concatenate([flat @ axes, np.full((*flat.shape[:-1], 1), block.height_m)], axis=-1)

    yield Panels.alike(placed(corners[whole]), placed(points[whole]), admittance, BODY)
    pieces = shapely.get_parts(shapely.intersection(cells[~whole & shapely.intersects(plan, cells)], plan))
    pieces = pieces[shapely.area(pieces) > 1.5 * _SNAP_M * shapely.length(pieces)]
    rims = shapely.get_exterior_ring(shapely.orient_polygons(shapely.simplify(pieces, 1e-6)))
    rim, owner = shapely.get_coordinates(rims, return_index=True)
    middles = shapely.centroid(pieces)
    middles = np.where(shapely.contains(pieces, middles), middles, shapely.point_on_surface(pieces))
    starts = np.concatenate([[0], np.cumsum(shapely.get_num_coordinates(rims) - 1)])
    attributes = np.full(len(pieces), admittance, complex), np.full(len(pieces), IRREGULAR)
    yield Panels(
        3, placed(rim[:-1][owner[1:] == owner[:-1]]), starts, placed(shapely.get_coordinates(middles)), *attributes
    )


def _breaks(plan: shapely.Polygon, axis: int, size_m: float) -> Array:
    """Where along an axis the roof ends, and where its longer walls run square to that axis."""
    found = [plan.bounds[axis], plan.bounds[axis + 2]]
    legs = np.array([leg for ring in shapely.get_rings(plan) for leg in pairwise(shapely.get_coordinates(ring))])
    drift, length = np.abs(legs[:, 1] - legs[:, 0]).T[[axis, 1 - axis]]
    for leg in np.argsort(-length.round(2), kind="stable"):
        at = legs[leg, :, axis].mean()
        if drift[leg] < 0.2 * size_m and length[leg] > 2 * size_m and np.abs(np.array(found) - at).min() > size_m:
            found.append(at)
    return np.sort(found)
