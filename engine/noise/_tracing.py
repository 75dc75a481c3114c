"""The level at one receiver: sample the candidate paths, trace them, and add up their energies.

A path's probability of being traced follows its estimated share of the whole, and a traced path stands for those left
out. The sampling is systematic, not random: every so much estimated energy along the list, the next path is taken. Its
constants are Leeward's own numerical choices; docs/noise.md gives its error.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.noise import _attenuation as term
from engine.noise._attenuation import BATCH, NO_EDGE, PathBatch, attenuate
from engine.noise._bands import A_WEIGHTING_DB, BANDS_HZ, energy
from engine.noise._emitters import AXIS_X, AXIS_Y, GROUP, HARD, HEIGHT, ON_AXIS, VEHICLE_LENGTH, Emission
from engine.noise._horizon import Horizon, pseudo_angle, scan_horizon
from engine.noise._kernels import entry, helper, inlined
from engine.noise._lateral_diffraction import lateral_route, obstructing_blocks
from engine.noise._path_search import (
    ESTIMATED_GAIN,
    IS_POINT,
    LATERAL_ENERGY,
    NO_WALL,
    PROBABILITY,
    SIZE,
    SOURCE,
    TRANSMISSION,
    VERTICAL_ENERGY,
    WALL,
    WALL_2,
    PathSearch,
    find_direct,
    find_reflected,
    find_reflectors,
    image_point,
)
from engine.noise._profile import TOO_MANY, VerticalProfile, build_profile
from engine.noise._scene import OUTLINE, TOP_0, TOP_1, Point3, Scene
from engine.noise._terrain import ground_at
from engine.noise._vertical_diffraction import (
    ray_curvature,
    retro_difference,
    set_path_ground,
    set_vertical_diffraction,
    upper_hull,
)

DONE, FULL, TOO_MANY_WALLS = range(3)
# The rows of `TraceBuffers.totals`, all A-weighted. WITHHELD is what outlying paths would have added at full weight.
ESTIMATED_ENERGY, ESTIMATED_PEAK, DIRECT_ENERGY, DIRECT_PEAK, REFLECTED_PEAK, WITHHELD = range(6)
_BANDS = len(BANDS_HZ)
_KHZ_BAND = BANDS_HZ.tolist().index(1000)
_A_WEIGHTS = energy(A_WEIGHTING_DB)
# A point of reflection is set this far in front of its wall.
_OFF_WALL_M = 0.002
# Lateral paths longer than this many direct distances are dropped, as in NoiseModelling.
_LONGEST_DETOUR = 4.0
# A path more than this many times its estimate has its weight cut.
_OUTLIER_RATIO = 10.0
# If the cuts come to more than this share of the energy, the receiver is done again with more paths.
_MOST_WITHHELD = 0.15


class TraceOptions(NamedTuple):
    """`PropagationConditions` and `PathSampling`, as the kernels take them."""

    absorption_db_m: Array
    favourable: Array  # the share of each period, by the sector of the horizon in which the source lies
    reflections: int
    lateral: int  # 0 for no source, 1 for points, 2 for all
    paths: float  # about how many to trace for each receiver; 0 for all, with no shortcut


class TraceBuffers(NamedTuple):
    """One thread's working arrays."""

    profile: VerticalProfile
    horizon: Horizon
    search: PathSearch
    batch: PathBatch
    pending: Array  # of each column of the batch: the candidate, 1 if favourable, and the divergence
    blocks: Array  # in the way, for each condition
    wall_sections: Array
    totals: Array  # by period


@entry
def trace_receivers(
    scene: Scene, emission: Emission, options: TraceOptions, buffers: TraceBuffers,
    rows: Array, receivers: Array, outline_starts: Array, outlines: Array,
    levels: Array, peaks: Array, groups: Array,
) -> int:  # fmt: skip
    """Write the arrays of a `MeanSquarePressure` for `rows`. Returns DONE, FULL (of candidates) or TOO_MANY_WALLS.

    Receivers are east, north, altitude, and 1 at a facade. `outlines` lists those that each is in.
    """
    search = buffers.search
    totals = buffers.totals
    candidates = buffers.search.candidates
    for n in rows:
        receiver = (receivers[n, 0], receivers[n, 1], receivers[n, 2])
        inside = outlines[outline_starts[n] : outline_starts[n + 1]]
        search.found[0] = 0
        horizon_m = emission.farthest_m if options.paths and len(emission.lines.segments) else 0.0
        scan_horizon(scene, buffers.horizon, receiver, horizon_m)
        find_direct(emission, buffers.horizon, search, receiver)
        if options.reflections:
            reflectors = find_reflectors(scene, emission, buffers.horizon, search, receiver, receivers[n, 3] > 0)
            if len(emission.lines.segments) or options.reflections > 1:
                find_reflected(
                    scene,
                    emission,
                    buffers.horizon,
                    search,
                    receiver,
                    reflectors,
                    options.reflections,
                    options.paths,
                )
        count = search.found[0]
        paths = options.paths
        if count > len(candidates):
            return FULL
        for _ in range(3):
            _set_probabilities(emission, candidates, count, paths, totals)
            for period in range(levels.shape[1]):
                for band in range(_BANDS):
                    levels[n, period, band] = 0.0
                for group in range(groups.shape[1]):
                    groups[n, group, period] = 0.0
            accumulated = 0.5
            pending = np.int64(0)
            skipped = False
            for index in range(count):
                accumulated += candidates[index, PROBABILITY]
                skipped |= accumulated < 1
                if accumulated >= 1:
                    accumulated -= 1
                    pending = _trace(scene, emission, options, buffers, index, receiver, inside, pending)
                    if pending == TOO_MANY:
                        return TOO_MANY_WALLS
                if pending > BATCH - 6 or index == count - 1:
                    _accumulate(scene, emission, options, buffers, receiver, pending, levels[n], groups[n])
                    pending = np.int64(0)
            # If terrain screens what was estimated loud, or much comes through gaps, too few paths went to the rest.
            found_share = 1.0
            underestimated = False
            for period in range(levels.shape[1]):
                a_energy = 0.0
                for band in range(_BANDS):
                    a_energy += levels[n, period, band] * _A_WEIGHTS[band]
                underestimated |= totals[WITHHELD, period] > _MOST_WITHHELD * a_energy
                if totals[ESTIMATED_ENERGY, period] > 0:
                    found_share = min(found_share, a_energy * 4 * math.pi / totals[ESTIMATED_ENERGY, period])
                if period < peaks.shape[1]:
                    reflection_gain = (
                        min(a_energy / totals[DIRECT_ENERGY, period], 2.0) if totals[DIRECT_ENERGY, period] > 0 else 1.0
                    )
                    peaks[n, period] = max(
                        totals[DIRECT_PEAK, period] * reflection_gain, totals[REFLECTED_PEAK, period]
                    )
            if not skipped or (found_share * paths > 0.2 * options.paths and not underestimated):
                break
            paths *= 4
    return DONE


@helper
def _set_probabilities(emission: Emission, candidates: Array, count: int, paths: float, totals: Array) -> None:
    """Give each candidate its probability of being traced, for about `paths` in all, and reset the totals."""
    ranking_power = emission.ranking_power
    vehicles = emission.vehicle_total_power
    for period in range(ranking_power.shape[1]):
        total = peak = 0.0
        for n in range(count):
            source = int(candidates[n, SOURCE])
            total += ranking_power[source, period] * candidates[n, SIZE] * candidates[n, ESTIMATED_GAIN]
            if period < vehicles.shape[1]:
                peak = max(peak, vehicles[source, period] * candidates[n, ESTIMATED_GAIN])
        totals[ESTIMATED_ENERGY, period] = total
        totals[ESTIMATED_PEAK, period] = peak
        for item in range(DIRECT_ENERGY, len(totals)):
            totals[item, period] = 0.0
    source = -1
    share = 0.0
    peak_share = 0.0
    for n in range(count):
        row = candidates[n]
        if row[SOURCE] != source:
            source = int(row[SOURCE])
            share = 0.0
            peak_share = 0.0
            for period in range(ranking_power.shape[1]):
                share = max(share, ranking_power[source, period] / (totals[ESTIMATED_ENERGY, period] + 1e-300))
            for period in range(vehicles.shape[1]):
                peak_share = max(peak_share, vehicles[source, period] / (totals[ESTIMATED_PEAK, period] + 1e-300))
        # A point has no neighbours to stand for it, and in the open the estimate is good enough for few paths to do.
        oversampling = 100.0 if row[IS_POINT] else 0.5 if row[TRANSMISSION] == 1 and row[WALL] == NO_WALL else 1.0
        probability = paths * oversampling * share * row[SIZE] * row[ESTIMATED_GAIN]
        if peak_share * row[ESTIMATED_GAIN] > 0.7:  # a vehicle may be at its loudest here
            before = candidates[max(n - 1, 0), ESTIMATED_GAIN]
            after = candidates[min(n + 1, count - 1), ESTIMATED_GAIN]
            probability += row[ESTIMATED_GAIN] >= max(before, after) or peak_share * row[ESTIMATED_GAIN] > 0.9999
        row[PROBABILITY] = min(probability, 1.0) if paths else 1.0
        row[VERTICAL_ENERGY] = 0.0
        row[LATERAL_ENERGY] = 0.0


@inlined
def _trace(
    scene: Scene,
    emission: Emission,
    options: TraceOptions,
    buffers: TraceBuffers,
    index: int,
    receiver: Point3,
    inside: Array,
    column: int,
) -> int:
    """Add a column to the batch for each path of one candidate. Returns the next free column, or TOO_MANY.

    In each condition, homogeneous (0) and favourable (1), there is one path in the vertical plane and up to two
    lateral.
    """
    profile = buffers.profile
    terms = buffers.batch.terms
    row = buffers.search.candidates[index]
    attributes = emission.attributes[int(row[SOURCE])]
    route = profile.route
    x = row[0]
    y = row[1]
    source = (x, y, ground_at(scene.raster, x, y)[0] + attributes[HEIGHT])
    if abs(x - receiver[0]) + abs(y - receiver[1]) < 0.01:  # one straight above the other: a profile needs some length
        source = (x + 0.02, y, source[2])
    legs, tops = reflected_route(scene.walls.segments, int(row[WALL]), int(row[WALL_2]), receiver, source, route)
    end, source_g = build_profile(scene, profile, legs, inside, receiver[2], source[2])
    if end == TOO_MANY:
        return TOO_MANY
    source_g *= 1 - attributes[HARD]
    direct = math.sqrt(route[legs, 2] ** 2 + (source[2] - receiver[2]) ** 2)
    spreading = 1 / (10**1.1 * max(direct, 1.0) ** 2)  # Adiv = 20 lg d + 11
    directed = spreading * _directivity(attributes, route, legs, route[legs, 2] / direct)
    lateral = legs == 1 and options.lateral > 1 - row[IS_POINT]
    homogeneous_blocks = favourable_blocks = 0
    for condition in range(2):
        curvature = ray_curvature(direct, condition == 1)
        count = upper_hull(profile, end, curvature)
        retro = retro_difference(profile, count, (route[1, 2], tops[0]), curvature) if legs > 1 else NO_EDGE
        retro_2 = retro_difference(profile, count, (route[2, 2], tops[1]), curvature) if legs > 2 else NO_EDGE
        if max(retro, retro_2) > 0:
            continue
        set_vertical_diffraction(profile, end, count, source_g, curvature, buffers.batch, column)
        terms[term.LENGTH, column] = direct
        terms[term.RETRO, column] = retro
        terms[term.RETRO_2, column] = retro_2
        column = _queue_path(buffers.pending, column, index, condition, directed)
        if lateral and count:
            favourable_blocks = obstructing_blocks(scene, profile, end, curvature, buffers.blocks[condition])
            if condition == 0:
                homogeneous_blocks = favourable_blocks
                favourable_blocks = 0

    for way in range(4 if homogeneous_blocks else 0):
        condition = way // 2
        side = 1.0 - 2 * (way % 2)
        blocks = buffers.blocks[condition][: favourable_blocks if condition else homogeneous_blocks]
        legs, length, span = lateral_route(scene, blocks, receiver, source, side, buffers.wall_sections, route)
        if legs == 0 or length > _LONGEST_DETOUR * direct:
            continue
        end, _ = build_profile(scene, profile, legs, inside, receiver[2], source[2])
        if end == TOO_MANY:
            return TOO_MANY
        set_path_ground(profile.edges, end, source_g, condition == 1, buffers.batch, column)
        terms[term.LENGTH, column] = length
        terms[term.DELTA, column] = length - direct
        terms[term.SPAN, column] = span
        terms[term.RETRO, column] = NO_EDGE
        terms[term.RETRO_2, column] = NO_EDGE
        terms[term.IS_LATERAL, column] = 1.0
        directed = spreading * _directivity(attributes, route, legs, route[legs, 2] / length)
        column = _queue_path(buffers.pending, column, index, condition, directed)
    return column


@entry
def reflected_route(
    walls: Array, wall: int, wall_2: int, receiver: Point3, source: Point3, route: Array
) -> tuple[int, tuple[float, float]]:
    """Write the corners from the receiver by its reflectors to the source. Returns the legs and the walls' tops."""
    legs = 1 + (wall >= 0) + (wall_2 >= 0)
    top = 0.0
    top_2 = 0.0
    route[0, 0] = receiver[0]
    route[0, 1] = receiver[1]
    route[legs, 0] = source[0]
    route[legs, 1] = source[1]
    for corner in range(legs - 1, 0, -1):
        x, y = image_point(walls, wall, receiver[0], receiver[1])
        if corner == 2:
            x, y = image_point(walls, wall_2, x, y)
        reflector = walls[wall_2 if corner == 2 else wall]
        dx = reflector[2] - reflector[0]
        dy = reflector[3] - reflector[1]
        ex = route[corner + 1, 0] - x
        ey = route[corner + 1, 1] - y
        facing = dx * ey - dy * ex
        share = min(max(((x - reflector[0]) * ey - (y - reflector[1]) * ex) / facing, 0.0), 1.0) if facing else 0.5
        # Just off the wall, so that the wall itself is no edge.
        off = math.copysign(_OFF_WALL_M, facing) / math.sqrt(dx * dx + dy * dy)
        route[corner, 0] = reflector[0] + share * dx - off * dy
        route[corner, 1] = reflector[1] + share * dy + off * dx
        top_2 = top
        top = reflector[TOP_0] + share * (reflector[TOP_1] - reflector[TOP_0])
    return legs, (top, top_2)


@entry
def diffraction_edges(
    scene: Scene,
    profile: VerticalProfile,
    legs: int,
    inside: Array,
    receiver_z: float,
    source_z: float,
    curvature: float,
) -> int:
    """Fill `profile` and its hull along its route, for drawing. Returns the number of diffracting edges."""
    end, _ = build_profile(scene, profile, legs, inside, receiver_z, source_z)
    return upper_hull(profile, end, curvature)


@inlined
def _directivity(attributes: Array, route: Array, legs: int, level_share: float) -> float:
    """The directivity factor of `Emitters` along the path's first leg. `level_share` is the cosine of its slope."""
    if abs(attributes[AXIS_X]) + abs(attributes[AXIS_Y]) < 1e-9:
        return 1.0
    east = route[legs - 1, 0] - route[legs, 0]
    north = route[legs - 1, 1] - route[legs, 1]
    towards = (attributes[AXIS_X] * east + attributes[AXIS_Y] * north) / max(route[legs, 2] - route[legs - 1, 2], 1e-9)
    return attributes[ON_AXIS] * math.exp(towards * level_share)


@inlined
def _queue_path(pending: Array, column: int, index: int, condition: int, divergence: float) -> int:
    pending[column, 0] = index
    pending[column, 1] = condition
    pending[column, 2] = divergence
    return column + 1


@helper
def _accumulate(
    scene: Scene,
    emission: Emission,
    options: TraceOptions,
    buffers: TraceBuffers,
    receiver: Point3,
    count: int,
    levels: Array,
    groups: Array,
) -> None:
    """Attenuate the batch, and add each path to the receiver's energies, weighted by p or 1 - p."""
    attenuate(buffers.batch, count, options.absorption_db_m)
    gains = buffers.batch.gains
    terms = buffers.batch.terms
    totals = buffers.totals
    power = emission.power
    for column in range(count):
        row = buffers.search.candidates[int(buffers.pending[column, 0])]
        divergence = buffers.pending[column, 2]
        source = int(row[SOURCE])
        reflected = row[WALL] != NO_WALL
        for wall in (row[WALL], row[WALL_2]):
            if wall != NO_WALL:
                outline = int(scene.walls.segments[int(wall), OUTLINE])
                for band in range(_BANDS):
                    gains[band, column] *= scene.reflectance[outline, band]
        # A path far above its estimate runs through a narrow gap, and is not typical of those left out.
        typical = min(1.0, _OUTLIER_RATIO * row[TRANSMISSION] / (gains[_KHZ_BAND, column] + 1e-30))
        multiplicity = 1 + (1 / row[PROBABILITY] - 1) * typical
        weight = divergence * row[SIZE] * multiplicity
        withheld = 1 / (row[PROBABILITY] * multiplicity) - 1
        sector = int(pseudo_angle(row[0] - receiver[0], row[1] - receiver[1]) * options.favourable.shape[1])
        half = emission.attributes[source, VEHICLE_LENGTH] / (2 * max(terms[term.LENGTH, column], 1.0))
        line_factor = math.atan(half) / half if half > 0 else 1.0  # a train is a line, not a point
        for period in range(len(levels)):
            share = options.favourable[period, sector]
            share = share if buffers.pending[column, 1] else 1 - share
            a_energy = 0.0
            peak = 0.0
            for band in range(_BANDS):
                arriving = share * weight * gains[band, column] * power[source, period, band]
                levels[period, band] += arriving
                a_energy += arriving * _A_WEIGHTS[band]
            totals[DIRECT_ENERGY, period] += 0.0 if reflected else a_energy
            totals[WITHHELD, period] += withheld * a_energy
            if len(groups):
                groups[int(emission.attributes[source, GROUP]), period] += a_energy
            if period == 0:
                row[LATERAL_ENERGY if terms[term.IS_LATERAL, column] else VERTICAL_ENERGY] += a_energy
            if share > 0 and period < emission.vehicle_power.shape[1]:
                for band in range(_BANDS):
                    peak += gains[band, column] * emission.vehicle_power[source, period, band]
                kind = DIRECT_PEAK + reflected
                totals[kind, period] = max(totals[kind, period], peak * divergence * line_factor)
