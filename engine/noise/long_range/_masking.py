"""Whether a sound can be heard over a background."""

import numpy as np

from engine.common import Array
from engine.noise import energy
from engine.noise.long_range._losses import A_WEIGHTS, CENTRES_HZ

_KHZ = CENTRES_HZ / 1000
# The threshold of hearing: Terhardt (1979).
_QUIET = energy(3.64 * _KHZ**-0.8 - 6.5 * np.exp(-0.6 * (_KHZ - 3.3) ** 2) + 1e-3 * _KHZ**4)
# Leeward's own assumption for distant traffic and wind: 4 dB less in each octave.
_BACKGROUND_SHAPE = energy(-4 * np.log2(_KHZ))


def masked_threshold(background_dba: float) -> Array:
    """The least sound in each band that can be heard over a background.

    Parameters
    ----------
    background_dba : float
        The background's A-weighted level.

    Returns
    -------
    ndarray, shape (27,)
        Mean square pressure over (20 µPa)²: the background's in that band, or the threshold of hearing if that is
        higher.

    Notes
    -----
    The threshold is 3.64 f^-0.8 - 6.5 exp(-0.6 (f - 3.3)²) + 0.001 f⁴ dB, with f in kHz. The criterion is Leeward's own
    and is rough: no band masks another, and a tone can be heard below the background of its band.

    References
    ----------
    Terhardt (1979), for the threshold.
    """
    return np.maximum(energy(background_dba) * _BACKGROUND_SHAPE / (_BACKGROUND_SHAPE @ A_WEIGHTS), _QUIET)
