"""Sound from all roads and point sources at many receivers."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numba
import numpy as np
import shapely
from numba import prange

from engine._jit import inner_kernel, threaded_kernel
from engine._types import Array, Progress, no_progress
from engine.errors import InputError
from engine.noise._attenuation import boundary_factor
from engine.noise._bands import BANDS_HZ, a_weighted, level
from engine.noise._profile import Cut, cut_profile, ground_altitude, new_cut
from engine.noise._scene import Scene

_ROAD_HEIGHT_M = 0.05
_COUNT = len(BANDS_HZ)
_BATCH = 2048
# Keeps a receiver off the outlines, where "inside" would be a matter of rounding.
_NUDGE_M = np.array([0.7e-4, 0.41e-4, 0.0])


@dataclass(frozen=True)
class Emitters:
    """Powers are in pW (per metre for roads), shaped (source, period, band). Points are east, north, altitude."""

    roads: Array
    road_power: Array
    road_range_m: Array
    points: Array
    point_power: Array


class Conditions(NamedTuple):
    absorption_db_m: Array
    favourable_share: float
    point_range_m: float
    piece_ratio: float = 0.125  # a road is cut until no piece is longer than this share of its distance


def propagate(
    scene: Scene,
    outlines: shapely.STRtree,
    emitters: Emitters,
    conditions: Conditions,
    receivers: Array,
    progress: Progress = no_progress,
) -> Array:
    """Mean square pressure re (20 µPa)², shaped (receiver, period, band); zero where no source is in range.

    Receivers are east, north, altitude. Distances under 1 m count as 1 m.
    """
    receivers = np.asarray(receivers, dtype=float)
    if receivers.shape[1:] != (3,) or not np.isfinite(receivers).all():
        raise ValueError("Receivers need three finite columns: east, north, altitude.")
    periods = emitters.point_power.shape[1]
    shapes = (emitters.road_power.shape, emitters.point_power.shape)
    if shapes != ((len(emitters.roads), periods, _COUNT), (len(emitters.points), periods, _COUNT)):
        raise ValueError(f"Expected a power for each source, period and {_COUNT} bands.")
    receivers = receivers + _NUDGE_M
    inside, outline = outlines.query(shapely.points(receivers[:, :2]), predicate="within")
    starts = np.searchsorted(inside, np.arange(len(receivers) + 1))
    lines, road = shapely.get_parts(emitters.roads, return_index=True)
    sources = (
        *_chainage(lines),
        *(
            np.array(a, dtype=float, order="C")
            for a in (emitters.road_power[road], emitters.road_range_m[road], emitters.points, emitters.point_power)
        ),
    )
    settings = Conditions(conditions.absorption_db_m, *map(float, conditions[1:]))
    out = np.zeros((len(receivers), periods, _COUNT))
    for start in range(0, len(receivers), _BATCH):
        batch = slice(start, start + _BATCH)
        threads = numba.get_num_threads()
        _sum_paths(scene, *sources, settings, receivers[batch], starts[start:], outline.copy(), out[batch], threads)
        progress(min(1.0, batch.stop / len(receivers)))
    if not np.isfinite(out).all():
        raise InputError("A sound path crosses more than 8,000 walls. Simplify the outlines or shorten the range.")
    return out


def audible_range_m(road_power: Array) -> Array:
    """How far each road counts, 500 to 2000 m: until, were it endless and unscreened, it would fall to 35 dBA."""
    distances = np.linspace(500, 2000, 31)
    loss_db = 10 * np.log10(2 * distances) + 0.004 * distances
    return np.interp(np.nan_to_num(level(a_weighted(road_power).max(axis=1))) - 35, loss_db, distances)


def _chainage(lines: Array) -> tuple[Array, Array]:
    """Rows of east, north and a running distance; and the first row of each line."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    legs = np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1) * (np.diff(line, prepend=0) == 0)
    return np.column_stack([points, np.cumsum(legs)]), np.searchsorted(line, np.arange(len(lines) + 1))


@threaded_kernel
def _sum_paths(
    scene: Scene, vertices: Array, line_starts: Array, line_power: Array, line_range_m: Array,
    points: Array, point_power: Array, conditions: Conditions,
    receivers: Array, outline_starts: Array, outlines: Array, out: Array, threads: int,
) -> None:  # fmt: skip
    for thread in prange(threads):
        cut, stack, gain = new_cut(), np.empty((64, 2)), np.empty(_COUNT)
        for n in range(np.int64(thread), len(receivers), threads):  # interleaved: neighbours cost about the same
            receiver = (receivers[n, 0], receivers[n, 1], receivers[n, 2])
            inside = outlines[outline_starts[n] : outline_starts[n + 1]]
            for line in range(len(line_power)):
                gain[:] = 0
                road = vertices[line_starts[line] : line_starts[line + 1]]
                _add_road(scene, cut, conditions, road, line_range_m[line], receiver, inside, stack, gain)
                _add_source(line_power[line], gain, out[n])
            for point in range(len(points)):
                source = (points[point, 0], points[point, 1], points[point, 2])
                if math.hypot(source[0] - receiver[0], source[1] - receiver[1]) <= conditions.point_range_m:
                    gain[:] = 0
                    _add_path(scene, cut, conditions, source, False, receiver, inside, 1.0, gain)
                    _add_source(point_power[point], gain, out[n])


@inner_kernel
def _add_source(power: Array, gain: Array, out: Array) -> None:
    for period in range(len(power)):
        for band in range(_COUNT):
            out[period, band] += power[period, band] * gain[band]


@inner_kernel
def _add_road(
    scene: Scene, cut: Cut, conditions: Conditions, road: Array, range_m: float,
    receiver: tuple[float, float, float], inside: Array, stack: Array, gain: Array,
) -> None:  # fmt: skip
    """Halve the road until each piece is small as seen from the receiver, then treat it as a point."""
    stack[0, 0], stack[0, 1], depth = road[0, 2], road[-1, 2], 1
    while depth > 0:
        depth -= 1
        start, stop = stack[depth, 0], stack[depth, 1]
        middle, length = (start + stop) / 2, stop - start
        x, y = _point_along(road, middle)
        distance = math.sqrt((x - receiver[0]) ** 2 + (y - receiver[1]) ** 2)
        if distance - length / 2 > range_m:
            continue
        if length > max(1.0, conditions.piece_ratio * distance):
            stack[depth, 1], stack[depth + 1, 0], stack[depth + 1, 1] = middle, middle, stop
            depth += 2
        elif distance <= range_m:
            source = (x, y, ground_altitude(scene, x, y) + _ROAD_HEIGHT_M)
            _add_path(scene, cut, conditions, source, True, receiver, inside, length, gain)


@inner_kernel
def _point_along(road: Array, chainage: float) -> tuple[float, float]:
    low, high = 0, len(road) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if road[middle, 2] <= chainage else (low, middle)
    share = (chainage - road[low, 2]) / max(road[high, 2] - road[low, 2], 1e-12)
    return road[low, 0] + share * (road[high, 0] - road[low, 0]), road[low, 1] + share * (road[high, 1] - road[low, 1])


@inner_kernel
def _add_path(
    scene: Scene, cut: Cut, conditions: Conditions, source: tuple[float, float, float], on_road: bool,
    receiver: tuple[float, float, float], inside: Array, weight: float, gain: Array,
) -> None:  # fmt: skip
    sx, sy, sz = source
    rx, ry, rz = receiver
    if abs(sx - rx) + abs(sy - ry) < 0.01:  # one straight above the other: a profile needs some length
        sx += 0.02
    points, corners = cut_profile(scene, cut, sx, sy, rx, ry, inside)
    if points == 0:
        gain[0] = np.nan
        return
    length = cut.ground[points - 1, 0]
    distance = max(math.sqrt(length**2 + (rz - sz) ** 2), 1.0)
    source_g = 0.0 if on_road else cut.ground[0, 2]
    spreading = weight / (10**1.1 * distance**2)
    for band in range(_COUNT):
        cut.bands[3, band] = spreading * math.exp(-math.log(10) / 10 * conditions.absorption_db_m[band] * distance)
    for favourable in (False, True):
        share = conditions.favourable_share if favourable else 1 - conditions.favourable_share
        if share > 0:
            boundary_factor(cut, points, corners, (0.0, sz), (length, rz), source_g, favourable)
            for band in range(_COUNT):
                gain[band] += share * cut.bands[3, band] * cut.bands[0, band]
