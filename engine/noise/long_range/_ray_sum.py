"""The rays' pressures added up over a band, with their ground reflections, caustics and partial coherence."""

from typing import NamedTuple

import numpy as np
from scipy.special import airy

from engine.common import Array, kernel
from engine.noise.long_range._losses import plane_reflection, spherical_reflection
from engine.noise.long_range._rays import WIDEST_CAUSTIC, Rays

# The largest value of Ai².
_AIRY_PEAK = 0.2869
# This and the next two are Leeward's own numerical choices. The gain is bounded at a cusp, where the formula for a
# simple caustic fails too.
_MOST_GAIN = 100.0
_LEAST_GAIN = 1e-6
_LAST_LOBE = 40.0  # of sin(x)/x, beyond which two rays add by energy
_DARK = np.linspace(0, 2.5, 51)
_DARK_AIRY = airy(_DARK)[0] ** 2


class RaySum(NamedTuple):
    """Squared pressures over free field, by range."""

    coherent: Array
    diffuse: Array  # what turbulence has taken out of step
    plain: Array  # all rays by energy


def ray_pressures(rays: Rays, ranges_m: Array, hz: float, ground: Array) -> Array:
    """The complex pressure of each ray over free field, less the phase of its travel time.

    Parameters
    ----------
    rays : Rays
    ranges_m : ndarray
        Those that the rays were found for.
    hz : float
    ground : complex
        The impedance over that of air.

    Returns
    -------
    ndarray of complex, shape (ray,)

    Notes
    -----
    p = √gain Q^m (-i)^n, after m reflections and n caustics. Beside a caustic at r_c, the factor 1/|dr/ds| of the gain
    is bounded by, and on the dark side is, 2πω (2/(ω|r''|))^⅔ Ai²(ξ), with ξ = (2ω²/|r''|)^⅓ |r - r_c|. Rays are
    unreliable below about 250 Hz.
    """
    omega = 2 * np.pi * hz
    gain = np.minimum(rays.gain, _MOST_GAIN)
    near = np.flatnonzero(np.isfinite(rays.beyond_m))
    if len(near):
        bend = rays.bend[near]
        scale = np.minimum((bend / (2 * omega**2)) ** (1 / 3), WIDEST_CAUSTIC * ranges_m[rays.at[near]])
        xi = rays.beyond_m[near] / scale
        peak = rays.caustic_gain[near] * 2 * np.pi * omega * (2 / (omega * bend)) ** (2 / 3)
        # Two rays in step make the Airy function's peak, so neither may exceed a quarter of it.
        lit = np.minimum(gain[near], np.maximum(peak * _AIRY_PEAK / 4, 1) * np.maximum(-xi, 1) ** 2)
        gain[near] = np.where(xi > 0, np.minimum(peak * np.interp(xi, _DARK, _DARK_AIRY, right=0), _MOST_GAIN), lit)
    loss = abs(plane_reflection(rays.grazing, ground)) ** (2 * np.maximum(rays.bounces - 1, 0))
    kept = np.flatnonzero(gain * loss > _LEAST_GAIN)
    bounces = rays.bounces[kept]
    found = np.zeros(len(gain), complex)
    q = spherical_reflection(rays.grazing[kept], ground, omega * rays.time_s[kept])
    # A surface wave can lift |Q| above 1 once, but not at every bounce.
    size = np.where(abs(q) > 1, abs(q) ** np.minimum(bounces, 1), np.minimum(abs(q), 1) ** bounces)
    found[kept] = np.sqrt(gain[kept]) * size * np.exp(1j * (bounces * np.angle(q) - np.pi / 2 * rays.caustics[kept]))
    return found


def sum_rays(rays: Rays, pressure: Array, coherence: Array, hz: float, width_hz: float, ranges: int) -> RaySum:
    """Add the rays at each range, with partial coherence, as a mean over a band.

    Parameters
    ----------
    rays : Rays
    pressure : ndarray of complex
        From `ray_pressures`.
    coherence : ndarray
        Each ray's Γ with any other, from 0 to 1.
    hz, width_hz : float
        The middle and the width of the band, across which the spectrum is flat.
    ranges : int
        How many there are.

    Returns
    -------
    RaySum

    Notes
    -----
    Two rays Δt apart add 2 √(Γa Γb) Re(pa pb* exp(iωΔt)) sin(x)/x to their energies, with x = π Δf Δt.
    """
    kept = np.flatnonzero(pressure)
    at = rays.at[kept]
    time = rays.time_s[kept]
    pressure = pressure[kept]
    coherence = coherence[kept]
    steady = pressure * np.sqrt(coherence) * np.exp(2j * np.pi * hz * time)
    energy = abs(pressure) ** 2
    coherent = _pairs(at, np.pi * width_hz * time, steady.real.copy(), steady.imag.copy(), ranges)
    return RaySum(
        np.maximum(coherent, 0), np.bincount(at, energy * (1 - coherence), ranges), np.bincount(at, energy, ranges)
    )


@kernel
def _pairs(at: Array, x: Array, real: Array, imaginary: Array, ranges: int) -> Array:
    """The sum over all pairs of rays at each range. A window takes sin(x)/x smoothly to zero at _LAST_LOBE."""
    total = np.zeros(ranges)
    sine = np.empty(len(x))
    cosine = np.empty(len(x))
    first = 0
    for a in range(len(x)):
        sine[a] = np.sin(x[a])
        cosine[a] = np.cos(x[a])
        while at[first] != at[a] or x[a] - x[first] > _LAST_LOBE:
            first += 1
        cross = 0.0
        for b in range(np.uint64(first), np.uint64(a)):
            gap = x[a] - x[b]
            mean = (sine[a] * cosine[b] - cosine[a] * sine[b]) / gap if gap > 1e-5 else 1.0
            cross += (real[a] * real[b] + imaginary[a] * imaginary[b]) * mean * (1 - (gap / _LAST_LOBE) ** 4)
        total[at[a]] += real[a] ** 2 + imaginary[a] ** 2 + 2 * cross
    return total
