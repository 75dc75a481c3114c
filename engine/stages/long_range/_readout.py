"""Quantities that are read from the results along a bearing."""

import numpy as np
import pandas as pd

from engine.common import Array
from engine.noise.long_range import REGIMES


def regime_names(regime: Array) -> Array:
    """'neutral', 'waveguide' or 'shadow', for each of the solver's numbers."""
    return np.array(REGIMES)[regime]


def free_field_spectrum_db(spectrum: pd.DataFrame) -> pd.Series:
    """The band levels of a `Bearing.spectrum` without the ground effect and the weather's excess attenuation."""
    return spectrum["level"] - spectrum["ground"] - spectrum["weather"]
