"""Lateral diffraction: paths round the vertical edges of the buildings and barriers that block the direct ray.

They lie in the plane through receiver and source that is level across the ray. In it, u runs from the receiver to the
source and v to the side. As in ISO/TR 17534-4, there are none for a reflected ray, or where the terrain blocks the ray.
"""

import math

import numpy as np

from engine.common import Array
from engine.noise._kernels import helper, inlined
from engine.noise._profile import CREST, MOST_CORNERS, VerticalProfile
from engine.noise._scene import TOP_0, TOP_1, Point3, Scene
from engine.noise._vertical_diffraction import sag

# Both are Leeward's own numerical choices.
MOST_BLOCKS = 256
_CLEARANCE_M = 0.002  # keeps a route out of the outline that it turns at


@helper
def obstructing_blocks(scene: Scene, profile: VerticalProfile, end: int, curvature: float, blocks: Array) -> int:
    """List the blocks that the direct ray of `profile` passes through; none if the terrain stops it as well."""
    edges = profile.edges
    crossings = profile.crossings
    count = 0
    length = edges[end, 0]
    slope = (edges[end, 1] - edges[0, 1]) / length
    for index in range(1, end):
        u = edges[index, 0]
        if edges[index, CREST] and edges[index, 1] > edges[0, 1] + slope * u + sag(u, length, curvature):
            return 0
    for index in range(len(crossings)):
        u = crossings[index, 0]
        outline = int(crossings[index, 1])
        if u < 0 or count == len(blocks):
            break
        if outline < len(scene.block) and crossings[index, 2] > edges[0, 1] + slope * u + sag(u, length, curvature):
            known = False
            for nth in range(count):
                known |= blocks[nth] == scene.block[outline]
            blocks[count] = scene.block[outline]
            count += not known
    return count


@helper
def lateral_route(
    scene: Scene, blocks: Array, receiver: Point3, source: Point3, side: float, walls: Array, route: Array
) -> tuple[int, float, float]:
    """Write to `route` the convex hull round the blocks on one `side`, 1 or −1.

    Returns its number of legs, its length, and the length e between its first and last edge. There are no legs if an
    end is walled in. `walls` is working space.
    """
    length = math.sqrt((source[0] - receiver[0]) ** 2 + (source[1] - receiver[1]) ** 2)
    ex = (source[0] - receiver[0]) / length
    ey = (source[1] - receiver[1]) / length
    slope = source[2] - receiver[2]
    slope /= length
    count = 0
    for block in blocks:
        for nth in range(scene.block_starts[block], scene.block_starts[block + 1]):
            wall = scene.walls.segments[scene.block_walls[nth]]
            x0 = wall[0] - receiver[0]
            y0 = wall[1] - receiver[1]
            x1 = wall[2] - receiver[0]
            y1 = wall[3] - receiver[1]
            u0 = x0 * ex + y0 * ey
            v0 = side * (y0 * ex - x0 * ey)
            u1 = x1 * ex + y1 * ey
            v1 = side * (y1 * ex - x1 * ey)
            above0 = wall[TOP_0] - receiver[2] - slope * u0
            above1 = wall[TOP_1] - receiver[2] - slope * u1
            start, stop = positive_part(above0, above1, 0.0, 1.0)
            start, stop = positive_part(v0 - 1e-6, v1 - 1e-6, start, stop)
            if start < stop:
                walls[count, 0] = u0 + start * (u1 - u0)
                walls[count, 1] = v0 + start * (v1 - v0)
                walls[count + 1, 0] = u0 + stop * (u1 - u0)
                walls[count + 1, 1] = v0 + stop * (v1 - v0)
                count += 2

    # The convex hull of the walls' sections by gift wrapping, from the receiver to the source.
    u = 0.0
    v = 0.0
    legs = np.int64(0)
    total = 0.0
    first = 0.0
    leg = 0.0
    route[0, 0] = receiver[0]
    route[0, 1] = receiver[1]
    while legs == 0 or v > 0:
        du = length - u
        dv = -v
        for index in range(count):
            pu = walls[index, 0] - u
            pv = walls[index, 1] - v
            turn = du * pv - dv * pu
            farther = pu * du + pv * dv > du * du + dv * dv
            if pu * pu + pv * pv > 1e-8 and (turn > 1e-9 or (turn > -1e-9 and farther)):
                du = pu
                dv = pv
        if legs == MOST_CORNERS - 1 or (0 < v + dv < 2e-6):  # the walls close behind one end
            return 0, 0.0, 0.0
        if (legs == 0 or v + dv <= 0) and _is_crossed(walls, count, u, v, du, dv):
            return 0, 0.0, 0.0
        u = u + du
        v = v + dv
        legs = legs + 1
        leg = math.sqrt(du * du * (1 + slope * slope) + dv * dv)
        total = total + leg
        first = leg if legs == 1 else first
        out = _CLEARANCE_M / math.sqrt(du * du + dv * dv) if v > 0 else 0.0
        clear_u = u + out * (du - dv)
        clear_v = side * (v + out * (dv + du))
        route[legs, 0] = receiver[0] + clear_u * ex - clear_v * ey
        route[legs, 1] = receiver[1] + clear_u * ey + clear_v * ex
    return (int(legs) if legs > 1 else 0), total, total - first - leg


@inlined
def positive_part(at_0: float, at_1: float, start: float, stop: float) -> tuple[float, float]:
    """Narrow start..stop to where a linear function of these values at 0 and 1 is positive."""
    if at_0 > 0 and at_1 > 0:
        return start, stop
    if at_0 <= 0 and at_1 <= 0:
        return 1.0, 0.0
    root = at_0 / (at_0 - at_1)
    return (start, min(stop, root)) if at_0 > 0 else (max(start, root), stop)


@inlined
def _is_crossed(walls: Array, count: int, u: float, v: float, du: float, dv: float) -> bool:
    for index in range(0, count, 2):
        u0 = walls[index, 0] - u
        v0 = walls[index, 1] - v
        u1 = walls[index + 1, 0] - u
        v1 = walls[index + 1, 1] - v
        side0 = du * v0 - dv * u0
        side1 = du * v1 - dv * u1
        if side0 * side1 < 0 and 1e-6 < (u0 * v1 - v0 * u1) / (side1 - side0) < 1 - 1e-6:
            return True
    return False
