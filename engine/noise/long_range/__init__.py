"""Sound over kilometres of flat ground in a layered, moving, turbulent atmosphere, after Abramov et al. (1994).

The time factor is exp(-iωt). Bands are the 27 third octaves of CENTRES_HZ, and ranges those of RANGES_M. Heights are in
m above the ground. A bearing is the direction in which sound travels, in degrees clockwise from true north. A "gain" is
a mean square pressure over that in free field. The works cited are listed in docs/references.md.
"""

from engine.noise.long_range._air import HEIGHTS_M, TOP_M, Air, TooWindyError
from engine.noise.long_range._climate import PATHS, Climate
from engine.noise.long_range._discretisation import area_patches, shared_heights
from engine.noise.long_range._losses import A_WEIGHTS, CENTRES_HZ, NOMINAL_HZ, atmospheric_transmission
from engine.noise.long_range._masking import masked_threshold
from engine.noise.long_range._path import FARTHEST_M, HIGHEST_M, LOWEST_M, REGIMES, PropagationPath
from engine.noise.long_range._polar import (
    interpolation_matrix,
    polar_coordinates,
    polar_field,
    range_interval,
    source_bearings,
)
from engine.noise.long_range._profiles import Sounding, routine_air, sounded_air
from engine.noise.long_range._reach import audible_reach_m
from engine.noise.long_range._source import LoudSource, Pulse, from_octave_power
from engine.noise.long_range._standard_air import standard_pressure_kpa, structure_profile
from engine.noise.long_range._time_weights import hour_weights, period_dates
from engine.noise.long_range._trajectory import ray_trajectory

__all__ = [
    "A_WEIGHTS",
    "CENTRES_HZ",
    "FARTHEST_M",
    "HEIGHTS_M",
    "HIGHEST_M",
    "LOWEST_M",
    "NOMINAL_HZ",
    "PATHS",
    "REGIMES",
    "TOP_M",
    "Air",
    "Climate",
    "LoudSource",
    "PropagationPath",
    "Pulse",
    "Sounding",
    "TooWindyError",
    "area_patches",
    "atmospheric_transmission",
    "audible_reach_m",
    "from_octave_power",
    "hour_weights",
    "interpolation_matrix",
    "masked_threshold",
    "period_dates",
    "polar_coordinates",
    "polar_field",
    "range_interval",
    "ray_trajectory",
    "routine_air",
    "shared_heights",
    "sounded_air",
    "source_bearings",
    "standard_pressure_kpa",
    "structure_profile",
]
