"""The stage of a release over time."""

from engine.stages.release._inputs import release_settings_of, usual_pollutant
from engine.stages.release._snapshots import Snapshot, Snapshots
from engine.stages.release._stage import RELEASE, minute_in_words, unaccounted_share

__all__ = [
    "RELEASE",
    "Snapshot",
    "Snapshots",
    "minute_in_words",
    "release_settings_of",
    "unaccounted_share",
    "usual_pollutant",
]
