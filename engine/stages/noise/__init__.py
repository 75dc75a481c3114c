"""The stage of environmental noise by CNOSSOS-EU."""

from engine.stages.noise._facades import window_losses_db
from engine.stages.noise._inputs import NoiseInputs, has_noise_sources, noise_domain
from engine.stages.noise._model import NoiseModel
from engine.stages.noise._points import noise_at, noise_by_source
from engine.stages.noise._quantities import indicator_of
from engine.stages.noise._receiver import (
    ReceiverNoise,
    barriers_across,
    level_section,
    noise_at_receiver,
    path_profile,
    section_ends,
)
from engine.stages.noise._sources import RUNNING_DAY, RUNNING_NIGHT, NoiseSources, plant, traffic
from engine.stages.noise._stage import MAP_HEIGHT_M, NOISE, TrafficNoise
from engine.stages.noise._views import excess_over_limit, indoor_maps

__all__ = [
    "MAP_HEIGHT_M",
    "NOISE",
    "RUNNING_DAY",
    "RUNNING_NIGHT",
    "NoiseInputs",
    "NoiseModel",
    "NoiseSources",
    "ReceiverNoise",
    "TrafficNoise",
    "barriers_across",
    "excess_over_limit",
    "has_noise_sources",
    "indicator_of",
    "indoor_maps",
    "level_section",
    "noise_at",
    "noise_at_receiver",
    "noise_by_source",
    "noise_domain",
    "path_profile",
    "plant",
    "section_ends",
    "traffic",
    "window_losses_db",
]
