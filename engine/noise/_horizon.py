"""The skyline round a receiver, sector by sector: enough to estimate cheaply how much it screens a source.

An estimate is never used as an attenuation. It steers the sampling of paths. All constants here are Leeward's own
numerical choices; docs/noise.md gives the error of the sampling.
"""

from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.noise._kernels import entry, helper, inlined
from engine.noise._profile import find_crossings
from engine.noise._scene import OUTLINE, TOP_0, TOP_1, Point3, Scene
from engine.noise._segment_index import rows_between, segments_between

SCREENS = 8  # kept in each sector
_RADIUS_M = 400.0
_LEAST_TRANSMISSION = 0.01
_STREET_M = 80.0
_LAUNCH_SLOPE = 1 / 16  # of a long ray in favourable conditions


class Horizon(NamedTuple):
    """Sectors are equal steps along the edge of the diamond |x| + |y| = 1, which needs no arc tangent."""

    directions: Array  # unit vectors to the first edge of each sector, and to its middle
    screens: Array  # by sector: the distance of each, and its height above the receiver
    counts: Array


def new_horizon(sectors: int) -> Horizon:
    turn = np.arange(2 * sectors + 2) * 2 / sectors % 4
    x = np.interp(turn, range(5), (1, 0, -1, 0, 1))
    y = np.interp(turn, range(5), (0, 1, 0, -1, 0))
    directions = (np.column_stack([x, y]) / np.hypot(x, y)[:, None]).reshape(-1, 4)
    return Horizon(directions, np.zeros((sectors, SCREENS, 2)), np.zeros(sectors, np.int64))


@inlined
def pseudo_angle(x: float, y: float) -> float:
    """A direction as a share of the way round the diamond, anticlockwise from the east; below 1."""
    across = x / (abs(x) + abs(y) + 1e-30)
    return min((1 - across if y >= 0 else 3 + across) / 4, 1 - 1e-12)


@helper
def scan_horizon(scene: Scene, horizon: Horizon, receiver: Point3, range_m: float) -> None:
    """Note in each sector the nearest walls that stand out against the sky, or against the ground beyond."""
    directions, screens, counts = horizon
    walls = scene.walls.segments
    sectors = len(counts)
    radius = min(range_m, _RADIUS_M)
    x, y, z = receiver
    for sector in range(sectors):
        counts[sector] = 0
    first_row, stop_row = rows_between(scene.walls, y - radius, y + radius)
    for row in range(first_row, stop_row if radius > 0 else first_row):
        start, stop = segments_between(scene.walls, row, x - radius, x + radius)
        for wall in range(start, stop):
            x0 = walls[wall, 0] - x
            y0 = walls[wall, 1] - y
            x1 = walls[wall, 2] - x
            y1 = walls[wall, 3] - y
            swept = x0 * y1 - y0 * x1
            height = (walls[wall, TOP_0] + walls[wall, TOP_1]) / 2 - z
            hidden = (walls[wall, OUTLINE] < len(scene.roofs)) & ((swept > 0) == (height > 0))
            if hidden | (min(x0 * x0 + y0 * y0, x1 * x1 + y1 * y1) > radius * radius):
                continue
            a = int(pseudo_angle(x0, y0) * sectors + 0.5)
            b = int(pseudo_angle(x1, y1) * sectors + 0.5)
            a, b = (a, b) if swept > 0 else (b, a)
            for step in range(a, b if b >= a else b + sectors):
                sector = step - sectors if step >= sectors else step
                distance = swept / (directions[sector, 2] * (y1 - y0) - directions[sector, 3] * (x1 - x0))
                slot = counts[sector]
                if slot == SCREENS:
                    slot = 0
                    for other in range(1, SCREENS):
                        slot = other if screens[sector, other, 0] > screens[sector, slot, 0] else slot
                    if screens[sector, slot, 0] < distance:
                        continue
                else:
                    counts[sector] += 1
                screens[sector, slot, 0] = distance
                screens[sector, slot, 1] = height


@inlined
def estimate_transmission(screens: Array, count: int, distance: float, height: float) -> float:
    """The share of energy that may pass the first `count` screens, from a source this far off and this much higher.

    It is 1 / (3 + 40 δ/λ) for the worst single edge, with λ = 0.5 m and the ray curved as in favourable conditions.
    """
    slope = height / distance
    half_curvature = 1 / max(2000.0, 16 * distance)
    worst = 0.0
    for nth in range(count):
        near = screens[nth, 0]
        product = near * (distance - near)
        rise = screens[nth, 1] - slope * near - half_curvature * product
        worst = max(worst, rise * rise / product if (product > 0) & (rise > 0) else 0.0)
    return max(1 / (3 + 40 * worst * distance), _LEAST_TRANSMISSION) if worst > 0 else 1.0


@entry
def tabulate_street_transmission(
    scene: Scene, lines: Array, directions: Array, crossings: Array, street_transmission: Array
) -> None:
    """For each piece of line and each sector, the share of its energy that may pass the houses of its street.

    Rows of `lines` are x0, y0, x1, y1, z0, z1.
    """
    for n in range(len(lines)):
        for sector in range(street_transmission.shape[1]):
            street_transmission[n, sector] = 0.0
            for half in range(2):
                share = 0.25 + half / 2
                ex = directions[sector, 2 * half]
                ey = directions[sector, 2 * half + 1]
                x = lines[n, 0] + share * (lines[n, 2] - lines[n, 0])
                y = lines[n, 1] + share * (lines[n, 3] - lines[n, 1])
                z = lines[n, 4] + share * (lines[n, 5] - lines[n, 4])
                worst = 0.0
                for index in range(find_crossings(scene, crossings, x, y, ex, ey, _STREET_M)):
                    near = crossings[index, 0] + 0.1
                    if crossings[index, 1] < len(scene.block):
                        worst = max(worst, max(crossings[index, 2] - z - _LAUNCH_SLOPE * near, 0.0) ** 2 / near)
                street_transmission[n, sector] += 0.5 / (3 + 40 * worst) if worst > 0 else 0.5


@inlined
def street_transmission_towards(
    street_transmission: Array, line: int, east: float, north: float, distance: float, height: float
) -> float:
    """The same share, for a receiver this far east and north of a source that is `height` above it."""
    if distance < _STREET_M or -height > 0.15 * distance:
        return 1.0
    sectors = street_transmission.shape[1]
    sector = int(pseudo_angle(east, north) * sectors)
    before = street_transmission[line, sector - 1]
    after = street_transmission[line, sector + 1 - sectors]
    return max(0.6 * street_transmission[line, sector] + 0.2 * (before + after), 2 * _LEAST_TRANSMISSION)
