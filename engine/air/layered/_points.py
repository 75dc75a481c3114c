"""The field at a point, by adaptive quadrature along a surface of complex wavenumbers.

On real wavenumbers the integrand has a pole if nothing decays, and never dies out at the height of a point source.
So the surface passes through the saddle point, and bends from there so that exp(i k·x) decays.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import shapely

from engine.air.layered._kronrod import integrate
from engine.air.layered._medium import Medium
from engine.air.layered._sources import PlaneSource, polygon_transform
from engine.air.layered._symbol import Symbol
from engine.common import Array

# Leeward's own numerical choices.
_BEND = 0.7  # the share of the damping by horizontal diffusion that the bend may use up; at 1 it would touch poles
_LARGEST_EXPONENT = 300
_BESIDE_M = 1e-6

Transform = Callable[[Array, Array], Array]


def at_point(
    medium: Medium, source: PlaneSource, point: Array, omegas: Array, tolerance: float = 1e-4, floor: float = 0.0
) -> tuple[Array, bool]:
    """One source's field at one point, for each harmonic.

    It is (1/4π²) ∬ K(k, Ω) Q(k) exp(i k·x) dk, with K the Green's `Symbol` and Q the source's transform.

    Parameters
    ----------
    medium : Medium
    source : PlaneSource
        A point or polygons, with no blur.
    point : ndarray
        x, y and height, m.
    omegas : ndarray
        Angular frequencies Ω, 1/s.
    tolerance, floor : float, optional
        The error is within `tolerance` times the steady value, or within `floor` (g/m³).

    Returns
    -------
    amplitudes : ndarray
        Complex, g/m³; one for each frequency.
    converged : bool

    References
    ----------
    Lapina et al. (2022), equation 2.8, whose exponents have the opposite sign.
    """
    if source.dimensions == 1 or source.spread_m:
        raise ValueError("Quadrature takes sharp points and polygons.")
    if source.dimensions == 0 and np.array_equal([*source.bounds[0], source.height_m], point):
        raise ValueError("At a point source itself the concentration is infinite.")
    height_m = point[2]
    if source.jump and height_m == source.height_m:
        # In a jump's own plane the integral has no limit, so the value is that just above it, or just under the top.
        height_m += _BESIDE_M if height_m + _BESIDE_M < medium.edges_m[-1] else -_BESIDE_M
    symbol = Symbol(medium, source.height_m, height_m, source.jump)
    total = np.zeros(len(omegas), complex)
    converged = True
    for corners, towards, transform in _pieces(source, np.asarray(point[:2], dtype=float)):
        surface = _Surface(medium, symbol, corners, towards)
        integrand = partial(surface.integrand, transform, np.union1d(0, omegas))
        values, done = integrate(integrand, surface.edges(tolerance), np.linspace(0, 2 * math.pi, 5), tolerance, floor)
        total = total + values[np.union1d(0, omegas).searchsorted(omegas)]
        converged = converged and done
    return total, converged


def _pieces(source: PlaneSource, place: Array) -> Iterator[tuple[Array, Array, Transform]]:
    """Parts that each lie to one side of the place: corners and transform about it, and the direction towards it."""
    middle = source.bounds.mean(axis=0) - place
    radius = math.dist(*source.bounds) / 2
    distance = math.hypot(*middle)
    towards = -middle / distance if distance else np.array([1.0, 0.0])
    if source.dimensions == 0:
        yield (
            middle[None],
            towards,
            lambda kx, ky: source.strengths[0] * np.exp(-1j * (kx * middle[0] + ky * middle[1])),
        )
        return
    sides: list[tuple[Array, shapely.Polygon | None]] = [(towards, None)]
    if distance < 1.5 * radius:
        far = 2 * (distance + radius)
        signs = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
        sides = [(-sign / math.sqrt(2), shapely.box(*place, *(place + far * sign))) for sign in signs]
    for direction, quadrant in sides:
        starts, ends, strengths = source.legs(quadrant)
        if len(starts):
            yield starts - place, direction, partial(polygon_transform, starts - place, ends - place, strengths)


class _Surface:
    """k = ρ (cos φ, sin φ) − i shift + i bend(ρ) towards, with ρ = (exp t − 1) / length."""

    def __init__(self, medium: Medium, symbol: Symbol, corners: Array, towards: Array) -> None:
        self._symbol = symbol
        self._towards = towards
        self._nearest = max((-corners @ towards).min(), 0)
        self._size = np.ptp(corners, axis=0).min()
        self._length = max(np.hypot(*corners.T).max(), 1e-3 * medium.edges_m[1])
        sizes = np.hypot(*medium.shifts.T)
        shifts = medium.shifts[sizes <= max(_LARGEST_EXPONENT / self._length, sizes.min())]
        heights = (shifts @ -corners.T).max(axis=1) + np.log(symbol.bound(shifts) + 1e-300)
        self._shift = shifts[heights.argmin()]
        self._delay = max(((medium.winds_m_s / (2 * medium.kh_m2_s[:, None]) - self._shift) @ towards).max(), 0)

    def edges(self, tolerance: float) -> Array:
        """In t, out to where the integrand has died away."""
        t = np.arange(0.25, 40, 0.25)
        radii = np.expm1(t) / self._length
        envelope = radii**2 * self._symbol.bound(self._shift, math.sqrt(1 - _BEND) * radii)
        envelope *= np.exp(-self._bend(radii) * self._nearest) / (1 + (radii * self._size) ** 2)
        envelope *= 1 + radii * self._size * self._symbol.jump  # a jump has sharper edges than the flux of the bound
        last = t[envelope >= 1e-5 * tolerance * envelope.max()][-1] + 0.25
        return np.linspace(0, last, math.ceil(last / 2) + 1)

    def integrand(self, transform: Transform, omegas: Array, t: Array, angle: Array) -> Array:
        radius = np.expm1(t) / self._length
        cos = np.cos(angle)
        sin = np.sin(angle)
        bend = self._bend(radius)
        east, north = self._towards
        kx = radius * cos + 1j * (bend * east - self._shift[0])
        ky = radius * sin + 1j * (bend * north - self._shift[1])
        tilt = 1 + 1j * _BEND * radius / (bend + self._delay) * (cos * east + sin * north)
        weight = tilt * radius * (radius + 1 / self._length) / (4 * math.pi**2)
        return self._symbol(kx, ky, omegas) * (weight * transform(kx, ky))[:, None]

    def _bend(self, radius: Array) -> Array:
        return _BEND * radius**2 / (np.sqrt(self._delay**2 + _BEND * radius**2) + self._delay)
