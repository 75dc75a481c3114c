"""Sound over kilometres of flat ground in a layered, moving, turbulent atmosphere, after Abramov et al. (1994).

The time factor is exp(-iωt). Bands are the 27 third octaves of CENTRES_HZ, and ranges those of RANGES_M. Heights are in
m above the ground. A bearing is the direction in which sound travels, in degrees clockwise from true north. A "gain" is
a mean square pressure over that in free field. The works cited are listed in docs/references.md.
"""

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
