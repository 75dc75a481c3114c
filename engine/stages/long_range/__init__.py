"""The stage of long-range sound."""

from engine.stages.long_range._air import read_levels
from engine.stages.long_range._bearing_levels import BearingLevels
from engine.stages.long_range._receiver import Bearing, ReceiverSolution
from engine.stages.long_range._single_source import MAX_RANGE_M, SingleSource, single_sources
from engine.stages.long_range._sources import assessed_period, long_range_section
from engine.stages.long_range._stage import FLAT_GROUND, LONG_RANGE, LongRangeDetail
from engine.stages.long_range._views import audibility_zones, levelled_site, limit_in_words

__all__ = [
    "FLAT_GROUND",
    "LONG_RANGE",
    "MAX_RANGE_M",
    "Bearing",
    "BearingLevels",
    "LongRangeDetail",
    "ReceiverSolution",
    "SingleSource",
    "assessed_period",
    "audibility_zones",
    "levelled_site",
    "limit_in_words",
    "long_range_section",
    "read_levels",
    "single_sources",
]
