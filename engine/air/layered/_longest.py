"""The longest waves of a map by quadrature, for winds that oppose each other.

Air then comes back from hundreds of kilometres away, and no weight or affordable period keeps it from wrapping round.
But these waves are so smooth that a few Chebyshev points give them on the whole map.
"""

import math

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from engine.air.layered._bands import TOO_THIN, Band
from engine.air.layered._kronrod import integrate
from engine.air.layered._sources import PlaneSource, long_wave_transform
from engine.air.layered._symbol import Symbol
from engine.common import Array
from engine.errors import InputError

# Leeward's own numerical choices.
_TOLERANCE = 1e-4
_E_FOLDS = 12  # of the wavenumber, on which the first panels grow geometrically


def longest_waves(
    symbol: Symbol, source: PlaneSource, band: Band, blur_m: float, places: list[Array], omega: float
) -> Array:
    """The band's complex amplitude at the `places` along x and along y."""
    middle = band.targets.mean(axis=0)
    half = np.ptp(band.targets, axis=0) / 2
    nodes = [chebpts1(math.ceil(band.highest * length) + 6 if length else 1) for length in half]
    x, y = (middle[axis] + half[axis] * nodes[axis] - band.sources[0, axis] for axis in (0, 1))
    emitted = long_wave_transform(source, band.highest)
    least = band.highest / math.expm1(_E_FOLDS)

    def integrand(t: Array, angle: Array) -> Array:
        radius = least * np.expm1(t)
        kx = radius * np.cos(angle)
        ky = radius * np.sin(angle)
        weight = band.window(radius) * np.exp(-((radius * blur_m) ** 2) / 2) * radius * (radius + least)
        values = symbol(kx, ky, np.array([omega]))[:, 0] * weight / (4 * math.pi**2)
        along_x = (values * emitted(kx, ky))[:, None] * np.exp(1j * np.outer(kx, x))
        along_y = np.exp(1j * np.outer(ky, y))
        # The modulus goes first, to set the scale of the error.
        return np.column_stack([np.abs(along_x[:, 0]), (along_x[:, :, None] * along_y[:, None]).reshape(len(t), -1)])

    values, converged = integrate(integrand, np.linspace(0, _E_FOLDS, 7), np.linspace(0, 2 * math.pi, 5), _TOLERANCE, 0)
    if not converged:
        raise InputError(TOO_THIN)
    to_x, to_y = (
        chebvander((at - centre) / (length or 1), len(known) - 1) @ np.linalg.inv(chebvander(known, len(known) - 1))
        for at, centre, length, known in zip(places, middle, half, nodes, strict=True)
    )
    return to_x @ values[1:].reshape(len(x), len(y)) @ to_y.T
