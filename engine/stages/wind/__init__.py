"""The stages of one wind and of pedestrian comfort."""

from engine.stages.wind._atmosphere import Atmosphere, Winds, note_unresolved, tile_side
from engine.stages.wind._axes import reaches_targets
from engine.stages.wind._comfort import COMFORT
from engine.stages.wind._domain import WindDomain, WindSetup, barrier_notices, wind_domain, wind_setup
from engine.stages.wind._maps import WIND, OneWind, WindVolume, wind_at_height

__all__ = [
    "COMFORT",
    "WIND",
    "Atmosphere",
    "OneWind",
    "WindDomain",
    "WindSetup",
    "WindVolume",
    "Winds",
    "barrier_notices",
    "note_unresolved",
    "reaches_targets",
    "tile_side",
    "wind_at_height",
    "wind_domain",
    "wind_setup",
]
