"""How far from its sources a map has to go."""

import numpy as np

from engine.noise import energy
from engine.noise.long_range._air import Air
from engine.noise.long_range._losses import A_WEIGHTS, atmospheric_transmission
from engine.noise.long_range._masking import masked_threshold
from engine.noise.long_range._path import RANGES_M
from engine.noise.long_range._source import LoudSource

# All are Leeward's own assumptions. A strong waveguide gains 10 dB over grass and 20 dB over hard ground.
_LOG_RESISTIVITIES = (2.5, 4)
_WAVEGUIDE_GAINS_DB = (10, 20)
_BELOW_LIMIT_DB = 5
_SHORTEST_REACH_M = 500.0


def audible_reach_m(
    sources: list[LoudSource], air: Air, resistivity_kpa_s_m2: float, background_dba: float, limit_dba: float | None
) -> float:
    """The farthest range at which some sources could be heard, or come within 5 dB of a limit.

    Parameters
    ----------
    sources : list of LoudSource
        They are taken to stand at one point, with their loudest directions together.
    air : Air
        It gives only the absorption.
    resistivity_kpa_s_m2 : float
        The ground's flow resistivity.
    background_dba : float
        As in `masked_threshold`.
    limit_dba : float or None

    Returns
    -------
    float
        From 500 m to FARTHEST_M.

    Notes
    -----
    In each band L(r) = L(1 m) + G - 20 lg r - α r, where G is the gain of a strong waveguide. This is Leeward's own
    estimate for sizing a map, and no upper bound: a thin duct over water can gain more.

    References
    ----------
    Leeward's own estimate; see docs/long_range.md, Method. ISO 9613-1, for α.
    """
    gain_db = np.interp(np.log10(resistivity_kpa_s_m2), _LOG_RESISTIVITIES, _WAVEGUIDE_GAINS_DB)
    at_1_m = sum(source.spectrum * energy(max(source.pattern_db) + gain_db) for source in sources)
    received = at_1_m * atmospheric_transmission(RANGES_M, *air.absorption_conditions) / RANGES_M[:, None] ** 2
    matters = (received > masked_threshold(background_dba)).any(axis=1)
    if limit_dba is not None:
        matters |= received @ A_WEIGHTS > energy(limit_dba - _BELOW_LIMIT_DB)
    return float(RANGES_M[matters].max(initial=_SHORTEST_REACH_M))
