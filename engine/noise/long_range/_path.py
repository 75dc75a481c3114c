"""Sound along one bearing: rays, the full wave and scattering, joined without steps.

Rays serve where their arrivals are far enough apart in time, from 315 Hz up. The full wave serves elsewhere: in the low
bands, in weak ducts, and at the edge of a shadow and within it, where it is the diffraction. The joins, the bounds and
the resolutions are Leeward's own choices, and were fitted to no measurement; docs/long_range.md gives their errors
against computed solutions.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from engine.common import Array
from engine.noise.long_range._air import HEIGHTS_M, Air, AirColumn
from engine.noise.long_range._full_wave import NEAREST_M, FullWave
from engine.noise.long_range._losses import BAND_WIDTH, CENTRES_HZ, absorption_db_m, impedance, tones
from engine.noise.long_range._ray_sum import RaySum, ray_pressures, sum_rays
from engine.noise.long_range._rays import Rays, eigenrays
from engine.noise.long_range._scatter import SingleScattering

# Those of Abramov et al. (1994), who call the shadow "antiwaveguide". They too stop at 10 km.
REGIMES = ("neutral", "waveguide", "shadow")
FARTHEST_M = 10_000.0
HIGHEST_M = 1000.0
LOWEST_M = 0.05
# The ranges of every result, 2 % apart. Nearer than the first, its values hold.
RANGES_M = FARTHEST_M * 1.02 ** np.arange(-350, 1)
_RAYS_FROM_HZ = (250, 500)
_RAYS_FROM_PERIODS = (2, 6)  # between the first arrival and the last
_ABSORBED_DB = 100.0  # beyond this loss a band is not solved, and keeps its last gain
# Single scattering grows without bound as its angle shrinks, towards the edge of a shadow.
_MOST_SCATTERED = 0.01
# In a gale the insonified air lies above the profiles' top, and only multiple scattering is left.
_LEAST_SCATTERED = 1e-5
# Over hard ground a thin duct would gain without limit. Real roughness and eddies spill sound out of it.
_MOST_GAIN = 10**2.49


class Gains(NamedTuple):
    """Mean square pressures over that in free field with absorption. All are shaped (range, 27).

    Attributes
    ----------
    direct : ndarray
        By rays and the full wave.
    scattered : ndarray
        By turbulence.
    mean_square_elevation : ndarray
        The mean square of the elevation at which this sound left the source, in rad².
    ray_share : ndarray
        The weight of the rays in `direct`, from 0 to 1.
    """

    direct: Array
    scattered: Array
    mean_square_elevation: Array
    ray_share: Array

    @property
    def total(self) -> Array:
        return self.direct + self.scattered


@dataclass(frozen=True, eq=False)
class PropagationPath:
    """Propagation from a point source along one bearing, over flat ground of one impedance.

    Attributes
    ----------
    air : Air
    bearing_deg : float
    source_m, receiver_m : float
        Heights, from LOWEST_M to HIGHEST_M.
    resistivity_kpa_s_m2 : float
        The ground's effective flow resistivity.
    reach_m : float
        The farthest range that is wanted, up to FARTHEST_M.
    bands : ndarray of bool, shape (27,), optional
        Those to solve; by default all. The others have no gain.
    fineness : float
        Multiplies every resolution.

    Notes
    -----
    The mean square pressure at a slant distance d is that at 1 m, times the directivity, the `atmospheric_transmission`
    and `gains.total`, over d².

    Abramov et al. add orders of rays by energy. Here all eigenrays add with their phases and partial coherence, and the
    full wave takes over where rays fail. It has been compared with computed solutions only.

    References
    ----------
    Abramov et al. (1994), equations 1 (neutral), 3 (waveguide) and 5 (shadow).
    """

    air: Air
    bearing_deg: float
    source_m: float
    receiver_m: float
    resistivity_kpa_s_m2: float
    reach_m: float = FARTHEST_M
    bands: Array | None = None
    fineness: float = 1.0

    def __post_init__(self) -> None:
        if not (LOWEST_M <= min(self._ends) <= max(self._ends) <= HIGHEST_M and 0 <= self.reach_m <= FARTHEST_M):
            raise ValueError(f"Heights go from {LOWEST_M} to {HIGHEST_M:g} m, and the reach to {FARTHEST_M:g} m.")

    @property
    def _ends(self) -> tuple[float, float]:
        return self.source_m, self.receiver_m

    @cached_property
    def ranges_m(self) -> Array:
        """The first of RANGES_M, up to the one that covers `reach_m`."""
        return RANGES_M[: max(np.searchsorted(RANGES_M, self.reach_m * (1 - 1e-9)) + 1, 2)]

    @cached_property
    def column(self) -> AirColumn:
        """The air's profiles along the bearing."""
        return self.air.towards(self.bearing_deg)

    @cached_property
    def _edges(self) -> Array:
        return np.exp(np.arange(np.log(0.87 * RANGES_M[0]), np.log(1.45 * self.ranges_m[-1]), self._step))

    @property
    def _step(self) -> float:
        return 0.005 / self.fineness

    @cached_property
    def _cells(self) -> Array:
        return np.sqrt(self._edges[:-1] * self._edges[1:])

    @cached_property
    def _rays(self) -> Rays:
        return eigenrays(self.column, *self._ends, self._cells, self.fineness)

    @cached_property
    def regime(self) -> Array:
        """At each range, an index into REGIMES: rays that do not turn back down, some that do, or none."""
        rays = self._rays.where(self._rays.beyond_m <= 0)
        at = np.searchsorted(self._cells, self.ranges_m)
        lit, ducted = (np.bincount(rays.at, count, len(self._cells))[at] > 0 for count in (None, rays.apexes))
        return np.select([ducted, lit], [1, 0], 2)

    @cached_property
    def _spread_s(self) -> Array:
        """From the first arrival to the last."""
        rays = self._rays.where(self._rays.beyond_m <= 0)
        spread = np.zeros(len(self._cells))
        at, first, number = np.unique(rays.at, return_index=True, return_counts=True)
        spread[at] = rays.time_s[first + number - 1] - rays.time_s[first]
        return spread

    @cached_property
    def _ray_separation(self) -> Array:
        """1 where the direct and the reflected ray are as far apart as in still air; 0 where they merge in a shadow."""
        low, high = sorted(self._ends)
        still = 4 * low * high / (np.hypot(self._cells, high + low) + np.hypot(self._cells, high - low))
        return np.minimum(self._spread_s * self.column.effective_at(high) / still, 1)

    @cached_property
    def _decoherence(self) -> Array:
        """Minus the logarithm of each ray's coherence Γ, over the frequency squared.

        Γ = exp(-0.546 k² Cn² r ρ^(5/3)) is that of a spherical wave in inertial-range turbulence; 0.546 is 1.457 · 3/8.
        The paths' separation ρ is 2 zs zr / (zs + zr), less towards a shadow. It overstates the loss beyond the outer
        scale.
        """
        rays = self._rays
        low, high = sorted(self._ends)
        gap = 2 * low * high / (low + high) * self._ray_separation[rays.at]
        structure = np.add(*self.air.index_structure((low + high) / 2 + 2 / 3 * (rays.top_m - high)))
        length = np.hypot(self._cells[rays.at], high - low)
        return 0.546 * (2 * np.pi / self.column.speed[0]) ** 2 * structure * length * gap ** (5 / 3)

    @cached_property
    def _launch2(self) -> Array:
        return np.arccos(np.minimum(self._rays.slowness * self.column.effective_at(self.source_m), 1)) ** 2

    @cached_property
    def _scatter(self) -> SingleScattering:
        hz = CENTRES_HZ[:: 2 if self.fineness <= 1 else 1]
        bands = hz, BAND_WIDTH, absorption_db_m(hz, *self.air.absorption_conditions)
        return SingleScattering(self.air, self.column, self._ends, self.resistivity_kpa_s_m2, *bands, self.fineness)

    @cached_property
    def gains(self) -> Gains:
        """The `Gains` at `ranges_m`.

        Each is a mean over its band, and over 0.9 to 1.1 of its range: real air never holds finer fringes still. Within
        30 m the weather refracts nothing, and it takes full effect at 60 m. `direct` stays under 25 dB, and in a shadow
        `scattered` lies between -50 and -20 dB.
        """
        cells = self._cells
        solved = np.ones(len(CENTRES_HZ), bool) if self.bands is None else self.bands
        direct, plain, mean_square_elevation, share = np.zeros((4, len(CENTRES_HZ), len(cells)))
        wave = FullWave(self.column, *self._ends, self._edges, self.fineness)
        absorbed_at_m = _ABSORBED_DB / absorption_db_m(CENTRES_HZ, *self.air.absorption_conditions)
        # Within a few tens of metres the full wave does not hold, and the weather has not yet done much.
        refracted = np.ones(len(cells)) if self.column.is_uniform else _ramp(cells, 1.05 * NEAREST_M, 2 * NEAREST_M)
        near = int((refracted < 1).sum())
        for band in np.flatnonzero(solved):
            last = np.searchsorted(cells, min(absorbed_at_m[band], 1.13 * self.ranges_m[-1])) + 1
            held = np.minimum(np.arange(len(cells)), last - 1)
            rays, angles = self._by_rays(CENTRES_HZ[band], last)
            share[band] = self._ray_share(CENTRES_HZ[band])[held]
            wanted = (share[band] < 1) & (np.arange(len(cells)) < last) & (refracted > 0)
            hz = self._tones(CENTRES_HZ[band], wanted)
            grounds = impedance(hz, self.resistivity_kpa_s_m2)
            full = np.mean([wave.gain(*tone, wanted) for tone in zip(hz, grounds, strict=True)], axis=0)
            # Turbulence takes the same share of the full wave out of step as of the rays, if there are any to speak of.
            full *= 1 - rays.diffuse / np.maximum(rays.plain, np.maximum(full, 1e-30) / 4)
            direct[band] = (share[band] * rays.coherent + (1 - share[band]) * full + rays.diffuse)[held]
            if near:
                straight = self.without_weather._by_rays(CENTRES_HZ[band], near)[0]
                direct[band] = refracted * direct[band] + (1 - refracted) * (straight.coherent + straight.diffuse)
            plain[band] = rays.plain[held]
            mean_square_elevation[band] = (angles / np.maximum(rays.plain, 1e-30))[held]
        # Where rays are strong, their lost coherence already stands for the scattering.
        shadowed = (1 - self._ray_separation * np.minimum(4 * plain, 1)) * solved[:, None] * refracted
        scattered, steep = self._scattered(shadowed.max(axis=0) > 1e-3)
        scattered *= shadowed
        parts = (direct, scattered, direct * mean_square_elevation + scattered * steep, share)
        direct, scattered, mean_square_elevation, share = (self._smoothed(part).T for part in parts)
        mean_square_elevation /= np.maximum(direct + scattered, 1e-30)
        return Gains(direct / (1 + (direct / _MOST_GAIN) ** 8) ** (1 / 8), scattered, mean_square_elevation, share)

    @cached_property
    def without_weather(self) -> "PropagationPath":
        """The same path in still, uniform air that keeps its turbulence."""
        calm = np.zeros(len(HEIGHTS_M))
        kelvin = calm + self.air.absorption_conditions[0] + 273.15
        return replace(self, air=replace(self.air, kelvin=kelvin, east_m_s=calm, north_m_s=calm))

    def arrivals(self, range_m: float, weights: Array) -> tuple[Array, Array]:
        """The travel times of the sound at one range.

        Parameters
        ----------
        range_m : float
        weights : ndarray, shape (27,)
            The mean square pressure of each band in free field, with absorption.

        Returns
        -------
        times_s, parts : ndarray
            For each ray, each scattering volume and the creeping wave: its time, and its part of Σ weights × gain.
        """
        at = np.abs(self.ranges_m - range_m).argmin()
        cell = np.abs(self._cells - range_m).argmin()
        rays = self._rays.where(self._rays.at == cell)
        volumes = self._scatter.volumes(self._cells[cell])
        times = np.concatenate(
            [rays.time_s, volumes.time_s, [self._cells[cell] / self.column.effective_at(max(self._ends))]]
        )
        parts = np.zeros(len(times))
        for band in np.flatnonzero(weights):
            hz = CENTRES_HZ[band]
            by_ray = abs(ray_pressures(rays, self._cells, hz, impedance(hz, self.resistivity_kpa_s_m2))) ** 2
            by_volume = volumes.gain[np.abs(np.log(self._scatter.hz / hz)).argmin()]
            direct, scattered = (weights[band] * gain[at, band] for gain in self.gains[:2])
            parts[: len(by_ray)] += direct * by_ray / max(by_ray.sum(), 1e-300)
            parts[len(by_ray) : -1] += scattered * by_volume / max(by_volume.sum(), 1e-300)
            if not by_ray.any():
                parts[-1] += direct  # a creeping wave along the ground
        return times * range_m / self._cells[cell], parts

    def loudest_rays(self, range_m: float, most: int) -> Rays:
        """The strongest eigenrays to one range, judged at 500 Hz.

        Parameters
        ----------
        range_m : float
        most : int

        Returns
        -------
        Rays
            No more than `most`, the strongest first; none in a shadow.
        """
        rays = eigenrays(self.column, *self._ends, np.array([range_m]), self.fineness)
        rays = rays.where(rays.beyond_m <= 0)
        amplitude = abs(ray_pressures(rays, np.array([range_m]), 500, impedance(500, self.resistivity_kpa_s_m2)))
        return rays.where(np.argsort(-amplitude)[:most])

    def _tones(self, centre_hz: float, wanted: Array) -> Array:
        """For the full wave: more of them where arrivals far apart in time beat against each other within the band."""
        beats = centre_hz * BAND_WIDTH * self._spread_s[wanted].max(initial=0)
        number = min(3 + 2 * beats, 8 if centre_hz < 280 else 5) if centre_hz < 450 else 2
        return tones(centre_hz, max(round(number * self.fineness), 1))

    def _by_rays(self, centre_hz: float, last: int) -> tuple[RaySum, Array]:
        """A band's sum of rays in the cells before `last`, and the sum of their energies times the launch angle
        squared.
        """
        near = slice(np.searchsorted(self._rays.at, last))
        rays = self._rays.where(near)
        parts = 5 if self.column.is_uniform else 1
        cells = len(self._cells)
        sums = []
        for hz in tones(centre_hz, parts):
            pressure = ray_pressures(rays, self._cells, hz, impedance(hz, self.resistivity_kpa_s_m2))
            coherence = np.exp(-self._decoherence[near] * hz**2)
            sums.append(sum_rays(rays, pressure, coherence, hz, centre_hz * BAND_WIDTH / parts, cells))
        return RaySum(*np.mean(sums, axis=0)), np.bincount(rays.at, abs(pressure) ** 2 * self._launch2[near], cells)

    def _ray_share(self, hz: float) -> Array:
        """The weight of the rays against the full wave, in each cell."""
        if self.column.is_uniform:
            return np.ones(len(self._cells))
        window = 2 * round(0.12 / self._step) + 1
        apart = minimum_filter1d(_ramp(hz * self._spread_s, *_RAYS_FROM_PERIODS), window, mode="nearest")
        return uniform_filter1d(apart, window, mode="nearest").round(9) * _ramp(np.array(hz), *_RAYS_FROM_HZ)

    def _scattered(self, wanted: Array) -> tuple[Array, Array]:
        """By band and cell: the gain, and the mean square of the launch angle."""
        if not (wanted.any() and (self.air.ct2.any() or self.air.cv2.any())):
            return np.zeros((2, len(CENTRES_HZ), len(wanted)))  # type: ignore[return-value]
        step = 0.4 / self.fineness
        at = np.log(self._cells)
        first = np.floor(at[wanted][0] / step)
        last = np.ceil(min(at[wanted][-1], np.log(1.13 * self.ranges_m[-1])) / step)
        nodes = step * np.arange(min(first, last - 1), last + 1)
        found = []
        for range_m in np.exp(nodes):
            volumes = self._scatter.volumes(range_m)
            total = volumes.gain.sum(axis=1) + _LEAST_SCATTERED
            found.append([np.log(total), volumes.gain @ volumes.launch**2 / total])
        by_band = PchipInterpolator(np.log(self._scatter.hz), found, axis=2)(np.log(CENTRES_HZ))
        gain, steep = PchipInterpolator(nodes, by_band)(at.clip(*nodes[[0, -1]])).transpose(1, 2, 0)
        return np.exp(gain) / np.hypot(1, np.exp(gain) / _MOST_SCATTERED), steep

    def _smoothed(self, values: Array) -> Array:
        """From cells (last axis) to means over 0.9 to 1.1 of each of `ranges_m`."""
        behind = np.pad(np.cumsum((values * np.diff(self._edges))[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))
        # Three windows a little apart: the sharp edge of one would put a kink wherever it meets a caustic.
        middles = self.ranges_m * np.array([[1 / 1.02], [1], [1.02]])
        near, far = ([np.interp(side * middles, self._edges, row) for row in behind] for side in (0.9, 1.1))
        return np.maximum(np.subtract(near, far) / (0.2 * middles), 0).mean(axis=1)


def _ramp(value: Array, start: float, stop: float) -> Array:
    """From 0 to 1, smoothly in the logarithm."""
    x = np.log(np.clip(value, start, stop) / start) / np.log(stop / start)
    return (x * x * (3 - 2 * x)).round(3)
