"""The study file: one settings model for each section."""

from engine.study._air import AirSettings, EmissionTiming, PollutantSettings, ReleaseSettings, WindShift
from engine.study._assessment import AIR_PERIOD_WORDS, AIR_PERIODS, NOISE_PERIODS, NormSettings, OwnLimit, ZoneSettings
from engine.study._changes import NOUNS, OBJECT_KINDS, Change, changeable_attributes
from engine.study._choices import setting_label, setting_place, study_of_choices
from engine.study._cycles import MAX_SCHEDULE_STEPS, SCHEDULE_KEYS, AirLayerSettings, CycleSettings
from engine.study._long_range import (
    GROUND_TYPES,
    LONG_RANGE_PRESETS,
    STARTING_SPECTRUM_DB,
    THIRD_OCTAVES_HZ,
    LongRangeSettings,
    LoudSourceSettings,
    SoundingLevel,
)
from engine.study._noise import NoiseSettings
from engine.study._row_edits import RowEdit
from engine.study._site import RASTER_ROLES, ROLES, VECTOR_ROLES, SiteSettings
from engine.study._source_columns import (
    SOURCE_COLUMNS,
    Attribute,
    SourceColumn,
    is_emission,
    source_column,
    source_columns,
    source_patterns,
)
from engine.study._study import Study
from engine.study._waves import AnnexSettings, BarrierSettings, FacadeSettings, FlatSettings, WaveSettings
from engine.study._weather import RoseSettings, WeatherSettings

__all__ = [
    "AIR_PERIODS",
    "AIR_PERIOD_WORDS",
    "GROUND_TYPES",
    "LONG_RANGE_PRESETS",
    "MAX_SCHEDULE_STEPS",
    "NOISE_PERIODS",
    "NOUNS",
    "OBJECT_KINDS",
    "RASTER_ROLES",
    "ROLES",
    "SCHEDULE_KEYS",
    "SOURCE_COLUMNS",
    "STARTING_SPECTRUM_DB",
    "THIRD_OCTAVES_HZ",
    "VECTOR_ROLES",
    "AirLayerSettings",
    "AirSettings",
    "AnnexSettings",
    "Attribute",
    "BarrierSettings",
    "Change",
    "CycleSettings",
    "EmissionTiming",
    "FacadeSettings",
    "FlatSettings",
    "LongRangeSettings",
    "LoudSourceSettings",
    "NoiseSettings",
    "NormSettings",
    "OwnLimit",
    "PollutantSettings",
    "ReleaseSettings",
    "RoseSettings",
    "RowEdit",
    "SiteSettings",
    "SoundingLevel",
    "SourceColumn",
    "Study",
    "WaveSettings",
    "WeatherSettings",
    "WindShift",
    "ZoneSettings",
    "changeable_attributes",
    "is_emission",
    "setting_label",
    "setting_place",
    "source_column",
    "source_columns",
    "source_patterns",
    "study_of_choices",
]
