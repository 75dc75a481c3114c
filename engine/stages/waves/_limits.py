"""The limit for one octave, and a level set against it."""

from dataclasses import replace

import numpy as np

from engine.field import Limit
from engine.noise import BANDS_HZ
from engine.norms import noise_limit, rule_in_force
from engine.study import NormSettings


def nearest_octave(hz: float) -> int:
    """Its index in BANDS_HZ."""
    return int(np.abs(np.log(BANDS_HZ / hz)).argmin())


def octave_limit(norms: NormSettings, period: str, hz: float, indoors: bool = False) -> Limit | None:
    """For the octave that holds this frequency."""
    rule = rule_in_force(norms, f"octaves_{period}", indoors)
    limit = noise_limit(norms, f"octaves_{period}", indoors)
    if rule is None or limit is None:
        return None
    note = "It is for steady noise in this octave."
    return replace(limit, value=float(rule.level_db[nearest_octave(hz)]), note=note)
