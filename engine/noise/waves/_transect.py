"""A straight line on the map, and what it cuts."""

from typing import NamedTuple

import numpy as np
import shapely

from engine.common import Array

# Leeward's own choices.
_SHORTEST_SPAN_M = 0.5
_MOST_SKEW_DEG = 25


class Transect(NamedTuple):
    """Distances count along it from its first end, in m.

    Attributes
    ----------
    ends : ndarray, shape (2, 2)
        East and north of each.
    """

    ends: Array

    @classmethod
    def across(cls, start: Array, end: Array, behind_m: float, ahead_m: float) -> "Transect":
        """Square to a stretch of road through its middle, towards its right; with negative lengths, its left."""
        right = (end - start)[::-1] * [1, -1] / np.hypot(*(end - start))
        return cls((start + end) / 2 + np.outer([-behind_m, ahead_m], right))

    @property
    def line(self) -> shapely.LineString:
        return shapely.LineString(self.ends)

    def distances(self, points: Array) -> Array:
        """Of points given by east and north."""
        return (points - self.ends[0]) @ ((self.ends[1] - self.ends[0]) / self.line.length)

    def crossings(self, lines: Array) -> tuple[Array, Array]:
        """East and north of each point where it crosses one of these lines, and the index of that line."""
        return shapely.get_coordinates(shapely.intersection(lines, self.line), return_index=True)

    def spans(self, polygons: Array) -> tuple[Array, Array, Array]:
        """For each stretch within a polygon: its first and last distance, its middle, and the polygon's index."""
        parts, owner = shapely.get_parts(shapely.intersection(polygons, self.line), return_index=True)
        kept = shapely.length(parts) > _SHORTEST_SPAN_M
        along = [self.distances(shapely.get_coordinates(part)) for part in parts[kept]]
        spans = np.array([(distances.min(), distances.max()) for distances in along]).reshape(-1, 2)
        return spans, shapely.get_coordinates(shapely.centroid(parts[kept])), owner[kept]

    def is_square_to(self, lines: Array) -> bool:
        """Within 25°. A line at θ from the square runs 2/cos θ through a strip 2 m wide."""
        within_strip_m = shapely.length(shapely.intersection(lines, self.line.buffer(1)))
        return not (within_strip_m > 2 / np.cos(np.radians(_MOST_SKEW_DEG))).any()

    def points(self, number: int) -> Array:
        """East and north of evenly spaced points, from end to end."""
        return self.ends[0] + np.outer(np.linspace(0, 1, number), self.ends[1] - self.ends[0])


def unevenness_m(altitudes_m: Array) -> float:
    """The range of evenly spaced altitudes about their least-squares slope."""
    share = np.linspace(0, 1, len(altitudes_m))
    return float(np.ptp(altitudes_m - np.polyval(np.polyfit(share, altitudes_m, 1), share)))
