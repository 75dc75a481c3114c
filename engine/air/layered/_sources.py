"""Horizontal sources, and their Fourier transforms."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy import fft, sparse
from scipy.interpolate import BSpline

from engine.common import Array

_DEGREE = 5  # of the splines that lay a shape on a raster; Leeward's own numerical choice


@dataclass(frozen=True, eq=False)
class PlaneSource:
    """A source that lies in one horizontal plane.

    Parameters
    ----------
    shapes : ndarray
        Shapely geometries in m: one point, some lines or some polygons.
    strengths : ndarray
        One for each shape, in g/s, g/(m s) or g/(m² s).
    height_m : float
        Above the ground.
    jump : bool, optional
        Whether a polygon's strength is a step in the concentration, g/m³, and not a flux.
    spread_m : float, optional
        The standard deviation of a Gaussian that blurs the source in plan.

    References
    ----------
    Lapina et al. (2022), equation 1.6, for the jump.
    """

    shapes: Array
    strengths: Array
    height_m: float
    jump: bool = False
    spread_m: float = 0.0

    @classmethod
    def of(cls, shape: shapely.Geometry, strength: float, height_m: float, jump: bool = False) -> "PlaneSource":
        """A source of one shape."""
        return cls(np.array([shape]), np.array([strength], dtype=float), height_m, jump)

    def __post_init__(self) -> None:
        if len(set(shapely.get_dimensions(self.shapes))) != 1 or len(self.shapes) != len(self.strengths):
            raise ValueError("Expected shapes of one kind, and a strength for each.")
        if self.dimensions == 0 and shapely.get_num_coordinates(self.shapes).sum() != 1:
            raise ValueError("Each point is a source of its own.")

    @cached_property
    def dimensions(self) -> int:
        """0 for a point, 1 for lines, 2 for polygons."""
        return int(shapely.get_dimensions(self.shapes[0]))

    @cached_property
    def bounds(self) -> Array:
        """The low and the high corner."""
        return shapely.total_bounds(self.shapes).reshape(2, 2)

    @property
    def rate_g_s(self) -> float:
        """All that a flux emits; nothing for a jump."""
        sizes = (np.ones(1), shapely.length(self.shapes), shapely.area(self.shapes))[self.dimensions]
        return 0.0 if self.jump else float(np.abs(self.strengths) @ sizes)

    def legs(self, within: shapely.Polygon | None = None) -> tuple[Array, Array, Array]:
        """The starts, ends and strengths of the straight pieces. Outlines run anticlockwise."""
        shapes = self.shapes if within is None else shapely.intersection(self.shapes, within)
        parts, owner = shapely.get_parts(shapes, return_index=True)
        whole = shapely.get_dimensions(parts) == self.dimensions
        parts = parts[whole]
        owner = owner[whole]
        if self.dimensions == 2:
            parts, of_ring = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
            owner = owner[of_ring]
        points, part = shapely.get_coordinates(parts, return_index=True)
        joined = part[1:] == part[:-1]
        return points[:-1][joined], points[1:][joined], self.strengths[owner[part[1:][joined]]]


def polygon_transform(starts: Array, ends: Array, strengths: Array, kx: Array, ky: Array) -> Array:
    """The exact integral of exp(−i k·x) over a polygon, for any complex k but zero, by the divergence theorem."""
    total = np.zeros(kx.shape, complex)
    for start, end, strength in zip(starts, ends, strengths, strict=True):
        first, last = (-1j * (kx * x + ky * y) for x, y in (start, end))
        larger = np.where(first.real > last.real, first, last)
        fall = np.where(first.real > last.real, last - first, first - last)
        mean = np.exp(larger) * np.divide(np.expm1(fall), fall, out=np.ones_like(fall), where=fall != 0)
        total += strength * mean * (kx.conj() * (end[1] - start[1]) - ky.conj() * (end[0] - start[0]))
    return 1j * total / (np.abs(kx) ** 2 + np.abs(ky) ** 2)


def lattice_transform(source: PlaneSource, box: Array, modes: list[Array], periods: Array, shift: Array) -> Array:
    """The transform about the low corner of `box` of what lies in it, at k = 2π `modes` / `periods` − i `shift`.

    Shaped (x, y). Lines and outlines are spread on a raster, so the cost hardly grows with their number.
    """
    waves = [2 * math.pi * modes[axis] / periods[axis] - 1j * shift[axis] for axis in (0, 1)]
    if source.dimensions == 0:
        x, y = source.bounds[0] - box[0]
        return source.strengths[0] * np.outer(np.exp(-1j * waves[0] * x), np.exp(-1j * waves[1] * y))
    # What the splines alias spreads as far as the band reaches, so they are finer wherever that is cheap.
    finer = 4 if (np.ptp(box, axis=0) / periods * [len(along) for along in modes]).max() < 200 else 2
    sizes = [fft.next_fast_len(max(finer * len(along), 64)) for along in modes]
    steps = periods / sizes
    starts, ends, strengths = source.legs(shapely.box(*(box + np.outer([-1e-6, 1e-6], steps)).ravel()))
    raster = _raster(starts - box[0], ends - box[0], strengths, steps, source.dimensions == 2)
    for axis in (0, 1):
        nodes = (np.arange(len(raster)) - _DEGREE) * steps[axis]
        weighted = raster * np.exp(-shift[axis] * nodes)[:, None]
        spectrum = fft.fft(folded(weighted, -_DEGREE, sizes[axis]), axis=0)[modes[axis] % sizes[axis]]
        raster = (spectrum / np.sinc(waves[axis] * steps[axis] / (2 * math.pi))[:, None] ** (_DEGREE + 1)).T
    return raster


def long_wave_transform(source: PlaneSource, highest: float) -> Callable[[Array, Array], Array]:
    """The transform about the source's low corner, as a function of real wavenumbers up to `highest` (1/m)."""
    if source.dimensions == 0:
        return lambda kx, ky: np.full(kx.shape, source.strengths[0])
    starts, ends, strengths = source.legs()
    step = math.pi / (4 * highest)
    raster = _raster(
        starts - source.bounds[0], ends - source.bounds[0], strengths, np.full(2, step), source.dimensions == 2
    )

    def waves(k: Array, count: int) -> Array:
        spline = np.sinc(k * step / (2 * math.pi)) ** (_DEGREE + 1)
        return np.exp(-1j * step * np.outer(k, np.arange(count) - _DEGREE)) / spline[:, None]

    return lambda kx, ky: (waves(kx, len(raster)) @ raster * waves(ky, raster.shape[1])).sum(axis=1)


def folded(rows: Array, first: int, size: int) -> Array:
    """Rows numbered from `first`, added up modulo `size`."""
    out = np.zeros((size, *rows.shape[1:]), rows.dtype)
    for start in range(0, len(rows), size):
        part = rows[start : start + size]
        out[: len(part)] += part
    return np.roll(out, first, axis=0)


def _raster(starts: Array, ends: Array, strengths: Array, steps: Array, filled: bool) -> Array:
    """The emission under the spline round each node; node n stands at (n − _DEGREE) × `steps`."""
    if not len(starts):
        return np.zeros((1, 1))
    legs = ends - starts
    counts = np.maximum(np.ceil(np.hypot(*(legs / steps).T)), 1).astype(int)
    leg = np.repeat(np.arange(len(legs)), counts)
    middles = np.arange(len(leg)) - (counts.cumsum() - counts)[leg] + 0.5
    along = np.concatenate([(middles + gauss) / counts[leg] for gauss in (-(12**-0.5), 12**-0.5)])
    leg = np.tile(leg, 2)
    x, y = ((starts[leg] + along[:, None] * legs[leg]) / steps).T
    weights = (strengths * (-legs[:, 1] * steps[0] if filled else np.hypot(*legs.T)) / (2 * counts))[leg]
    # The integral of a spline is a running sum of splines of the next degree, which fills an outline exactly.
    across = _splines(x + 0.5, _DEGREE + 1) if filled else _splines(x, _DEGREE)
    raster = (across.T @ sparse.diags_array(weights) @ _splines(y, _DEGREE)).toarray()
    return raster.cumsum(axis=0) if filled else raster


def _splines(at: Array, degree: int) -> sparse.csr_array:
    knots = np.arange(math.ceil(at.max()) + 2 * _DEGREE + degree + 2) - _DEGREE - (degree + 1) / 2
    return BSpline.design_matrix(at, knots, degree, extrapolate=True)
