"""The field on a regular grid, by FFT."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from engine.air.layered._bands import Band, plan_bands
from engine.air.layered._longest import longest_waves
from engine.air.layered._medium import Medium
from engine.air.layered._sources import PlaneSource, folded, lattice_transform
from engine.air.layered._symbol import Symbol
from engine.common import Array, Progress, no_progress

# Leeward's own numerical choices.
_BLUR_CUTOFF = 4.6  # a Gaussian's transform has fallen to 3e-5 at this many times 1/σ
_LEAST_MODES = 500  # across a source that fills the map
_FFT_SIZES = range(16, 8193)  # for fewer targets, or a far longer period, a plain sum is quicker


@dataclass(frozen=True)
class MapLattice:
    """The points of a map, all at one height.

    Parameters
    ----------
    first : (float, float)
        x and y of the south-west point, m.
    step_m : float
    counts : (int, int)
        The numbers of points along x and along y.
    height_m : float
        Above the ground.
    """

    first: tuple[float, float]
    step_m: float
    counts: tuple[int, int]
    height_m: float

    def along(self, axis: int) -> Array:
        """The coordinates along x (axis 0) or y (axis 1), m."""
        return self.first[axis] + self.step_m * np.arange(self.counts[axis])


class SourceMap:
    """One source's field on a lattice. Lines and polygons are blurred by `blur_m`, so that their edges do not ring."""

    def __init__(self, medium: Medium, source: PlaneSource, lattice: MapLattice) -> None:
        self._source = source
        self._lattice = lattice
        self._symbol = Symbol(medium, source.height_m, lattice.height_m, source.jump)
        targets = np.column_stack([lattice.along(axis)[[0, -1]] for axis in (0, 1)])
        radii = np.geomspace(1e-6, 1e3, 200) / lattice.step_m
        envelope = radii**2 * self._symbol.bound(np.zeros(2), radii)
        highest = 1.2 * radii[envelope >= 1e-10 * envelope.max()][-1]
        self.blur_m = source.spread_m
        if source.dimensions:
            span = np.minimum(np.ptp(source.bounds, axis=0), np.ptp(targets, axis=0)).max()
            finest = min(math.pi * max(_LEAST_MODES, 1.5 * max(lattice.counts)) / (span + 1e-9), 50 / lattice.step_m)
            self.blur_m = max(self.blur_m, _BLUR_CUTOFF / finest if highest > finest else 0)
        highest = min(highest, _BLUR_CUTOFF / self.blur_m) if self.blur_m else highest
        self._bands, self._shift = plan_bands(medium, source.bounds, targets, highest, lattice.step_m / 6, self.blur_m)

    def add_to(self, out: Array, omegas: Array, progress: Progress = no_progress) -> None:
        """Add the complex amplitudes (g/m³) to `out`, which is shaped (frequency, x, y)."""
        work = np.cumsum([0, *(band.mode_count for band in self._bands)])
        for number, band in enumerate(self._bands):
            for n, (cells, values) in enumerate(self._parts(band, omegas)):
                out[n][cells] += values
                progress((work[number] + (n + 1) / len(omegas) * band.mode_count) / work[-1])

    def _parts(self, band: Band, omegas: Array) -> Iterator[tuple[tuple[slice, ...], Array]]:
        """For each frequency, the cells that a band reaches and what it adds there."""
        if band.periods is None:
            places = [self._lattice.along(axis) for axis in (0, 1)]
            yield from (((), longest_waves(self._symbol, self._source, band, self.blur_m, places, w)) for w in omegas)
            return
        x, y = (_Axis(self._lattice, band, axis, band.periods[axis], self._shift[axis]) for axis in (0, 1))
        if not (len(x.offsets) and len(y.offsets)):
            return
        kx, ky = np.meshgrid(x.waves, y.waves, indexing="ij")
        radii = np.hypot(kx.real, ky.real)
        used = (radii <= band.highest) & (radii >= (band.lower.low if band.lower else 0))
        kx = kx[used]
        ky = ky[used]
        periods = np.array([x.period, y.period])
        emitted = lattice_transform(self._source, band.sources, [x.modes, y.modes], periods, self._shift)[used]
        emitted *= band.window(radii[used]) * np.exp(-(kx**2 + ky**2) * self.blur_m**2 / 2)
        spectrum = np.zeros(used.shape, complex)
        for omega in omegas:
            spectrum[used] = emitted * self._symbol(kx, ky, np.array([omega]))[:, 0]
            yield (x.cells, y.cells), x.invert(y.invert(spectrum.T).T)


class _Axis:
    """A band's wavenumbers along one axis, and the way from them to its targets."""

    def __init__(self, lattice: MapLattice, band: Band, axis: int, period: float, shift: float) -> None:
        places = lattice.along(axis)
        slack = 1e-6 * lattice.step_m
        self.cells = slice(*places.searchsorted(band.targets[:, axis] + [-slack, slack]))
        self.offsets = places[self.cells] - band.sources[0, axis]
        self.period = period
        self._size = math.ceil(self.period / lattice.step_m)
        self._shift = shift
        self._by_fft = len(self.offsets) in _FFT_SIZES and self._size in _FFT_SIZES
        if self._by_fft:
            self._size = fft.next_fast_len(self._size)
            self.period = self._size * lattice.step_m
        last = math.ceil(band.highest * self.period / (2 * math.pi))
        self.modes = np.arange(-last, last + 1)
        self.waves = 2 * math.pi * self.modes / self.period - 1j * shift

    def invert(self, spectrum: Array) -> Array:
        """Along the first axis."""
        if not self._by_fft:
            return np.exp(1j * np.outer(self.offsets, self.waves)) @ spectrum / self.period
        moved = spectrum * np.exp(1j * self.waves.real * self.offsets[0])[:, None]
        values = fft.ifft(folded(moved, self.modes[0], self._size), axis=0, norm="forward", overwrite_x=True)
        values = values.take(range(len(self.offsets)), axis=0, mode="wrap")
        return values * (np.exp(self._shift * self.offsets) / self.period)[:, None]
