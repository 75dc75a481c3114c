"""The stage of periodic emissions in a layered atmosphere over flat, open ground."""

from engine.stages.cycles._clock import DAY_S, HOUR_S, YEAR_S, moment_in_words, moments_s, time_unit
from engine.stages.cycles._inputs import CycleInputs, cycle_settings_of, first_pollutant
from engine.stages.cycles._moments import Moments, at_moment
from engine.stages.cycles._schedules import PRESETS, given_steps
from engine.stages.cycles._stage import COARSE_LAYERS, CYCLES, FLAT_GROUND
from engine.stages.cycles._views import layer_profile, schedule_curve

__all__ = [
    "COARSE_LAYERS",
    "CYCLES",
    "DAY_S",
    "FLAT_GROUND",
    "HOUR_S",
    "PRESETS",
    "YEAR_S",
    "CycleInputs",
    "Moments",
    "at_moment",
    "cycle_settings_of",
    "first_pollutant",
    "given_steps",
    "layer_profile",
    "moment_in_words",
    "moments_s",
    "schedule_curve",
    "time_unit",
]
