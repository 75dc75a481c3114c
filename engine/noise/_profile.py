"""Cut the scene along a path: the ground's profile, with roofs as hard ground, and the edges that may diffract."""

import math
from typing import NamedTuple

import numpy as np

from engine._jit import inner_kernel, kernel
from engine._types import Array
from engine.noise._bands import BANDS_HZ
from engine.noise._scene import BARRIER, Scene

_CAPACITY = 8192
_SAME_PLACE_M = 1e-3  # crossings this close are one: the shared wall of two houses leaves no gap between them
_NO_ROOF = -1e30


class Cut(NamedTuple):
    """One thread's working arrays; u is the horizontal distance from the source."""

    crossings: Array  # u, outline, a barrier's top, and the segment's x0 and y0, which tell it from others
    active: Array  # the outlines that the walk is inside
    ground: Array  # u, z, and G of the piece that starts there
    edges: Array  # u, z, and the row of `ground` below
    hull: Array  # the rows of `edges` that the ray bends over
    corners: Array  # their u, and their rise above the straightened ray
    bands: Array  # four rows of band values


@kernel
def new_cut() -> Cut:
    n = _CAPACITY
    active, hull = np.empty(2 * n, np.int64), np.empty(2 * n, np.int64)
    ground, edges, corners = np.empty((3 * n, 3)), np.empty((2 * n, 3)), np.empty((2 * n, 2))
    return Cut(np.empty((n, 5)), active, ground, edges, hull, corners, np.empty((4, len(BANDS_HZ))))


@inner_kernel
def ground_altitude(scene: Scene, east: float, north: float) -> float:
    """Bilinear; beyond the DEM the ground continues its edge."""
    z, frame = scene.altitude, scene.terrain_frame
    column = min(max((east - frame[0]) / frame[2], 0.0), z.shape[1] - 1.000001)
    row = min(max((frame[1] - north) / frame[2], 0.0), z.shape[0] - 1.000001)
    r, c = int(row), int(column)
    upper = z[r, c] + (column - c) * (z[r, c + 1] - z[r, c])
    lower = z[r + 1, c] + (column - c) * (z[r + 1, c + 1] - z[r + 1, c])
    return upper + (row - r) * (lower - upper)


@inner_kernel
def cut_profile(
    scene: Scene, cut: Cut, sx: float, sy: float, rx: float, ry: float, round_receiver: Array
) -> tuple[int, int]:
    """Fill `cut.ground` and `cut.edges`, and return their lengths; (0, 0) if the path crosses too many walls.

    `round_receiver` lists the outlines that contain the receiver.
    """
    length = math.sqrt((rx - sx) ** 2 + (ry - sy) ** 2)
    ex, ey = (rx - sx) / length, (ry - sy) / length
    crossings, active, ground, edges = cut.crossings, cut.active, cut.ground, cut.edges
    total = _find_crossings(scene, crossings, sx, sy, ex, ey, length)
    if total == _CAPACITY or len(round_receiver) > _CAPACITY:
        return 0, 0

    # Each crossing flips one outline, so undoing them all leads from the receiver's outlines to the source's.
    first = depth = 0
    while first < total and crossings[first, 0] < _SAME_PLACE_M:
        first += 1
    for outline in round_receiver:
        depth = _flip(active, depth, outline)
    for index in range(total - 1, first - 1, -1):
        depth = _flip(active, depth, int(crossings[index, 1]))
    roof, g = _surface(scene, active, depth)

    steps = min(int(length / scene.terrain_frame[3]) + 1, _CAPACITY - 1)
    step = length / steps
    behind = ground_altitude(scene, sx, sy)
    here = ground_altitude(scene, sx + step * ex, sy + step * ey)
    points, corners, index = _append(ground, 0, 0.0, max(behind, roof), g), 0, first
    for sample in range(1, steps + 1):
        u = sample * step
        while index < total and (crossings[index, 0] <= u or sample == steps):
            at, top = crossings[index, 0], _NO_ROOF
            while index < total and crossings[index, 0] - at < _SAME_PLACE_M:
                depth = _flip(active, depth, int(crossings[index, 1]))
                if crossings[index, 1] == BARRIER:
                    top = max(top, crossings[index, 2])
                index += 1
            soil = ground_altitude(scene, sx + at * ex, sy + at * ey)
            before = max(soil, roof)
            roof, g = _surface(scene, active, depth)
            after = max(soil, roof)
            points = _append(ground, points, at, before, g)
            if before != after or top > before:
                corners = _append(edges, corners, at, max(before, after, top), points - 1)
                points = _append(ground, points, at, after, g)
        ahead = here
        if sample < steps:
            ahead = ground_altitude(scene, sx + (u + step) * ex, sy + (u + step) * ey)
        if here >= roof or sample == steps:
            points = _append(ground, points, u, max(here, roof), g)
            if sample < steps and 2 * here - behind - ahead > 1e-6:  # only a crest can diffract
                corners = _append(edges, corners, u, here, points - 1)
        behind, here = here, ahead
    return points, corners


@inner_kernel
def _append(rows: Array, count: int, a: float, b: float, c: float) -> int:
    rows[count, 0], rows[count, 1], rows[count, 2] = a, b, c
    return count + 1


@inner_kernel
def _flip(active: Array, depth: int, outline: int) -> int:
    if outline == BARRIER:
        return depth
    for index in range(depth):
        if active[index] == outline:
            active[index] = active[depth - 1]
            return depth - 1
    active[depth] = outline
    return depth + 1


@inner_kernel
def _surface(scene: Scene, active: Array, depth: int) -> tuple[float, float]:
    """The highest roof among the active outlines, and G."""
    roof, polygon = _NO_ROOF, len(scene.ground_g) - 1
    for index in range(depth):
        if active[index] < len(scene.roofs):
            roof = max(roof, scene.roofs[active[index]])
        else:
            polygon = min(polygon, active[index] - len(scene.roofs))
    return roof, (scene.ground_g[polygon] if roof == _NO_ROOF else 0.0)


@inner_kernel
def _find_crossings(scene: Scene, found: Array, sx: float, sy: float, ex: float, ey: float, length: float) -> int:
    """Walk the buckets under the path, row by row, and list the segments that it crosses in order."""
    frame, segments = scene.bucket_frame, scene.segments
    size, columns, rows = frame[2], int(frame[3]), int(frame[4])
    x0, y0 = (sx - frame[0]) / size, (sy - frame[1]) / size
    x1, y1 = x0 + length * ex / size, y0 + length * ey / size
    low_row, high_row = max(math.floor(min(y0, y1)), 0), min(math.floor(max(y0, y1)), rows - 1)
    count = 0
    for nth in range(high_row - low_row + 1):
        row = low_row + nth if ey > 0 else high_row - nth
        enter, leave = x0, x1
        if abs(y1 - y0) > 1e-9:
            enter = x0 + (x1 - x0) * min(max((row - y0) / (y1 - y0), 0.0), 1.0)
            leave = x0 + (x1 - x0) * min(max((row + 1 - y0) / (y1 - y0), 0.0), 1.0)
        low, high = max(math.floor(min(enter, leave)), 0), min(math.floor(max(enter, leave)), columns - 1)
        if low > high:
            continue
        start, stop = scene.bucket_starts[row * columns + low], scene.bucket_starts[row * columns + high + 1]
        for offset in range(stop - start):
            s = start + offset if ex > 0 else stop - 1 - offset
            side0 = _side(segments[s, 0] - sx, segments[s, 1] - sy, ex, ey)
            side1 = _side(segments[s, 2] - sx, segments[s, 3] - sy, ex, ey)
            if (side0 > 0) == (side1 > 0):
                continue
            share = side0 / (side0 - side1)
            x = segments[s, 0] - sx + share * (segments[s, 2] - segments[s, 0])
            y = segments[s, 1] - sy + share * (segments[s, 3] - segments[s, 1])
            u = x * ex + y * ey
            if 0 < u < length:
                top = segments[s, 4] + share * (segments[s, 5] - segments[s, 4])
                count = _insert(found, count, u, segments[s, 6], top, segments[s, 0], segments[s, 1])
                if count == _CAPACITY:
                    return count
    return count


@inner_kernel
def _side(x: float, y: float, ex: float, ey: float) -> float:
    """Distance to the left of the path. The offset keeps a vertex that lies on the path from flipping by rounding."""
    return ex * y - ey * x + 1e-7


@inner_kernel
def _insert(found: Array, count: int, u: float, outline: float, top: float, x0: float, y0: float) -> int:
    """Keep the list sorted, and free of the copies of a segment in other buckets."""
    place = count
    while place > 0 and found[place - 1, 0] >= u:
        place -= 1
        if found[place, 0] == u and found[place, 1] == outline and found[place, 3] == x0 and found[place, 4] == y0:
            return count
    for index in range(count, place, -1):
        for column in range(5):
            found[index, column] = found[index - 1, column]
    found[place, 0], found[place, 1], found[place, 2], found[place, 3], found[place, 4] = u, outline, top, x0, y0
    return count + 1
