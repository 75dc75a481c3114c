"""All that one receiver hears: choose among the candidate paths, trace them, and add up their energies.

A path's chance of being traced follows its guessed share of the whole, and a traced path stands for those passed over.
The choice is systematic, not random: every so much guessed energy along the list, the next path is taken.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.noise import _attenuation as term
from engine.noise._attenuation import BATCH, NO_EDGE, Batch, attenuate
from engine.noise._bands import A_WEIGHTING_DB, BANDS_HZ, energy
from engine.noise._emitters import AIM_X, AIM_Y, GROUP, HARD, HEIGHT, ON_AXIS, VEHICLE_LENGTH, Emission
from engine.noise._horizon import Horizon, survey, turn_of
from engine.noise._kernels import entry, helper, inlined
from engine.noise._lateral_diffraction import Place, blocks_in_the_way, route_around
from engine.noise._profile import TOO_MANY, Cut, cut_profile
from engine.noise._relief import ground_at
from engine.noise._scene import OUTLINE, TOP_0, TOP_1, Scene
from engine.noise._search import (
    CHANCE,
    HEARD,
    HEARD_AROUND,
    IS_POINT,
    NEARNESS,
    NO_WALL,
    SHADOW,
    SIZE,
    SOURCE,
    WALL,
    WALL_2,
    Search,
    find_direct,
    find_mirrors,
    find_reflected,
    mirrored,
)
from engine.noise._vertical_diffraction import ray_curvature, retro_difference, set_over, set_whole_ground, upper_hull

DONE, FULL, TOO_MANY_WALLS = range(3)
_COUNT = len(BANDS_HZ)
_A_WEIGHTS = energy(A_WEIGHTING_DB)
_OFF_WALL_M = 0.002
_LONGEST_DETOUR = 4.0
_SURPRISE = 10.0
_MOST_WITHHELD = 0.15


class Rules(NamedTuple):
    absorption_db_m: Array
    favourable: Array  # the share of each period, by the sector of the horizon in which the source lies
    reflections: int
    around: int  # 0 for no source, 1 for points, 2 for all
    paths: float  # about how many to trace for each receiver; 0 for all, with no shortcut


class Work(NamedTuple):
    """One thread's working arrays."""

    cut: Cut
    horizon: Horizon
    search: Search
    batch: Batch
    pending: Array  # of each column of the batch: the candidate, 1 if favourable, and the divergence
    blocks: Array  # in the way, for each condition
    cut_walls: Array
    tally: Array  # by period: guessed energy; guessed peak; direct energy; direct peak; reflected peak; withheld


@entry
def listen(
    scene: Scene, emission: Emission, rules: Rules, work: Work,
    rows: Array, receivers: Array, outline_starts: Array, outlines: Array,
    levels: Array, peaks: Array, groups: Array,
) -> int:  # fmt: skip
    """Receivers are east, north, altitude, and 1 at a facade. Writes the arrays of a `Heard` for `rows`."""
    search = work.search
    tally = work.tally
    candidates = work.search.candidates
    for n in rows:
        receiver = (receivers[n, 0], receivers[n, 1], receivers[n, 2])
        inside = outlines[outline_starts[n] : outline_starts[n + 1]]
        search.found[0] = 0
        guess_to = emission.farthest_m if rules.paths and len(emission.lines.segments) else 0.0
        survey(scene, work.horizon, receiver, guess_to)
        find_direct(emission, work.horizon, search, receiver)
        if rules.reflections:
            mirrors = find_mirrors(scene, emission, work.horizon, search, receiver, receivers[n, 3] > 0)
            if len(emission.lines.segments) or rules.reflections > 1:
                find_reflected(
                    scene,
                    emission,
                    work.horizon,
                    search,
                    receiver,
                    mirrors,
                    rules.reflections,
                    rules.paths,
                )
        count = search.found[0]
        paths = rules.paths
        if count > len(candidates):
            return FULL
        for _ in range(3):
            _set_chances(emission, candidates, count, paths, tally)
            for period in range(levels.shape[1]):
                for band in range(_COUNT):
                    levels[n, period, band] = 0.0
                for group in range(groups.shape[1]):
                    groups[n, group, period] = 0.0
            due = 0.5
            pending = np.int64(0)
            passed = False
            for index in range(count):
                due += candidates[index, CHANCE]
                passed |= due < 1
                if due >= 1:
                    due -= 1
                    pending = _trace(scene, emission, rules, work, index, receiver, inside, pending)
                    if pending == TOO_MANY:
                        return TOO_MANY_WALLS
                if pending > BATCH - 6 or index == count - 1:
                    _add_up(scene, emission, rules, work, receiver, pending, levels[n], groups[n])
                    pending = np.int64(0)
            # If a hill hides what was guessed loud, or much comes through chinks, too few paths went to what is heard.
            found = 1.0
            misjudged = False
            for period in range(levels.shape[1]):
                heard = 0.0
                for band in range(_COUNT):
                    heard += levels[n, period, band] * _A_WEIGHTS[band]
                misjudged |= tally[5, period] > _MOST_WITHHELD * heard
                if tally[0, period] > 0:
                    found = min(found, heard * 4 * math.pi / tally[0, period])
                if period < peaks.shape[1]:
                    echoes = min(heard / tally[2, period], 2.0) if tally[2, period] > 0 else 1.0
                    peaks[n, period] = max(tally[3, period] * echoes, tally[4, period])
            if not passed or (found * paths > 0.2 * rules.paths and not misjudged):
                break
            paths *= 4
    return DONE


@helper
def _set_chances(emission: Emission, candidates: Array, count: int, paths: float, tally: Array) -> None:
    loudness = emission.loudness
    vehicles = emission.vehicle_loudness
    for period in range(loudness.shape[1]):
        total = peak = 0.0
        for n in range(count):
            source = int(candidates[n, SOURCE])
            total += loudness[source, period] * candidates[n, SIZE] * candidates[n, NEARNESS]
            if period < vehicles.shape[1]:
                peak = max(peak, vehicles[source, period] * candidates[n, NEARNESS])
        tally[0, period] = total
        tally[1, period] = peak
        for item in range(2, len(tally)):
            tally[item, period] = 0.0
    source = -1
    share = 0.0
    peak_share = 0.0
    for n in range(count):
        row = candidates[n]
        if row[SOURCE] != source:
            source = int(row[SOURCE])
            share = 0.0
            peak_share = 0.0
            for period in range(loudness.shape[1]):
                share = max(share, loudness[source, period] / (tally[0, period] + 1e-300))
            for period in range(vehicles.shape[1]):
                peak_share = max(peak_share, vehicles[source, period] / (tally[1, period] + 1e-300))
        # A point has no neighbours to stand for it, and in the open the guess is good enough for few paths to do.
        care = 100.0 if row[IS_POINT] else 0.5 if row[SHADOW] == 1 and row[WALL] == NO_WALL else 1.0
        chance = paths * care * share * row[SIZE] * row[NEARNESS]
        if peak_share * row[NEARNESS] > 0.7:  # a vehicle may be at its loudest here
            before = candidates[max(n - 1, 0), NEARNESS]
            after = candidates[min(n + 1, count - 1), NEARNESS]
            chance += row[NEARNESS] >= max(before, after) or peak_share * row[NEARNESS] > 0.9999
        row[CHANCE] = min(chance, 1.0) if paths else 1.0
        row[HEARD] = 0.0
        row[HEARD_AROUND] = 0.0


@inlined
def _trace(
    scene: Scene, emission: Emission, rules: Rules, work: Work, index: int, receiver: Place, inside: Array, column: int
) -> int:
    """Add a column to the batch for each path of one candidate. Returns the next free column, or TOO_MANY."""
    cut = work.cut
    terms = work.batch.terms
    row = work.search.candidates[index]
    traits = emission.traits[int(row[SOURCE])]
    route = cut.route
    x = row[0]
    y = row[1]
    source = (x, y, ground_at(scene.relief, x, y)[0] + traits[HEIGHT])
    if abs(x - receiver[0]) + abs(y - receiver[1]) < 0.01:  # one straight above the other: a profile needs some length
        source = (x + 0.02, y, source[2])
    legs, tops = lay_route(scene.walls.segments, int(row[WALL]), int(row[WALL_2]), receiver, source, route)
    end, source_g = cut_profile(scene, cut, legs, inside, receiver[2], source[2])
    if end == TOO_MANY:
        return TOO_MANY
    source_g *= 1 - traits[HARD]
    direct = math.sqrt(route[legs, 2] ** 2 + (source[2] - receiver[2]) ** 2)
    spreading = 1 / (10**1.1 * max(direct, 1.0) ** 2)
    beamed = spreading * _directivity(traits, route, legs, route[legs, 2] / direct)
    around = legs == 1 and rules.around > 1 - row[IS_POINT]
    homogeneous_blocks = favourable_blocks = 0
    for condition in range(2):
        curvature = ray_curvature(direct, condition == 1)
        count = upper_hull(cut, end, curvature)
        retro = retro_difference(cut, count, (route[1, 2], tops[0]), curvature) if legs > 1 else NO_EDGE
        retro_2 = retro_difference(cut, count, (route[2, 2], tops[1]), curvature) if legs > 2 else NO_EDGE
        if max(retro, retro_2) > 0:
            continue
        set_over(cut, end, count, source_g, curvature, work.batch, column)
        terms[term.LENGTH, column] = direct
        terms[term.RETRO, column] = retro
        terms[term.RETRO_2, column] = retro_2
        column = _hold(work.pending, column, index, condition, beamed)
        if around and count:
            favourable_blocks = blocks_in_the_way(scene, cut, end, curvature, work.blocks[condition])
            if condition == 0:
                homogeneous_blocks = favourable_blocks
                favourable_blocks = 0

    for way in range(4 if homogeneous_blocks else 0):
        condition = way // 2
        side = 1.0 - 2 * (way % 2)
        blocks = work.blocks[condition][: favourable_blocks if condition else homogeneous_blocks]
        legs, length, span = route_around(scene, blocks, receiver, source, side, work.cut_walls, route)
        if legs == 0 or length > _LONGEST_DETOUR * direct:
            continue
        end, _ = cut_profile(scene, cut, legs, inside, receiver[2], source[2])
        if end == TOO_MANY:
            return TOO_MANY
        set_whole_ground(cut.edges, end, source_g, condition == 1, work.batch, column)
        terms[term.LENGTH, column] = length
        terms[term.DELTA, column] = length - direct
        terms[term.SPAN, column] = span
        terms[term.RETRO, column] = NO_EDGE
        terms[term.RETRO_2, column] = NO_EDGE
        terms[term.AROUND, column] = 1.0
        beamed = spreading * _directivity(traits, route, legs, route[legs, 2] / length)
        column = _hold(work.pending, column, index, condition, beamed)
    return column


@entry
def lay_route(
    walls: Array, wall: int, wall_2: int, receiver: Place, source: Place, route: Array
) -> tuple[int, tuple[float, float]]:
    """Write the corners from the receiver by way of its mirrors to the source. Returns the legs and the walls' tops."""
    legs = 1 + (wall >= 0) + (wall_2 >= 0)
    top = 0.0
    top_2 = 0.0
    route[0, 0] = receiver[0]
    route[0, 1] = receiver[1]
    route[legs, 0] = source[0]
    route[legs, 1] = source[1]
    for corner in range(legs - 1, 0, -1):
        x, y = mirrored(walls, wall, receiver[0], receiver[1])
        if corner == 2:
            x, y = mirrored(walls, wall_2, x, y)
        mirror = walls[wall_2 if corner == 2 else wall]
        dx = mirror[2] - mirror[0]
        dy = mirror[3] - mirror[1]
        ex = route[corner + 1, 0] - x
        ey = route[corner + 1, 1] - y
        facing = dx * ey - dy * ex
        share = min(max(((x - mirror[0]) * ey - (y - mirror[1]) * ex) / facing, 0.0), 1.0) if facing else 0.5
        # Just off the wall, so that the wall itself is no edge.
        off = math.copysign(_OFF_WALL_M, facing) / math.sqrt(dx * dx + dy * dy)
        route[corner, 0] = mirror[0] + share * dx - off * dy
        route[corner, 1] = mirror[1] + share * dy + off * dx
        top, top_2 = mirror[TOP_0] + share * (mirror[TOP_1] - mirror[TOP_0]), top
    return legs, (top, top_2)


@entry
def bend_over(
    scene: Scene, cut: Cut, legs: int, inside: Array, receiver_z: float, source_z: float, curvature: float
) -> int:
    """Leave in `cut` the profile of its route and the ray's hull, for drawing. Returns the number of edges."""
    end, _ = cut_profile(scene, cut, legs, inside, receiver_z, source_z)
    return upper_hull(cut, end, curvature)


@inlined
def _directivity(traits: Array, route: Array, legs: int, level_share: float) -> float:
    """`level_share` is the cosine of the ray's slope."""
    if abs(traits[AIM_X]) + abs(traits[AIM_Y]) < 1e-9:
        return 1.0
    east = route[legs - 1, 0] - route[legs, 0]
    north = route[legs - 1, 1] - route[legs, 1]
    towards = (traits[AIM_X] * east + traits[AIM_Y] * north) / max(route[legs, 2] - route[legs - 1, 2], 1e-9)
    return traits[ON_AXIS] * math.exp(towards * level_share)


@inlined
def _hold(pending: Array, column: int, index: int, condition: int, divergence: float) -> int:
    pending[column, 0] = index
    pending[column, 1] = condition
    pending[column, 2] = divergence
    return column + 1


@helper
def _add_up(
    scene: Scene,
    emission: Emission,
    rules: Rules,
    work: Work,
    receiver: Place,
    count: int,
    levels: Array,
    groups: Array,
) -> None:
    attenuate(work.batch, count, rules.absorption_db_m)
    gains = work.batch.gains
    terms = work.batch.terms
    tally = work.tally
    power = emission.power
    for column in range(count):
        row = work.search.candidates[int(work.pending[column, 0])]
        divergence = work.pending[column, 2]
        source = int(row[SOURCE])
        reflected = row[WALL] != NO_WALL
        for wall in (row[WALL], row[WALL_2]):
            if wall != NO_WALL:
                outline = int(scene.walls.segments[int(wall), OUTLINE])
                for band in range(_COUNT):
                    gains[band, column] *= scene.reflectance[outline, band]
        # A path far louder than its guess has found a chink, and cannot speak for those passed over.
        typical = min(1.0, _SURPRISE * row[SHADOW] / (gains[5, column] + 1e-30))
        stands_for = 1 + (1 / row[CHANCE] - 1) * typical
        weight = divergence * row[SIZE] * stands_for
        withheld = 1 / (row[CHANCE] * stands_for) - 1
        sector = int(turn_of(row[0] - receiver[0], row[1] - receiver[1]) * rules.favourable.shape[1])
        half = emission.traits[source, VEHICLE_LENGTH] / (2 * max(terms[term.LENGTH, column], 1.0))
        strung_out = math.atan(half) / half if half > 0 else 1.0  # a train is a line, not a point
        for period in range(len(levels)):
            share = rules.favourable[period, sector]
            share = share if work.pending[column, 1] else 1 - share
            heard = 0.0
            peak = 0.0
            for band in range(_COUNT):
                arriving = share * weight * gains[band, column] * power[source, period, band]
                levels[period, band] += arriving
                heard += arriving * _A_WEIGHTS[band]
            tally[2, period] += 0.0 if reflected else heard
            tally[5, period] += withheld * heard
            if len(groups):
                groups[int(emission.traits[source, GROUP]), period] += heard
            if period == 0:
                row[HEARD_AROUND if terms[term.AROUND, column] else HEARD] += heard
            if share > 0 and period < emission.vehicle_power.shape[1]:
                for band in range(_COUNT):
                    peak += gains[band, column] * emission.vehicle_power[source, period, band]
                tally[3 + reflected, period] = max(tally[3 + reflected, period], peak * divergence * strung_out)
