"""Sound scattered once by turbulence, from the air that rays reach from both the source and the receiver.

Every ray that matters lies near the bearing, so all take its profile. Each level of air is integrated in elliptic
coordinates with the two ends as foci: the edges of the two insonified discs are then limits of the integral, and the
result is the same both ways. The quadrature and its constants are Leeward's own numerical choices.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from engine.common import Array
from engine.noise.long_range._air import HEIGHTS_M, TOP_M, Air, AirColumn
from engine.noise.long_range._losses import impedance, plane_reflection


class ScatteredSound(NamedTuple):
    """One entry for each scattering volume. `gain`, over free field and its absorption, is by tone and volume."""

    gain: Array
    time_s: Array
    launch: Array  # radians above the horizontal


class _RayTable:
    """The rays from one end to each level, in order of range. Launch angles run from steeply up to the last ray."""

    def __init__(self, column: AirColumn, height_m: float, levels: Array, rays: int) -> None:
        here = float(column.effective_at(height_m))
        below = column.effective[height_m > HEIGHTS_M].max()
        grazing = np.arccos(min(here / below, 1))  # rays flatter than this turn above the ground
        steep = grazing + (1.3 - grazing) * np.geomspace(1, 1e-4, rays)
        flat = grazing * np.cos(np.pi * (np.arange(2 * rays) + 0.5) / (2 * rays))
        self.launch = np.append(steep, flat if grazing > 1e-4 else [])
        slowness = np.cos(self.launch) / here
        heights = np.union1d(levels, height_m + np.append(0, np.geomspace(0.01, TOP_M - height_m, 2 * rays)))
        up, q = column.cumulative_leg(slowness, heights)
        bottom = np.nan_to_num(column.turning_height(slowness, height_m, False))
        down = column.leg(slowness, bottom, height_m, 16)
        dips = 2 * (self.launch < 0)
        at = np.searchsorted(heights, levels)
        reaches = (np.minimum.accumulate(q[:, 1:], axis=1) > 1e-11)[:, at - 1].T
        run = up.run[:, at].T + dips * down.run
        time = up.time[:, at].T + dips * down.time
        reaches &= run > 0  # a gale blows the steepest rays backwards
        sine = np.minimum(q[:, at].T * column.effective_at(levels)[:, None], 1)
        rows = np.array(np.broadcast_arrays(np.arange(len(slowness)), self.launch, run, sine, time))
        self._intensity_table = cache(lambda level: _intensity_table(*rows[:, level, reaches[level]]))
        self.edge = np.where(reaches, run, 0).max(axis=1)
        self.grounded = np.arange(len(slowness)) < rays
        self.delay = 2 * (down.time - slowness * down.run - column.cross_slowness * down.drift)
        self.grazing = column.vertical_slowness(slowness, 0.0) * column.speed[0]

    def ground_factor(self, hz: Array, resistivity: float, width: float) -> Array:
        """By tone and ray: a ray and its twin that has met the ground, averaged over a band of relative `width`."""
        reflection = plane_reflection(self.grazing, impedance(hz, resistivity)[:, None])
        phase = 2 * np.pi * hz[:, None] * self.delay
        beat = (reflection * np.exp(1j * phase)).real * np.exp(-((phase * width) ** 2) / 24)
        return np.where(self.grounded, 1 + abs(reflection) ** 2 + 2 * beat, 1)

    def interpolate(self, levels: Array, run: Array) -> Array:
        """At ranges (level, point): the ray's number, its sine of elevation, its time and its intensity."""
        found = np.empty((4, *run.shape))
        for row, level in enumerate(levels):
            known, (number, cosecant, time), middles, intensity = self._intensity_table(level)
            at = run[row]
            found[0, row] = np.interp(at, known, number)
            found[2, row] = np.interp(at, known, time)
            found[1, row] = 1 / np.interp(at, known, cosecant)
            inwards = np.sqrt(np.maximum(1 - at / known[-1], 1e-9))
            found[3, row] = np.exp(np.interp(np.log(at), middles, intensity)) / inwards
        return found


def _intensity_table(
    number: Array, launch: Array, run: Array, sine: Array, time: Array
) -> tuple[Array, Array, Array, Array]:
    """At one level: the runs of the rays that each land farther out, their traits, and a table of the intensity.

    The energy between neighbouring rays is conserved. Rays that dip first can fold back over the others at a caustic,
    where the intensity grows as 1/u, with u² = 1 - run/edge. So the table is of ln(intensity × u) against ln(run).
    """
    record = np.maximum.accumulate(run)
    kept = np.flatnonzero(np.append(True, run[1:] > record[:-1]))
    u = np.linspace(0.6, 0, 7)
    inner = run[kept][run[kept] < 0.6 * record[-1]]
    ends = np.append(inner[np.unique(np.log(inner) // 0.05, return_index=True)[1]], record[-1] * (1 - u**2))
    area = run**2 / 2
    power = -np.diff(np.sin(launch)) * 2 / (sine[:-1] + sine[1:])
    power[np.diff(number) > 1] = 0  # the rays between are ducted, and never get here
    inside = (ends[:, None] ** 2 / 2 - np.minimum(area[:-1], area[1:])) / np.maximum(abs(np.diff(area)), 1e-12)
    u = np.sqrt(np.maximum(1 - ends / record[-1], 0))
    weight = -2 * record[-1] ** 2 * np.diff(u - u**3 / 3)
    intensity = np.maximum(np.diff(inside.clip(0, 1), axis=0) @ power / weight, 1e-30)
    return (
        run[kept],
        np.array([number[kept], 1 / sine[kept], time[kept]]),
        np.log(ends[:-1] * ends[1:]) / 2,
        np.log(intensity),
    )


class SingleScattering:
    """The single-scattering integral for one bearing and pair of heights.

    Parameters
    ----------
    air : Air
    column : AirColumn
        That air along the bearing.
    ends_m : (float, float)
        The heights of the source and the receiver.
    resistivity : float
        The ground's, in kPa·s/m².
    hz : ndarray
        Tones, each of which stands for a band.
    width : float
        Of those bands, as a share of the tone.
    absorption_db_m : ndarray
        At each tone.
    fineness : float
        Multiplies every resolution.

    Notes
    -----
    <p²> = ∫ σ I_s I_r dV, where I_s and I_r are the ray intensities of unit sources at the two ends, with their ground
    reflections. At a scattering angle θ, with K = 2k sin(θ/2) and von Kármán's outer wavenumber K0::

        σ = 2π k⁴ · 0.033 (K² + K0²)^(-11/6) cos²θ [C_T²/(4T²) + (11/6) (C_v²/c²) cos²(θ/2)]

    Angles above 90° are dropped. The integral holds within a shadow, is too loud just inside its edge, and has no
    diffraction.

    References
    ----------
    Abramov et al. (1994), equations 5 and 6; Tatarskii (1967), for σ.
    """

    def __init__(
        self,
        air: Air,
        column: AirColumn,
        ends_m: tuple[float, float],
        resistivity: float,
        hz: Array,
        width: float,
        absorption_db_m: Array,
        fineness: float = 1,
    ) -> None:
        self._air = air
        self.hz = hz
        self._rise = ends_m[0] - ends_m[1]
        self._fineness = fineness
        edges = max(ends_m) + np.geomspace(1, TOP_M - max(ends_m), round(160 * fineness) + 1)
        self._levels = np.sqrt(edges[:-1] * edges[1:])
        self._edges = edges
        self._tables = [_RayTable(column, height, self._levels, round(60 * fineness)) for height in ends_m]
        self._factors = [table.ground_factor(hz, resistivity, width) for table in self._tables]
        self._speed = float(column.effective_at(max(ends_m)))
        self._absorption = absorption_db_m

    def _layers(self, range_m: float) -> tuple[Array, Array]:
        """The middles and depths of layers, thinnest where the two discs first meet: most sound comes from there."""
        overlap = self._tables[0].edge + self._tables[1].edge - range_m
        lit = np.flatnonzero((overlap > 0) & (self._levels < max(range_m, 600)))
        if not len(lit):
            return lit, np.zeros(0)
        first = lit[0]
        sizes = np.repeat([1, 3, 7], [round(8 * self._fineness)] * 2 + [len(overlap)])
        bounds = first + np.append(0, sizes.cumsum())
        bounds = bounds[bounds <= lit[-1] + 1]
        edges = self._edges[bounds]
        levels = (bounds[:-1] + bounds[1:]) // 2
        if first:
            edges[0] = np.interp(0, overlap[first - 1 : first + 1], self._levels[first - 1 : first + 1])
        return levels[overlap[levels] > 0], np.diff(edges)[overlap[levels] > 0]

    def volumes(self, range_m: float) -> ScatteredSound:
        """The terms of the integral at one range. Their gains add up to that of all the scattered sound."""
        source, receiver = self._tables
        levels, depths = self._layers(range_m)
        far_s, far_r = (2 * table.edge[levels, None, None] / range_m for table in self._tables)
        across, along = (_gauss(round(n * self._fineness)) for n in (6, 20))
        widest = np.minimum(np.arccosh((far_s + far_r) / 2), 0.9)  # beyond it, sound would have to turn back
        mu = widest * across[0][:, None] ** 2
        d_mu = widest * 2 * (across[0] * across[1])[:, None]
        first, last = (np.arccos(np.clip(x, -1, 1)) for x in (far_s - np.cosh(mu), np.cosh(mu) - far_r))
        # The nodes crowd to both ends, where the intensity at a caustic grows as one over a square root.
        nu = first + (last - first) * np.sin(np.pi / 2 * along[0]) ** 2
        d_nu = np.maximum(last - first, 0) * np.pi / 2 * np.sin(np.pi * along[0]) * along[1]
        out, back = (range_m / 2 * (np.cosh(mu) + sign * np.cos(nu)) for sign in (1, -1))
        shape = (len(levels), len(across[0]) * len(along[0]))
        volume = (2 * out * back * d_mu * d_nu * depths[:, None, None]).reshape(shape)
        out = out.reshape(shape)
        back = back.reshape(shape)
        ray_s, sin_s, time_s, lit_s = source.interpolate(levels, out)
        ray_r, sin_r, time_r, lit_r = receiver.interpolate(levels, back)

        turn = (range_m**2 - out**2 - back**2) / (2 * out * back)
        cosine = np.maximum(turn * np.sqrt((1 - sin_s**2) * (1 - sin_r**2)) - sin_s * sin_r, 0)
        heat, wind = self._air.index_structure(self._levels[levels, None])
        strength = cosine**2 * (heat + wind * (1 + cosine) / 2) * lit_s * lit_r * volume * (range_m**2 + self._rise**2)
        k2 = (2 * np.pi * self.hz[:, None] / self._speed) ** 2
        eddies = 2 * k2 * (1 - cosine.ravel()) + self._air.outer_wavenumber**2
        height = self._levels[levels, None]
        detour = (np.hypot(out, height) + np.hypot(back, height) - range_m).ravel()
        gain = np.exp(-11 / 6 * np.log(eddies) - 0.2303 * self._absorption[:, None] * detour)  # ln(10)/10
        gain *= 2 * np.pi * 0.033 * k2**2 * strength.ravel()
        for factor, ray in zip(self._factors, (ray_s.ravel(), ray_r.ravel()), strict=True):
            before = np.minimum(ray.astype(int), factor.shape[1] - 2)
            gain *= factor[:, before] + (ray - before) * np.diff(factor)[:, before]
        return ScatteredSound(
            gain, (time_s + time_r).ravel(), np.interp(ray_s.ravel(), np.arange(len(source.launch)), source.launch)
        )


@cache
def _gauss(points: int) -> tuple[Array, Array]:
    """Nodes and weights from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2
