"""The periodic regime of sources that share a schedule, on a map or at points.

The response changes smoothly with the frequency. So of many harmonics only some are solved: more and more, until a
spline through them predicts the next.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import shapely
from scipy.interpolate import make_interp_spline

from engine.air.layered._maps import MapLattice, SourceMap
from engine.air.layered._medium import Medium
from engine.air.layered._points import at_point
from engine.air.layered._schedule import Schedule
from engine.air.layered._sources import PlaneSource
from engine.common import Array, Progress, no_progress, part_of
from engine.errors import InputError

# Leeward's own numerical choices.
_ALL_SOLVED = 12
_FAINT = 1e-2  # on a map, values under this share of the highest are held to the error allowed at that share
_NOISE_S_M3 = 1e-10  # for each g/s: what the FFT leaves where no plume comes is less than this
_MOST_CORNERS = 40  # quadrature pays for each; beyond this the FFT is used at points too
_POINT_STEP_M = 2.0
_MOST_VALUES = 1e8


@dataclass(frozen=True, eq=False)
class Regime:
    """The periodic concentration at some places, long after the sources have started.

    It is the real part of Σ aₘ Gₘ exp(i Ωₘ t), where aₘ and Ωₘ are the schedule's amplitudes and frequencies, and Gₘ is
    the response to a source that varies as exp(i Ωₘ t).

    Parameters
    ----------
    schedule : Schedule
    responses : ndarray, shape (place, solved harmonic)
        Complex, g/m³. The first column is the steady field for a factor of 1.
    spline : ndarray, shape (solved harmonic, harmonic)
        Takes the responses to all the harmonics.
    converged : bool, optional
        Whether every quadrature met its tolerance.
    blur_m : float, optional
        The widest Gaussian by which a source was blurred on a map.

    References
    ----------
    Lapina et al. (2022), section 2, equations 2.7 and 2.8.
    """

    schedule: Schedule
    responses: Array
    spline: Array
    converged: bool = True
    blur_m: float = 0.0

    def waves(self, times_s: Array) -> Array:
        """Shaped (solved harmonic, time). The concentration is the real part of `responses` times this."""
        return self.schedule.at(times_s, self.spline)

    def at(self, times_s: Array) -> Array:
        """g/m³, shaped (place, time)."""
        return (self.responses @ self.waves(times_s)).real


def regime_on_map(
    medium: Medium,
    sources: Sequence[PlaneSource],
    schedule: Schedule,
    lattice: MapLattice,
    tolerance: float = 1e-3,
    progress: Progress = no_progress,
) -> Regime:
    """The periodic regime on a map, by fast Fourier transforms.

    Parameters
    ----------
    medium : Medium
    sources : sequence of PlaneSource
        Their strengths are for a factor of 1.
    schedule : Schedule
    lattice : MapLattice
    tolerance : float, optional
        Of the interpolation between harmonics, as a share of the mean concentration.
    progress : callable, optional

    Returns
    -------
    Regime
        Its places run as in a north-up raster. Lines and the edges of polygons are slightly blurred.

    Raises
    ------
    InputError
        If the plumes are too thin for their length, or the cycle needs too many harmonics for so many cells.

    References
    ----------
    Lapina et al. (2022), equation 2.8. The division into bands of wavenumbers is Leeward's own.
    """
    maps = [SourceMap(medium, source, lattice) for source in sources]

    def solve(omegas: Array, step: Progress) -> Array:
        out = np.zeros((len(omegas), *lattice.counts), np.complex64)
        for n, one in enumerate(maps):
            one.add_to(out, omegas, part_of(step, n / len(maps), (n + 1) / len(maps)))
        return out[:, :, ::-1].T.reshape(-1, len(omegas))

    noise = _NOISE_S_M3 * sum(source.rate_g_s for source in sources)
    responses, spline = _sweep(solve, schedule, tolerance, _FAINT, noise, progress)
    responses[np.abs(responses[:, 0]) < noise] = 0  # or a map that no plume reaches would show ripples
    return Regime(schedule, responses, spline, blur_m=max(one.blur_m for one in maps))


def regime_at_points(
    medium: Medium,
    sources: Sequence[PlaneSource],
    schedule: Schedule,
    points: Array,
    tolerance: float = 1e-3,
    floor: float = 0.0,
    progress: Progress = no_progress,
) -> Regime:
    """The periodic regime at receptors, by adaptive quadrature.

    Lines, and polygons of over 40 corners, take the method of `regime_on_map`, whatever the tolerance.

    Parameters
    ----------
    medium : Medium
    sources : sequence of PlaneSource
        Their strengths are for a factor of 1.
    schedule : Schedule
    points : ndarray, shape (n, 3)
        x, y and height above the ground, m. None may lie on a point source.
    tolerance : float, optional
        As a share of the mean concentration.
    floor : float, optional
        An error under this, in g/m³, is accepted however small the value.
    progress : callable, optional

    Returns
    -------
    Regime

    References
    ----------
    Lapina et al. (2022), equation 2.8.
    """
    converged = []

    def by_quadrature(source: PlaneSource, point: Array, omegas: Array) -> Array:
        values, done = at_point(medium, source, point, omegas, tolerance, floor)
        converged.append(done)
        return values

    def by_fft(single: SourceMap, omegas: Array) -> Array:
        out = np.zeros((len(omegas), 1, 1), complex)
        single.add_to(out, omegas)
        return out[:, 0, 0]

    def solver(source: PlaneSource, point: Array) -> Callable[[Array], Array]:
        if source.dimensions == 1 or shapely.get_num_coordinates(source.shapes).sum() > _MOST_CORNERS:
            return partial(
                by_fft, SourceMap(medium, source, MapLattice(tuple(point[:2]), _POINT_STEP_M, (1, 1), point[2]))
            )
        return partial(by_quadrature, source, point)

    solvers = []
    for point in points:
        solvers.append([solver(source, point) for source in sources])
        progress(0)

    def solve(omegas: Array, step: Progress) -> Array:
        out = np.zeros((len(points), len(omegas)), complex)
        for n, row in enumerate(solvers):
            for one in row:
                out[n] += one(omegas)
                step((n + 1) / len(points))
        return out

    return Regime(schedule, *_sweep(solve, schedule, tolerance, 1e-6, floor, progress), converged=all(converged))


def _sweep(
    solve: Callable[[Array, Progress], Array],
    schedule: Schedule,
    tolerance: float,
    faint: float,
    floor: float,
    progress: Progress,
) -> tuple[Array, Array]:
    """The responses to some harmonics, and the spline from them to all."""
    last = schedule.harmonics
    sizes = np.abs(schedule.amplitudes)
    if last <= _ALL_SOLVED:
        return solve(schedule.omegas, progress), np.eye(last + 1)
    solved = np.linspace(0, last, 4).round().astype(int)
    responses = solve(schedule.omegas[solved], part_of(progress, 0, 0.45))
    gaps = list(pairwise(solved))
    done = 0.45
    steady = np.abs(responses[:, 0])
    allowed = sizes[0] * (tolerance * np.maximum(steady, faint * steady.max(initial=0)) + floor)
    while gaps := [(low, high) for low, high in gaps if high - low > 1]:
        if len(responses) * (len(solved) + len(gaps)) > _MOST_VALUES:
            raise InputError("This cycle needs too many harmonics for so many cells. Raise the tolerance or cell size.")
        middles = np.sum(gaps, axis=1) // 2
        start = done
        done = (2 + done) / 3
        found = solve(schedule.omegas[middles], part_of(progress, start, done))
        misses = np.abs(found - responses @ _spline(solved, middles))
        gaps = [
            half
            for (low, high), middle, miss in zip(gaps, middles, misses.T, strict=True)
            if (miss * sizes[low + 1 : high].sum() > allowed).any()
            for half in ((low, middle), (middle, high))
        ]
        order = np.append(solved, middles).argsort()
        solved = np.append(solved, middles)[order]
        responses = np.hstack([responses, found])[:, order]
    return responses, _spline(solved, np.arange(last + 1))


def _spline(solved: Array, wanted: Array) -> Array:
    return make_interp_spline(solved, np.eye(len(solved)), k=3)(wanted).T
