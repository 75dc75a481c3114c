"""The vertical profile along a route: the edges that may diffract, and running integrals of the ground.

A route is a path in plan. It starts at the receiver, and u is the horizontal distance along it, unfolded at each
corner. Roofs count as hard ground.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.noise._kernels import helper, inlined
from engine.noise._scene import OUTLINE, TOP_0, TOP_1, Scene
from engine.noise._segment_index import SegmentIndex
from engine.noise._terrain import ground_at

# The sizes of the working arrays.
MOST_CROSSINGS = 8192
MOST_CORNERS = 64
TOO_MANY = -1
_MOST_SAMPLES = 8192
_SAME_PLACE_M = 1e-3  # crossings this close are one: the shared wall of two houses leaves no gap between them
_NO_ROOF = -1e30
_ONE = np.uint64(1)  # an unsigned index needs no test for counting from the end
# The columns of an edge after u and its top: the integrals of z, u·z and G up to there, and 1 for a crest of terrain.
AREA = 2
MOMENT = 3
G_INTEGRAL = 4
CREST = 5

Sums = tuple[float, float, float, float, float]  # u, z, area, moment, the integral of G


class VerticalProfile(NamedTuple):
    """One thread's working arrays for the profile at hand."""

    route: Array  # east, north and u of each corner
    crossings: Array  # of one leg: distance, outline, top, and room to work; a negative distance ends the list
    active: Array  # the outlines that contain the point at hand
    edges: Array  # the first row is the receiver, and the last the source
    hull: Array  # the rows of `edges` that diffract the ray, with its two ends
    rises: Array  # their heights above the straightened ray


def new_profile() -> VerticalProfile:
    edges = 2 * MOST_CROSSINGS + _MOST_SAMPLES
    crossings = np.zeros((4 * MOST_CROSSINGS, 4))
    active = np.zeros(4 * MOST_CROSSINGS, np.int64)
    rest = np.zeros((edges, 6)), np.zeros(edges, np.int64), np.zeros(edges)
    return VerticalProfile(np.zeros((MOST_CORNERS, 3)), crossings, active, *rest)


@helper
def build_profile(
    scene: Scene, profile: VerticalProfile, legs: int, inside: Array, receiver_z: float, source_z: float
) -> tuple[int, float]:
    """Fill `profile.edges`. Returns the source's row, or TOO_MANY, and G under the source.

    `inside` lists the outlines that contain the receiver.
    """
    route = profile.route
    crossings = profile.crossings
    active = profile.active
    edges = profile.edges
    route[0, 2] = 0.0
    for leg in range(legs):
        east = route[leg + 1, 0] - route[leg, 0]
        north = route[leg + 1, 1] - route[leg, 1]
        route[leg + 1, 2] = route[leg, 2] + math.sqrt(east * east + north * north)
    shortest_step = route[legs, 2] / (_MOST_SAMPLES - 2 * MOST_CORNERS)
    depth = len(inside)
    crossed = len(inside)
    for index in range(depth):
        active[index] = inside[index]
    roof, g = _surface(scene, active, depth)
    here, step = ground_at(scene.raster, route[0, 0], route[0, 1])
    sums = (0.0, max(here, roof), 0.0, 0.0, 0.0)
    last_slope = -1e30
    count = _add_edge(edges, np.int64(0), sums, receiver_z, 0.0)
    for leg in range(legs):
        x = route[leg, 0]
        y = route[leg, 1]
        start = route[leg, 2]
        length = route[leg + 1, 2] - start
        if length < 1e-9:
            continue
        ex = (route[leg + 1, 0] - x) / length
        ey = (route[leg + 1, 1] - y) / length
        total = find_crossings(scene, crossings, x, y, ex, ey, length)
        crossed += total
        if total == TOO_MANY or crossed > MOST_CROSSINGS:
            return TOO_MANY, 0.0
        index = 0
        behind = 0.0
        while behind < length:
            ahead = behind + max(step, shortest_step)
            if ahead > length - _SAME_PLACE_M:
                ahead = length
            there, step = ground_at(scene.raster, x + ahead * ex, y + ahead * ey)
            slope = (there - here) / (ahead - behind)
            if last_slope - slope > 1e-5 and here >= roof:  # only a crest can diffract
                count = _add_edge(edges, count, sums, here, 1.0)
            while index < total and crossings[index, 0] <= ahead:
                at = crossings[index, 0]
                top = _NO_ROOF
                while index < total and crossings[index, 0] - at < _SAME_PLACE_M:
                    outline = int(crossings[index, 1])
                    if len(scene.roofs) <= outline < len(scene.block):
                        top = max(top, crossings[index, 2])
                    else:
                        depth = _toggle(active, depth, outline)
                    index += 1
                soil = here + slope * (at - behind)
                before = max(soil, roof)
                sums = _extended(sums, start + at, before, g)
                roof, g = _surface(scene, active, depth)
                after = max(soil, roof)
                sums = (sums[0], after, sums[2], sums[3], sums[4])
                if before != after or top > before:
                    count = _add_edge(edges, count, sums, max(before, after, top), 0.0)
            sums = _extended(sums, start + ahead, max(there, roof), g)
            behind = ahead
            here = there
            last_slope = slope
    return _add_edge(edges, count, sums, source_z, 0.0) - 1, g


@inlined
def _extended(sums: Sums, u: float, z: float, g: float) -> Sums:
    """The integrals of z, u·z and G, carried on over one straight piece of ground that ends at u, z."""
    u0, z0, area, moment, g_integral = sums
    run = u - u0
    moment += run * (u0 * (2 * z0 + z) + u * (z0 + 2 * z)) / 6
    return u, z, area + run * (z0 + z) / 2, moment, g_integral + run * g


@inlined
def _add_edge(edges: Array, row: int, sums: Sums, top: float, crest: float) -> int:
    edges[row, 0] = sums[0]
    edges[row, 1] = top
    edges[row, CREST] = crest
    edges[row, AREA] = sums[2]
    edges[row, MOMENT] = sums[3]
    edges[row, G_INTEGRAL] = sums[4]
    return row + 1


@inlined
def _toggle(active: Array, depth: int, outline: int) -> int:
    """Enter an outline, or leave it. Returns how many are then active."""
    for index in range(depth):
        if active[index] == outline:
            active[index] = active[depth - 1]
            return depth - 1
    active[depth] = outline
    return depth + 1


@inlined
def _surface(scene: Scene, active: Array, depth: int) -> tuple[float, float]:
    """The highest roof among the active outlines, and G."""
    roof = _NO_ROOF
    polygon = len(scene.ground_g) - 1
    for index in range(depth):
        if active[index] < len(scene.roofs):
            roof = max(roof, scene.roofs[active[index]])
        else:
            polygon = min(polygon, active[index] - len(scene.block))
    return roof, (scene.ground_g[polygon] if roof == _NO_ROOF else 0.0)


@inlined
def find_crossings(scene: Scene, found: Array, x: float, y: float, ex: float, ey: float, length: float) -> int:
    """List in order the borders that a straight line crosses."""
    if abs(ex) >= abs(ey):
        return _cross_rows(scene.borders, found, x, y, ex, ey, length)
    return _cross_rows(scene.borders_transposed, found, y, x, ey, ex, length)


@helper
def _cross_rows(borders: SegmentIndex, found: Array, x: float, y: float, ex: float, ey: float, length: float) -> int:
    """The line runs more along the rows of squares than across them, so it meets few, long runs of segments."""
    segments = borders.segments
    per_m = 1 / borders.size
    count = 0
    column_0 = (x - borders.west) * per_m
    row_0 = (y - borders.south) * per_m
    row_1 = row_0 + length * ey * per_m
    per_row = borders.size / (ey if abs(ey) > 1e-12 else 1e-12)
    low = max(math.floor(min(row_0, row_1)), 0)
    high = min(math.floor(max(row_0, row_1)), borders.rows - 1)
    level = ex * y - ey * x - 1e-6  # the offset keeps a vertex that lies on the line from changing sides by rounding
    for nth in range(high - low + 1):
        row = low + nth if ey > 0 else high - nth
        a = (row - row_0) * per_row
        b = (row + 1 - row_0) * per_row
        enter = max(min(a, b), 0.0)
        leave = min(max(a, b), length)
        a = column_0 + enter * ex * per_m
        b = column_0 + leave * ex * per_m
        first = max(math.floor(min(a, b)), 0)
        last = min(math.floor(max(a, b)), borders.columns - 1)
        if first > last:
            continue
        start = borders.starts[row * borders.columns + first]
        stop = borders.starts[row * borders.columns + last + 1]
        if count + stop - start >= len(found) - 1:
            return TOO_MANY
        straddling = np.uint64(count)
        for n in range(np.uint64(start), np.uint64(stop)):  # with no branch, since nothing predicts which ones count
            found[straddling, 3] = n
            side0 = ex * segments[n, 1] - ey * segments[n, 0]
            side1 = ex * segments[n, 3] - ey * segments[n, 2]
            straddling += np.uint64((side0 > level) != (side1 > level))
        begun = count
        stop = np.int64(straddling)
        for index in range(begun, stop):
            s = np.uint64(found[np.uint64(index if ex > 0 else begun + stop - 1 - index), 3])
            x0 = segments[s, 0] - x
            y0 = segments[s, 1] - y
            dx = segments[s, 2] - segments[s, 0]
            dy = segments[s, 3] - segments[s, 1]
            share = min(max((ey * x0 - ex * y0 - 1e-6) / (ex * dy - ey * dx + 1e-300), 0.0), 1.0)
            u = (x0 + share * dx) * ex + (y0 + share * dy) * ey
            # Of a segment's copies, only that in the square of the crossing counts.
            if (enter <= u) & (u < leave) & (np.floor(column_0 + u * ex * per_m) == segments[s, -1]):
                place = np.uint64(count)
                while place > 0 and found[place - _ONE, 0] > u:
                    for item in range(3):
                        found[place, item] = found[place - _ONE, item]
                    place -= _ONE
                top = segments[s, TOP_0] + share * (segments[s, TOP_1] - segments[s, TOP_0])
                found[place, 0] = u
                found[place, 1] = segments[s, OUTLINE]
                found[place, 2] = top
                count += 1
    found[count, 0] = -1.0
    return count
