"""Find the candidate paths to a receiver: from each small piece of each source, direct and reflected.

Reflections are found by beam tracing in plan, with images of the receiver. A beam spreads from an image through its
reflecting wall, and each source in it has a specular path. The constants are Leeward's own numerical choices.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.noise._emitters import ALTITUDE_0, ALTITUDE_1, EMITTER, RANGE, Emission
from engine.noise._horizon import SCREENS, Horizon, estimate_transmission, pseudo_angle, street_transmission_towards
from engine.noise._kernels import helper, inlined
from engine.noise._lateral_diffraction import positive_part
from engine.noise._profile import find_crossings
from engine.noise._scene import REFLECTING_SIDES, TOP_0, TOP_1, Point3, Scene
from engine.noise._segment_index import SegmentIndex, rows_between, segments_between

# The columns of a candidate after its east and north. SIZE is the metres of line that it stands for, or 1 for a point.
# WALL is the reflector nearest to the receiver. ESTIMATED_GAIN is about the estimated TRANSMISSION over the distance
# squared. The two energies are what tracing found, A-weighted, in the first period.
SOURCE, SIZE, IS_POINT, WALL, WALL_2, TRANSMISSION, ESTIMATED_GAIN, PROBABILITY, VERTICAL_ENERGY, LATERAL_ENERGY = (
    range(2, 12)
)
NO_WALL = -1.0
_OWN_FACADE_M = 0.6
_BEAM_SECTORS = 2.0
_LONGEST_PIECE = 32.0  # along the line of sight, in the distance over the number of sectors
_STRIDE_M = 45.0
_LEAST_PROBABILITY = 0.02
_REFLECTED_TRANSMISSION = 0.3  # the estimate for a point source's reflected path

Beam = tuple[float, float, float, float, float, float]  # its apex, and the two ends of its opening


class PathSearch(NamedTuple):
    """One thread's working arrays."""

    candidates: Array
    found: Array  # one number, which goes on counting when `candidates` is full
    reflectors: Array  # the wall, its estimated share, and its width in radians
    beams: Array  # a stack: a Beam, its two walls, its weight, its wall's top, and the screens before it
    screens: Array  # along the first beam at hand and along the second, as in a Horizon
    in_beam: Array  # the segments in a beam: the row, and the shares of its length at which it enters and leaves
    crossings: Array


def new_search(scene: Scene, emission: Emission, sectors: int, capacity: int, crossings: Array) -> PathSearch:
    walls = len(scene.walls.segments)
    lines = len(emission.lines.segments)
    beams = np.zeros((walls + sectors, 11))
    in_beam = np.zeros((max(walls, lines), 3))
    candidates = np.zeros((capacity, LATERAL_ENERGY + 1))
    screens = np.zeros((2, 3 * SCREENS, 2))
    return PathSearch(candidates, np.zeros(1, np.int64), np.zeros((walls, 3)), beams, screens, in_beam, crossings)


@helper
def find_direct(emission: Emission, horizon: Horizon, search: PathSearch, receiver: Point3) -> None:
    """List the paths without reflection. Lines are cut where they pass into the next sector, or run far along one."""
    x, y, z = receiver
    lines = emission.lines.segments
    sectors = len(horizon.counts)
    far = emission.farthest_m
    for point in emission.points:
        distance = max(math.sqrt((point[0] - x) ** 2 + (point[1] - y) ** 2), 0.01)
        if distance <= emission.attributes[int(point[3]), RANGE]:
            sector = int(pseudo_angle(point[0] - x, point[1] - y) * sectors)
            transmission = estimate_transmission(
                horizon.screens[sector], horizon.counts[sector], distance, point[2] - z
            )
            _add_candidate(
                search, point[0], point[1], point[3], 1.0, 1.0, NO_WALL, NO_WALL, transmission, distance, point[2] - z
            )
    first_row, stop_row = rows_between(emission.lines, y - far, y + far)
    for row in range(first_row, stop_row):
        first, last = segments_between(emission.lines, row, x - far, x + far)
        for n in range(first, last):
            x0 = lines[n, 0] - x
            y0 = lines[n, 1] - y
            dx = lines[n, 2] - lines[n, 0]
            dy = lines[n, 3] - lines[n, 1]
            at, stop = _within(x0, y0, dx, dy, emission.attributes[int(lines[n, EMITTER]), RANGE], 0.0, 1.0)
            if at >= stop:
                continue
            length = math.sqrt(dx * dx + dy * dy)
            anticlockwise = x0 * dy - y0 * dx > 0
            z0 = lines[n, ALTITUDE_0] - z
            dz = lines[n, ALTITUDE_1] - lines[n, ALTITUDE_0]
            distance = math.sqrt((x0 + at * dx) ** 2 + (y0 + at * dy) ** 2)
            sector = int(pseudo_angle(x0 + at * dx, y0 + at * dy) * sectors)
            while at < stop:
                ex = horizon.directions[sector + anticlockwise, 0]
                ey = horizon.directions[sector + anticlockwise, 1]
                closing = (ex * dy - ey * dx) * (1 if anticlockwise else -1)
                leave = (ey * x0 - ex * y0) / (ex * dy - ey * dx) if closing > 1e-12 else 2.0
                end = min(max(leave, at), stop, at + max(distance, 1.0) * _LONGEST_PIECE / (sectors * length))
                if end > at:
                    middle = (at + end) / 2
                    px = x0 + middle * dx
                    py = y0 + middle * dy
                    height = z0 + middle * dz
                    distance = max(math.sqrt(px * px + py * py), 0.01)
                    transmission = estimate_transmission(
                        horizon.screens[sector], horizon.counts[sector], distance, height
                    )
                    size = end - at
                    transmission = min(
                        transmission,
                        street_transmission_towards(emission.street_transmission, n, -px, -py, distance, height),
                    )
                    source = lines[n, EMITTER]
                    _add_candidate(
                        search,
                        x + px,
                        y + py,
                        source,
                        size * length,
                        0.0,
                        NO_WALL,
                        NO_WALL,
                        transmission,
                        distance,
                        height,
                    )
                if leave <= end:
                    sector += 1 if anticlockwise else -1
                    sector = 0 if sector == sectors else sectors - 1 if sector < 0 else sector
                at = end


@helper
def find_reflectors(
    scene: Scene, emission: Emission, horizon: Horizon, search: PathSearch, receiver: Point3, at_facade: bool
) -> int:
    """List the walls that face the receiver, each with its estimated share of the level's energy, and count them.

    The first reflections of point sources are added here, since none of them may be left out.
    """
    x, y, z = receiver
    walls = scene.walls.segments
    reflectors = search.reflectors
    sectors = len(horizon.counts)
    far = emission.farthest_m
    count = 0
    total = 1e-300
    for candidate in search.candidates[: search.found[0]]:
        total += emission.relative_power[int(candidate[SOURCE])] * candidate[SIZE] * candidate[ESTIMATED_GAIN]
    first_row, stop_row = rows_between(scene.walls, y - far, y + far)
    for row in range(first_row, stop_row):
        first, last = segments_between(scene.walls, row, x - far, x + far)
        for wall in range(first, last):
            x0 = walls[wall, 0] - x
            y0 = walls[wall, 1] - y
            x1 = walls[wall, 2] - x
            y1 = walls[wall, 3] - y
            swept = x0 * y1 - y0 * x1
            dx = x1 - x0
            dy = y1 - y0
            if walls[wall, REFLECTING_SIDES] < (1 if swept < 0 else 2):
                continue
            squared = dx * dx + dy * dy
            share = min(max(-(x0 * dx + y0 * dy) / squared, 0.0), 1.0)
            nearest = math.sqrt((x0 + share * dx) ** 2 + (y0 + share * dy) ** 2)
            if nearest > far or swept * swept < squared * (_OWN_FACADE_M**2 if at_facade else 1e-12):
                continue
            if len(emission.points):
                image_x, image_y = image_point(walls, wall, x, y)
                beam = (image_x, image_y, walls[wall, 0], walls[wall, 1], walls[wall, 2], walls[wall, 3])
                _add_points_in_beam(emission, search, beam, z, float(wall), NO_WALL, 1.0)
            width = min(abs(swept) / (nearest * math.sqrt(max(x0 * x0 + y0 * y0, x1 * x1 + y1 * y1))), 3.0)
            transmission = 1.0
            if width * sectors < 40:  # of a wider wall, one direction says too little
                sector = int(pseudo_angle(x0 + x1, y0 + y1) * sectors)
                top = (walls[wall, TOP_0] + walls[wall, TOP_1]) / 2 - z
                transmission = estimate_transmission(
                    horizon.screens[sector], horizon.counts[sector], max(nearest - 0.5, 0.1), top
                )
            estimate = emission.wall_exposure[wall] * width * max(transmission, 0.05) / (math.pi * (nearest + 50))
            reflectors[count, 0] = wall
            reflectors[count, 1] = estimate
            reflectors[count, 2] = width
            count = count + 1
            total = total + estimate
    for nth in range(count):
        reflectors[nth, 1] /= total
    return count


@helper
def find_reflected(
    scene: Scene, emission: Emission, horizon: Horizon, search: PathSearch,
    receiver: Point3, reflectors: int, order: int, budget: float,
) -> None:  # fmt: skip
    """Trace about `budget` beams, by their estimated energy; each stands for those left out. With 0, trace all."""
    x, y, z = receiver
    walls = scene.walls.segments
    sectors = len(horizon.counts)
    accumulated = 0.5
    widest = _BEAM_SECTORS * 2 * math.pi / sectors
    for reflector in search.reflectors[:reflectors]:
        wall = int(reflector[0])
        parts = math.ceil(reflector[2] / widest)
        probability = 1.0
        if budget and not (order > 1 and len(emission.points)):
            probability = min(1.0, max(budget * reflector[1], _LEAST_PROBABILITY * reflector[2] / widest, 1e-4) / parts)
        if accumulated + parts * probability < 1:
            accumulated += parts * probability
            continue
        x0 = walls[wall, 0] - x
        y0 = walls[wall, 1] - y
        dx = walls[wall, 2] - walls[wall, 0]
        dy = walls[wall, 3] - walls[wall, 1]
        length = math.sqrt(dx * dx + dy * dy)
        swept = x0 * dy - y0 * dx
        foot = -(x0 * dx + y0 * dy) / length  # where the receiver stands along the wall
        apart = abs(swept) / length
        left = math.atan(-foot / apart)
        angle = (math.atan((length - foot) / apart) - left) / parts
        image_x, image_y = image_point(walls, wall, x, y)
        for part in range(parts):
            accumulated += probability
            if accumulated < 1:
                continue
            accumulated -= 1
            start = (foot + apart * math.tan(left + angle * part)) / length
            stop = (foot + apart * math.tan(left + angle * (part + 1))) / length
            beam = (image_x, image_y, x + x0 + start * dx, y + y0 + start * dy, x + x0 + stop * dx, y + y0 + stop * dy)
            middle = (start + stop) / 2
            screen_count = np.int64(0)
            sector = int(pseudo_angle(x0 + middle * dx, y0 + middle * dy) * sectors)
            closing = (horizon.directions[sector, 2] * dy - horizon.directions[sector, 3] * dx) * length / swept
            for screen in horizon.screens[sector, : horizon.counts[sector]]:
                # In front of the wall, and not in line with it.
                if screen[0] * closing * apart < length * (apart - 0.3):
                    search.screens[0, screen_count, 0] = screen[0]
                    search.screens[0, screen_count, 1] = screen[1]
                    screen_count = screen_count + 1
            top = _top(walls, wall, middle) - z
            waiting = _push(search.beams, np.int64(0), beam, float(wall), NO_WALL, 1 / probability, top, screen_count)
            while waiting:
                waiting = _follow_beam(scene, emission, search, waiting - 1, z, order, budget > 0, sectors)


@inlined
def _follow_beam(
    scene: Scene, emission: Emission, search: PathSearch, nth: int, z: float, order: int, shortcuts: bool, sectors: int
) -> int:
    """Take the last beam off the stack: list the sources in it, and push its reflections. Returns the stack's size."""
    row = search.beams[nth]
    in_beam = search.in_beam
    beam = (row[0], row[1], row[2], row[3], row[4], row[5])
    wall = row[6]
    wall_2 = row[7]
    weight = row[8]
    top = row[9]
    x = beam[0]
    y = beam[1]
    before = int(row[10])
    # A second beam adds its own screens to a copy, since those of the first serve its other reflections too.
    inherited = search.screens[0]
    screens = search.screens[int(wall_2 != NO_WALL)]
    ex = (beam[2] + beam[4]) / 2 - x
    ey = (beam[3] + beam[5]) / 2 - y
    start = math.sqrt(ex * ex + ey * ey)
    ex = ex / start
    ey = ey / start
    # A ray that meets the wall under its top cannot climb more steeply than this beyond it.
    steepest = top / start
    screen_count = 0
    for screen in range(before):
        near = inherited[screen, 0]
        height = inherited[screen, 1]
        if near < start - 1:
            steepest = min(steepest, (top - height) / (start - near))
            screens[screen_count, 0] = near
            screens[screen_count, 1] = height
            screen_count = screen_count + 1
    reach = emission.farthest_m
    at = start + 0.05
    most = screen_count + SCREENS
    while shortcuts and at < reach and screen_count < most:
        stride = min(_STRIDE_M + at - start, reach - at)
        for index in range(find_crossings(scene, search.crossings, x + at * ex, y + at * ey, ex, ey, stride)):
            near = at + search.crossings[index, 0]
            height = search.crossings[index, 2] - z
            if search.crossings[index, 1] < len(scene.block) and near < reach:
                if height > top + steepest * (near - start):
                    reach = min(reach, near + 3)
                elif screen_count < most:
                    screens[screen_count, 0] = near
                    screens[screen_count, 1] = height
                    screen_count = screen_count + 1
        at += stride + 1e-6

    lines = emission.lines.segments
    for index in range(_segments_in_beam(emission.lines, beam, ex, ey, reach, in_beam)):
        n = int(in_beam[index, 0])
        x0 = lines[n, 0] - x
        y0 = lines[n, 1] - y
        dx = lines[n, 2] - lines[n, 0]
        dy = lines[n, 3] - lines[n, 1]
        limit = min(reach, emission.attributes[int(lines[n, EMITTER]), RANGE])
        enter, leave = _within(x0, y0, dx, dy, limit, in_beam[index, 1], in_beam[index, 2])
        if enter >= leave:
            continue
        size = (leave - enter) * math.sqrt(dx * dx + dy * dy)
        distance = max((x0 + enter * dx) * ex + (y0 + enter * dy) * ey, 1.0)
        parts = math.ceil(size * sectors / (_LONGEST_PIECE * distance))
        for part in range(parts):
            middle = enter + (leave - enter) * (part + 0.5) / parts
            px = x0 + middle * dx
            py = y0 + middle * dy
            height = lines[n, ALTITUDE_0] + middle * (lines[n, ALTITUDE_1] - lines[n, ALTITUDE_0]) - z
            distance = max(math.sqrt(px * px + py * py), 0.01)
            if not shortcuts or height < top + steepest * max(distance - start, 0.0) + 1:
                transmission = estimate_transmission(screens, screen_count, distance, height)
                source = lines[n, EMITTER]
                transmission = min(
                    transmission,
                    street_transmission_towards(emission.street_transmission, n, -px, -py, distance - start, height),
                )
                _add_candidate(
                    search,
                    x + px,
                    y + py,
                    source,
                    weight * size / parts,
                    0.0,
                    wall,
                    wall_2,
                    transmission,
                    distance,
                    height,
                )
    if wall_2 != NO_WALL:
        _add_points_in_beam(emission, search, beam, z, wall, wall_2, weight)
    elif order > 1:
        # The edge of a beam that grazes a wall meets it well after the axis does.
        walls = scene.walls.segments
        reach = min(1.5 * reach, emission.farthest_m)
        for index in range(_segments_in_beam(scene.walls, beam, ex, ey, reach, in_beam)):
            n = int(in_beam[index, 0])
            enter = in_beam[index, 1]
            leave = in_beam[index, 2]
            x0 = walls[n, 0]
            y0 = walls[n, 1]
            dx = walls[n, 2] - walls[n, 0]
            dy = walls[n, 3] - walls[n, 1]
            enter, leave = _within(x0 - x, y0 - y, dx, dy, reach, enter, leave)
            swept = (x0 - x) * dy - (y0 - y) * dx
            if n != wall and leave - enter > 1e-6 and walls[n, REFLECTING_SIDES] >= (1 if swept < 0 else 2):
                image_x, image_y = image_point(walls, n, x, y)
                child = (image_x, image_y, x0 + enter * dx, y0 + enter * dy, x0 + leave * dx, y0 + leave * dy)
                top = _top(walls, n, (enter + leave) / 2) - z
                nearest = min((child[2] - x) * ex + (child[3] - y) * ey, (child[4] - x) * ex + (child[5] - y) * ey)
                passed = np.int64(0)
                while (
                    passed < screen_count and screens[passed, 0] < nearest - 1
                ):  # what lies behind a reflector screens nothing
                    passed += 1
                nth = _push(search.beams, nth, child, wall, float(n), weight, top, passed)
    return nth


@helper
def _segments_in_beam(index: SegmentIndex, beam: Beam, ex: float, ey: float, reach: float, in_beam: Array) -> int:
    """List the parts of segments that lie in a narrow beam, whose axis runs along ex, ey."""
    x = beam[0]
    y = beam[1]
    segments = index.segments
    count = 0
    ax, ay, bx, by = _edges_of(beam)
    a = ax * ex + ay * ey
    b = bx * ex + by * ey
    if min(a, b) >= reach:
        return 0
    spread = reach * max(abs(ax * ey - ay * ex) / a, abs(bx * ey - by * ex) / b)
    near_y = y + min(a, b) * ey
    far_y = y + reach * ey
    first_row, stop_row = rows_between(index, min(near_y, far_y) - spread, max(near_y, far_y) + spread)
    per_y = 1 / (ey if abs(ey) > 1e-9 else 1e-9)
    margin = spread + index.overhang
    for row in range(first_row, stop_row):
        south = index.south + row * index.size - y
        low = (south - margin) * per_y
        high = (south + index.size + margin) * per_y
        x0 = x + ex * min(max(low, min(a, b)), reach)
        x1 = x + ex * min(max(high, min(a, b)), reach)
        first, last = segments_between(index, row, min(x0, x1) - spread, max(x0, x1) + spread)
        for n in range(first, last):
            x0 = segments[n, 0] - x
            y0 = segments[n, 1] - y
            x1 = segments[n, 2] - x
            y1 = segments[n, 3] - y
            a0 = ax * y0 - ay * x0
            a1 = ax * y1 - ay * x1
            b0 = by * x0 - bx * y0
            b1 = by * x1 - bx * y1
            if min(max(a0, a1), max(b0, b1)) <= 0:
                continue
            enter, leave = positive_part(a0, a1, 0.0, 1.0)
            enter, leave = positive_part(b0, b1, enter, leave)
            opening = ax * by - ay * bx
            enter, leave = positive_part(a0 + b0 - opening, a1 + b1 - opening, enter, leave)  # beyond the wall
            if enter < leave:
                in_beam[count, 0] = n
                in_beam[count, 1] = enter
                in_beam[count, 2] = leave
                count = count + 1
    return count


@inlined
def _add_points_in_beam(
    emission: Emission, search: PathSearch, beam: Beam, z: float, wall: float, wall_2: float, weight: float
) -> None:
    ax, ay, bx, by = _edges_of(beam)
    points = emission.points
    for n in range(len(points)):
        x = points[n, 0] - beam[0]
        y = points[n, 1] - beam[1]
        a = ax * y - ay * x
        b = by * x - bx * y
        if (a >= 0) & (b > 0) & (a + b > ax * by - ay * bx):
            distance = math.sqrt(x * x + y * y)
            source = points[n, 3]
            if distance <= emission.attributes[int(source), RANGE]:
                east = points[n, 0]
                north = points[n, 1]
                height = points[n, 2] - z
                _add_candidate(
                    search, east, north, source, weight, 1.0, wall, wall_2, _REFLECTED_TRANSMISSION, distance, height
                )


@inlined
def _edges_of(beam: Beam) -> tuple[float, float, float, float]:
    """From the apex to the two ends of the opening, anticlockwise."""
    ax = beam[2] - beam[0]
    ay = beam[3] - beam[1]
    bx = beam[4] - beam[0]
    by = beam[5] - beam[1]
    return (ax, ay, bx, by) if ax * by > ay * bx else (bx, by, ax, ay)


@inlined
def image_point(walls: Array, wall: int, x: float, y: float) -> tuple[float, float]:
    """The mirror image of x, y in the line of a wall."""
    dx = walls[wall, 2] - walls[wall, 0]
    dy = walls[wall, 3] - walls[wall, 1]
    twice = 2 * ((walls[wall, 0] - x) * dy - (walls[wall, 1] - y) * dx) / (dx * dx + dy * dy)
    return x + twice * dy, y - twice * dx


@inlined
def _top(walls: Array, wall: int, share: float) -> float:
    return walls[wall, TOP_0] + share * (walls[wall, TOP_1] - walls[wall, TOP_0])


@inlined
def _within(x: float, y: float, dx: float, dy: float, radius: float, start: float, stop: float) -> tuple[float, float]:
    """Narrow start..stop, shares of the segment from x, y along dx, dy, to a circle round the origin."""
    squared = dx * dx + dy * dy
    middle = -(x * dx + y * dy) / squared
    half = math.sqrt(max(middle * middle - (x * x + y * y - radius * radius) / squared, 0.0))
    return max(start, middle - half), min(stop, middle + half)


@inlined
def _push(
    beams: Array, nth: int, beam: Beam, wall: float, wall_2: float, weight: float, top: float, screens: int
) -> int:
    for column, value in enumerate((*beam, wall, wall_2, weight, top, float(screens))):
        beams[nth, column] = value
    return nth + 1


@inlined
def _add_candidate(
    search: PathSearch, x: float, y: float, source: float, size: float, is_point: float,
    wall: float, wall_2: float, transmission: float, distance: float, height: float,
) -> None:  # fmt: skip
    row = search.candidates[min(search.found[0], len(search.candidates) - 1)]
    search.found[0] += 1
    row[0] = x
    row[1] = y
    row[SOURCE] = source
    row[SIZE] = size
    row[IS_POINT] = is_point
    row[WALL] = wall
    row[WALL_2] = wall_2
    row[TRANSMISSION] = transmission
    # The last factor stands for the air, which takes some 4 dB from traffic noise in a kilometre.
    row[ESTIMATED_GAIN] = transmission / (max(distance * distance + height * height, 1.0) * (1 + 0.0015 * distance))
