"""The stage of long-range sound."""

from engine.stages.long_range._air import air_of, read_levels
from engine.stages.long_range._readout import free_field_spectrum_db, regime_names
from engine.stages.long_range._receiver import Bearing, receptor_places, usual_place
from engine.stages.long_range._sources import assessed_period, long_range_section, sources_of
from engine.stages.long_range._stage import FLAT_GROUND, LONG_RANGE, LongRangeDetail
from engine.stages.long_range._views import audibility_zones, levelled_site, limit_in_words

__all__ = [
    "FLAT_GROUND",
    "LONG_RANGE",
    "Bearing",
    "LongRangeDetail",
    "air_of",
    "assessed_period",
    "audibility_zones",
    "free_field_spectrum_db",
    "levelled_site",
    "limit_in_words",
    "long_range_section",
    "read_levels",
    "receptor_places",
    "regime_names",
    "sources_of",
    "usual_place",
]
