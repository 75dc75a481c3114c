"""The stages of air pollution: one weather, the year and the worst case."""

from engine.stages.air._background import background_sentence, exceeding_level, no_room_notices, without_round_off
from engine.stages.air._matrix import SourceReceptorMatrix, air_targets, matrices_by_field
from engine.stages.air._met_cases import MAX_PLUMES, plume_count
from engine.stages.air._one_pollutant import (
    check_groups,
    chemistry_settings,
    pollutant_notices,
    sources_of_pollutant,
    unknown_pollutant,
)
from engine.stages.air._plumes import background_mixing
from engine.stages.air._single import AIR, OneWeather
from engine.stages.air._sources import (
    NO_EMISSION,
    EmissionSource,
    TransportSetup,
    averaging_min,
    canopy_of,
    check_air,
    emission_sources,
    exchange,
    mapped_pollutants,
    removal_of,
    source_groups,
    source_warnings,
    streets_of,
)
from engine.stages.air._totals import UG_PER_G, UNIT, add_no2, short_limit
from engine.stages.air._views import share_of_limit
from engine.stages.air._worst import WORST, WorstCase
from engine.stages.air._year import YEAR

__all__ = [
    "AIR",
    "MAX_PLUMES",
    "NO_EMISSION",
    "UG_PER_G",
    "UNIT",
    "WORST",
    "YEAR",
    "EmissionSource",
    "OneWeather",
    "SourceReceptorMatrix",
    "TransportSetup",
    "WorstCase",
    "add_no2",
    "air_targets",
    "averaging_min",
    "background_mixing",
    "background_sentence",
    "canopy_of",
    "check_air",
    "check_groups",
    "chemistry_settings",
    "emission_sources",
    "exceeding_level",
    "exchange",
    "mapped_pollutants",
    "matrices_by_field",
    "no_room_notices",
    "plume_count",
    "pollutant_notices",
    "removal_of",
    "share_of_limit",
    "short_limit",
    "source_groups",
    "source_warnings",
    "sources_of_pollutant",
    "streets_of",
    "unknown_pollutant",
    "without_round_off",
]
