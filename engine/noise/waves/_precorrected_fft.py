"""The precorrected FFT (Phillips and White 1997): the product with the influence matrix, without the matrix.

Panels are spread onto a grid, convolved with G and read back; for neighbours the exact influence replaces the grid's.
The image in the ground makes everything even in z, so the grid is folded there and transformed by cosines. The stencil,
the step and the reach are Leeward's own numerical choices, checked against the dense solver.
"""

import math

import numpy as np
from scipy import fft, sparse
from scipy.spatial import cKDTree

from engine.common import Array, Progress, kernel
from engine.noise.waves._integrals import PanelTable, influence
from engine.noise.waves._panels import Panels
from engine.noise.waves._threads import in_threads

_NODES = 5  # of a stencil, along each axis
_REACH = 4  # stencils that start within this many nodes are neighbours
_WINDOW = _NODES + 2 * _REACH
_BLOCK = 512


def grid_step(k: float, panel_m: float) -> float:
    """In m: a seventh of a wavelength, or less where panels are small, to keep each panel's neighbours few."""
    return min(2 * math.pi / k / 7, 1.3 * panel_m)


class PrecorrectedFft:
    """Multiplies by the matrix of `influences` at the panels' own points, over rigid ground."""

    def __init__(
        self, panels: Panels, surface: PanelTable, vectors: Array, weights: Array, step: float, progress: Progress
    ) -> None:
        k = surface.k
        shapes = panels.shapes
        # Nodes lie at half steps, so that the ground falls between two layers.
        first = np.floor(shapes.centres / step).astype(np.int64) - _NODES // 2
        middles = (first + _NODES / 2) * step
        self._sources = np.empty((len(panels), _NODES**3), np.complex64)
        self._targets = np.empty_like(self._sources)
        variances, axes = np.linalg.eigh(shapes.moments)
        arms = axes[:, :, 1:] * np.sqrt(np.maximum(variances[:, None, 1:], 0))

        def weigh(rows: slice) -> None:
            # Four points with the panel's own second moments: on a rectangle, those of Gauss.
            nodes = (shapes.centres[rows] - middles[rows])[:, :, None] + arms[rows] @ [[1, 1, -1, -1], [1, -1, 1, -1]]
            value, slope = _stencils(nodes, shapes.normals[rows], k, step)
            quarter = shapes.areas[rows, None] / 4
            self._sources[rows] = quarter * slope + (1j * k * quarter * panels.admittance[rows, None]) * value
            value, slope = _stencils((panels.points[rows] - middles[rows])[:, :, None], vectors[rows], k, step)
            self._targets[rows] = weights[rows, None] * value + 1j * slope

        in_threads(weigh, len(panels), _BLOCK)
        self._near, self.diagonal = self._corrections(panels, surface, vectors, weights, first, step, progress)
        self._first = first - [*first[:, :2].min(axis=0), 0]
        x, y, z = self._first.max(axis=0) + _NODES
        self._shape = (z, x, y)
        self._spectrum = _green_spectrum(self._shape, k, step)
        self._cosines = fft.dct(np.eye(2 * z, z, dtype=np.float32), norm="ortho", axis=0)

    def __call__(self, density: Array) -> Array:
        density = np.ascontiguousarray(density, np.complex64)
        z, x, y = self._shape
        grid = np.zeros(self._shape, np.complex64)
        _spread(self._first, self._sources, density, grid)
        layers = (self._cosines @ grid.reshape(z, -1).view(np.float32)).view(np.complex64).reshape(2 * z, x, y)

        def convolve(rows: slice) -> None:
            # Layer by layer stays in the cache, and the padding's empty rows are never transformed.
            for layer, spectrum in zip(layers[rows], self._spectrum[rows], strict=True):
                waves = fft.fft(fft.fft(layer, spectrum.shape[0], axis=0), spectrum.shape[1], overwrite_x=True)
                waves *= spectrum
                layer[:] = fft.ifft(fft.ifft(waves, overwrite_x=True)[:, :y], axis=0, overwrite_x=True)[:x]

        in_threads(convolve, 2 * z, 8)
        grid = (self._cosines.T @ layers.reshape(2 * z, -1).view(np.float32)).view(np.complex64).reshape(self._shape)
        result = self._near @ density
        _gather(self._first, self._targets, grid, result)
        return result

    def _corrections(
        self,
        panels: Panels,
        surface: PanelTable,
        vectors: Array,
        weights: Array,
        first: Array,
        step: float,
        progress: Progress,
    ) -> tuple[sparse.csc_array, Array]:
        """Exact less gridded influences among neighbours, and each panel's exact influence on itself."""
        count = len(panels)
        low = np.flatnonzero(first[:, 2] < _REACH)
        # The images of the lowest points are neighbours too.
        owner = np.concatenate([np.arange(count), low])
        mirror = np.where(np.arange(len(owner))[:, None] < count, 1, [1, 1, -1])
        places = first[owner] * mirror - _NODES * (mirror < 0)
        flipped = self._targets[low].reshape(-1, _NODES, _NODES, _NODES)[:, ::-1].reshape(len(low), -1)
        points = panels.points[owner] * mirror
        vectors = vectors[owner] * mirror
        weights = weights[owner]
        tree = cKDTree(places)
        window, stencil = (np.indices((size,) * 3).reshape(3, -1).T for size in (_WINDOW, _NODES))
        coupling = _green(step * np.linalg.norm(stencil[:, None] + _REACH - window, axis=2), surface.k)
        sizes = tree.query_ball_point(first, _REACH + 0.5, p=np.inf, return_length=True)
        ends = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int32)
        values = np.empty(ends[-1], np.complex64)
        rows = np.empty(ends[-1], np.int32)
        diagonal = np.zeros(count, complex)

        def correct(block: slice) -> None:
            pairs = cKDTree(first[block]).sparse_distance_matrix(tree, _REACH + 0.5, np.inf, output_type="ndarray")
            pairs = pairs[np.argsort(pairs["i"].astype(np.int16), kind="stable")]
            source = pairs["i"] + block.start
            target = np.ascontiguousarray(pairs["j"])
            offsets = places[target] - first[source] + _REACH
            potentials = (self._sources[block] @ coupling).reshape(-1, _WINDOW, _WINDOW, _WINDOW)
            exact = np.empty(len(pairs), complex)
            gridded = np.zeros(len(pairs), np.complex64)
            _exact(surface, source, target, points, vectors, weights, exact)
            _gridded(potentials, source - block.start, target, offsets, self._targets, flipped, gridded)
            stretch = slice(ends[block.start], ends[block.stop])
            values[stretch] = exact - gridded
            rows[stretch] = owner[target]
            diagonal[block] = exact[source == target]

        in_threads(correct, count, _BLOCK, progress)
        return sparse.csc_array((values, rows, ends), shape=(count, count)), diagonal


def _stencils(offsets: Array, directions: Array, k: float, step: float) -> tuple[Array, Array]:
    """Weights for a value and for its derivative along a direction, summed over `offsets` (panel, axis, point).

    They interpolate exactly five waves that span those of the sound, which beats polynomials. Nodes run z, x, y.
    """
    waves = 1.1 * k * np.cos((np.arange(_NODES) + 0.5) * np.pi / _NODES)
    # In a real basis: the cosines of the waves that are not negative, and the sines of the others.
    phases = np.where(np.arange(_NODES) > _NODES // 2, np.pi / 2, 0)
    inverse = np.linalg.inv(np.cos(np.outer(step * (np.arange(_NODES) - _NODES // 2), waves) + phases))
    angles = offsets[..., None] * waves + phases
    x, y, z = (np.cos(angles) @ inverse).astype(np.float32).swapaxes(0, 1)
    dx, dy, dz = (-waves * np.sin(angles) @ inverse * directions[:, :, None, None]).astype(np.float32).swapaxes(0, 1)

    def plan(east: Array, north: Array) -> Array:
        return (east[..., None] * north[..., None, :]).reshape(*east.shape[:2], -1)

    level = plan(x, y)
    z = z.swapaxes(1, 2)
    dz = dz.swapaxes(1, 2)
    return (z @ level).reshape(len(z), -1), (dz @ level + z @ (plan(dx, y) + plan(x, dy))).reshape(len(z), -1)


def _green(r: Array, k: float) -> Array:
    """Any finite value serves at r = 0, as the corrections take it out again."""
    return (np.exp(1j * k * r) / (4 * np.pi * np.where(r > 0, r, np.inf))).astype(np.complex64)


def _green_spectrum(shape: tuple[int, ...], k: float, step: float) -> Array:
    """G is even along each axis, so an eighth of it gives the whole transform."""
    halves = [2 * shape[0], *(fft.next_fast_len(size, real=True) for size in shape[1:])]
    plan = np.hypot(*np.ogrid[: halves[1] + 1, : halves[2] + 1])
    eighth = fft.dctn(np.array([_green(step * np.hypot(plan, z), k) for z in range(halves[0] + 1)]), type=1)
    x, y = (np.r_[:half, half:0:-1] for half in halves[1:])
    return np.ascontiguousarray(eighth[:-1, x][:, :, y])


@kernel
def _exact(
    surface: PanelTable, source: Array, target: Array, points: Array, vectors: Array, weights: Array, out: Array
) -> None:
    """The exact influence for each pair of a source panel and a target point."""
    for pair in range(len(source)):
        i = target[pair]
        x = (points[i, 0], points[i, 1], points[i, 2])
        n = (vectors[i, 0], vectors[i, 1], vectors[i, 2])
        out[pair] = influence(surface, source[pair], x, n, weights[i])


@kernel
def _gridded(
    potentials: Array, source: Array, target: Array, offsets: Array, real: Array, images: Array, out: Array
) -> None:
    """What the grid gives for each such pair."""
    for pair in range(len(source)):
        i = target[pair]
        total = np.complex64(0)
        weights = real[i] if i < len(real) else images[i - len(real)]
        x = np.uint64(offsets[pair, 0])
        y = np.uint64(offsets[pair, 1])
        z = np.uint64(offsets[pair, 2])
        window = potentials[source[pair]]
        for c in range(np.uint64(_NODES)):
            for a in range(np.uint64(_NODES)):
                for b in range(np.uint64(_NODES)):
                    total += weights[(c * np.uint64(_NODES) + a) * np.uint64(_NODES) + b] * window[z + c, x + a, y + b]
        out[pair] = total


@kernel
def _spread(first: Array, weights: Array, density: Array, grid: Array) -> None:
    """Project the panels' densities onto the grid, folded at the ground."""
    for j in range(len(first)):
        value = density[j]
        x = np.uint64(first[j, 0])
        y = np.uint64(first[j, 1])
        for c in range(_NODES):
            z = np.uint64(max(first[j, 2] + c, -1 - first[j, 2] - c))
            for a in range(_NODES):
                for b in range(_NODES):
                    grid[z, x + np.uint64(a), y + np.uint64(b)] += value * weights[j, (c * _NODES + a) * _NODES + b]


@kernel
def _gather(first: Array, weights: Array, grid: Array, out: Array) -> None:
    """Interpolate the grid at the collocation points, and add that to `out`."""
    for i in range(len(first)):
        total = np.complex64(0)
        x = np.uint64(first[i, 0])
        y = np.uint64(first[i, 1])
        for c in range(_NODES):
            z = np.uint64(max(first[i, 2] + c, -1 - first[i, 2] - c))
            for a in range(_NODES):
                for b in range(_NODES):
                    total += grid[z, x + np.uint64(a), y + np.uint64(b)] * weights[i, (c * _NODES + a) * _NODES + b]
        out[i] += total
