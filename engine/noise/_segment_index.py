"""A uniform grid of straight segments, so that a search looks only at those near it."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from engine.common import Array
from engine.noise._kernels import inlined

# Bounds the memory; a larger site gets larger squares.
_MOST_SQUARES = 1_000_000


class SegmentIndex(NamedTuple):
    """A segment's row starts x0, y0, x1, y1. Squares run eastwards from the south-west corner, row by row."""

    segments: Array
    starts: Array  # the first segment of each square
    west: float
    south: float
    size: float
    columns: int
    rows: int
    overhang: float  # how far a segment may reach out of its square


def straight_pieces(lines: Array, longest_m: float = math.inf) -> tuple[Array, Array]:
    """Cut lines into straight pieces.

    Parameters
    ----------
    lines : ndarray of shapely lines or rings
    longest_m : float
        A longer leg is cut into equal parts. Legs of no length in plan are dropped.

    Returns
    -------
    pieces : ndarray, shape (n, 6)
        x0, y0, x1, y1, z0, z1; z is 0 where a line has none.
    line : ndarray, shape (n,)
        The index of the line that each is from.
    """
    points, line = shapely.get_coordinates(lines, include_z=True, return_index=True)
    lengths = np.hypot(*np.diff(points[:, :2], axis=0).T)
    leg = np.flatnonzero((line[:-1] == line[1:]) & (lengths > 0))
    parts = np.maximum(np.ceil(lengths[leg] / longest_m), 1).astype(int)
    leg = np.repeat(leg, parts)
    nth = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
    points = np.nan_to_num(points)
    parts = np.repeat(parts, parts)
    starts, ends = (
        points[leg] * (1 - share[:, None]) + points[leg + 1] * share[:, None]
        for share in (nth / parts, (nth + 1) / parts)
    )
    return np.column_stack([starts[:, :2], ends[:, :2], starts[:, 2], ends[:, 2]]), line[leg]


def index_by_midpoint(segments: Array, size_m: float) -> SegmentIndex:
    """Each segment in the square of its middle."""
    frame = _frame(segments, size_m)
    west, south, size, columns, _ = frame
    column, row = (((segments[:, :2] + segments[:, 2:4]) / 2 - [west, south]) // size).astype(int).T
    overhang = np.abs(segments[:, :2] - segments[:, 2:4]).max(initial=0) / 2
    return _sorted(segments, row * columns + column, frame, float(overhang))


def index_by_overlap(segments: Array, size_m: float) -> SegmentIndex:
    """A copy of each segment in every square that it touches, with the square's column added to its row."""
    frame = _frame(segments, size_m)
    west, south, size, columns, _ = frame
    ends = (segments[:, :4].reshape(-1, 2, 2) - [west, south]) / size
    slack = 1e-4
    low = (ends.min(axis=1) - slack).astype(int)
    high = (ends.max(axis=1) + slack).astype(int)
    width = high[:, 0] - low[:, 0] + 1
    counts = (high - low + 1).prod(axis=1)
    which = np.repeat(np.arange(len(segments)), counts)
    up, across = np.divmod(np.arange(counts.sum()) - (np.cumsum(counts) - counts)[which], width[which])
    square = low[which] + np.column_stack([across, up])
    along = (ends[:, 1] - ends[:, 0])[which]
    offset = square + 0.5 - ends[which, 0]
    aside = np.abs(along[:, 0] * offset[:, 1] - along[:, 1] * offset[:, 0])
    touches = aside <= (0.5 + slack) * np.abs(along).sum(axis=1)
    copies = np.column_stack([segments[which[touches]], square[touches, 0]])
    return _sorted(copies, square[touches] @ [1, columns], frame, 0.0)


def _frame(segments: Array, size_m: float) -> tuple[float, float, float, int, int]:
    """West, south, the size of a square, columns and rows. The odd margin keeps round coordinates off the borders."""
    points = segments[:, :4].reshape(-1, 2) if len(segments) else np.zeros((1, 2))
    low = points.min(axis=0) - 1.37
    high = points.max(axis=0) + 1.37
    size = max(float(size_m), math.sqrt(np.prod(high - low) / _MOST_SQUARES))
    columns, rows = np.ceil((high - low) / size).astype(int).tolist()
    return float(low[0]), float(low[1]), size, columns, rows


def _sorted(
    segments: Array, square: Array, frame: tuple[float, float, float, int, int], overhang: float
) -> SegmentIndex:
    order = np.argsort(square, kind="stable")
    starts = np.searchsorted(square[order], np.arange(frame[3] * frame[4] + 1)).astype(np.int64)
    return SegmentIndex(np.ascontiguousarray(segments[order], dtype=float), starts, *frame, overhang)


@inlined
def rows_between(index: SegmentIndex, south: float, north: float) -> tuple[int, int]:
    """The range of the rows of squares that may hold a segment with a part between these northings."""
    first = math.floor((south - index.overhang - index.south) / index.size)
    last = math.floor((north + index.overhang - index.south) / index.size)
    return max(first, 0), min(last + 1, index.rows)


@inlined
def segments_between(index: SegmentIndex, row: int, west: float, east: float) -> tuple[int, int]:
    """The range of the segments of one row of squares that may have a part between these eastings."""
    first = min(max(math.floor((west - index.overhang - index.west) / index.size), 0), index.columns)
    stop = min(max(math.floor((east + index.overhang - index.west) / index.size) + 1, 0), index.columns)
    return index.starts[row * index.columns + first], index.starts[row * index.columns + stop]
