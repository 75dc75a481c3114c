"""What one source gives at a set of points, for every solved direction and weather class; and so in any hour.

Directions are equal steps clockwise from the CRS's north, and an hour's lies between two of them.
"""

from typing import NamedTuple

import numpy as np

from engine.common import Array, kernel

# Angles off a plume's axis, degrees: about 1° apart in the plume, and far apart behind the source.
ANGLES = 180 * np.sinh(3.2 * np.linspace(-1, 1, 81)) / np.sinh(3.2)
_PER_DEGREE = 20
# The fractional index in ANGLES of each angle from -540° to 540°, so that the kernel need not wrap them.
_ANGLE_INDEX = (
    np.interp(np.arange(1080 * _PER_DEGREE + 1) / _PER_DEGREE % 360 - 180, ANGLES, np.arange(len(ANGLES)))
    .clip(0, len(ANGLES) - 1.001)
    .astype(np.float32)
)


class HourlySequence(NamedTuple):
    """For each hour: the solved directions before and after its own, the weight of the second, the weather class that
    stands for it, and a factor on that class."""

    before: Array
    after: Array
    weight: Array
    kind: Array
    factor: Array

    @classmethod
    def of(cls, from_deg: Array, directions: int, kind: Array, factor: Array) -> "HourlySequence":
        steps = from_deg % 360 * directions / 360
        before = steps.astype(np.int64)
        weight = (steps % 1).astype(np.float32)
        return cls(
            before % directions, (before + 1) % directions, weight, kind.astype(np.int64), factor.astype(np.float32)
        )

    def kinds_from(self, direction: int) -> Array:
        """The classes that some hour needs from this direction."""
        return np.unique(self.kind[(self.before == direction) | ((self.after == direction) & (self.weight > 0))])


class SectorResponse:
    """For roads and wide areas: `table` is (point, direction, class), and an hour is a blend of two directions."""

    def __init__(self, points: int, directions: int, kinds: int) -> None:
        self.table = np.zeros((points, directions, kinds), np.float32)

    def series(self, rows: Array, hours: HourlySequence) -> Array:
        """(row, hour)."""
        return _blend(self.table[rows], *hours)


class PolarResponse:
    """For one plume. It is kept by distance, height and angle off its axis, and turned about the source to each hour's
    own direction, so that a few solved directions leave no petals.

    Within about `still_m` of the source, where walls or the source's own shape set the pattern, it turns less.
    """

    def __init__(self, place: tuple[float, float], points: Array, still_m: float, directions: int, kinds: int) -> None:
        self._place = place
        east, north = (points[:, :2] - place).T
        distance = np.hypot(east, north)
        height = points[:, 2]
        self.reach_m = float(distance.max(initial=1.0))
        radii = 25 * np.sinh(0.07 * np.arange(np.arcsinh(self.reach_m / 25) / 0.07 + 2))
        levels = np.unique(height)
        if len(levels) > 6:
            levels = np.concatenate([[0, 1], 2 * 1.2 ** np.arange(np.log(max(height.max(), 2) / 2) / np.log(1.2) + 2)])
        ring, outer = _bracket(radii, distance)
        level, upper = _bracket(levels, height)
        nodes = np.column_stack([(ring + a) * (len(levels) + 1) + level + b for a in (0, 1) for b in (0, 1)])
        weights = np.column_stack([a * b for a in (1 - outer, outer) for b in (1 - upper, upper)])
        used, index = np.unique(np.where(weights > 0, nodes, nodes[:, :1]), return_inverse=True)
        self._nodes = index.reshape(-1, 4)
        self._weights = weights.astype(np.float32)
        self._radii = radii[used // (len(levels) + 1)]
        self._heights = levels[used % (len(levels) + 1)]
        self._struck_from = np.degrees(np.arctan2(-east, -north)) % 360
        self._turning = distance**2 / (distance**2 + still_m**2) if still_m else np.ones(len(points))
        self.table = np.zeros((len(used), directions, kinds, len(ANGLES)), np.float32)

    def sample_points(self, from_deg: float) -> Array:
        """Where to read a plume in this wind: east, north and height, for each node and angle of the table."""
        towards = np.radians(from_deg + 180 - ANGLES)
        east = np.outer(self._radii, np.sin(towards))
        north = np.outer(self._radii, np.cos(towards))
        return np.column_stack(
            [east.ravel() + self._place[0], north.ravel() + self._place[1], self._heights.repeat(len(ANGLES))]
        )

    def series(self, rows: Array, hours: HourlySequence) -> Array:
        """(row, hour)."""
        about = (self._nodes[rows], self._weights[rows], self._struck_from[rows], self._turning[rows])
        return _turn(self.table, *about, _ANGLE_INDEX, *hours)


def _bracket(marks: Array, values: Array) -> tuple[Array, Array]:
    index = np.interp(values, marks, np.arange(len(marks)))
    return index.astype(int), index % 1


@kernel
def _blend(table: Array, before: Array, after: Array, weight: Array, kind: Array, factor: Array) -> Array:
    out = np.empty((len(table), len(kind)), np.float32)
    for point in range(len(table)):
        for hour in range(len(kind)):
            first = table[point, before[hour], kind[hour]]
            second = table[point, after[hour], kind[hour]]
            out[point, hour] = factor[hour] * (first + weight[hour] * (second - first))
    return out


@kernel
def _turn(
    table: Array, nodes: Array, weights: Array, struck_from: Array, turning: Array, angle_index: Array,
    before: Array, after: Array, weight: Array, kind: Array, factor: Array,
) -> Array:  # fmt: skip
    _, directions, kinds, angles = table.shape
    flat = table.reshape(len(table), -1)
    step = 360 / directions
    out = np.zeros((len(nodes), len(kind)), np.float32)
    slab = np.empty(flat.shape[1], np.float32)
    for point in range(len(nodes)):
        slab.fill(0)
        for corner in range(4):
            share = weights[point, corner]
            node = flat[nodes[point, corner]]
            for n in range(len(slab) if share > 0 else 0):
                slab[n] += share * node[n]
        for side in range(min(directions, 2)):
            solved = after if side else before
            for hour in range(len(kind)):
                off = solved[hour] * step + turning[point] * (weight[hour] - side) * step - struck_from[point]
                at = angle_index[np.uint64((off + 540) * _PER_DEGREE + 0.5)]
                low = np.uint64(at)
                cell = np.uint64((solved[hour] * kinds + kind[hour]) * angles) + low
                share = 1 if directions == 1 else weight[hour] if side else 1 - weight[hour]
                value = slab[cell] + (at - low) * (slab[cell + np.uint64(1)] - slab[cell])
                out[point, hour] += share * factor[hour] * value
    return out
