"""What one source gives at a set of points, for every solved direction and weather class; and so in any hour.

Directions are equal steps clockwise from the CRS's north, and an hour's lies between two of them.
"""

from typing import NamedTuple

import numpy as np

from engine.common import Array, kernel

# The spacing of these angles, and of the radii and heights in `PolarResponse`, is Leeward's own numerical choice.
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
    """How each hour is read from a table of responses; every array has one entry for each hour.

    Parameters
    ----------
    before, after : ndarray of int
        The solved directions on either side of the hour's own.
    weight : ndarray
        Of `after`, from 0 to 1.
    class_index : ndarray of int
        The weather class that stands for the hour.
    factor : ndarray
        On that class's concentrations.
    """

    before: Array
    after: Array
    weight: Array
    class_index: Array
    factor: Array

    @classmethod
    def of(cls, from_deg: Array, directions: int, class_index: Array, factor: Array) -> "HourlySequence":
        """For hours with the wind from `from_deg`, clockwise from the CRS's north, and so many solved `directions`."""
        steps = from_deg % 360 * directions / 360
        before = steps.astype(np.int64)
        weight = (steps % 1).astype(np.float32)
        return cls(
            before % directions,
            (before + 1) % directions,
            weight,
            class_index.astype(np.int64),
            factor.astype(np.float32),
        )

    def classes_from(self, direction: int) -> Array:
        """The classes that some hour needs from this direction."""
        return np.unique(self.class_index[(self.before == direction) | ((self.after == direction) & (self.weight > 0))])


class SectorResponse:
    """The concentrations from roads or a wide area. An hour is a linear blend of two solved directions.

    Parameters
    ----------
    points, directions, class_count : int
        The shape of `table`, which the caller fills.

    Notes
    -----
    c = f ((1 − w) c₁ + w c₂), with the weight w and the factor f of `HourlySequence`. It does not suit a plume that is
    narrower than the step between directions: that takes a `PolarResponse`.

    References
    ----------
    Leeward's own method; see docs/air.md, A year.
    """

    def __init__(self, points: int, directions: int, class_count: int) -> None:
        self.table = np.zeros((points, directions, class_count), np.float32)

    def series(self, rows: Array, hours: HourlySequence) -> Array:
        """The concentration at these points in each hour, shaped (row, hour), in the unit of `table`."""
        return _blend(self.table[rows], *hours)


class PolarResponse:
    """The concentrations from one plume, by distance, height and angle off its axis.

    The plume is turned about its source to each hour's own direction. A plain blend of a few solved directions would
    leave a lobe on the map for each.

    Parameters
    ----------
    place : (float, float)
        The source, east and north.
    points : ndarray, shape (n, 3)
        The receptors: east, north and height above the ground, m.
    still_m : float
        Near the source, walls or its own shape set the pattern. So at a distance r the plume turns by only
        r² / (r² + `still_m`²) of the angle.
    directions, class_count : int
        The numbers of solved directions and of weather classes.

    Attributes
    ----------
    table : ndarray, shape (node, direction, class, angle)
        The caller fills it with the concentrations at `sample_points`.
    reach_m : float
        The distance to the farthest receptor.

    Notes
    -----
    c = f ((1 − w) c₁ + w c₂), as in `SectorResponse`, but c₁ and c₂ are read from the turned plumes. Over flat, open
    ground turning adds only the error of interpolation. Elsewhere the marks of buildings and hills turn with the plume.

    References
    ----------
    Leeward's own method; see docs/air.md, A year.
    """

    def __init__(
        self, place: tuple[float, float], points: Array, still_m: float, directions: int, class_count: int
    ) -> None:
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
        self._upwind_deg = np.degrees(np.arctan2(-east, -north)) % 360
        self._turning = distance**2 / (distance**2 + still_m**2) if still_m else np.ones(len(points))
        self.table = np.zeros((len(used), directions, class_count, len(ANGLES)), np.float32)

    def sample_points(self, from_deg: float) -> Array:
        """Where to read a plume in this wind: east, north and height, for each node and angle of the table."""
        towards = np.radians(from_deg + 180 - ANGLES)
        east = np.outer(self._radii, np.sin(towards))
        north = np.outer(self._radii, np.cos(towards))
        return np.column_stack(
            [east.ravel() + self._place[0], north.ravel() + self._place[1], self._heights.repeat(len(ANGLES))]
        )

    def series(self, rows: Array, hours: HourlySequence) -> Array:
        """The concentration at these receptors in each hour, shaped (row, hour), in the unit of `table`."""
        geometry = (self._nodes[rows], self._weights[rows], self._upwind_deg[rows], self._turning[rows])
        return _turn(self.table, *geometry, _ANGLE_INDEX, *hours)


def _bracket(knots: Array, values: Array) -> tuple[Array, Array]:
    index = np.interp(values, knots, np.arange(len(knots)))
    return index.astype(int), index % 1


@kernel
def _blend(table: Array, before: Array, after: Array, weight: Array, class_index: Array, factor: Array) -> Array:
    """Interpolate linearly between the two directions of each hour."""
    out = np.empty((len(table), len(class_index)), np.float32)
    for point in range(len(table)):
        for hour in range(len(class_index)):
            first = table[point, before[hour], class_index[hour]]
            second = table[point, after[hour], class_index[hour]]
            out[point, hour] = factor[hour] * (first + weight[hour] * (second - first))
    return out


@kernel
def _turn(
    table: Array, nodes: Array, weights: Array, upwind_deg: Array, turning: Array, angle_index: Array,
    before: Array, after: Array, weight: Array, class_index: Array, factor: Array,
) -> Array:  # fmt: skip
    """Read the plumes of both directions, each turned towards the hour's own, and blend them."""
    _, directions, class_count, angles = table.shape
    flat = table.reshape(len(table), -1)
    step = 360 / directions
    out = np.zeros((len(nodes), len(class_index)), np.float32)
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
            for hour in range(len(class_index)):
                off = solved[hour] * step + turning[point] * (weight[hour] - side) * step - upwind_deg[point]
                at = angle_index[np.uint64((off + 540) * _PER_DEGREE + 0.5)]
                low = np.uint64(at)
                cell = np.uint64((solved[hour] * class_count + class_index[hour]) * angles) + low
                share = 1 if directions == 1 else weight[hour] if side else 1 - weight[hour]
                value = slab[cell] + (at - low) * (slab[cell + np.uint64(1)] - slab[cell])
                out[point, hour] += share * factor[hour] * value
    return out
