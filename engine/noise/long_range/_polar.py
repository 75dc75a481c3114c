"""Sound all round a source: paths along a fan of bearings, and their interpolation to points on the ground."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from engine.common import Array, Progress
from engine.noise.long_range._air import Air
from engine.noise.long_range._path import RANGES_M, PropagationPath
from engine.noise.long_range._source import LoudSource

# Leeward's own numerical choice: neighbouring bearings that differ by more get another between them.
_WIDEST_GAP_DB = 4.0
# Leeward's own assumption for open land: the scale of an exponential spread of the wind's direction, with a standard
# deviation of 7°, and where that spread is cut off.
_MEANDER_DEG = 5.0
_WIDEST_MEANDER_DEG = 35.0


class PolarField(NamedTuple):
    """By bearing, range and band; `regime` by bearing and range. Bearings rise through one turn."""

    bearings_deg: Array
    gain: Array
    mean_square_elevation: Array
    regime: Array

    def towards(self, bearings_deg: Array) -> "PolarField":
        """Between the bearings that were solved, levels are interpolated in decibels."""
        first = self.bearings_deg[0]
        count = len(self.bearings_deg)
        place = np.interp((bearings_deg - first) % 360, [*(self.bearings_deg - first), 360], range(count + 1))
        before = place.astype(int) % count
        share = (place % 1)[:, None, None].astype(np.float32)
        after = (before + 1) % count
        log = np.log(self.gain + 1e-20)
        return PolarField(
            bearings_deg,
            np.exp(log[before] * (1 - share) + log[after] * share),
            self.mean_square_elevation[before] * (1 - share) + self.mean_square_elevation[after] * share,
            self.regime[place.round().astype(int) % count],
        )


def wind_axis_deg(air: Air) -> float | None:
    """Where the wind blows to, if that is the same at all heights. Sound is then alike on both sides of it."""
    wind = air.north_m_s + 1j * air.east_m_s
    angle = np.angle(wind[abs(wind).argmax()])
    return float(np.degrees(angle)) if abs((wind * np.exp(-1j * angle)).imag).max() < 1e-6 else None


def polar_field(
    path: PropagationPath, directions: int, weights: Array, wanted_deg: Array, progress: Progress
) -> PolarField:
    """The gain at each degree round a source, as a mean over the meandering of the wind.

    Parameters
    ----------
    path : PropagationPath
        It is turned to each bearing.
    directions : int
        Bearings in a whole turn. Up to a third more are added where the level changes fast. A wind of one direction at
        all heights needs only half of them solved.
    weights : ndarray, shape (range, 27) or (27,)
        Factors on the bands' gains, whose sum is that level.
    wanted_deg : ndarray
        The bearings at which the result must hold. Those far from all of them are not solved.
    progress : callable
        Gets the share that is done.

    Returns
    -------
    PolarField
        At 0°, 1°, ... 359°. The gain takes in the scattered sound. The regime is that of a steady wind.

    Notes
    -----
    Gains are interpolated in decibels between the solved bearings. They are then averaged as energies, with the weight
    exp(−|Δθ| / 5°) − exp(−7) up to Δθ = 35°. That spread is assumed, for open land, and is the same in all weather.

    References
    ----------
    Leeward's own method; see docs/long_range.md, Method.
    """
    axis = wind_axis_deg(path.air)
    step = 360 / directions if axis is None else 180 / ((directions + 1) // 2)
    nodes = np.arange(round(360 / step)) * step
    wanted = np.unique(wanted_deg.round()) - (axis or 0)
    nodes = nodes[_angle_between(nodes, wanted).min(axis=1) <= _WIDEST_MEANDER_DEG + step]
    angles = list(nodes if axis is None else np.unique(np.minimum(nodes, 360 - nodes).round(6)))
    if not (path.air.east_m_s.any() or path.air.north_m_s.any()):
        angles = [0.0]
    most = len(angles) + directions // (3 if axis is None else 6)
    solved = {}
    levels = {}
    while angles:
        angle = angles.pop()
        turned = replace(path, bearing_deg=(axis or 0) + angle)
        solved[angle] = (
            turned.gains.total.astype(np.float32),
            turned.gains.mean_square_elevation.astype(np.float32),
            turned.regime,
        )
        levels[angle] = 10 * np.log10((turned.gains.total * weights).sum(axis=1) + 1e-300)
        progress(len(solved) / most)
        if not angles and 1 < len(solved) < most:
            known = sorted(levels) + ([360 + min(levels)] if axis is None else [])
            gaps = abs(np.diff([levels.get(at, levels[known[0]]) for at in known], axis=0)).max(axis=1)
            gaps *= (np.diff(known) < 1.01 * step) & (gaps > _WIDEST_GAP_DB)
            widest = (gaps * np.diff(known)).argmax()
            if gaps[widest]:
                angles.append((known[widest] + known[widest + 1]) / 2 % 360)
    if axis is not None:
        solved |= {360 - angle: tables for angle, tables in solved.items() if 0 < angle < 180}
    angles = sorted(solved)
    fan = PolarField((axis or 0) + np.array(angles), *map(np.array, zip(*map(solved.get, angles), strict=True)))
    return _meandering(fan.towards(np.arange(360.0)))


def _angle_between(some_deg: Array, others_deg: Array) -> Array:
    return abs((some_deg[:, None] - others_deg + 180) % 360 - 180)


def _meandering(fan: PolarField) -> PolarField:
    """No wind holds its direction, so across it the edge of the waveguide is never sharp."""
    share = np.exp(-_angle_between(fan.bearings_deg, fan.bearings_deg) / _MEANDER_DEG)
    share = np.maximum(share - np.exp(-_WIDEST_MEANDER_DEG / _MEANDER_DEG), 0).astype(np.float32)
    gain, mean_square_elevation = (
        np.tensordot(share / share[0].sum(), part, 1) for part in (fan.gain, fan.gain * fan.mean_square_elevation)
    )
    return fan._replace(gain=gain, mean_square_elevation=mean_square_elevation / gain)


def polar_coordinates(source: LoudSource, points: Array, north_deg: float) -> tuple[Array, Array, Array]:
    """Where points lie from a source, and the spherical spreading to them.

    Parameters
    ----------
    source : LoudSource
    points : ndarray, shape (n, 3)
        East, north and height, in m.
    north_deg : float
        True north, clockwise from that of the points' axes.

    Returns
    -------
    bearing_deg, range_m, spreading : ndarray, shape (source point, n)
        The range is horizontal. The spreading, in 1/m², is the source's `pattern` over the slant distance squared,
        shared among its points.
    """
    east, north = np.moveaxis(points[:, :2] - source.points[:, None], -1, 0)
    bearing = (np.degrees(np.arctan2(east, north)) - north_deg) % 360
    range_m = np.hypot(east, north)
    squared = np.maximum(range_m**2 + (points[:, 2] - source.height_m) ** 2, source.patch_m**2)
    return bearing, range_m, source.pattern(bearing) / squared / len(source.points)


def source_bearings(source: LoudSource) -> Array:
    """The bearings of a source's table, in degrees from true north, starting on its axis.

    They are 1° apart with an aperture, for its beam, and otherwise 2°.
    """
    return source.facing_deg + np.arange(0, 360, 1 if source.aperture_m else 2)


def range_interval(range_m: Array, ranges: int) -> tuple[Array, Array]:
    """Locate ranges for linear interpolation in a table.

    Parameters
    ----------
    range_m : ndarray
        Beyond the table's ends, they count as the ends.
    ranges : int
        The table holds this many of RANGES_M.

    Returns
    -------
    before : ndarray of int
        The index of the range before each.
    share : ndarray
        Of the way to the next.
    """
    place = np.interp(range_m, RANGES_M[:ranges], range(ranges))
    before = np.minimum(place.astype(int), ranges - 2)
    return before, place - before


def interpolation_matrix(source: LoudSource, points: Array, north_deg: float, ranges: int) -> csr_array:
    """The matrix from a source's polar table to the mean square pressure at points.

    It interpolates energies bilinearly, and applies the spreading of `polar_coordinates`.

    Parameters
    ----------
    source, points, north_deg
        As in `polar_coordinates`.
    ranges : int
        The table holds this many of RANGES_M, for each of `source_bearings`.

    Returns
    -------
    csr_array, shape (point, bearing × range)
    """
    bearing, range_m, spreading = polar_coordinates(source, points, north_deg)
    count = len(source_bearings(source))
    bearing_index, turn = np.divmod((bearing - source.facing_deg) % 360 * count / 360, 1)
    range_index, out = range_interval(range_m, ranges)
    corners = [(a, b) for a in (0, 1) for b in (0, 1)]
    columns = np.array([(bearing_index + a) % count * ranges + range_index + b for a, b in corners], np.int32)
    values = np.array([spreading * abs(1 - a - turn) * abs(1 - b - out) for a, b in corners], np.float32)
    rows = np.broadcast_to(np.arange(len(points), dtype=np.int32), columns.shape)
    return csr_array((values.ravel(), (rows.ravel(), columns.ravel())), (len(points), count * ranges))
