"""The Green's symbol, by a recursion on admittances: the flux that the air beyond a level takes, per concentration.

Only decaying exponentials occur, each within its own layer, so no thickness or wavenumber can overflow it.
"""

import math

import numpy as np

from engine.air.layered._medium import Medium
from engine.common import Array, inlined_kernel, kernel

_NEGLIGIBLE_E_FOLDS = 32.0  # there and back, past which farther layers reflect nothing; Leeward's own numerical choice


class Symbol:
    """The Green's symbol: the Fourier transform in plan of the field of a point source.

    Parameters
    ----------
    medium : Medium
    source_m, target_m : float
        The heights of the source, and of where its field is wanted.
    jump : bool, optional
        Whether the source is a unit jump of the concentration, and not a unit flux. A jump is what lies above the
        source less what lies below. On a boundary it is the concentration outside.

    Notes
    -----
    For a wave exp(i k·x + i Ω t), the field in a layer is a sum of exp(λ z) with::

        λ = (w − wg ± √((w − wg)² + 4 Kz θ)) / (2 Kz)
        θ = Kh k·k + i (kx u + ky v + Ω) + σ

    At the height of a flux the symbol is 1 over the sum of the admittances above and below, in s/m.

    References
    ----------
    Lapina et al. (2022), equations 1.3 to 1.5 and section 2, with the opposite sign of k and Ω. The recursion replaces
    their transfer matrices, which overflow in thick layers.
    """

    def __init__(self, medium: Medium, source_m: float, target_m: float, jump: bool = False) -> None:
        self._slabs, (self._source, self._target) = medium.slabs(source_m, target_m)
        self._losses = medium.losses_m_s
        self.jump = jump

    def __call__(self, kx: Array, ky: Array, omegas: Array) -> Array:
        """Shaped (wavenumber, frequency), for complex wavenumbers in 1/m and angular frequencies in 1/s."""
        return self._evaluate(kx, ky, kx * kx + ky * ky, omegas, self.jump)

    def bound(self, shifts: Array, radii: Array | float = 0.0) -> Array:
        """What the symbol of a flux cannot exceed, at any frequency, at k − i `shifts` with |k| = `radii`."""
        gx, gy, radii = np.broadcast_arrays(shifts[..., 0], shifts[..., 1], radii)
        return np.abs(self._evaluate(-1j * gx, -1j * gy, radii**2 - gx**2 - gy**2, np.zeros(1), False)[:, 0])

    def _evaluate(self, kx: Array, ky: Array, square: Array, omegas: Array, jump: bool) -> Array:
        waves = (np.array(part, dtype=complex) for part in (kx, ky, square))
        levels = self._source, self._target
        return _symbol(self._slabs, *self._losses, *levels, jump, *waves, np.array(omegas, dtype=float))


@inlined_kernel
def _root(z: complex) -> complex:
    """The principal square root, without the special cases that make the library's slow."""
    larger = math.sqrt((math.sqrt(z.real * z.real + z.imag * z.imag) + abs(z.real)) / 2) + 1e-150
    smaller = z.imag / (2 * larger)
    return complex(larger, smaller) if z.real >= 0 else complex(abs(smaller), math.copysign(larger, z.imag))


@inlined_kernel
def _inverse(z: complex) -> complex:
    return z.conjugate() * (1 / (z.real * z.real + z.imag * z.imag))


@inlined_kernel
def _cross(
    admittance: complex, root: complex, resistance: float, drift: float, carries: bool
) -> tuple[complex, complex]:
    """From a slab's far side to the side that faces the source; `drift` is towards the source.

    Gives the admittance there and, if the slab `carries` the field to the target, the far concentration over the near.
    """
    depth = root * resistance
    turn = complex(math.cos(depth.imag), -math.sin(depth.imag))
    round_trip = math.exp(-2 * depth.real) * turn * turn
    if abs(depth.real) + abs(depth.imag) < 1e-4:
        odd = 2 * resistance * (1 - depth + depth * depth * (2 / 3))
    else:
        odd = (1 - round_trip) * _inverse(root)
    slope = admittance + drift / 2
    share = _inverse(1 + round_trip + slope * odd)
    ratio = 2 * math.exp(-depth.real - drift * resistance / 2) * turn * share if carries else 1 + 0j
    return (slope * (1 + round_trip) + root * root * odd) * share - drift / 2, ratio


@kernel
def _symbol(
    slabs: Array, ground: float, top: float, source: int, target: int, jump: bool,
    kx: Array, ky: Array, square: Array, omegas: Array,
) -> Array:  # fmt: skip
    """For each wave, carry the admittances from both boundaries to the source, and the field on to the target."""
    count = len(slabs)
    out = np.empty((len(kx), len(omegas)), np.complex128)
    roots = np.empty(count, np.complex128)
    resistances = slabs[:, 0] / slabs[:, 4]
    for n in range(len(kx)):
        for m in range(len(omegas)):
            below = 0j
            above = 0j
            carried = 1 + 0j
            for way in range(-1, 2, 2):
                first = source if way > 0 else source - 1
                j = first
                e_folds = 0.0
                carrying = way * (target - source)
                while 0 <= j < count and e_folds < _NEGLIGIBLE_E_FOLDS:
                    rate = slabs[j, 3] * square[n] + 1j * (kx[n] * slabs[j, 1] + ky[n] * slabs[j, 2] + omegas[m])
                    roots[j] = _root(slabs[j, 6] ** 2 / 4 + slabs[j, 4] * (rate + slabs[j, 5]))
                    if way * (j - first) >= carrying:
                        e_folds += (2 * roots[j].real - abs(slabs[j, 6])) * resistances[j]
                    j += way
                admittance = complex(top if way > 0 else ground)
                if e_folds >= _NEGLIGIBLE_E_FOLDS:  # the last slab may as well go on for ever
                    j -= way
                    admittance = roots[j] + way * slabs[j, 6] / 2
                while j != first:
                    j -= way
                    carries = way * (j - first) < carrying
                    admittance, ratio = _cross(admittance, roots[j], resistances[j], -way * slabs[j, 6], carries)
                    carried *= ratio
                if way > 0:
                    above = admittance
                else:
                    below = admittance
            if jump:
                carried *= above if source == count else below if target >= source else -above
            out[n, m] = carried * _inverse(below + above)
    return out
