"""How a map is shared out among rings of wavenumbers, each with a Fourier lattice of its own.

Short waves die out near their source, so their lattice may have a short period and still not wrap round. The longest
waves carry the plume; they are inverted under an exponential weight that damps it before it comes round again.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import erfc

from engine.air.layered._medium import Medium
from engine.common import Array
from engine.errors import InputError

# All are Leeward's own numerical choices; docs/cycles.md has the accuracy that they give.
_E_FOLDS = 12.0  # by which whatever wraps round has decayed
_LARGEST_GAIN = 9.0  # e-folds by which taking off the weight may magnify an error
_EDGE = 7.0
_EDGE_WIDTHS = 3.8  # a cut's width times its reach, and how many widths it takes to rise or fall
_RATIO = 3
_MOST_MODES = 1.2e7
_QUADRATURE_MODES = 1.5e6  # quadrature of the last band costs about as much as this many modes
_QUADRATURE_PHASE = 12  # radians from the middle of the map to its edge
TOO_THIN = (
    "The plumes are too thin for their length to be mapped. Raise the layers' horizontal diffusivity, or, where their "
    "winds oppose each other, give them a decay."
)
_SIDE = np.linspace(-1, 1, 6, endpoint=False)
_SQUARE = np.vstack(
    [sign * np.column_stack(side) for sign in (1, -1) for side in ((_SIDE, [1] * 6), ([1] * 6, -_SIDE))]
)


@dataclass(frozen=True)
class Cutoff:
    """Waves above `low` (1/m) are not felt beyond `reach_m`. The cut lets none pass at `low`, and all at `high`."""

    reach_m: float
    low: float

    @classmethod
    def of(cls, medium: Medium, reach_m: float) -> "Cutoff":
        decay = _E_FOLDS / reach_m
        carrying = (np.hypot(*medium.winds_m_s.T) / medium.kh_m2_s).max()
        return cls(reach_m, math.sqrt(decay * (decay + carrying)))

    @property
    def high(self) -> float:
        return self.low + 2 * _EDGE_WIDTHS * _EDGE / self.reach_m

    def below(self, radii: Array) -> Array:
        return erfc((radii - self.low) * self.reach_m / _EDGE - _EDGE_WIDTHS) / 2


@dataclass(frozen=True, eq=False)
class Band:
    """The waves between two cuts, up to `highest` (1/m). Only sources and targets in their boxes take part.

    A band without `periods` is left to quadrature.
    """

    upper: Cutoff | None
    lower: Cutoff | None
    highest: float
    sources: Array
    targets: Array
    periods: Array | None

    @property
    def mode_count(self) -> float:
        if self.periods is None:
            return _QUADRATURE_MODES
        return float(np.prod(self.highest * self.periods / math.pi + 1))

    def window(self, radii: Array) -> Array:
        return (self.upper.below(radii) if self.upper else np.ones(radii.shape)) - (
            self.lower.below(radii) if self.lower else 0
        )


def plan_bands(
    medium: Medium, sources: Array, targets: Array, highest: float, finest_m: float, blur_m: float
) -> tuple[list[Band], Array]:
    """The cheapest bands, and the shift (1/m) of their common weight. Boxes are a low and a high corner.

    No wave above `highest` (1/m) matters, nor, unless the source is blurred, any that is felt only within `finest_m`.
    """
    candidates = [Cutoff.of(medium, finest_m * _RATIO**n) for n in range(25)]
    cuts = [cut for cut in candidates if cut.high < highest / 2]
    upper = cuts.pop(0) if not blur_m and len(cuts) == len(candidates) else None
    rings: list[Band] = []
    best: tuple[float, list[Band], Array] = (_MOST_MODES, [], np.zeros(2))
    span = np.abs(_offsets(sources, targets)).max()
    for lower in cuts:
        spent = sum(band.mode_count for band in rings)
        top = upper.high if upper else highest
        if spent > best[0]:
            break
        margin = max(upper.reach_m if upper else 0, 5 * blur_m)
        affordable = (top * span / math.pi) ** 2 < 10 * _MOST_MODES
        weighted = _unwrapped(medium, sources, targets, margin) if affordable else None
        if weighted:
            last = Band(upper, None, top, sources, targets, weighted[0])
            if spent + last.mode_count < best[0]:
                best = spent + last.mode_count, [*rings, last], weighted[1]
        phase = top * max(np.ptp(targets, axis=0).max(), np.ptp(sources, axis=0).max() / 4, span / 8) / 2
        cost = spent + _QUADRATURE_MODES * (1 + phase / 4)
        if upper and phase <= _QUADRATURE_PHASE and cost < best[0]:
            best = cost, [*rings, Band(upper, None, top, sources, targets, None)], np.zeros(2)
        near = _within(sources, targets, lower.reach_m)
        if (near[0] <= near[1]).all():
            felt = _within(targets, near, lower.reach_m)
            periods = np.abs(_offsets(near, felt)).max(axis=0) + lower.reach_m
            rings.append(Band(upper, lower, top, near, felt, periods))
        upper = lower
    if not best[1]:
        raise InputError(TOO_THIN)
    return best[1], best[2]


def _offsets(sources: Array, targets: Array) -> Array:
    return targets - sources[::-1]


def _within(box: Array, other: Array, reach_m: float) -> Array:
    return np.array([np.maximum(box[0], other[0] - reach_m), np.minimum(box[1], other[1] + reach_m)])


def _unwrapped(medium: Medium, sources: Array, targets: Array, margin_m: float) -> tuple[Array, Array] | None:
    """The shortest periods, and a shift, with which no image of a source is felt at a target.

    For every admissible g a plume is at most about exp(g·x); the best such bound is taken for each image.
    """
    shifts = medium.shifts
    offsets = _offsets(sources, targets)
    gains = np.maximum(shifts * offsets[0], shifts * offsets[1]).sum(axis=1)
    # The weight must neither lift the tails of the last cut nor overflow.
    usable = (gains <= _LARGEST_GAIN) & (np.hypot(*shifts.T) * max(margin_m, np.abs(offsets).max() / 40) <= 4)
    if not usable.any():
        return None
    gains += np.abs(shifts).sum(axis=1) * margin_m
    found = None
    extent = targets[1] - targets[0]
    low = max(np.abs(offsets).max() / 50, margin_m, 1e-3)
    high = 1e7 * low
    for _ in range(8):
        padding = math.sqrt(low * high)
        exponents = (_SQUARE * (extent + padding)) @ shifts.T
        wrapped = ((exponents + gains).min(axis=1, keepdims=True) - exponents[:, usable]).max(axis=0)
        if wrapped.min() <= -_E_FOLDS:
            found = (extent + padding, shifts[usable][wrapped.argmin()])
            high = padding
        else:
            low = padding
    return found
