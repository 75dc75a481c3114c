"""Flat panels, on each of which the unknown is constant, and their spacing along an edge."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from engine.common import Array

# What a panel is part of; that decides which equation holds on it.
BODY, SCREEN, FACE, IRREGULAR, GROUND = range(5)
# Each face of an absorbing screen lies this far off its plane, so that the two sides can be told apart.
_HALF_GAP_M = 1e-6


class PanelGeometry(NamedTuple):
    """Of each panel. In 2-D, the area and the diameter are both its length."""

    centres: Array
    normals: Array
    areas: Array
    moments: Array  # the covariance of a panel's points, 3 × 3
    diameters: Array


@dataclass(frozen=True, eq=False)
class Panels:
    """Polygons that run anticlockwise seen from the air or, in 2-D, segments with the air on their right.

    Panel i has `corners[starts[i] : starts[i + 1]]`, and its collocation point is `points[i]`. Both have three columns;
    in 2-D the third is zero. A SCREEN is thin and rigid, and a FACE is one side of a thin screen that absorbs. An
    IRREGULAR panel is a body's, but out of the regular rows. GROUND lies on the ground and gives it an admittance.
    """

    dimensions: int
    corners: Array
    starts: Array
    points: Array
    admittance: Array
    kinds: Array

    @classmethod
    def alike(cls, corners: Array, points: Array, admittance: ArrayLike = 0, kind: ArrayLike = BODY) -> Self:
        """From `corners` shaped (panel, corner, axis), with two axes or three."""
        count, each, dimensions = corners.shape
        return cls(
            dimensions,
            in_space(corners.reshape(-1, dimensions)),
            each * np.arange(count + 1),
            in_space(points),
            np.full(count, admittance, complex),
            np.full(count, kind),
        )

    @classmethod
    def join(cls, parts: Sequence[Self], dimensions: int) -> Self:
        parts = [*parts, cls.alike(np.zeros((0, 2, dimensions)), np.zeros((0, dimensions)))]
        starts = np.cumsum(np.concatenate([[0], *(np.diff(part.starts) for part in parts)]))
        corners, points, admittance, kinds = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("corners", "points", "admittance", "kinds")
        )
        return cls(dimensions, corners, starts, points, admittance, kinds)

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def owners(self) -> Array:
        """The panel of each corner."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    @cached_property
    def shapes(self) -> PanelGeometry:
        first = self.starts[:-1]
        owners = self.owners
        own = self.corners - self.corners[first][owners]
        if self.dimensions == 2:
            legs = own[1::2]
            areas = np.linalg.norm(legs, axis=1)
            normals = np.cross(legs, [0, 0, 1]) / areas[:, None]
            return PanelGeometry(self.corners[first] + legs / 2, normals, areas, _outer(legs) / 12, areas)
        # A fan of triangles from the first corner; signed areas make it right for any polygon.
        following = np.roll(own, -1, axis=0)
        crosses = np.cross(own, following) / 2
        normals = np.add.reduceat(crosses, first)
        areas = np.linalg.norm(normals, axis=1)
        normals /= areas[:, None]
        shares = np.sum(crosses * normals[owners], axis=1) / areas[owners]
        middles = np.add.reduceat(shares[:, None] * (own + following) / 3, first)
        squares = (_outer(own) + _outer(following) + _outer(own + following)) / 12
        moments = np.add.reduceat(shares[:, None, None] * squares, first) - _outer(middles)
        diameters = 2 * np.maximum.reduceat(np.linalg.norm(own - middles[owners], axis=1), first)
        return PanelGeometry(self.corners[first] + middles, normals, areas, moments, diameters)

    def as_screen(self, front: complex, back: complex) -> Self:
        """A thin screen with these admittances. If it absorbs, its two faces are panels of their own."""
        if front == back == 0:
            return replace(self, admittance=np.zeros(len(self), complex), kinds=np.full(len(self), SCREEN))
        reverse = (self.starts[:-1] + self.starts[1:] - 1)[self.owners] - np.arange(len(self.corners))
        shift = _HALF_GAP_M * self.shapes.normals
        faces = [
            replace(
                self,
                corners=corners + side * shift[self.owners],
                points=self.points + side * shift,
                admittance=np.full(len(self), admittance, complex),
                kinds=np.full(len(self), FACE),
            )
            for corners, side, admittance in ((self.corners, 1, front), (self.corners[reverse], -1, back))
        ]
        return self.join(faces, self.dimensions)


class Sizing(NamedTuple):
    """Panels are `size_m` wide at most. The last `graded` before a sharp edge, where the field is singular, shrink.

    The grading and its constants are Leeward's own numerical choices; docs/waves.md gives the errors that remain.
    """

    size_m: float
    graded: float

    @classmethod
    def of(cls, wavelength_m: float, per_wavelength: float, largest_m: float = math.inf) -> Self:
        """`largest_m` is the panel size that the shapes themselves need at 10 panels per wavelength."""
        return cls(min(wavelength_m, 10 * largest_m) / per_wavelength, 0.4 * per_wavelength)

    def cut(self, length_m: float, sharp_start: bool, sharp_end: bool) -> tuple[Array, Array]:
        """The panels' ends and their collocation points, from 0 to 1.

        Widths rise as a sine from a sharp end. A point lies at the half-index of that mapping, not in the middle.
        """
        ends = int(sharp_start) + int(sharp_end)
        lost = 1 - 2 / math.pi
        plain = length_m / self.size_m
        count = max(1, math.ceil(plain + ends * lost * min(self.graded, 4 * plain) - 0.01))
        index = np.arange(2 * count + 1) / 2
        zone = min(self.graded, count / max(ends, 1))

        def shortfall(steps: Array) -> Array:
            steps = np.minimum(steps, zone)
            return steps - 2 * zone / math.pi * (1 - np.cos(math.pi * steps / (2 * zone)))

        along = index - sharp_start * shortfall(index) + sharp_end * shortfall(count - index)
        along = (along - along[0]) / (along[-1] - along[0])
        return along[::2], along[1::2]


def admittance_of(absorption: float) -> float:
    """The real admittance of a locally reacting wall with a given absorption coefficient.

    Parameters
    ----------
    absorption : float
        At normal incidence, from 0 to 1. It is not the coefficient for random incidence that tables usually give.

    Returns
    -------
    float
        β = ρc/Z, from 0 (rigid) to 1.

    Notes
    -----
    It solves α = 4β / (1 + β)²: β = (1 - R) / (1 + R), with R = √(1 - α).

    Of the two real roots this is the harder wall. Taking β as real is Leeward's own assumption: the wall shifts no
    phase, so it stands for no resonant absorber.

    References
    ----------
    It follows from the reflection of a plane wave, R = (1 - β) / (1 + β). docs/waves.md, Method, describes the solver
    that uses it.
    """
    reflected = math.sqrt(1 - absorption)
    return (1 - reflected) / (1 + reflected)


def in_space(points: ArrayLike) -> Array:
    """Three columns, in float64."""
    points = np.asarray(points, dtype=float)
    return np.ascontiguousarray(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))))


def sharp_corners(points: Array, closed: bool, either_way: bool = False) -> Array:
    """Where a line turns left by over 25°, which with the air on its right is an edge; and an open line's ends."""
    legs = np.diff(points[:, 0] + 1j * points[:, 1])
    turns = np.angle(np.append(legs, legs[0]) / np.append(legs[-1], legs))
    sharp = (np.abs(turns) if either_way else turns) > math.radians(25)
    sharp[[0, -1]] |= not closed
    return sharp


def _outer(vectors: Array) -> Array:
    return vectors[:, :, None] * vectors[:, None, :]
