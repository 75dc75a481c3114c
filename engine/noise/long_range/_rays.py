"""All the rays between two heights, at many ranges at once.

A ray keeps its horizontal slowness s. It runs A from its lowest point to the lower end, B between the two ends and U
from the upper end to its apex, so it arrives at B + 2Ai + 2Uj + 2n(A + B + U), with i and j 0 or 1. Each (i, j, n)
is a family. The three runs are tabulated once against s, and each family is scanned for every crossing of a range.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from engine.common import Array
from engine.noise.long_range._air import HEIGHTS_M, AirColumn

# These five are Leeward's own numerical choices.
_FINEST_M_S = 1e-7  # phase speeds closer than this to a critical one are lost in rounding
_SLIGHTEST_DUCT_M_S = 1e-3
_MOST_HOPS = 300
_LOWEST_RAY_HZ = 315.0
WIDEST_CAUSTIC = 0.05  # as a share of its range


class Rays(NamedTuple):
    """One entry for each ray, in order of range and then of time."""

    at: Array  # the index of its range
    time_s: Array
    slowness: Array
    gain: Array  # of the squared pressure over free field, by spreading alone
    apexes: Array
    bounces: Array
    caustics: Array
    grazing: Array  # the sine of its angle with the ground
    top_m: Array
    leaves_up: Array
    beyond_m: Array  # from its family's nearest caustic, positive on the dark side, where the entry is no true ray
    bend: Array  # |d²r/ds²| at that caustic
    caustic_gain: Array  # s R² / (r q q) there: the gain, less the factor 1/|dr/ds|

    def where(self, which: Array | slice) -> "Rays":
        return Rays(*(column[which] for column in self))


class _Fan(NamedTuple):
    """Rays of one kind, by rising phase speed. Runs and times are of A, B and U."""

    slowness: Array
    runs: Array
    times: Array
    top_m: Array
    returns: bool
    grounded: bool
    clear: Array  # not so near a critical speed that rounding could pass for a caustic


def eigenrays(column: AirColumn, source_m: float, receiver_m: float, ranges_m: Array, fineness: float = 1) -> Rays:
    """All the rays from a source to a receiver's height, at each of many ranges.

    Parameters
    ----------
    column : AirColumn
    source_m, receiver_m : float
        Heights.
    ranges_m : ndarray
        Rising.
    fineness : float
        Multiplies the number of rays and of steps in the tables.

    Returns
    -------
    Rays
        With further entries just on the dark side of each caustic, where `beyond_m` is positive.

    Notes
    -----
    The ray tube gives the gain s R² / (r |dr/ds| q_s q_r), with the slant distance R and the vertical slownesses q at
    the two ends. In wind it is good to the order of the Mach number. Rays of more than 300 hops are left out.

    References
    ----------
    Abramov et al. (1994), equation 2. Their four types of ray are the four pairs of i and j.
    """
    low, high = sorted((source_m, receiver_m))
    if column.is_uniform:
        parts = list(_straight(float(column.effective[0]), source_m, receiver_m, ranges_m))
    else:
        high = max(high, low + 0.01)  # or a level ray would have no run to tabulate
        parts = [
            _crossings(column, fan, low, high, source_m < receiver_m, ranges_m)
            for fan in _fans(column, low, high, fineness)
        ]
    rays = Rays(*map(np.concatenate, zip(*parts, strict=True)))
    return rays.where(np.lexsort((rays.time_s, rays.at)))


def _straight(speed: float, source_m: float, receiver_m: float, ranges: Array) -> Iterator[Rays]:
    """The direct and the reflected ray in uniform air."""
    one = np.ones(len(ranges))
    direct = np.hypot(ranges, receiver_m - source_m)
    for bounces, rise in enumerate((receiver_m - source_m, -receiver_m - source_m)):
        length = np.hypot(ranges, rise)
        counts = np.outer([0, bounces, 0], one).astype(int)
        spreading = (length / speed, ranges / length / speed, (direct / length) ** 2)
        shape = (abs(rise) / length, max(source_m, receiver_m) * one, rise * one > 0)
        yield Rays._make([np.arange(len(ranges)), *spreading, *counts, *shape, -np.inf * one, one, one])


def _fans(column: AirColumn, low: float, high: float, fineness: float) -> Iterator[_Fan]:
    """A new fan starts wherever a turning point jumps: past a maximum of the effective speed, or onto the ground."""
    speed = column.effective
    steps = 2 * round(36 * fineness)
    slowest = max(
        column.effective_at(np.array([low, high])).max(), speed[(low < HEIGHTS_M) & (high > HEIGHTS_M)].max(initial=0)
    )
    critical = [slowest]
    for ahead in (speed[high < HEIGHTS_M], speed[low > HEIGHTS_M][::-1]):
        record = np.maximum.accumulate(ahead)
        critical += list(ahead[(ahead == record) & (np.append(ahead[1:], -np.inf) < ahead) & (ahead > slowest)])
    edges = np.unique(critical)
    edges = edges[np.append(True, np.diff(edges) > 20 * _FINEST_M_S)]
    edges = edges[(np.append(np.diff(edges), np.inf) > _SLIGHTEST_DUCT_M_S) | (edges == slowest)]
    for start, stop in pairwise([*edges, np.inf]):
        span = min(stop - start, 1e5)
        end = np.log(span / _FINEST_M_S)
        x = np.arange(-end, end if stop < np.inf else 0, 0.125 / fineness)
        offset = span * expit(x)
        if start == slowest:
            offset = np.append(0, offset)  # the level ray, at which two families join
        slowness = 1 / (start + offset)
        bottom = column.turning_height(slowness, low, False)
        top = column.turning_height(slowness, high, True)
        returns = bool(np.isfinite(top[len(top) // 2]))
        grounded = bool(np.isnan(bottom[len(top) // 2]))
        bottom = np.zeros(len(top)) if grounded else np.nan_to_num(bottom)
        top = np.where(np.isnan(top), np.nanmax(top), top) if returns else np.full(len(top), high)
        legs = [column.leg(slowness, start, end, steps) for start, end in ((bottom, low), (low, high), (high, top))]
        runs = np.array([leg.run for leg in legs])
        times = np.array([leg.time for leg in legs])
        times -= column.cross_slowness * np.array([leg.drift for leg in legs])  # to the point on the bearing itself
        yield _Fan(slowness, runs, times, top, returns, grounded, np.minimum(offset, span - offset) > 1e-4)


def _families(fan: _Fan, farthest_m: float) -> Array:
    """Rows of i, j and n."""
    if not fan.returns:
        return np.array([[0, 0, 0], [1, 0, 0]])
    hops = int(min(farthest_m / max(2 * fan.runs.sum(axis=0).min(), 1e-9), _MOST_HOPS))
    return np.array([(i, j, n) for n in range(hops + 1) for j in (0, 1) for i in (0, 1)])


def _spans(first: Array, last: Array) -> tuple[Array, Array]:
    """For each number from first up to last: which pair it belongs to, and the number."""
    counts = last - first
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - np.repeat(counts.cumsum() - counts - first, counts)


def _half_curvature(values: Array) -> Array:
    """For each interval along the last axis, half the second difference; zero near the ends, where steps are uneven."""
    second = np.diff(values[..., 1:], 2)
    return np.pad((second[..., :-1] + second[..., 1:]) / 4, [(0, 0)] * (values.ndim - 1) + [(2, 1)])


def _crossings(column: AirColumn, fan: _Fan, low: float, high: float, from_low: bool, ranges: Array) -> Rays:
    """The eigenrays of one fan: where each family's run crosses each range. Its folds are the caustics."""
    i, j, n = _families(fan, ranges[-1]).T
    weights = np.column_stack([2 * (i + n), 1 + 2 * n, 2 * (j + n)])
    s = fan.slowness
    reach = weights @ fan.runs
    time = weights @ fan.times
    rate = weights @ np.gradient(fan.runs, axis=1) / np.gradient(s)
    tube = column.vertical_slowness(s, low) * column.vertical_slowness(s, high) / s
    width = rate * tube  # stays finite for a level ray, where dr/ds does not
    width[:, :2] = width[:, 2:3]

    place = np.searchsorted(ranges, reach)
    family, k = np.nonzero(place[:, :-1] != place[:, 1:])
    ends = place[family, k], place[family, k + 1]
    owner, at = _spans(np.minimum(*ends), np.maximum(*ends))
    family = family[owner]
    k = k[owner]
    share = (ranges[at] - reach[family, k]) / (reach[family, k + 1] - reach[family, k])
    # One step of Newton's method on the parabola through the neighbours, except beside a caustic.
    gap = reach[family, k + 1] - reach[family, k]
    sagitta = (weights @ _half_curvature(fan.runs))[family, k]
    sagitta = np.where(abs(sagitta) < abs(gap) / 2, sagitta, 0)
    share -= sagitta * share * (share - 1) / (gap + sagitta * (2 * share - 1))
    sagitta_s = np.where(sagitta != 0, _half_curvature(s)[k], 0)
    curved = sagitta_s * share * (share - 1)
    time_correction = (sagitta * (s[k + 1] - s[k]) - sagitta_s * gap) * share**3 / 6
    tube_width = width[family, k] + share * (width[family, k + 1] - width[family, k])
    beyond = np.full(len(at), -np.inf)
    bend = np.ones(len(at))
    focus = np.ones(len(at))
    behind = (tube_width < 0).astype(float)

    folded, fold = np.nonzero((rate[:, :-1] * rate[:, 1:] < 0) & fan.clear[:-1] & fan.clear[1:])
    if len(fold):
        part = rate[folded, fold] / (rate[folded, fold] - rate[folded, fold + 1])
        step = s[fold + 1] - s[fold]
        curve = (rate[folded, fold + 1] - rate[folded, fold]) / step
        edge = reach[folded, fold] + rate[folded, fold] * part * step / 2
        tube_there = tube[fold] + part * (tube[fold + 1] - tube[fold])
        fold_keys = folded * 3 * len(s) + fold
        keys = family * 3 * len(s) + k
        nearest = np.searchsorted((fold_keys[:-1] + fold_keys[1:]) / 2, keys)
        beyond = np.where(folded[nearest] == family, -abs(ranges[at] - edge[nearest]), -np.inf)
        # Sound leaks to the dark side of a caustic. Those entries continue the ray that touches it.
        dark_width = 2.5 * np.minimum(
            (abs(curve) / (2 * (2 * np.pi * _LOWEST_RAY_HZ) ** 2)) ** (1 / 3), WIDEST_CAUSTIC * edge
        )
        limits = np.searchsorted(ranges, np.sort([edge, edge - np.sign(curve) * dark_width], axis=0))
        dark, dark_at = _spans(*limits)
        nearest = np.append(nearest, dark)
        bend = abs(curve)[nearest]
        focus = 1 / tube_there[nearest]
        beyond = np.append(beyond, np.maximum(abs(ranges[dark_at] - edge[dark]), 1e-9))
        family = np.append(family, folded[dark])
        k = np.append(k, fold[dark])
        at = np.append(at, dark_at)
        share = np.append(share, part[dark])
        tube_width = np.append(tube_width, np.full(len(dark), np.inf))
        behind = np.append(behind, np.full(len(dark), 0.5))
        curved, time_correction = np.pad([curved, time_correction], ((0, 0), (0, len(dark))))

    r = ranges[at]
    slowness = s[k] + share * (s[k + 1] - s[k]) + curved
    free = (r**2 + (high - low) ** 2) / r
    apexes = (j + n)[family]
    dips = (i + n)[family]
    return Rays(
        at=at,
        time_s=time[family, k]
        + (r - reach[family, k]) * np.where(beyond > 0, slowness, (s[k] + slowness) / 2)
        + time_correction,
        slowness=slowness,
        gain=free / np.maximum(abs(tube_width), 1e-12),
        apexes=apexes,
        bounces=dips * fan.grounded,
        caustics=np.maximum(apexes + dips * (not fan.grounded) - behind, 0),
        grazing=column.vertical_slowness(slowness, 0.0) * column.speed[0],
        top_m=np.where(apexes > 0, fan.top_m[k] + share * (fan.top_m[k + 1] - fan.top_m[k]), high),
        leaves_up=i[family] == 0 if from_low else j[family] == 1,
        beyond_m=beyond,
        bend=bend,
        caustic_gain=free * focus,
    )
