"""The stage of long-range sound."""

from engine.stages.long_range._air import air_of, read_sounding
from engine.stages.long_range._ground import levelled
from engine.stages.long_range._readout import free_field_spectrum_db, regime_names
from engine.stages.long_range._receiver import Bearing, receptor_places, usual_place
from engine.stages.long_range._sources import keys_of, period_hours, sources_of
from engine.stages.long_range._stage import (
    FLAT,
    Surroundings,
    has_long_range_sources,
    long_range_inputs,
    map_long_range,
)

__all__ = [
    "FLAT",
    "Bearing",
    "Surroundings",
    "air_of",
    "free_field_spectrum_db",
    "has_long_range_sources",
    "keys_of",
    "levelled",
    "long_range_inputs",
    "map_long_range",
    "period_hours",
    "read_sounding",
    "receptor_places",
    "regime_names",
    "sources_of",
    "usual_place",
]
