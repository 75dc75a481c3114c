"""The stage of periodic emissions in a layered atmosphere over flat, open ground."""

from engine.stages.cycles._layer_profile import layer_profile
from engine.stages.cycles._plan import COARSE_AIR, Plan, cycle_keys, first_pollutant, has_cycle_sources, plan_cycles
from engine.stages.cycles._solve import FLAT, Moments, map_cycles
from engine.stages.cycles._timing import DAY_S, HOUR_S, PRESETS, given_steps, moments_s, sample_times, time_unit

__all__ = [
    "COARSE_AIR",
    "DAY_S",
    "FLAT",
    "HOUR_S",
    "PRESETS",
    "Moments",
    "Plan",
    "cycle_keys",
    "first_pollutant",
    "given_steps",
    "has_cycle_sources",
    "layer_profile",
    "map_cycles",
    "moments_s",
    "plan_cycles",
    "sample_times",
    "time_unit",
]
