"""The stages of air pollution: one weather, the year and the worst case."""

from engine.stages.air._matrix import (
    NEEDS_NO_SOLVE,
    UG_PER_G,
    UNIT,
    SourceReceptorMatrix,
    add_no2,
    air_targets,
    short_limit,
    sum_notices,
)
from engine.stages.air._met_cases import MAX_PLUMES, check_survey, plume_count, solve_surveys
from engine.stages.air._single import AirMaps, background_mixing
from engine.stages.air._sources import (
    EmissionSource,
    averaging_min,
    canopy_of,
    check_air,
    emission_notices,
    emission_sources,
    exchange,
    mapped_pollutants,
    removal_of,
    source_groups,
    source_warnings,
    streets_of,
)
from engine.stages.air._worst import solved_worst_case, worst_survey
from engine.stages.air._year import solved_year, year_survey

__all__ = [
    "MAX_PLUMES",
    "NEEDS_NO_SOLVE",
    "UG_PER_G",
    "UNIT",
    "AirMaps",
    "EmissionSource",
    "SourceReceptorMatrix",
    "add_no2",
    "air_targets",
    "averaging_min",
    "background_mixing",
    "canopy_of",
    "check_air",
    "check_survey",
    "emission_notices",
    "emission_sources",
    "exchange",
    "mapped_pollutants",
    "plume_count",
    "removal_of",
    "short_limit",
    "solve_surveys",
    "solved_worst_case",
    "solved_year",
    "source_groups",
    "source_warnings",
    "streets_of",
    "sum_notices",
    "worst_survey",
    "year_survey",
]
