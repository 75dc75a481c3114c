"""Sound over kilometres of flat ground in a layered, moving, turbulent atmosphere."""

from engine.noise.long_range._air import HEIGHTS_M, TOP_M, Air, TooWindyError
from engine.noise.long_range._climate import PATHS, Climate
from engine.noise.long_range._losses import A_WEIGHTS, CENTRES_HZ, NOMINAL_HZ, SEA_LEVEL_KPA, atmospheric_transmission
from engine.noise.long_range._masking import masking
from engine.noise.long_range._path import FARTHEST_M, HIGHEST_M, LOWEST_M, RANGES_M, REGIMES, PropagationPath
from engine.noise.long_range._polar import (
    interpolation_matrix,
    polar_coordinates,
    polar_field,
    range_place,
    source_bearings,
)
from engine.noise.long_range._profiles import Sounding, routine_air, sounded_air
from engine.noise.long_range._source import LoudSource, Pulse, from_octave_power
from engine.noise.long_range._trajectory import course

__all__ = [
    "A_WEIGHTS",
    "CENTRES_HZ",
    "FARTHEST_M",
    "HEIGHTS_M",
    "HIGHEST_M",
    "LOWEST_M",
    "NOMINAL_HZ",
    "PATHS",
    "RANGES_M",
    "REGIMES",
    "SEA_LEVEL_KPA",
    "TOP_M",
    "Air",
    "Climate",
    "LoudSource",
    "PropagationPath",
    "Pulse",
    "Sounding",
    "TooWindyError",
    "atmospheric_transmission",
    "course",
    "from_octave_power",
    "interpolation_matrix",
    "masking",
    "polar_coordinates",
    "polar_field",
    "range_place",
    "routine_air",
    "sounded_air",
    "source_bearings",
]
