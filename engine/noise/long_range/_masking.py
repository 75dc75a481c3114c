"""Whether a sound can be heard over a background."""

import numpy as np

from engine.common import Array
from engine.noise import energy
from engine.noise.long_range._losses import A_WEIGHTS, CENTRES_HZ

_KHZ = CENTRES_HZ / 1000
_QUIET = energy(3.64 * _KHZ**-0.8 - 6.5 * np.exp(-0.6 * (_KHZ - 3.3) ** 2) + 1e-3 * _KHZ**4)  # Terhardt (1979)
_BACKGROUND_SHAPE = energy(-4 * np.log2(_KHZ))  # distant traffic and wind: 4 dB less in each octave


def masking(background_dba: float) -> Array:
    """In each band, the squared pressure that is just heard: the background's, or else the threshold of hearing."""
    return np.maximum(energy(background_dba) * _BACKGROUND_SHAPE / (_BACKGROUND_SHAPE @ A_WEIGHTS), _QUIET)
