"""The stages of one wind and of pedestrian comfort."""

from engine.stages.wind._atmosphere import (
    STREET_LEVEL_M,
    Atmosphere,
    Winds,
    is_open_ground,
    note_unresolved,
    reaches_targets,
    tile_side,
)
from engine.stages.wind._comfort import map_comfort
from engine.stages.wind._maps import WindMaps, WindVolume

__all__ = [
    "STREET_LEVEL_M",
    "Atmosphere",
    "WindMaps",
    "WindVolume",
    "Winds",
    "is_open_ground",
    "map_comfort",
    "note_unresolved",
    "reaches_targets",
    "tile_side",
]
