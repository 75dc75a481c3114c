"""The stage of environmental noise by CNOSSOS-EU."""

from engine.stages.noise._facades import INDOORS, window_losses_db
from engine.stages.noise._model import NoiseModel, favourable_share
from engine.stages.noise._points import noise_at, noise_by_source
from engine.stages.noise._receiver import (
    ReceiverNoise,
    barriers_across,
    level_section,
    noise_at_receiver,
    path_profile,
    section_ends,
)
from engine.stages.noise._sources import RUNNING_DAY, RUNNING_NIGHT, NoiseSources, plant, traffic
from engine.stages.noise._stage import MAP_HEIGHT_M, has_noise_sources, map_noise

__all__ = [
    "INDOORS",
    "MAP_HEIGHT_M",
    "RUNNING_DAY",
    "RUNNING_NIGHT",
    "NoiseModel",
    "NoiseSources",
    "ReceiverNoise",
    "barriers_across",
    "favourable_share",
    "has_noise_sources",
    "level_section",
    "map_noise",
    "noise_at",
    "noise_at_receiver",
    "noise_by_source",
    "path_profile",
    "plant",
    "section_ends",
    "traffic",
    "window_losses_db",
]
