"""A grid that is too large for one solve, as overlapping tiles.

Each tile spans the whole grid, with the grid's own cells in and round its part and ever wider ones beyond. So it is a
coarse run of the whole area too: hills, houses and sources upwind all reach it, and it needs nothing of its neighbours.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.mesh._grid import Axes

# Leeward's own numerical choices; docs/city.md compares tiles with a solve in one piece.
# In cells: how far the fine ones go on beyond a tile's part, and how far its values fade into the neighbour's.
_UPWIND = 44
_DOWNWIND = 20
_ASIDE = 26
_BLEND = 4
_GROWTH = 0.15  # the width of a coarse cell, as a share of its distance from the fine ones


class GridTile(NamedTuple):
    """One piece of a `Tiling`, and the points that are read from it.

    Parameters
    ----------
    axes : Axes
        The faces of the tile's own grid.
    rows : ndarray of int
        Rising indices of its points among all the points.
    weights : ndarray
        One for each row. Over all tiles, each point's weights add up to one.
    """

    axes: Axes
    rows: Array
    weights: Array

    def add(self, total: Array, values: Array) -> None:
        """Add its share of `values`, whose first axis is its rows, to `total`, whose first is all the points."""
        total[self.rows] += (values.T * self.weights).T

    def within(self, start: int, stop: int) -> "GridTile":
        """The same tile for the points from `start` up to `stop`, which are numbered afresh from zero."""
        own = slice(*self.rows.searchsorted([start, stop]))
        return GridTile(self.axes, self.rows[own] - start, self.weights[own])


class Tiling:
    """A division of a grid into overlapping tiles.

    Parameters
    ----------
    axes : Axes
        The faces of the whole grid.
    core : ndarray, shape (n, 2)
        East and north, m. Only the part of the grid that holds these points is divided.
    side : int or None
        About how many cells a tile's part has along each side; None for one piece.
    """

    def __init__(self, axes: Axes, core: Array, side: int | None) -> None:
        if side is not None and side < 2 * _BLEND:
            raise ValueError(f"A tile has at least {2 * _BLEND} cells a side.")
        self.axes = axes
        self._seams = list[Array]()
        for edges, along in zip((axes.x_edges, axes.y_edges), axes.frame.from_site(core).T, strict=True):
            low, high = edges.searchsorted([along.min(), along.max()])
            strips = math.ceil((high - low - 2) / side) if side and high - low > side else 1
            self._seams.append(np.linspace(low, high, strips + 1).astype(int))

    def __len__(self) -> int:
        """The most tiles that there can be."""
        return math.prod(len(seams) - 1 for seams in self._seams)

    def tiles(self, points: Array) -> Iterator[GridTile]:
        """The tiles that hold any of these points (east, north). The outer tiles hold all that lies beyond them."""
        if len(self) == 1:
            yield GridTile(self.axes, np.arange(len(points)), np.ones(len(points)))
            return
        x, y = self.axes.frame.from_site(points[:, :2]).T
        for x_edges, strip, along in _strips(self.axes.x_edges, self._seams[0], x, _UPWIND, _DOWNWIND):
            for y_edges, rows, across in _strips(self.axes.y_edges, self._seams[1], y[strip], _ASIDE, _ASIDE):
                yield GridTile(replace(self.axes, x_edges=x_edges, y_edges=y_edges), strip[rows], along[rows] * across)


def _strips(edges: Array, seams: Array, places: Array, before: int, after: int) -> Iterator[tuple[Array, Array, Array]]:
    """Along one axis: each strip's edges, the rows of the places in it, and their weights."""
    index = np.interp(places, edges, np.arange(len(edges)))
    for low, high in pairwise(seams):
        ends = (-np.inf if low == seams[0] else low, np.inf if high == seams[-1] else high)
        rows = np.flatnonzero((index > ends[0] - _BLEND) & (index < ends[1] + _BLEND))
        entered, left = (np.clip((index[rows] - end) / (2 * _BLEND) + 0.5, 0, 1) for end in ends)
        if len(rows):
            yield _thinned(edges, max(low - before, 0), min(high + after, len(edges) - 1)), rows, entered - left


def _thinned(edges: Array, first: int, last: int) -> Array:
    """All edges from `first` to `last`, and fewer and fewer of the rest."""
    kept = {0, *range(first, last + 1), len(edges) - 1}
    for start, way in ((first, -1), (last, 1)):
        taken = start
        for face in range(start + way, len(edges) - 1 if way > 0 else 0, way):
            if abs(edges[face + way] - edges[taken]) > _GROWTH * abs(edges[face] - edges[start]):
                kept.add(face)
                taken = face
    return edges[sorted(kept)]
