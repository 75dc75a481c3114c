"""The full wave over layered air and impedance ground, by integration over the horizontal wavenumber κ.

Near ranges need a wide window of κ in coarse steps, and far ones a narrow window in fine steps, so the ranges are
solved in a few stretches. Layers are crossed by the constant-perturbation method (Ixaru 1984), which lets a layer be
many wavelengths thick. The windows, steps and layers are Leeward's own numerical choices; docs/long_range.md gives
their errors.
"""

import cmath
from itertools import pairwise

import numpy as np
from scipy.fft import ifft, next_fast_len
from scipy.special import erfc

from engine.common import Array, kernel
from engine.noise.long_range._air import HEIGHTS_M, TOP_M, AirColumn

NEAREST_M = 30.0
_STRETCHES_M = (NEAREST_M, 150, 750, 3000, np.inf)
_PERIOD = 2.5  # of the transform, in units of the farthest range
_DAMPING = 10.0  # nepers over that period, so that the far field does not wrap round
_TAPER = 7.0  # the window's edge, in units of one over the nearest range
_NEGLIGIBLE_GAIN = 1e-8
# Three Gauss points in a layer, and the matrix from values there to Legendre coefficients.
_GAUSS = np.sqrt(0.15) * np.array([-1, 0, 1]) + 0.5
_LEGENDRE = np.array([[5, 8, 5], [-15 * np.sqrt(0.6), 0, 15 * np.sqrt(0.6)], [10, -20, 10]]).T / 18


class FullWave:
    """Wavenumber integration (the fast field program) for one bearing and pair of heights.

    Parameters
    ----------
    column : AirColumn
    source_m, receiver_m : float
        Heights.
    edges_m : ndarray
        They bound the cells of range over which the field is averaged.
    fineness : float
        Multiplies every resolution.

    Notes
    -----
    With k = ω over the effective sound speed::

        g'' + (k(z)² - κ²) g = -δ(z - zs),   g' + ik g/Z = 0 on the ground,   outgoing at the top
        p = (1/4π) ∫ g H0(κr) κ dκ

    H0 takes its far-field form, so that the integral is an FFT; it is used from NEAREST_M on. The effective sound speed
    stands for the wind at low angles only. There is no turbulence and no absorption.
    """

    def __init__(
        self, column: AirColumn, source_m: float, receiver_m: float, edges_m: Array, fineness: float = 1
    ) -> None:
        self._column = column
        self._edges = edges_m
        self._fineness = fineness
        self._low, self._high = sorted((source_m, receiver_m))
        speed = column.effective
        rise = np.diff(HEIGHTS_M)
        self._steepness = np.cbrt(2 * abs(np.diff(speed)) / rise / speed[1:] ** 3) * rise
        self._apexes, self._hops = _hops(speed, self._high)

    def gain(self, hz: float, ground: complex, wanted: Array) -> Array:
        """The mean of |p|² over free field in each cell, at one tone.

        Parameters
        ----------
        hz : float
        ground : complex
            The impedance over that of air.
        wanted : ndarray of bool, shape (cell,)

        Returns
        -------
        ndarray, shape (cell,)
            It may be zero in cells that are not wanted, and is zero nearer than NEAREST_M and where a shadow has died
            away.
        """
        found = np.zeros(len(wanted))
        edges = self._edges
        for first, last in pairwise(np.searchsorted(edges[:-1], _STRETCHES_M)):
            cells = first + np.flatnonzero(wanted[first:last])
            if not len(cells):
                continue
            first = cells[0]
            last = cells[-1] + 1
            found[first:last] = self._stretch(2 * np.pi * hz, ground, edges[first : last + 1])
            if found[last - 1] < _NEGLIGIBLE_GAIN and not (self._hops < 2 * edges[-1]).any():
                break
        return found

    def _stretch(self, omega: float, ground: complex, edges: Array) -> Array:
        """The gain in the cells between these edges, from one transform."""
        near = edges[0]
        far = edges[-1]
        speed = self._column.effective
        apex = self._apexes[self._hops < 1.5 * far].max(initial=self._high)
        fresnel = np.sqrt(2 * np.pi * speed[0] / omega * far)
        top = min(1.2 * apex + 2.5 * fresnel * np.sqrt(self._fineness), TOP_M)
        heights = self._layers(omega, top)
        thickness = np.diff(heights)
        k2 = (omega / self._column.effective_at(heights[:-1, None] + thickness[:, None] * _GAUSS)) ** 2 @ _LEGENDRE

        ends = self._low + self._high
        taper = _TAPER / near
        slowest = omega / speed[: np.searchsorted(HEIGHTS_M, apex) + 1].max() * near / np.hypot(near, ends)
        fastest = omega / speed[: np.searchsorted(HEIGHTS_M, self._high) + 1].min()
        period = _PERIOD * far * max(self._fineness, 1)  # any shorter, and the near field wraps round into a shadow
        real = np.arange(max(slowest - 6.5 * taper, -slowest / 2), fastest + 6.5 * taper, 2 * np.pi / period)
        window = erfc((slowest - real) / taper - 3.25) * erfc((real - fastest) / taper - 3.25) / 4
        kappa = real - 1j * _DAMPING / period
        boundaries = np.searchsorted(heights, [self._low, self._high])
        green = _green(kappa, thickness, k2, boundaries[0], boundaries[1], complex(omega / speed[0] / ground))

        size = next_fast_len(int(max(3 * len(real), 60 * period / near)))
        first = int(near / period * size) - 1
        last = int(far / period * size) + 3
        r = np.arange(first, last) * period / size
        field = abs(ifft(green * np.sqrt(kappa) * window, size)[first:last]) * size * 2 * np.pi / period
        gain = field**2 * np.exp(2 * _DAMPING * r / period) * 2 / (np.pi * r) * (r**2 + (self._high - self._low) ** 2)
        # Summed from the far end, so that a faint far field is not lost in the rounding of a loud near one.
        behind = np.cumsum(gain[::-1])[::-1] * period / size
        return -np.diff(np.interp(edges, r - period / size / 2, behind)) / np.diff(edges)

    def _layers(self, omega: float, top: float) -> Array:
        """About one for each Airy length, and never thick beside their own height."""
        density = (omega ** (2 / 3) * self._steepness / 0.65 + np.diff(np.log(HEIGHTS_M + 0.1)) * 1.5) * self._fineness
        number = np.append(0, density.cumsum())
        total = np.interp(top, HEIGHTS_M, number)
        return np.union1d(np.interp(np.linspace(0, total, int(total) + 2), number, HEIGHTS_M), [self._low, self._high])


def _hops(speed: Array, high_m: float) -> tuple[Array, Array]:
    """The heights at which rays turn back, and roughly how far they run above `high_m`."""
    height = HEIGHTS_M[high_m <= HEIGHTS_M][::2]
    speed = speed[high_m <= HEIGHTS_M][::2]
    turns = 1 + np.flatnonzero(speed[1:] > np.maximum.accumulate(speed)[:-1] + 1e-9)
    slope = np.sqrt(np.maximum((speed[turns, None] / speed) ** 2 - 1, 1e-30))
    runs = 4 * np.diff(height) / (slope[:, :-1] + slope[:, 1:])
    return height[turns], np.where(np.arange(len(height) - 1) < turns[:, None], runs, 0).sum(axis=1)


@kernel
def _green(kappa: Array, thickness: Array, k2: Array, low: int, high: int, admittance: complex) -> Array:
    """g at the boundary `low` for a source at `high`. Rows of `k2` are the Legendre coefficients of k² in a layer."""
    found = np.empty(len(kappa), np.complex128)
    layers = len(thickness)
    top = k2[-1, 0] + k2[-1, 1] + k2[-1, 2]
    slope = (2 * k2[-1, 1] + 6 * k2[-1, 2]) / thickness[-1]
    for n in range(len(kappa)):
        square = kappa[n] * kappa[n]
        q = cmath.sqrt(top - square)
        q = -q if q.imag < 0 else q
        bent = slope / (4 * q * q)
        upper = 1j * q - bent / (1 + abs(bent / q) ** 4)  # g'/g of the outgoing wave, after WKB
        lower = -1j * admittance
        value = 1 + 0j
        for step in range(layers):
            layer = step if step < high else layers - 1 - (step - high)
            h = thickness[layer]
            z = (square - k2[layer, 0]) * h * h
            v1 = -k2[layer, 1] * h * h
            v2 = -k2[layer, 2] * h * h
            scale = 1.0
            if z.real * z.real + z.imag * z.imag < 1:
                e3 = 1 / 105 + z * (1 / 1890 + z * (1 / 83160 + z * (1 / 6486480)))
                e2 = 1 / 15 + z * (1 / 210 + z * (1 / 7560 + z * (1 / 498960 + z * (1 / 51891840))))
                e1 = z * e3 + 5 * e2
                e0 = z * e2 + 3 * e1
                xi = z * e1 + e0
            else:
                size = np.sqrt(z.real * z.real + z.imag * z.imag)
                a = np.sqrt(max(size + z.real, 0.0) / 2)
                b = np.sqrt(max(size - z.real, 0.0) / 2)
                b = -b if z.imag < 0 else b
                scale = np.exp(-a)  # taken out of the whole matrix, which could otherwise overflow
                even = (1 + scale * scale) / 2
                odd = (1 - scale * scale) / 2
                cosine = np.cos(b)
                sine = np.sin(b)
                inverse = z.conjugate() * (1 / (size * size))
                xi = complex(even * cosine, odd * sine)
                e0 = complex(odd * cosine, even * sine) * complex(a / size, -b / size)
                e1 = (xi - e0) * inverse
                e2 = (e0 - 3 * e1) * inverse
                e3 = (e1 - 5 * e2) * inverse
            second = v1 * v1 / 24
            u = xi - v1 / 2 * e1 - second * e2
            dv = xi + v1 / 2 * e1 - second * e2
            du = (z * (e0 + v2 / 2 * e2) - second * (e1 + 7 * e2)) * (1 / h)
            v = h * (e0 - v2 / 2 * e2 + second * e3)
            if step < high:
                shrink = 1 / (u + v * lower)
                lower = (du + dv * lower) * shrink
                if layer >= low:
                    value *= shrink * scale
            else:
                under = dv - v * upper
                upper = (u * upper - du) * under.conjugate() * (1 / (under.real**2 + under.imag**2))
        found[n] = value / (lower - upper)
    return found
